"""Finds the periodic cell among a geometry's bodies."""

from collections.abc import Sequence
from typing import Any

import numpy as np

from ...arrays import Array
from ...errors import InputError
from ..simplices.frame import Frame, find_frame
from .periodic import FACE_TOLERANCE

_SAMPLES = 7  # along each curve
_FLAT = 1e-6  # of a plane geometry's extent: how much its third coordinate may vary
_MOST = 0.5  # A box with more than this share of the whole outline may be meant as the cell.
# The turn, as an axis and an angle, that drops a constant x or y coordinate and keeps the order of the other two.
_TURNS = {0: (1, 1, 1, -2 * np.pi / 3), 1: (1, 0, 0, -np.pi / 2)}


def lay_flat(gmsh: Any, bodies: list[int]) -> None:
    """Move plane bodies into the plane z = 0."""
    occ, entities = gmsh.model.occ, [(2, tag) for tag in bodies]
    points = _curve_points(gmsh, 2, bodies).reshape(-1, 3)
    extents = np.ptp(points, axis=0)
    flat = 2 - int(extents[::-1].argmin())
    if extents[flat] > _FLAT * extents.max():
        raise InputError("the geometry has surfaces in space, but no volume. Add one, or draw in a coordinate plane")
    if flat in _TURNS:
        occ.rotate(entities, 0, 0, 0, *_TURNS[flat])
        occ.synchronize()
    if height := _curve_points(gmsh, 2, bodies[:1])[0, 0, 2]:
        occ.translate(entities, 0, 0, -height)
        occ.synchronize()


def find_cell(gmsh: Any, dim: int, bodies: list[int], groups: Sequence[list[int]]) -> tuple[Frame, int]:
    """The cell, and the widest body, which is taken for the matrix.

    The cell is the outline of all the bodies. If that is no box or parallelepiped, some bodies stick out, and it is
    the outline of the widest body, or of one of the `groups` of bodies that holds it.
    """
    boxes = {tag: np.reshape(gmsh.model.occ.getBoundingBox(dim, tag), (2, 3))[:, :dim] for tag in bodies}
    widest = max(bodies, key=lambda tag: np.ptp(boxes[tag], axis=0).prod())
    if whole := _outline(gmsh, dim, bodies):
        _check_unambiguous(gmsh, dim, bodies, widest, whole)
        return whole, widest
    for part in (*(group for group in groups if widest in group), [widest]):
        if frame := _outline(gmsh, dim, part):
            return frame, widest
    shape = "rectangle or a parallelogram" if dim == 2 else "box or a parallelepiped"
    raise InputError(
        f"the geometry is not a periodic cell: neither all its bodies together nor the widest one have the outline of "
        f"a {shape}. Add the cell as a body, with conductivity 0 if it is empty, and cut off what is wider than it. "
        "Draw a hexagonal lattice as a rhombus"
    )


def _curve_points(gmsh: Any, dim: int, bodies: list[int]) -> Array:
    """(curves, samples, 3)."""
    model, entities = gmsh.model, [(dim, tag) for tag in bodies]
    for _ in range(dim - 1):
        entities = sorted(set(model.getBoundary(entities, combined=False, oriented=False)))
    bounds = [model.getParametrizationBounds(*curve) for curve in entities]
    steps = [np.linspace(low[0], high[0], _SAMPLES) for low, high in bounds]
    return np.reshape(
        [model.getValue(*curve, at) for curve, at in zip(entities, steps, strict=True)], (-1, _SAMPLES, 3)
    )


def _outline(gmsh: Any, dim: int, bodies: list[int]) -> Frame | None:
    """The box or parallelepiped around these bodies, if they have a flat side in each of its faces."""
    points = _curve_points(gmsh, dim, bodies)[..., :dim]
    numbers = np.arange(points.size // dim).reshape(-1, _SAMPLES)
    extents = np.ptp(points, axis=(0, 1))
    if extents.min() < _FLAT * extents.max():  # A lone sphere has only its seam.
        return None
    frame = find_frame(points.reshape(-1, dim), np.c_[numbers[:, :-1].ravel(), numbers[:, 1:].ravel()])
    sides = set(gmsh.model.getBoundary([(dim, tag) for tag in bodies], combined=False, oriented=False))
    heights = frame.fractions(np.array([gmsh.model.occ.getCenterOfMass(*side)[:dim] for side in sides]))
    return frame if all(np.abs(heights - face).min(axis=0).max() < FACE_TOLERANCE for face in (0, 1)) else None


def _check_unambiguous(gmsh: Any, dim: int, bodies: list[int], widest: int, whole: Frame) -> None:
    """A bar that sticks out of the cell at both ends looks just like one of two crossed bars with holes between."""
    inner = _outline(gmsh, dim, [widest])
    if not inner or not _MOST < (inner.length / whole.length) ** dim < 1 - FACE_TOLERANCE:
        return
    occ, inner_volume, whole_volume = gmsh.model.occ, inner.length**dim, whole.length**dim
    reach = {tag: inner.fractions(_curve_points(gmsh, dim, [tag]).reshape(-1, 3)[:, :dim]) - 0.5 for tag in bodies}
    beyond = [(dim, tag) for tag in bodies if np.abs(reach[tag]).max() > 0.5 + FACE_TOLERANCE]
    # If the bar has been fragmented, its ends no longer overlap the widest body. They stand in mostly empty margins.
    points = np.vstack(list(reach.values()))
    at_both_ends = (np.minimum(points.max(axis=0), -points.min(axis=0)) > 0.5 + FACE_TOLERANCE).any()
    stubs = at_both_ends and sum(occ.getMass(*body) for body in beyond) < _MOST * (whole_volume - inner_volume)
    if stubs or any(occ.intersect([body], [(dim, widest)], removeObject=False, removeTool=False)[0] for body in beyond):
        raise InputError(
            "a body with flat ends sticks out of the widest body, so the cell could be that body or the box "
            "around both. Cut off what sticks out, or add the larger box as a body of conductivity 0"
        )
