"""`homogenize`: from a geometry to its Π."""

import warnings
from functools import partial
from time import perf_counter

import numpy as np

from ..errors import FemsapWarning, InputError
from . import values
from .adaptive import adapt
from .correctors import sample
from .fitting import fit
from .geometry import Cell
from .homogenization import Homogenization

_TIGHTEST = 1e-12


def homogenize(geometry: Cell, *, rtol: float | None = None) -> Homogenization:
    """The effective conductivity Π of a periodic cell, to the relative accuracy `rtol` along each axis."""
    started = perf_counter()
    if not isinstance(geometry, Cell):
        raise InputError(f"{geometry!r} is not a femsap.Cell")
    rtol = 1e-6 if rtol is None else values.number("rtol", rtol)
    if not _TIGHTEST <= rtol < 1:
        raise InputError(f"rtol = {rtol!r} must be at least {_TIGHTEST} and below 1")
    length = abs(np.linalg.det(geometry.vectors)) ** (1 / geometry.dim)
    conductivities = np.array(geometry.conductivities)
    mesh, holes = fit(geometry.scaled(1 / length))
    estimate = adapt(mesh, conductivities, rtol)
    primal, error = estimate.bounds.primal, float(estimate.errors.max())
    volumes = np.bincount(estimate.mesh.regions, primal.volumes, len(holes))
    volumes += holes * (1 - volumes.sum())
    if not estimate.converged:
        warnings.warn(f"Π is good to {error:.1e} only", FemsapWarning, stacklevel=2)
    return Homogenization(
        estimate.tensor,
        error,
        estimate.converged,
        dict(zip(geometry.names, volumes.tolist(), strict=True)),
        dict(zip(geometry.names, geometry.conductivities, strict=True)),
        primal.unknowns,
        perf_counter() - started,
        partial(sample, estimate.mesh, estimate.order, primal.correctors, length, np.zeros(geometry.dim)),
    )
