"""Meshes of the inside of Γ whose nodes lie on rings, drawn with pygmsh."""

from functools import lru_cache
from typing import Any

import numpy as np

from ..arrays import Array
from .piece import HOLE, MATRIX, ON_GAMMA, SLOW, Piece, affine
from .session import Meshed, require, with_gmsh
from .stored import generate_or_load

RINGS = {"one-phase": 6, "two-phase": 24}  # in the annulus and in the disc, unless a case asks for others
_STRIP_SECTORS = 8  # The strip is flat, so any number is exact for a radial solution.
# These only make a disc and a ball look round, since their conductance and volume are corrected exactly.
_SECTORS, _FACET_SIZE = 48, 0.45


@lru_cache(maxsize=8)
def annulus_mesh(rings: int) -> Meshed:
    """The annulus cut open along a radius: the strip 0 ≤ ξ ≤ 1, 0 ≤ θ ≤ 2π."""
    return generate_or_load(f"annulus-{rings}", lambda: with_gmsh(_strip, rings))


def _strip(gmsh: Any, rings: int) -> Meshed:
    geometry = _geometry()
    strip = geometry.add_rectangle(0, 1, 0, 2 * np.pi, 0)
    for side, pieces in zip(strip.curves, [rings, _STRIP_SECTORS] * 2, strict=True):
        _divide(geometry, side, pieces)
    geometry.set_transfinite_surface(strip.surface, "Left", strip.points)
    mesh = geometry.generate_mesh(dim=2)
    triangles = mesh.get_cells_type("triangle").astype(int)
    spacing = np.array([1 / rings, 2 * np.pi / _STRIP_SECTORS])  # gmsh places the nodes to about 1e-12 only
    return Meshed(np.rint(mesh.points[:, :2] / spacing) * spacing, triangles, np.zeros(len(triangles), int))


@lru_cache(maxsize=2)
def rim_mesh(dim: int) -> Meshed:
    """The unit circle in lines, or the unit sphere in triangles."""
    return generate_or_load(f"rim-{dim}d", lambda: with_gmsh(_rim, dim))


def _rim(gmsh: Any, dim: int) -> Meshed:
    geometry = _geometry()
    if dim == 2:
        for arc in geometry.add_circle([0, 0], 1, num_sections=4, make_surface=False).curve_loop.curves:
            _divide(geometry, arc, _SECTORS // 4)
    else:
        geometry.add_ball([0, 0, 0], 1, mesh_size=_FACET_SIZE, with_volume=False)
    mesh = geometry.generate_mesh(dim=dim - 1)
    used, cells = np.unique(mesh.get_cells_type("line" if dim == 2 else "triangle"), return_inverse=True)
    points = mesh.points[used, :dim]  # pygmsh's ball is only nearly round.
    return Meshed(
        points / np.linalg.norm(points, axis=1, keepdims=True), cells.reshape(-1, dim), np.zeros(cells.size // dim, int)
    )


def ring_piece(dim: int, radii: Array, codes: Array) -> Piece:
    """A disc or a ball about the origin, in which each ring of nodes has one unknown.

    `radii` rise from 0. `codes` says what lies outside each of them, up to the next one or without end.
    """
    rim, count = rim_mesh(dim), len(rim_mesh(dim).points)
    layers = np.flatnonzero(codes[:-1] >= SLOW)
    # A facet spans a prism between two rings. Sorted corners make neighbouring prisms split their common side alike.
    prisms = np.hstack([np.sort(rim.cells), count + np.sort(rim.cells)])
    simplices = np.concatenate([prisms[:, first : first + dim + 1] for first in range(dim)])
    cells = np.concatenate([simplices + count * layer for layer in layers])
    cells[cells < count] = 0  # The ring of radius 0 is one point, so the innermost prisms are cones.
    whole = (cells == 0).sum(axis=1) <= 1
    used, cells = np.unique(cells[whole], return_inverse=True)

    on_gamma = (codes == MATRIX) | (np.append(HOLE, codes[:-1]) == MATRIX)
    unknowns = np.where(on_gamma, ON_GAMMA, np.arange(len(radii)))[used // count]
    surface = 2 * np.pi * (dim - 1)
    volumes = np.bincount(codes[layers] - SLOW, np.diff(radii**dim)[layers] * surface / dim)
    # Heat crosses each flat facet along its normal n/|n|, where n·x = 1 on the facet, and 1/|n| is its distance.
    corners = rim.points[rim.cells]
    normals = np.linalg.solve(corners, np.ones((len(corners), dim, 1)))
    flat = np.abs(np.linalg.det(corners)) / (dim - 1) @ (normals**2).sum(axis=(1, 2))
    return Piece(
        radii[used // count, None] * rim.points[used % count],
        cells.reshape(-1, dim + 1),
        np.repeat(codes[layers] - SLOW, len(simplices))[whole],
        unknowns,
        volumes,
        affine(np.eye(dim))[None],
        float(np.diff(radii)[layers].mean()),
        surface / flat,
    )


@lru_cache(maxsize=8)
def disc_piece(radius: float, rings: int) -> Piece:
    """A disc of one material inside Γ, in rings of equal width."""
    return ring_piece(2, np.linspace(0, radius, rings + 1), np.array([SLOW] * rings + [MATRIX]))


def _geometry() -> Any:
    """A geometry in the open session. Its own `with` block would start another."""
    return require("pygmsh").geo.Geometry()


def _divide(geometry: Any, curve: Any, pieces: int) -> None:
    geometry.set_transfinite_curve(curve, pieces + 1, "Progression", 1.0)
