"""A cell's Π by finite differences, on grids that double."""

from math import log2
from typing import Any

import numpy as np

from ...cell.differences.solver import check_grid, solve_differences
from ...cell.elements.meshes.meshed_cell import MeshedCell
from ...cell.loading import Geometry
from ...cell.voxels import Image
from ...errors import InputError
from ...progress import Progress
from .series import DEFAULT_LEVELS, Series, tensor_entry

_COARSEST = {2: 32, 3: 8}  # points along the longest edge
_FINEST = {2: 512, 3: 64}  # unless the user says how many levels, or three of them go further
_EXACT_RTOL = 1e-8  # for which the linear solver works at its tightest, so that the levels differ by their grids alone
_ROUND_OFF = 1e-10  # relative, in Π


def grid_series(
    geometry: Geometry,
    cut_cells: bool,
    count: int | None,
    resolution: int | None,
    quantity: str | None,
    progress: Progress,
) -> Series:
    """`resolution` is that of the coarsest grid. By default it has a whole number of points to an image's pixel."""
    if isinstance(geometry, Image):
        dim, pixels = geometry.labels.ndim, max(geometry.labels.shape)
    else:
        dim, pixels = (geometry.mesh if isinstance(geometry, MeshedCell) else geometry).dim, 1
    quantity, entry = tensor_entry(quantity, dim)
    first = pixels * -(-_COARSEST[dim] // pixels) if resolution is None else resolution
    check_grid(geometry, first)
    count = count or int(np.clip(log2(_FINEST[dim] / first) + 1, *DEFAULT_LEVELS))
    try:
        check_grid(geometry, int(first) * 2 ** (count - 1))
    except InputError as error:
        reason = str(error).partition(";")[0]
        raise InputError(
            f"{count} levels from resolution {first} are too fine: {reason}. Take fewer, or a lower resolution."
        ) from None

    levels: list[dict[str, Any]] = []
    for points in (int(first) * 2**level for level in range(count)):
        (solved,) = solve_differences(geometry, _EXACT_RTOL, points, cut_cells)
        value = float(solved.tensor[entry])
        levels.append({"h": 1 / points, "value": value, "resolution": points, "unknowns": solved.unknowns})
        progress(len(levels) / count)
    theory = 2 if cut_cells and not isinstance(geometry, Image) else 1
    unresolved = "the finest grid does not resolve a thin layer, a gap or a contact" if solved._wiener else ""
    noise = _ROUND_OFF * float(solved.tensor.max())
    return Series(levels, quantity, "1 / resolution", theory, noise, 0.0, solved.error_estimate, unresolved)
