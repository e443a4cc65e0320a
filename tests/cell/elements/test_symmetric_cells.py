"""Cells that are solved between their mirror planes, and samples that are reflected in their faces."""

import pickle
from dataclasses import replace

import numpy as np
import pytest
from checks import REFERENCE
from pytest import approx

from femsap import Box, Cell, Circle, Cylinder, Ellipse, InputError, Polygon, Rectangle, Sphere, homogenize
from femsap.cell.elements.from_shapes.part import cuts
from femsap.cell.geometry.symmetry import Symmetries

SQUARE, CUBE, MIDDLE = (1, 1), (1, 1, 1), (0.5, 0.5)


def discs(*conductivities, gap=0.5):
    return [Circle((0.5 + s * gap / 2, 0.5), 0.2, conductivity=k) for s, k in zip((-1, 1), conductivities, strict=True)]


@pytest.mark.parametrize(
    ("shapes", "axes", "loads"),
    [
        ([Circle((0.13, 0.71), 0.2)], [0, 1], (0, 0)),
        ([Circle((x, y), 0.2, name="corner") for x in (0, 1) for y in (0, 1)], [0, 1], (0, 0)),
        ([Circle(MIDDLE, 0.2, conductivity=[1, 2])], [0, 1], (0, 1)),
        ([Circle(MIDDLE, 0.2, conductivity=[[2, 1], [1, 2]])], [], ()),
        ([Ellipse(MIDDLE, (0.3, 0.1), 90)], [0, 1], (0, 1)),
        ([Ellipse(MIDDLE, (0.3, 0.1), 1e-6)], [], ()),
        ([Rectangle(MIDDLE, (0.3, 0.3), 45)], [0, 1], (0, 0)),
        ([Polygon([(0.2, 0.2), (0.8, 0.2), (0.5, 0.7)])], [0], (0, 1)),
        ([Circle(MIDDLE, 0.3), Circle((0.5 + 1e-9, 0.5), 0.1, conductivity=1)], [1], (0, 1)),
        (discs(2, 2, gap=0.45), [0, 1], (0, 1)),
        (discs(2, 3, gap=0.45), [1], (0, 1)),
        (discs(2, 2, gap=0.3), [1], (0, 1)),  # The second covers part of the first, so their fractions differ.
        ([Cylinder((0.1, 0.2, 0.3), 0.1, (1, 1, 0))], [2], (0, 1, 2)),
        ([Cylinder((0.1, 0.2, 0.3), 0.1, (1, y, 0), name="rod") for y in (2, -2)], [0, 1, 2], (0, 1, 2)),
    ],
)
def test_the_mirrors_and_like_axes_that_are_found(shapes, axes, loads):
    cut = next(cuts(Cell((1,) * shapes[0].dim, shapes), symmetric=True))
    assert ([mirror.axis for mirror in cut.mirrors], cut.loads) == (axes, loads)


def moments(field):
    """Of each corrector and of the regions, against a wave that has no symmetry."""
    corners = field.points[field.cells]
    volumes = np.linalg.det(corners[:, 1:] - corners[:, :1])
    waves = np.cos(2 * np.pi * corners.mean(axis=1) @ np.linalg.inv(field.lattice) + 1).sum(axis=1)
    return (volumes * waves) @ np.c_[field.values[field.cells].mean(axis=1), field.regions / 10] / volumes.sum()


@pytest.mark.parametrize(
    ("cell", "rtol"),
    [
        (Cell((2, 2), [Circle((0.3, 0.9), 0.6, conductivity=5)]), 1e-7),
        (Cell(SQUARE, discs(4, 4, gap=0.45), conductivity=[1, 3]), 1e-7),
        (Cell(SQUARE, [Circle((0.2, 0.5), 0.3, conductivity=9, resistance=0.1)]), 1e-7),
        (Cell(SQUARE, [Polygon([(0.1, 0.2), (0.7, 0.2), (0.4, 0.7)])]), 1e-5),
        (Cell(CUBE, [Sphere((0.4, 0.5, 0.6), 0.3, conductivity=[[3, 1, 0], [1, 3, 0], [0, 0, 1]])]), 3e-3),
    ],
)
def test_a_part_gives_what_the_whole_cell_does(cell, rtol, monkeypatch):
    part = pickle.loads(pickle.dumps(homogenize(cell, rtol=rtol)))
    monkeypatch.setattr(Symmetries, "mirrors", lambda _: [])
    whole = homogenize(cell, rtol=rtol)
    assert part.unknowns != whole.unknowns
    assert abs(part.tensor - whole.tensor).max() <= part.error_estimate + whole.error_estimate
    assert part.fractions == approx(whole.fractions, abs=1e-5)
    assert moments(part.correctors) == approx(moments(whole.correctors), abs=5e-4)
    assert part.correctors.points.min(axis=0) == approx(0, abs=1e-5)
    assert part.correctors.points.max(axis=0) == approx(np.array(cell.size), abs=1e-5)


def test_a_mirrored_sample_cuts_its_shapes_and_does_not_wrap_them():
    found = homogenize(Cell((0.5, 0.5), [Circle((0, 0), 0.2), Circle((0.8, 0.3), 0.1)]), boundary="mirror")
    assert abs(found.tensor - REFERENCE["hole"]["pi"][3] * np.eye(2)).max() <= found.error_estimate
    assert found.fractions == approx({"matrix": 1 - 0.04 * np.pi, "inclusion1": 0.04 * np.pi, "inclusion2": 0})


def test_a_sample_may_hold_a_rod_that_would_not_repeat():
    slope, area = 0.137, np.pi * 0.2**2
    rod = Cylinder((0.5, 0.5, 0.5), 0.2, (1, slope, 0), conductivity=1)
    found = homogenize(Cell(CUBE, [rod], conductivity=0), boundary="mirror")
    length = np.hypot(1, slope)
    # The flux along the rod bounds Π from below, and a uniform gradient from above.
    assert area / length <= found.tensor[0, 0] <= area * length == approx(found.fractions["inclusion1"], rel=1e-4)
    assert not found.tensor[1:].any()


def test_a_wall_on_a_face_blocks_a_sample():
    cell = Cell(CUBE, [Box((0, 0.5, 0.5), (0.2, 3, 3))])
    assert homogenize(cell, boundary="mirror").tensor == approx(np.diag([0, 0.9, 0.9]))
    with pytest.raises(InputError, match="too thin to mesh"):
        homogenize(Cell(CUBE, [Box((0.5 + 5e-7, 0.5, 0.5), (1, 3, 3), conductivity=1)], 0), boundary="mirror")
    with pytest.raises(InputError, match="needs a rectangle or cuboid"):
        homogenize(replace(cell, size=None, lattice=[[1, 0, 0], [0.5, 1, 0], [0, 0, 1]]), boundary="mirror")
