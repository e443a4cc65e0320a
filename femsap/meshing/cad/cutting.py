"""Cuts a geometry's bodies into the pieces of one periodic cell."""

from collections.abc import Iterable
from itertools import product
from typing import Any

import numpy as np

from ...arrays import Array
from ...errors import InputError, SolverError
from ..messages import format_point
from ..simplices.frame import MIRROR_ADVICE, Frame
from .periodic import FACE_TOLERANCE, FINEST, add_cell, cut_cell, face_pieces, fragment, mirror_vertices, twin_pieces
from .solids import Body

_MAX_COPIES = 125  # periodic images of one body that reach into the cell
_DIGITS = 7  # to which the volumes and the centers of like bodies agree
_VOLUME_ERROR = 1e-3  # of the cell; OpenCASCADE's integrals over splines are rough


def cut_bodies(
    gmsh: Any, vectors: Array, regions: dict[int, int], matrix: int, frame: Frame, mirrored: bool
) -> dict[int, int]:
    """The region of each piece of the cell, given that of each body. What no body covers is region 0.

    The cell has unit volume and the edges `vectors`, and `frame` is the same cell in the user's coordinates.
    Bodies wrap around its faces, unless those are `mirrored`. Where they overlap, the smaller covers the larger, and
    all cover the `matrix`.
    """
    occ, dim = gmsh.model.occ, len(vectors)
    _check_widths(gmsh, regions, frame)
    volumes = {tag: round(occ.getMass(dim, tag), _DIGITS + dim) for tag in regions}
    images = [] if mirrored else _images(occ, vectors, list(regions))
    # Of two bodies of one size the later is on top, and both are on top of the images from other cells.
    layers = sorted(
        [*images, *((tag, tag) for tag in regions)], key=lambda pair: (pair[0] != matrix, -volumes[pair[0]])
    )
    pieces = cut_cell(gmsh, vectors, [(regions[body], Body(tag)) for body, tag in layers])
    if not mirrored:
        pieces = mirror_vertices(gmsh, vectors, _imprint_faces(gmsh, vectors, pieces) if dim == 3 else pieces)
    if abs(sum(abs(occ.getMass(dim, tag)) for tag in pieces) - 1) > _VOLUME_ERROR:
        raise SolverError("OpenCASCADE could not cut the cell along the bodies")
    _check_widths(gmsh, pieces, frame)
    if not mirrored:
        _check_periodic(gmsh, vectors, pieces, frame)
    return pieces


def _check_widths(gmsh: Any, tags: Iterable[int], frame: Frame) -> None:
    """OpenCASCADE would drop a thinner layer without a word, and a layer can block all the heat."""
    occ, dim = gmsh.model.occ, len(frame.edges)
    occ.synchronize()
    for tag in tags:
        sides = gmsh.model.getBoundary([(dim, tag)], combined=False, oriented=False)
        width = 2 * abs(occ.getMass(dim, tag)) / sum(occ.getMass(*side) for side in sides)
        if width < FINEST:
            where = _place(occ, (dim, tag), frame)
            raise InputError(
                f"the body or gap around {where} is only {width:.1e} of the cell's size wide, under the limit of "
                f"{FINEST:g}. Widen it, or make its neighbors touch exactly"
            )


def _place(occ: Any, entity: tuple[int, int], frame: Frame) -> str:
    """An entity's center in the user's coordinates, for messages."""
    center = frame.origin / frame.length + occ.getCenterOfMass(*entity)[: len(frame.origin)]
    return format_point(frame.length * center.round(_DIGITS))


def _images(occ: Any, vectors: Array, bodies: list[int]) -> list[tuple[int, int]]:
    """Copy the bodies that stick out of the cell to where they come back in. Returns each body with its copy."""
    dim, inverse = len(vectors), np.linalg.inv(vectors)
    cell = [(dim, add_cell(occ, vectors))]

    def key(tag: int, shift: Array) -> bytes:
        center = occ.getCenterOfMass(dim, tag)[:dim] + shift
        return (np.r_[occ.getMass(dim, tag), center, occ.getMatrixOfInertia(dim, tag)].round(_DIGITS) + 0.0).tobytes()

    images, drawn = [], {key(tag, np.zeros(dim)) for tag in bodies}
    for tag in bodies:
        corners = np.array(list(product(*np.reshape(occ.getBoundingBox(dim, tag), (2, 3)).T[:dim]))) @ inverse
        first, last = np.ceil(FACE_TOLERANCE - corners.max(axis=0)), np.floor(1 - FACE_TOLERANCE - corners.min(axis=0))
        if not (first.any() or last.any()):
            continue
        # The bounding box is loose, above all in an oblique cell.
        if not occ.cut(occ.copy([(dim, tag)]), cell, removeTool=False)[0]:
            continue
        if np.prod(last - first + 1) > _MAX_COPIES:
            raise InputError(
                f"more than {_MAX_COPIES} periodic images of one body reach into the cell; check its units"
            )
        for steps in product(*map(np.arange, first, last + 1)):
            if (image := key(tag, shift := np.array(steps) @ vectors)) not in drawn:
                drawn.add(image)
                images.append((tag, _moved_copy(occ, (dim, tag), shift)[1]))
    return images


def _moved_copy(occ: Any, entity: tuple[int, int], shift: Array) -> tuple[int, int]:
    (copy,) = occ.copy([entity])
    occ.translate([copy], *np.pad(shift, (0, 3 - len(shift))))
    return copy


def _imprint_faces(gmsh: Any, vectors: Array, pieces: dict[int, int]) -> dict[int, int]:
    """Where different regions face each other across the cell, draw the outlines of each face on the other."""
    occ = gmsh.model.occ
    occ.synchronize()
    stamps = [
        _moved_copy(occ, (2, tag), (1 - 2 * side) * vectors[axis]) for axis, side, tag in lone_pieces(gmsh, vectors)
    ]
    return fragment(occ, 3, pieces, stamps) if stamps else pieces


def lone_pieces(gmsh: Any, vectors: Array) -> list[tuple[int, int, int]]:
    """The `face_pieces` that have no twin."""
    paired = {tag for _, *pair in twin_pieces(gmsh, vectors) for tag in pair}
    return [piece for piece in face_pieces(gmsh, vectors) if piece[2] not in paired]


def _check_periodic(gmsh: Any, vectors: Array, pieces: dict[int, int], frame: Frame) -> None:
    dim = len(vectors)
    if lone_pieces(gmsh, vectors):
        raise SolverError("OpenCASCADE could not cut opposite faces of the cell alike")
    for _, *pair in twin_pieces(gmsh, vectors):
        solid = [bool(pieces[gmsh.model.getAdjacencies(dim - 1, tag)[0][0]]) for tag in pair]
        if solid[0] != solid[1]:
            here, there = (_place(gmsh.model.occ, (dim - 1, pair[i]), frame) for i in np.argsort(solid))
            raise InputError(
                f"the geometry is not periodic: it has a hole around {here}, but is solid opposite, around {there}. "
                "Cut the hole from both faces, or leave it in as a body of conductivity 0, which wraps around. "
                f"{MIRROR_ADVICE}"
            )
