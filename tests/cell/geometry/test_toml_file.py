import meshio
import pytest
from checks import REFERENCE, ROOT
from pytest import approx

from femsap import Box, Cell, Circle, Cylinder, Ellipse, InputError, Polygon, Rectangle, Sphere, homogenize
from femsap.cell.geometry.toml_file import read_cell

HOLE = 'size = [1, 1]\n[[inclusion]]\nshape = "circle"\ncenter = [0.5, 0.5]\nradius = 0.2  # µm\n'
SHAPE = "size = [1, 1]\n[[inclusion]]\n"


@pytest.mark.parametrize("encoding", ["utf-8", "utf-8-sig", "utf-16", "cp1252"])
def test_a_file_as_windows_saves_it(tmp_path, encoding):
    (path := tmp_path / "Hole.TOML").write_text(HOLE, encoding=encoding, newline="\r\n")
    assert homogenize(path).tensor[0, 0] == approx(REFERENCE["hole"]["pi"][3], rel=1e-6)


@pytest.mark.parametrize(
    ("text", "cause"),
    [
        ("", "is empty"),
        ("conductivity = 1", "either size"),
        (HOLE[:40], "cell.toml"),
        (HOLE.replace("radius", "radios"), "inclusion 1: unknown circle key 'radios'.*Did you mean radius"),
        (HOLE.replace("circle", "blob"), "unknown shape 'blob'"),
        (HOLE.replace("0.2", "-0.2"), "radius = -0.2 must be greater"),
        (HOLE.replace("0.2", "nan"), "not a finite number"),
        (HOLE.replace("0.2", '"0.2"'), "not a finite number"),
        (HOLE.replace("0.2", "200"), "check their units"),
        (HOLE.replace("0.2", "0.8"), "nothing in the cell conducts"),
        (HOLE.replace("[1, 1]", "[1, 1, 1]"), "not a shape for a 3D cell"),
        (HOLE + "conductivity = -1", "is negative"),
        ('base = "sap"', "unknown key 'base'"),
        ("lattice = [[1, 0], [2, 0]]", "is flat"),
        (SHAPE + 'shape = "circle"\nradius = 0.1', "needs center"),
        (SHAPE + 'shape = "polygon"\npoints = [[0, 0], [0.5, 0.5], [0.5, 0], [0, 0.5]]', "crosses itself"),
        (SHAPE + 'shape = "polygon"\npoints = [[0, 0], [0.1, 0.1], [0.3, 0.3]]', "no area"),
        (
            'size = [1, 1, 1]\n[[inclusion]]\nshape = "cylinder"\ncenter = [0, 0, 0]\nradius = 1\naxis = [1, 0.37, 0]',
            "does not repeat",
        ),
    ],
)
def test_bad_files_name_the_cause(tmp_path, text, cause):
    (path := tmp_path / "cell.toml").write_text(text, encoding="utf-8")
    with pytest.raises(InputError, match=cause):
        homogenize(path)


def test_too_many_inclusions():
    with pytest.raises(InputError, match="over the limit"):
        Cell((1, 1), [Circle((0, 0), 0.1)] * 2001)


@pytest.mark.parametrize("path", sorted((ROOT / "meshes").glob("*.toml")), ids=lambda path: path.name)
@pytest.mark.parametrize("method", ["fe", "fd"])
def test_the_examples_lie_within_their_bounds_and_are_saved_by_region(path, method, tmp_path):
    found = homogenize(path, rtol=1e-3 if method == "fe" else 0.1, method=method)
    low, high = found.bounds["wiener"]
    assert found.converged
    assert low < found.tensor[0, 0] < high
    found.save(tmp_path / "cell.vtu")
    saved = meshio.read(tmp_path / "cell.vtu").cell_data["conductivity"][0]
    assert set(saved) == set(found.conductivities.values()) - {0}


@pytest.mark.parametrize(
    "cell",
    [
        Cell((1e-5, 1e-4 / 3)),
        Cell(
            lattice=[[1, 0], [0.5, 0.75**0.5]],
            conductivity=2,
            inclusions=[
                Circle((0.1, 0.2), 1 / 7, name='a "b" \\ \n\x7f µ 🍁'),
                Ellipse((0.5, 0.5), (0.2, 0.1), 30, conductivity=1e22),
                Rectangle((0.5, 0.5), (0.2, 0.1), -5),
                Polygon([[0, 0], [0.3, 0], [0, 0.3]]),
            ],
        ),
        Cell((1, 1, 1), [Sphere((0, 0, 0), 0.3), Box((0, 0, 0), (0.1, 0.2, 0.3)), Cylinder((0, 0, 0), 0.1, "y")]),
    ],
)
def test_a_saved_cell_reads_back_equal(cell, tmp_path):
    cell.save(tmp_path / "cell.toml")
    assert read_cell(tmp_path / "cell.toml") == cell
    with pytest.raises(InputError, match=r"must end in \.toml"):
        cell.save(tmp_path / "cell.msh")
