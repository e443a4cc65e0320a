"""Meshes of the inside of Γ whose nodes lie on rings."""

from functools import lru_cache

import numpy as np

from .session import Meshed, extract, session
from .stored import generate_or_load

ANNULUS_RINGS = 6  # unless a case asks for another number
_SECTORS = 8


@lru_cache(maxsize=8)
def annulus_mesh(rings: int) -> Meshed:
    """The annulus cut open along a radius: the strip 0 ≤ ξ ≤ 1, 0 ≤ θ ≤ 2π."""
    return generate_or_load(f"annulus-{rings}", lambda: _strip(rings))


def _strip(rings: int) -> Meshed:
    with session({}) as gmsh:
        geo = gmsh.model.geo
        corners = [geo.addPoint(xi, 2 * np.pi * turn, 0) for xi, turn in [(0, 0), (1, 0), (1, 1), (0, 1)]]
        sides = [geo.addLine(corners[i], corners[(i + 1) % 4]) for i in range(4)]
        strip = geo.addPlaneSurface([geo.addCurveLoop(sides)])
        for side, pieces in zip(sides, [rings, _SECTORS] * 2, strict=True):
            geo.mesh.setTransfiniteCurve(side, pieces + 1)
        geo.mesh.setTransfiniteSurface(strip)
        geo.synchronize()
        gmsh.model.mesh.generate(2)
        mesh = extract(gmsh, 2, {strip: 0})
    spacing = np.array([1 / rings, 2 * np.pi / _SECTORS])  # gmsh places the nodes to about 1e-12 only
    return mesh._replace(points=np.rint(mesh.points / spacing) * spacing)
