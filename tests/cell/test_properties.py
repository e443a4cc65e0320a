"""What must hold for any cell, tried on random ones."""

from dataclasses import replace

import numpy as np
import pytest

from femsap import Cell, Circle, Ellipse, Polygon, Rectangle, homogenize

RTOL = 1e-4
QUARTER_TURN = np.array([[0, -1], [1, 0]])


def rotation(degrees):
    cos, sin = np.cos(np.radians(degrees)), np.sin(np.radians(degrees))
    return np.array([[cos, -sin], [sin, cos]])


def turned_conductivity(value, turn):
    return turn @ np.array(value) @ turn.T if np.ndim(value) else value


def random_cell(seed, holes=True):
    """Those of odd seeds are anisotropic."""
    random = np.random.default_rng(seed)
    lattice = np.array([[1, 0], [random.choice([0, random.uniform(-0.5, 0.5)]), random.uniform(0.7, 1.4)]])
    shapes = []
    for _ in range(random.integers(1, 4)):
        center, sizes, angle = random.random(2) @ lattice, random.uniform(0.08, 0.3, 2), random.uniform(0, 180)
        turns = (np.arange(5) + random.uniform(0, 0.8, 5)) * 2 * np.pi / 5
        star = center + random.uniform(0.1, 0.3, (5, 1)) * np.c_[np.cos(turns), np.sin(turns)]
        options = [
            Circle(center, sizes[0]),
            Ellipse(center, sizes, angle),
            Rectangle(center, 2 * sizes, angle),
            Polygon(star),
        ]
        conductivity = 0 if holes and random.random() < 0.3 else 10 ** random.uniform(-1.3, 1.3)
        shapes.append(replace(options[random.integers(4)], conductivity=conductivity))
    if seed % 2 == 0:
        return Cell(lattice=lattice, inclusions=shapes)
    matrix, *others = (
        turned_conductivity(np.diag([1, random.uniform(0.15, 6)]), rotation(random.uniform(0, 180)))
        for _ in range(len(shapes) + 1)
    )
    shapes = [replace(s, conductivity=s.conductivity * tensor) for s, tensor in zip(shapes, others, strict=True)]
    return Cell(lattice=lattice, inclusions=shapes, conductivity=matrix)


def turned(shape, turn, degrees):
    shape = replace(shape, conductivity=turned_conductivity(shape.conductivity, turn))
    if isinstance(shape, Polygon):
        return replace(shape, points=np.array(shape.points) @ turn.T)
    shape = replace(shape, center=turn @ shape.center)
    return shape if isinstance(shape, Circle) else replace(shape, angle=shape.angle + degrees)


@pytest.fixture(scope="module", params=range(8))
def solved(request):
    cell = random_cell(request.param)
    return cell, homogenize(cell, rtol=RTOL)


def assert_same(found, other, turn=None):
    """Each tensor is within its estimate of the truth, so they are within the sum of each other."""
    again = homogenize(other, rtol=RTOL)
    expected, spread = (found.tensor, 1) if turn is None else (turn @ found.tensor @ turn.T, 2)
    assert abs(again.tensor - expected).max() <= spread * found.error_estimate + again.error_estimate


def test_symmetric_and_within_wiener_s_bounds(solved):
    _, found = solved
    low, high = found.bounds["wiener"]
    assert np.array_equal(found.tensor, found.tensor.T)
    assert low <= np.linalg.eigvalsh(found.tensor).min() <= np.linalg.eigvalsh(found.tensor).max() <= high


def test_translation(solved):
    cell, found = solved
    assert_same(found, replace(cell, inclusions=[shape.moved(np.array([0.37, -1.21])) for shape in cell.inclusions]))


def test_scaling_to_micrometres(solved):
    cell, found = solved
    assert_same(found, cell.scaled(4.33e-6))


def test_tiling(solved):
    cell, found = solved
    twice = [shape.moved(n * cell.vectors[0]) for shape in cell.inclusions for n in (0, 1)]
    assert_same(found, replace(cell, lattice=cell.vectors * [[2], [1]], inclusions=twice))


def test_rotation(solved):
    cell, found = solved
    turn = rotation(25)
    shapes = [turned(shape, turn, 25) for shape in cell.inclusions]
    assert_same(found, Cell(None, shapes, turned_conductivity(cell.conductivity, turn), cell.vectors @ turn.T), turn)


def test_the_estimate_covers_the_error(solved):
    cell, found = solved
    rough = homogenize(cell, rtol=0.03)
    assert abs(rough.tensor - found.tensor).max() <= rough.error_estimate + found.error_estimate


@pytest.mark.parametrize("seed", range(100, 108))
def test_keller_s_duality(seed):
    """Π(a/det a) = Π(a)/det Π(a). The second cell is moved, or its bounds would mirror the first's by design."""
    cell = random_cell(seed, holes=False)
    matrix, *others = (np.array(a) / np.linalg.det(a) if np.ndim(a) else 1 / a for a in cell.conductivities)
    shapes = [
        replace(s.moved(np.array([0.3, 0.1])), conductivity=a) for s, a in zip(cell.inclusions, others, strict=True)
    ]
    dual = replace(cell, inclusions=shapes, conductivity=matrix)
    first, second = (homogenize(c, rtol=RTOL).tensor for c in (cell, dual))
    assert abs(first @ QUARTER_TURN @ second @ QUARTER_TURN.T - np.eye(2)).max() < 3 * RTOL
