"""Folders of slices, and raw, VTK and HDF5 volumes."""

import base64
import json
import tracemalloc
import zlib
from pathlib import Path

import h5py
import numpy as np
import PIL.Image
import pytest
import tifffile

import femsap
from femsap.cell.loading import load_geometry
from femsap.cell.options import CellOptions
from femsap.cell.voxels import Image, load_image, memory
from femsap.cell.voxels.files import levels
from femsap.errors import FemsapWarning, InputError

WANTED = Path(__file__).parent / "wanted"
SAMPLE = np.random.default_rng(1).integers(1, 4, (3, 4, 5), dtype=np.uint8)  # [x, y, z], with no symmetry
STORED = SAMPLE.T  # x runs fastest
PAGES = STORED[:, ::-1]  # A picture's first row is its top.


def load(source, **options):
    return load_geometry(source, CellOptions(**options))


def values(source, **options):
    image = load(source, **options)
    return np.array([float(name.rpartition(":")[2]) for name in image.names])[image.labels]


def folder_of(folder, names, pages=PAGES, mode="L"):
    for name, page in zip(names, pages, strict=False):
        PIL.Image.fromarray(page).convert(mode).save(folder / name)
    return folder


def vti(path, arrays, form="raw", spacing="1 1 1", section="CellData", more=""):
    """`arrays` are [z, y, x(, component)]."""
    tags, appended = "", b""
    for name, array in arrays.items():
        kind = array.dtype.name.title().replace("Ui", "UI")
        tags += f'<DataArray Name="{name}" type="{kind}" NumberOfComponents="{array[0, 0, 0].size}" '
        data = zlib.compress(array.tobytes()) if form == "zlib" else array.tobytes()
        block = np.uint64([1, array.nbytes, 0, len(data)] if form == "zlib" else [len(data)]).tobytes() + data
        if form in ("raw", "zlib"):
            tags, appended = tags + f'format="appended" offset="{len(appended)}"/>', appended + block
        else:
            text = " ".join(map(str, array.ravel())) if form == "ascii" else base64.b64encode(block).decode()
            tags += f'format="{form}">{text}</DataArray>'
    extent = " ".join(f"0 {count - (section == 'PointData')}" for count in array.shape[2::-1])
    compressor = 'compressor="vtkZLibDataCompressor"' * (form == "zlib")
    head = (
        f'<VTKFile type="ImageData" header_type="UInt64" {compressor}><ImageData WholeExtent="{extent}" {more} '
        f'Spacing="{spacing}"><Piece Extent="{extent}"><{section}>{tags}</{section}></Piece></ImageData>'
    )
    path.write_bytes(head.encode() + b'<AppendedData encoding="raw">_' + appended + b"</AppendedData></VTKFile>")
    return path


def vtk(path, geometry, form="ASCII"):
    data = STORED.astype(">i4").tobytes() if form == "BINARY" else " ".join(map(str, STORED.ravel())).encode()
    head = f"# vtk DataFile Version 2.0\nscan\n{form}\n\nDATASET {geometry}\nCELL_DATA 60\n"
    path.write_bytes(f"{head}SCALARS Phases int 1\nLOOKUP_TABLE default\n".encode() + data)
    return path


def h5(path, datasets, **attributes):
    with h5py.File(path, "w") as file:
        for name, array in datasets.items():
            file.create_dataset(name, data=array).attrs.update(attributes)
    return path


@pytest.mark.parametrize(
    ("name", "options", "diagonal", "rtol"),
    [
        ("layers.vti", {"conductivity": {2: 10}}, [1.818182, 5.5, 5.5], 1e-3),
        ("layers_2x2x2.raw", {"conductivity": {2: 10}, "shape": (2, 2, 2)}, [1.818182, 5.5, 5.5], 1e-3),
        ("slices", {"conductivity": {255: 0}, "rtol": 1e-2}, [0.811] * 3, 0.015),
    ],
)
def test_files_of_other_programs(name, options, diagonal, rtol):
    assert np.diag(femsap.homogenize(WANTED / name, **options).tensor) == pytest.approx(diagonal, rel=rtol)


@pytest.mark.parametrize(
    "names",
    [
        ["s8.png", "s9.png", "s010.png", "S11.PNG", "s12.tif"],
        [f"scan2_1.5um_{number}.bmp" for number in range(80, 130, 10)],
        ["z0.png", "z0.25.png", "z0.5.png", "z0.75.png", "z1.png"],
        ["a.png", "b.png", "c.png", "d.png", "e.png"],
    ],
)
def test_slices_are_in_natural_order_among_stray_files(tmp_path, names):
    for stray in ("Thumbs.db", ".DS_Store", "scan.log", f"._{names[0]}"):
        (tmp_path / stray).write_text("no picture")
    (tmp_path / "results").mkdir()
    folder_of(tmp_path, ["preview.png", "scan_rec_spr.bmp"])
    assert np.array_equal(values(folder_of(tmp_path, names)), SAMPLE)


def test_slices_of_sixteen_bits_and_of_mixed_colors(tmp_path):
    for index, page in enumerate(PAGES):
        tifffile.imwrite(tmp_path / f"{index}.tif", page.astype(np.uint16) * 1000)
    assert np.array_equal(values(tmp_path), 1000.0 * SAMPLE)
    folder_of(tmp_path, ["2.tif"])
    with pytest.raises(InputError, match=r"2\.tif holds 8-bit levels, but 0\.tif holds 16-bit"):
        load(tmp_path)
    red = np.uint8([[[255, 0, 0], [255, 255, 255]]])
    (colors := tmp_path / "colors").mkdir()
    for index, (page, mode) in enumerate([(red * 0 + 255, "L"), (red, "P"), (red * 0, "1"), (red[:, ::-1], "RGB")]):
        folder_of(colors, [f"{index}.png"], [page], mode)
    image = load(colors)
    assert (image.names, image.labels[:, 0].tolist()) == (
        ["#000000", "#ff0000", "#ffffff"],
        [[2, 1, 0, 2], [2, 2, 0, 1]],
    )


@pytest.mark.parametrize(
    ("names", "message"),
    [
        (["s1.png", "s2.png", "s4.png"], r"jump from s2\.png to s4\.png"),
        (["s1.png", "s2.png", "s2 - Copy.png"], r"2 slices s1\.png to s2\.png, without s2 - Copy\.png"),
        (["z1_c1.png", "z1_c2.png", "z2_c1.png", "z2_c2.png"], "more than one number varies"),
    ],
)
def test_doubtful_numbering_gets_a_warning(tmp_path, names, message):
    with pytest.warns(FemsapWarning, match=message):
        load(folder_of(tmp_path, names))


@pytest.mark.parametrize(
    ("names", "message"),
    [
        ([], "folder without slices"),
        (["gray1.png", "gray2.png", "mask1.png", "mask2.png"], "more than one series"),
        (["s1.png", "s1.tif", "s2.png", "s2.tif"], "more than one series"),
        ([f"s{number}.png" for number in range(5)], r"s4\.png has 2 × 4 pixels, but s0\.png has 3 × 4"),
    ],
)
def test_bad_folders(tmp_path, names, message):
    with pytest.raises(InputError, match=message):
        load(folder_of(tmp_path, names, [*PAGES[:4], PAGES[4, :, :2]]))


@pytest.mark.parametrize(
    ("name", "stored", "options"),
    [
        ("a.raw", "u1", {"shape": (3, 4, 5)}),
        ("a_3x4x5.RAW", "u1", {}),
        ("a_1.5x1.5um_3x4x5_uint16.raw", "<u2", {}),
        ("a_5x4x3.raw", ">u2", {"shape": [3, 4, 5], "dtype": ">u2"}),
        ("a_3x4x5.raw", ">f4", {"dtype": "float32be"}),
        ("a_3x4x5.raw", "<f8", {"dtype": "double"}),
        ("a_3x4x5.raw", "<i4", {"dtype": np.int32}),
    ],
)
def test_raw(tmp_path, name, stored, options):
    STORED.astype(stored).tofile(tmp_path / name)
    assert np.array_equal(values(tmp_path / name, **options), SAMPLE)


@pytest.mark.parametrize(
    ("stored", "options", "message"),
    [
        ("u1", {}, "would fit --shape 3,4,5$"),
        ("u1", {"shape": (3, 4, 6)}, "has 60 bytes, but 3 × 4 × 6 values of type uint8 take 72.*--shape 3,4,5"),
        ("u2", {"shape": (3, 4, 5)}, "give --dtype uint16"),
        ("u1", {"shape": (3, 0, 5)}, "positive whole numbers"),
        ("u1", {"shape": (3, 4, 5), "dtype": "word"}, "no type of number"),
        (">f4", {"shape": (3, 4, 5), "dtype": "float32"}, "seems to be big-endian"),
    ],
)
def test_bad_raw(tmp_path, stored, options, message):
    STORED.astype(stored).tofile(tmp_path / "a_3_4_5.raw")
    with pytest.raises(InputError, match=message):
        load(tmp_path / "a_3_4_5.raw", **options)


def test_raw_integers_that_seem_swapped_get_a_warning(tmp_path):
    STORED.astype(">u2").tofile(path := tmp_path / "a_3x4x5_uint16.raw")
    with pytest.warns(FemsapWarning, match="768 would then be 3"):
        load(path)
    assert load(path, dtype="uint16le").names == ["256", "512", "768"]


@pytest.mark.parametrize("section", ["CellData", "PointData"])
@pytest.mark.parametrize("form", ["ascii", "binary", "raw", "zlib"])
def test_vti(tmp_path, form, section):
    path = vti(tmp_path / "a.vti", {"im": STORED.astype(np.uint16)}, form, "1e-6 2e-6 4e-6", section)
    assert np.array_equal(values(path), SAMPLE)
    assert load(path).spacing.tolist() == [1e-6, 2e-6, 4e-6]


def test_a_vti_whose_indices_run_along_other_axes(tmp_path):
    stored = SAMPLE[::-1].transpose(0, 2, 1)  # The indices run along y, z and -x.
    path = vti(tmp_path / "a.vti", {"im": stored}, spacing="2 3 1", more='Direction="0 0 -1 1 0 0 0 1 0"')
    assert np.array_equal(values(path), SAMPLE)
    assert load(path).spacing.tolist() == [1, 2, 3]


@pytest.mark.parametrize("form", ["ASCII", "BINARY"])
def test_structured_points(tmp_path, form):
    path = vtk(tmp_path / "a.vtk", "STRUCTURED_POINTS\nDIMENSIONS 4 5 6\nSPACING 1 2 3\nORIGIN 5 0 0", form)
    assert np.array_equal(values(path), SAMPLE)
    assert load(path).spacing.tolist() == [1, 2, 3]


def test_a_rectilinear_grid_is_voxels_only_if_it_is_even(tmp_path):
    grid = "RECTILINEAR_GRID\nDIMENSIONS 4 5 6\nX_COORDINATES 4 float\n0 {} 0.666667 1\n"
    grid += "Y_COORDINATES 5 float\n0 1 2 3 4\nZ_COORDINATES 6 float\n0 2 4 6 8 10"
    assert np.array_equal(values(path := vtk(tmp_path / "a.vtk", grid.format(0.333333))), SAMPLE)
    assert load(path).spacing == pytest.approx([1 / 3, 1, 2])
    assert not isinstance(load(vtk(path, grid.format(0.3))), Image)


@pytest.mark.parametrize("write", [vti, h5])
def test_choosing_among_arrays(tmp_path, write):
    path = tmp_path / f"a.{write.__name__}"
    write(path, {"FeatureIds": 7 * STORED, "Phases": STORED})
    assert np.array_equal(values(path), SAMPLE)
    assert load(path, conductivity={"featureids:14": 5}).by_name()[1]["featureids:14"] == 5
    write(path, {"a": STORED, "b": 2 * STORED, "k": STORED / 4})
    with pytest.raises(InputError, match=r"several arrays that may be the cell: 'a', 'b'.*--field"):
        load(path)
    with pytest.raises(InputError, match="no array 'c'; it has 'a', 'b', 'k'"):
        load(path, field="c")
    assert load(path, field="b").conductivities.tolist() == [2, 4, 6]
    assert load(path, field="b", conductivity={4: 9}).conductivities.tolist() == [1, 9, 1]
    assert load(path, field="k", conductivity={0.5: 9}).conductivities.tolist() == [0.25, 9, 0.75]


def test_hdf5_and_its_sizes(tmp_path):
    path = h5(tmp_path / "a.h5", {"scan/data": STORED, "table": np.eye(9, dtype=int)}, element_size_um=[3, 2, 1])
    assert np.array_equal(values(path), SAMPLE)
    assert load(path).pixel_size == ((1, 2, 3), "um")
    with pytest.warns(FemsapWarning, match="along x, y and z.*--voxel 3,2,1"):
        assert load(h5(path, {"data": STORED}, spacing=[1, 2, 3])).spacing.tolist() == [1, 2, 3]
    assert load(path, voxel=(4, 5, 6)).spacing.tolist() == [4, 5, 6]
    tags = json.dumps({"axes": [{"key": key} for key in "txyzc"]})
    assert np.array_equal(values(h5(path, {"data": SAMPLE[None, ..., None]}, axistags=tags)), SAMPLE)


def test_dream3d(tmp_path):
    cells = {"FeatureIds": 7 * STORED[..., None], "Phases": STORED[..., None], "EulerAngles": np.ones((5, 4, 3, 3))}
    datasets = {f"CellData/{name}": array for name, array in cells.items()}
    datasets |= {"Grain Data/Phases": np.ones((22, 1), int), "_SIMPL_GEOMETRY/SPACING": np.float32([0.1, 0.2, 0.4])}
    path = h5(tmp_path / "a.dream3d", {f"DataContainers/Volume/{name}": array for name, array in datasets.items()})
    assert np.array_equal(values(path), SAMPLE)
    assert np.array_equal(values(path, conductivity={"Phases:2": 3}), SAMPLE)
    assert load(path).spacing.tolist() == [0.1, 0.2, 0.4]


@pytest.mark.parametrize("write", [vti, h5])
def test_cut_files(tmp_path, write):
    path = write(tmp_path / f"a.{write.__name__}", {"im": STORED})
    path.write_bytes(path.read_bytes()[:-50])
    with pytest.raises(InputError, match="is truncated"):
        load(path)


def test_a_scan_is_refused_by_its_header_if_memory_is_short(tmp_path, monkeypatch):
    STORED.tofile(raw := tmp_path / "a_3x4x5.raw")
    folder_of(tmp_path, [f"{number}.png" for number in range(5)])
    monkeypatch.setattr(memory, "machine_memory", lambda: 59 * memory.SOLVE_BYTES)
    for path in (tmp_path, raw, vti(tmp_path / "a.vti", {"im": STORED}), h5(tmp_path / "a.h5", {"im": STORED})):
        with pytest.raises(InputError, match=r"3 × 4 × 5 voxels.* memory"):
            load(path)


@pytest.mark.parametrize(
    ("options", "message"),
    [
        ({"voxel": (1, 2)}, "3D cell.*list of 3 numbers"),
        ({"voxel": (1, 0, 2)}, "greater than 0"),
        ({"shape": (3, 4, 5)}, r"\.raw files only"),
        ({"field": "k"}, "no named arrays"),
    ],
)
def test_bad_options(options, message):
    with pytest.raises(InputError, match=message):
        load(PAGES, **options)


@pytest.mark.parametrize("count", [1, 3, 40, 300])
@pytest.mark.parametrize("dtype", ["u2", ">u2", "i2", "i8", "f4"])
def test_levels_are_counted_in_blocks_as_numpy_does_at_once(monkeypatch, dtype, count):
    monkeypatch.setattr(levels, "_BLOCK", 50)
    array = (np.sort(np.random.default_rng(0).integers(0, count, 1200))[::-1] * 7 - 9).astype(dtype).reshape(3, 20, 20)
    distinct, labels, counts = np.unique(array, return_inverse=True, return_counts=True)
    assert np.array_equal(levels.count_levels(array), (distinct, counts))
    assert np.array_equal(found := levels.label_levels(array, distinct), labels)
    assert found.dtype == (np.uint8 if len(distinct) <= 256 else np.uint16)


@pytest.mark.parametrize("options", [{"conductivity": {0: 0}}, {"threshold": 0.5}])
def test_loading_takes_little_more_than_a_byte_a_voxel(options):
    scan = np.random.default_rng(0).integers(0, 2, (160, 160, 160), dtype=np.uint16)
    tracemalloc.start()
    load_image(scan, CellOptions(boundary="mirror", **options)).by_name()
    peak = tracemalloc.get_traced_memory()[1]
    tracemalloc.stop()
    assert peak < 2 * scan.size


def test_a_field_of_many_values_is_one_region():
    field = np.random.default_rng(0).uniform(1, 2, (300, 300))
    image = load(field)
    assert np.array_equal(image.field, field[::-1].T)
    assert image.by_name() == ({"field": 1}, {"field": pytest.approx(field.mean())})
    assert image.wiener_bounds == pytest.approx([1 / np.mean(1 / field), field.mean()])
    field[:30] = 0
    assert load(field).by_name()[0] == {"0": 0.1, "field": 0.9}


def test_a_field_has_its_own_wiener_bounds_and_no_tortuosity():
    layers = np.random.default_rng(0).uniform(1, 2, (1, 70_000))
    solved = femsap.homogenize(layers)
    assert np.diag(solved.tensor) == pytest.approx(solved.bounds["wiener"], rel=1e-3)
    assert (list(solved.fractions), solved.tortuosity) == (["field"], None)
