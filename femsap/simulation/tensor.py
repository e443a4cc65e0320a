"""The effective conductivity Π that a case uses in its stem."""

from functools import lru_cache

from ..case import Case
from ..cell.geometry import holed_square
from ..cell.problem import homogenize
from ..errors import InputError
from .geometry import geometry_of

_NO_PATH = 1e-12  # of the least conductivity: a Π below this is round-off, and nothing conducts along x
_HOLE_RTOL = 1e-8  # the tightest tolerance that a run may ask for, so that Π never limits its accuracy


def cell_pi(case: Case) -> float:
    """Π along the radius: that of `cell.geometry`, or else of the square cell with its hole."""
    cell = case.cell
    if not cell.geometry:
        return _holed_square_pi(cell.interface_radius / cell.size)
    try:
        given = cell.geometry_conductivity or None  # Without any, an image of real numbers holds conductivities.
        solved = homogenize(geometry_of(case), conductivity=given, threshold=cell.geometry_threshold)
    except InputError as error:
        raise InputError(f"cell.geometry: {error}") from None
    if solved.tensor[0, 0] <= _NO_PATH * min(filter(None, solved.conductivities.values())):
        raise InputError(
            f"cell.geometry: {cell.geometry} has Pi_xx = 0, as no path leads across it along x, the stem's radius. "
            "Turn the cell, or give its holes a value in cell.geometry_conductivity."
        )
    return float(solved.tensor[0, 0])


@lru_cache(maxsize=64)
def _holed_square_pi(radius: float) -> float:
    return float(homogenize(holed_square(radius), rtol=_HOLE_RTOL).tensor[0, 0])
