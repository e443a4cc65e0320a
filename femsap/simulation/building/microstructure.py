"""All that a case takes from its cell's geometry: Π, φ and the mesh of Y²."""

import warnings
from collections.abc import Hashable
from dataclasses import replace
from functools import lru_cache
from typing import Any, NamedTuple

import numpy as np

from ...arrays import Array
from ...case import Case
from ...case.body import divisions
from ...case.schema import is_built_in, values_of
from ...cell.geometry import holed_square
from ...cell.geometry.conductivity import mean_conductivity
from ...cell.homogenization import Homogenization
from ...cell.loading import load_geometry
from ...cell.problem import default_rtol, homogenize
from ...errors import FemsapWarning, InputError, blaming
from ...meshing.piece import SlowPart
from .geometry import cell_options, geometry_of

_NO_PATH = 1e-12  # of the least conductivity: a Π below this is round-off, and nothing conducts along x
_HOLE_RTOL = 1e-8  # the tightest tolerance that a run may ask for, so that Π never limits its accuracy
_COMPOSITE_RTOL = 1e-5  # far below the error of the mesh of Y², while a sixth digit at corners would double the run


class Microstructure(NamedTuple):
    pi: Array
    """3 × 3, along the cell's axes."""
    fraction: float
    """φ."""
    slow: SlowPart
    """Only a composite has pieces here. The other models mesh their own discs."""

    @property
    def unknowns(self) -> int:
        """In the slow regions of one cell."""
        return sum(int(piece.unknowns.max()) + 1 for piece in self.slow.pieces)


def microstructure(case: Case) -> Microstructure:
    cell = case.cell
    with blaming("cell.geometry"):
        if case.model == "composite":
            return _composite(case)
        hole, source = cell.interface_radius / cell.size, geometry_of(case)
        pi = _tensor(case, _homogenize(case, source, {})) if cell.geometry else _holed_square_pi(hole)
    return Microstructure(pi, 1 - np.pi * hole**2, SlowPart([], [], cell.size * np.eye(2), np.full(2, -cell.size / 2)))


def microstructure_key(case: Case) -> Hashable:
    """Cases with equal keys have the same microstructure."""
    if case.model != "composite":
        return case.cell, bool(case.stem.mesh)
    materials = tuple((name, is_built_in(case, name)) for name in case.materials)
    return case.cell, bool(case.stem.mesh), materials, case.numerics.rings, _known_nodes(case)


def slow_mesh(case: Case) -> SlowPart:
    """A composite's Y² alone, which is quick and finds most mistakes."""
    with blaming("cell.geometry"):
        return _slow_mesh(case)[0]


def _composite(case: Case) -> Microstructure:
    with warnings.catch_warnings(action="ignore", category=FemsapWarning):  # `homogenize` loads it again, and warns.
        slow, rtol = _slow_mesh(case)
    solved = _homogenize(case, geometry_of(case), dict.fromkeys(slow.regions, 0.0), max(rtol, _COMPOSITE_RTOL))
    fraction = sum(share for name, share in solved.fractions.items() if solved.conductivities[name])
    return Microstructure(_tensor(case, solved), fraction, slow)


def _slow_mesh(case: Case) -> tuple[SlowPart, float]:
    """With the default tolerance of Π for this kind of geometry."""
    from ...cell.slow.fine_mesh import Budget
    from ...cell.slow.regions import load_coded, slow_part

    source = geometry_of(case)
    names = [name for name in case.materials if not is_built_in(case, name) or _has_region(case, source, name)]
    coded = load_coded(source, cell_options(case), names)
    budget = Budget(names, case.numerics.rings, _known_nodes(case))
    return slow_part(coded, case.cell.size, budget), default_rtol(coded)


def _has_region(case: Case, source: Any, name: str) -> bool:
    """Only a geometry's loader knows all the names of its regions, so it is asked to give this one a value."""
    try:
        with warnings.catch_warnings(action="ignore", category=FemsapWarning):
            load_geometry(source, replace(cell_options(case), conductivity={name: 1.0}))
    except InputError:  # Any other fault shows when the geometry is loaded in earnest.
        return False
    return True


def _homogenize(case: Case, source: Any, holes: dict[str, float], rtol: float | None = None) -> Homogenization:
    return homogenize(source, rtol=rtol, **vars(cell_options(case).with_conductivities(holes)))


def _tensor(case: Case, solved: Homogenization) -> Array:
    """Along a 2D cell's third axis, its regions conduct side by side."""
    conductivities = {name: mean_conductivity(value) for name, value in solved.conductivities.items()}
    across = solved.tensor.max() if case.stem.mesh else solved.tensor[0, 0]
    if across <= _NO_PATH * min(filter(None, conductivities.values())):
        slow = " Slow regions carry no heat along the stem." if case.model == "composite" else ""
        raise InputError(
            f"{case.cell.geometry} has Pi_xx = 0, as no path leads across its matrix along x, the stem's radius."
            f"{slow} Turn the cell, or give its holes a value in cell.geometry_conductivity."
        )
    dim, tensor = len(solved.tensor), np.zeros((3, 3))
    tensor[2, 2] = sum(solved.fractions[name] * value for name, value in conductivities.items())
    is_known = np.eye(dim, dtype=bool) | (np.abs(solved.tensor) > solved.error_estimate)
    tensor[:dim, :dim] = solved.tensor * is_known  # An entry that may be 0 would join nodes for nothing.
    return tensor


@lru_cache(maxsize=64)
def _holed_square_pi(radius: float) -> Array:
    across = homogenize(holed_square(radius), rtol=_HOLE_RTOL).tensor[0, 0]
    return np.diag([across, across, 1 - np.pi * radius**2])


def _known_nodes(case: Case) -> int:
    """Those of a user's mesh are counted once it is read."""
    return 1 if case.stem.mesh else divisions(values_of(case)).nodes
