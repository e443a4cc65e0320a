"""VTK files of every kind and encoding, and the arrays that make regions."""

import meshio
import numpy as np
import pytest
from meshing.sample_meshes import FAULTS, assert_laminate, grid

import femsap
from femsap import FemsapWarning, InputError
from femsap.cell.elements.from_mesh.loading import load_mesh
from femsap.cell.options import CellOptions
from femsap.meshing.files import limits
from femsap.meshing.files.formats import read_mesh
from femsap.studies.sweeps.parcels import pack

# VTK 9.7 wrote these. Each is a plane laminate with the regions in a byte, a string and a bit array, beside vectors.
WRITTEN = FAULTS.with_name("written_by_vtk")
HEADER = "# vtk DataFile Version 3.0\n\nascii\n"
POINTS = "POINTS 6 float\n0 0 0 1 0 0 2 0 0 0 1 0 1 1 0 2 1 0\n"
TAGS = "CELL_DATA 2\nSCALARS m int\nLOOKUP_TABLE default\n1 2\n"


@pytest.fixture
def legacy(tmp_path):
    def write(text):
        (tmp_path / "a.vtk").write_text(HEADER + text)
        return tmp_path / "a.vtk"

    return write


def with_arrays(**arrays):
    mesh = grid(2, 2)
    mesh.cell_data = {name: [np.array(values)] for name, values in arrays.items()}
    return mesh


@pytest.mark.parametrize(
    "name", ["pieces.vtu", "some-voxels.vtu", "binary-5.1.vtk", "voxels5.1.vtk", "voxel_cells.vtk"]
)
def test_files_that_are_easily_misread(name):
    assert assert_laminate(FAULTS / name, dim=3, accuracy=1e-6).fractions == pytest.approx({"1": 0.5, "2": 0.5})


@pytest.mark.parametrize("path", sorted(WRITTEN.glob("*.*")), ids=lambda path: path.name)
def test_what_vtk_writes(path):
    with pytest.warns(FemsapWarning, match="real numbers in 'vector' are not used"):
        for region in (2, "word:hard wood", "bit:1"):
            assert_laminate(path, region)


def test_a_sweep_sends_the_pieces_of_a_parallel_file(tmp_path):
    copy = pack(str(WRITTEN / "ghosts.pvtu")).unpack(tmp_path)
    assert np.array_equal(read_mesh(copy).points, read_mesh(WRITTEN / "ghosts.pvtu").points)


@pytest.mark.parametrize("name", ["raw-lz4.vtu", "base64-lzma.vtu", "big-endian.vts", "binary-5.1.vtk", "text-4.2.vtk"])
def test_a_cut_file_is_refused_or_has_lost_only_whole_arrays(tmp_path, name):
    data, whole = (WRITTEN / name).read_bytes(), read_mesh(WRITTEN / name)
    for size in range(1, len(data), 13):
        (tmp_path / name).write_bytes(data[:size])
        try:
            raw = read_mesh(tmp_path / name)
        except InputError as error:
            assert "cut short" in str(error), size
        else:
            assert np.array_equal(raw.blocks[0][1], whole.blocks[0][1])
            assert all(
                np.array_equal(raw.cell_arrays[key], whole.cell_arrays[key]) for key in {"bit"} & {*raw.cell_arrays}
            )


@pytest.mark.parametrize("kind", [9, 7, 70])
def test_a_quadrilateral_under_any_type_beside_a_pixel_and_a_line(legacy, kind):
    cells = f"CELLS 3 13\n4 0 1 4 3\n2 0 1\n4 1 2 4 5\nCELL_TYPES 3\n{kind} 3 8\n"
    assert_laminate(legacy(f"dataset unstructured_grid\n{POINTS}{cells}cell_data 3\nscalars m int 1\n1 2 2"))


def test_hidden_cells_and_points_leave_a_void(legacy):
    image = "DATASET STRUCTURED_POINTS\nDIMENSIONS 5 2 1\nCELL_DATA 4\nSCALARS m int\n1 1 1 1\n"
    ghosts = "FIELD f 1\nvtkGhostType 1 {} unsigned_char\n{}\n"
    for extra, void in [
        (ghosts.format(4, "0 32 0 0"), 0.25),
        ("POINT_DATA 10\n" + ghosts.format(10, "0 0 2 0 0 0 0 0 0 0"), 0.5),
    ]:
        assert femsap.homogenize(legacy(image + extra)).fractions["void"] == pytest.approx(void)


def test_an_image_of_point_data_has_a_voxel_at_each_point(legacy):
    text = (
        "DATASET STRUCTURED_POINTS\nDIMENSIONS 2 2 2\nASPECT_RATIO 1 2 3\nPOINT_DATA 8\nSCALARS s short\n" + "1 2 " * 4
    )
    with pytest.warns(FemsapWarning, match="each point is taken as the center of a voxel"):
        load_mesh(legacy(text))
    assert_laminate(legacy(text), dim=3, accuracy=1e-6)
    assert np.ptp(read_mesh(legacy(text)).points, axis=0).tolist() == [2, 4, 6]


def test_a_cell_that_is_not_read_is_named_and_not_dropped(legacy):
    cells = "CELLS 2 10\n3 1 2 5\n5 0 1 5 4 3\nCELL_TYPES 2\n5 7\n"
    with pytest.raises(InputError, match=r"type 7 with 5 nodes \(polygon\)") as error:
        load_mesh(legacy(f"DATASET UNSTRUCTURED_GRID\n{POINTS}{cells}{TAGS}"))
    assert "damaged" not in str(error.value)


def test_sizes_are_checked_before_they_are_allocated(legacy, monkeypatch):
    with pytest.raises(InputError, match="the limit is 3,000,000"):
        load_mesh(legacy("DATASET STRUCTURED_POINTS\nDIMENSIONS 9999 9999 9999\n"))
    monkeypatch.setattr(limits, "UNPACKED_LIMIT", 50)
    with pytest.raises(InputError, match="unpacked"):
        load_mesh(WRITTEN / "zlib.vti")


def test_any_array_may_be_the_regions():
    assert assert_laminate(FAULTS / "yarn_index.vtu", "YarnIndex:-1").conductivities["YarnIndex:-1"] == 10
    assert_laminate(grid(2, 2), "REF:2")
    mesh = with_arrays(material=[1, 2, 1, 2], porosity=np.float32([0.1, 0.1, 0.003, 0.003]))
    assert assert_laminate(mesh, "porosity:3e-3").fractions == pytest.approx(
        {"porosity:0.1": 0.5, "porosity:0.003": 0.5}
    )
    with pytest.raises(InputError, match=r"no value 0\.2; its values are 0\.003, 0\.1"):
        load_mesh(mesh, CellOptions({"porosity:0.2": 2}))
    with pytest.raises(InputError, match=r"another array \('porosity'\), write ARRAY:VALUE"):
        load_mesh(mesh, CellOptions({3: 2}))


def test_a_number_that_two_arrays_have_gets_a_warning():
    mesh = with_arrays(material=[1, 1, 2, 2], yarn=[2, 3, 2, 3])
    assert_laminate(mesh, 1)
    with pytest.warns(FemsapWarning, match="write material:2 or yarn:2"):
        assert_laminate(mesh, 2)


def test_unused_real_numbers_get_a_warning_until_every_region_has_a_value():
    for mesh in (FAULTS / "field.vtu", with_arrays(diffusivity=[2.0] * 4), with_arrays(diffusivity=np.ones((4, 3)))):
        with pytest.warns(FemsapWarning, match="real numbers in 'diffusivity' are not used"):
            load_mesh(mesh)
    mesh = with_arrays(material=[1, 1, 2, 2], diffusivity=[0.5, 0.5, 3, 3])
    with pytest.warns(FemsapWarning, match="'diffusivity' are not used.*such as 1,"):
        load_mesh(mesh, CellOptions({2: 3}))
    assert list(load_mesh(mesh, CellOptions({1: 0.5, 2: 3})).conductivities) == [0.5, 3]


def test_regions_in_point_data_get_a_warning():
    mesh = grid(2, 2)
    with pytest.warns(FemsapWarning, match="point data in 'phase' is not used"):
        load_mesh(meshio.Mesh(mesh.points, mesh.cells, point_data={"phase": mesh.points[:, 0] > 0.5}))
