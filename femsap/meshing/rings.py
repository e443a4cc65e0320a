"""Meshes of the inside of Γ whose nodes lie on rings, drawn with pygmsh."""

from functools import lru_cache
from typing import Any

import numpy as np

from .session import Meshed, require, with_gmsh
from .stored import generate_or_load

RINGS = {"one-phase": 6, "two-phase": 24}  # in the annulus and in the disc, unless a case asks for others
_STRIP_SECTORS = 8  # The strip is flat, so any number is exact for a radial solution.
_DISC_SECTORS = 128  # A polygon with so many sides conducts within 2e-4 of a circle.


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
    mesh = _triangles(geometry)
    spacing = np.array([1 / rings, 2 * np.pi / _STRIP_SECTORS])  # gmsh places the nodes to about 1e-12 only
    return mesh._replace(points=np.rint(mesh.points / spacing) * spacing)


@lru_cache(maxsize=8)
def disc_mesh(rings: int) -> Meshed:
    """The unit disc, in rings of equal width."""
    return generate_or_load(f"disc-{rings}", lambda: with_gmsh(_disc, rings))


def _disc(gmsh: Any, rings: int) -> Meshed:
    geometry = _geometry()
    center = geometry.add_point([0, 0])
    tips = [geometry.add_point(tip) for tip in [(1, 0), (0, 1), (-1, 0), (0, -1)]]
    spokes = [geometry.add_line(center, tip) for tip in tips]
    for index in range(4):
        arc = geometry.add_circle_arc(tips[index - 1], center, tips[index])
        quarter = geometry.add_plane_surface(geometry.add_curve_loop([spokes[index - 1], arc, -spokes[index]]))
        _divide(geometry, spokes[index], rings)
        _divide(geometry, arc, _DISC_SECTORS // 4)
        geometry.set_transfinite_surface(quarter, "Left", [center, tips[index - 1], tips[index]])
    return _triangles(geometry)


def _geometry() -> Any:
    """A geometry in the open session. Its own `with` block would start another."""
    return require("pygmsh").geo.Geometry()


def _divide(geometry: Any, curve: Any, pieces: int) -> None:
    geometry.set_transfinite_curve(curve, pieces + 1, "Progression", 1.0)


def _triangles(geometry: Any) -> Meshed:
    mesh = geometry.generate_mesh(dim=2)
    triangles = mesh.get_cells_type("triangle").astype(int)
    return Meshed(mesh.points[:, :2], triangles, np.zeros(len(triangles), int))
