"""Meshes of the inside of Γ whose nodes lie on rings."""

from functools import lru_cache

import numpy as np

from .session import Meshed, extract, session
from .stored import generate_or_load

RINGS = {"one-phase": 6, "two-phase": 24}  # in the annulus and in the disc, unless a case asks for others
_SECTORS, _DISC_SECTORS = 8, 128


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


@lru_cache(maxsize=8)
def disc_mesh(rings: int) -> Meshed:
    """The unit disc, in rings of equal width."""
    with session({}) as gmsh:
        geo = gmsh.model.geo
        center = geo.addPoint(0, 0, 0)
        tips = [geo.addPoint(x, y, 0) for x, y in [(1, 0), (0, 1), (-1, 0), (0, -1)]]
        spokes = [geo.addLine(center, tip) for tip in tips]
        quarters = {}
        for i in range(4):
            arc = geo.addCircleArc(tips[i - 1], center, tips[i])
            quarter = geo.addPlaneSurface([geo.addCurveLoop([spokes[i - 1], arc, -spokes[i]])])
            geo.mesh.setTransfiniteCurve(spokes[i], rings + 1)
            geo.mesh.setTransfiniteCurve(arc, _DISC_SECTORS // 4 + 1)
            geo.mesh.setTransfiniteSurface(quarter, cornerTags=[center, tips[i - 1], tips[i]])
            quarters[quarter] = 0
        geo.synchronize()
        gmsh.model.mesh.generate(2)
        return extract(gmsh, 2, quarters)
