"""A region's conductivity: a number, its values along the axes, or a symmetric matrix."""

from collections.abc import Sequence
from typing import Any

import numpy as np

from ...arrays import Array
from ...errors import InputError
from . import validation

Conductivity = float | Sequence[float] | Sequence[Sequence[float]]
"""Once checked it is a float if it is the same in all directions, and otherwise made of tuples."""

MAX_ANISOTROPY = 1e12  # the largest principal value over the least; beyond it a turned matrix has lost the least
ASYMMETRY = 1e-6  # of the largest entry: a matrix with less is symmetric but for the digits that were written


def checked_conductivity(name: str, value: Any) -> Conductivity:
    value = value.tolist() if isinstance(value, np.ndarray) else value
    if not isinstance(value, list | tuple):
        if validation.number(name, value) < 0:
            raise InputError(f"{name} = {value!r} is negative; give a positive conductivity, or 0 for a hole")
        return float(value)
    if len(value) not in (2, 3):
        raise InputError(
            f"{name} = {value!r:.80} must be a number, 2 or 3 values along the axes, or a matrix. "
            "A matrix is a list of rows, which a geometry file, a case and Python take"
        )
    is_matrix = np.iterable(value[0]) and not isinstance(value[0], str)
    if is_matrix:
        matrix = np.array([validation.numbers(f"{name}[{i}]", row, len(value)) for i, row in enumerate(value)])
    else:
        matrix = np.diag(validation.numbers(name, value, len(value)))
    if fault := first_fault(matrix[None]):
        raise InputError(f"{name} = {value!r} {fault[1]}")
    matrix = (matrix + matrix.T) / 2
    if is_isotropic(matrix):
        return float(matrix[0, 0])
    return tuple(map(tuple, matrix.tolist())) if is_matrix else tuple(np.diag(matrix).tolist())


def first_fault(matrices: Array) -> tuple[int, str] | None:
    """The first matrix that is no conductivity, and what is wrong with it. One that is all 0 is a hole."""
    if len(broken := np.flatnonzero(~np.isfinite(matrices).all(axis=(1, 2)))):
        return broken[0], "is not finite"
    sizes = np.abs(matrices).max(axis=(1, 2))
    if len(skew := np.argwhere(np.abs(matrices - matrices.swapaxes(1, 2)) > ASYMMETRY * sizes[:, None, None])):
        index, i, j = skew[0]
        first, second = (f"{'xyz'[a]}{'xyz'[b]} is {matrices[index, a, b]:.9g}" for a, b in ((i, j), (j, i)))
        return index, f"is not symmetric: {first}, but {second}. Make them equal"
    principal = np.linalg.eigvalsh(matrices)
    if len(flat := np.flatnonzero(principal[:, 0] * MAX_ANISOTROPY < np.abs(principal).max(axis=1))):
        values = ", ".join(f"{value:.6g}" for value in principal[flat[0]])
        return flat[0], (
            f"is not positive in every direction: its principal values are {values}. Each must be at least "
            f"{1 / MAX_ANISOTROPY:g} of the largest, or all 0 for a hole"
        )
    return None


def is_isotropic(matrices: Array) -> bool:
    return bool((matrices == matrices[..., :1, :1] * np.eye(matrices.shape[-1])).all())


def as_matrices(names: Sequence[str], values: Sequence[Conductivity], dim: int, oriented: bool = False) -> Array:
    """The checked conductivities of regions as (regions, dim, dim), or as (regions,) if all are numbers.

    If they are `oriented`, a matrix is diag(along, across, ...), in axes that each element has for itself.
    """
    if all(isinstance(value, float | int) for value in values):
        return np.array(values, float)
    return np.array([_matrix(name, np.array(value), dim, oriented) for name, value in zip(names, values, strict=True)])


def _matrix(name: str, value: Array, dim: int, oriented: bool) -> Array:
    if not value.ndim:
        return value * np.eye(dim)
    given = f"the conductivity of {name}, {value.tolist()},"
    if oriented:
        if value.ndim > 1 or value[1] != value[-1]:
            raise InputError(f"with an orientation, {given} must be two values: along the direction and across it")
        return np.diag([value[0], *[value[1]] * (dim - 1)])
    if len(value) != dim:
        hint = ". Values along and across a direction need an orientation" if value.shape == (2,) else ""
        raise InputError(f"{given} is for {len(value)} axes, but the cell is {dim}D{hint}")
    return value if value.ndim > 1 else np.diag(value)


def principal_range(conductivities: Array) -> tuple[Array, Array]:
    """The least and the greatest principal value of each number or matrix."""
    if conductivities.ndim == 1:
        return conductivities, conductivities
    principal = np.linalg.eigvalsh(conductivities)
    return principal[:, 0], principal[:, -1]


def mean_conductivity(value: Conductivity) -> float:
    """Over all directions. It is 0 only for a hole."""
    if isinstance(value, float | int):
        return float(value)
    return float(np.trace(np.array(value)) / len(value) if np.ndim(value) > 1 else np.mean(np.array(value)))


def anisotropic_only(names: Sequence[str], values: Sequence[Conductivity]) -> dict[str, Conductivity]:
    return {name: value for name, value in zip(names, values, strict=True) if not isinstance(value, float | int)}


def as_lists(value: Conductivity) -> Any:
    """As JSON has it."""
    return value if isinstance(value, float) else np.array(value, float).tolist()


def format_conductivity(value: Conductivity, digits: int = 6) -> str:
    if np.ndim(value):
        return f"[{', '.join(format_conductivity(entry, digits) for entry in as_lists(value))}]"
    return f"{value:.{digits}g}"
