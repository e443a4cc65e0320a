"""A body with ever smaller elements, and its values at places that lie between its nodes."""

from functools import cached_property
from math import sqrt
from typing import Any

import numpy as np
from scipy.interpolate import CubicSpline

from ..arrays import Array
from ..case import Case, load_case
from ..case.body import Divisions, divisions, has_sun
from ..case.embedded import Embedded
from ..case.schema import values_of
from ..case.sections import ProbeSection
from ..macro.meshes.mesh import Mesh
from ..simulation.building.body_mesh import body_mesh, probe_point

_FEWEST_ELEMENTS, _FEWEST_COSTLY_ELEMENTS = 10, 5  # the second for a composite, whose nodes each hold a mesh
_OWN_LEVEL = 3  # counted from 0: the last of a default study, which in 2D and 3D is about as fine as the case
_QUARTERS = 4  # Sectors come in fours, so that the edges of a beam's shadow keep their places among the nodes.
_FEWEST_IN_SUN = 16  # sectors, with fewer of which a beam shows no order
_NEARLY_DEEPEST = 0.9  # of the finest level's greatest depth


class Ladder:
    """The keys that refine a case's body in all directions by one ratio. `mesh` is the body as the case has it."""

    def __init__(self, case: Case, mesh: Mesh) -> None:
        self._case, self._mesh, self._is_cad = case, mesh, _is_cad(case.stem.mesh)
        # Three doublings in 3D would take 512 times the nodes, but a given mesh can only be halved.
        self._doubles = mesh.dim < 3 or bool(case.stem.mesh and not self._is_cad)

    def fineness(self, level: int) -> float:
        """The first level's h over this one's: 1, 2, 4, 8, or else 1, 1.5, 2, 3."""
        return 2**level if self._doubles else 2 ** (level // 2) * (1.5 if level % 2 else 1)

    def refined(self, case: Case, level: int) -> Case:
        fineness = self.fineness(level)
        if not case.stem.mesh:
            counts = self._first_divisions()._asdict().items()
            return load_case(case, {f"numerics.{name}": round(first * fineness) for name, first in counts if first})
        if self._is_cad:
            return _meshed(case, self._first_size / fineness)
        from ..meshing.part.splitting import element_size

        # Any size between those of two halvings asks for the finer one.
        size = sqrt(2) * element_size(self._mesh.points, self._mesh.simplices()) / fineness
        return load_case(case, {"numerics.mesh_size": size}) if level else case

    def spacing(self, case: Case, mesh: Mesh) -> float:
        """A level's h. Small elements on tight curves would distort the mean size of a CAD body's."""
        if not case.stem.mesh:
            return case.stem.radius / case.numerics.elements
        return (self._is_cad and case.numerics.mesh_size) or _mean_size(mesh)

    @cached_property
    def _first_size(self) -> float:
        """A script that sets its own sizes cannot be made coarser."""
        own = float(f"{self._case.numerics.mesh_size or _mean_size(self._mesh):.2g}")
        coarse = own * self.fineness(_OWN_LEVEL)
        return coarse if 2 * len(body_mesh(_meshed(self._case, coarse)).volumes) < len(self._mesh.volumes) else own

    def _first_divisions(self) -> Divisions:
        own = divisions(values_of(self._case))
        if not own.sectors:
            fewest = _FEWEST_COSTLY_ELEMENTS if self._case.model == "composite" else _FEWEST_ELEMENTS
            return Divisions(max(own.elements // 10, min(own.elements, fewest)))
        step = 1 if self._doubles else 2  # An even count stays whole when it grows by half.

        def coarsened(number: int, unit: int, fewest: int) -> int:
            return max(unit * round(number / self.fineness(_OWN_LEVEL) / unit), fewest) if number else 0

        fewest = min(_FEWEST_IN_SUN, own.sectors) if has_sun(values_of(self._case)) else 0
        unit = _QUARTERS * step
        sectors = coarsened(own.sectors, unit, max(fewest // unit, 1) * unit)
        return Divisions(coarsened(own.elements, step, 4), sectors, coarsened(own.layers, step, step))


def _meshed(case: Case, size: float) -> Case:
    """With the mesh in place of the CAD file, so that it is made only once."""
    from ..simulation.building.part import meshed_cad

    case = load_case(case, {"numerics.mesh_size": size})
    return load_case(case, {"stem.mesh": meshed_cad(case)}) if isinstance(case.stem.mesh, str) else case


def _is_cad(source: Any) -> bool:
    if not isinstance(source, str):
        return isinstance(source, Embedded) and source.kind == "cad"
    from ..meshing.cad.sources import is_cad

    return is_cad(source)


def _mean_size(mesh: Mesh) -> float:
    """The edge of a regular triangle or tetrahedron that has the elements' mean volume."""
    regular = sqrt(3) / 4 if mesh.dim == 2 else sqrt(2) / 12
    return float(mesh.volumes.sum() / len(mesh.simplices()) / regular) ** (1 / mesh.dim)


def deepest_point(meshes: list[Mesh]) -> Array:
    """One for all levels, since along a ridge each has its own. A node of a coarse mesh is one of its halvings too."""
    mesh = next(mesh for mesh in meshes if mesh.depths.max() >= _NEARLY_DEEPEST * meshes[-1].depths.max())
    return mesh.points[mesh.depths.argmax()]


def smooth_value(mesh: Mesh, values: Array, probe: ProbeSection) -> float:
    """By cubic splines along the rays, rings and grain of a built-in shape.

    The error of a straight line between nodes depends on where they fall, and would hide the order.
    """
    point = probe_point(probe, mesh)
    if mesh.dim == 1:
        return float(CubicSpline(x := mesh.points[:, 0], values)(mesh.hats(point) @ x))
    ends, radii = mesh.points[mesh.rays[:, -1]], np.hypot(*mesh.points[mesh.rays[0], :2].T)
    around = CubicSpline(radii, values[mesh.rays], axis=1)(np.hypot(*point[:2]))
    if mesh.dim == 3:
        heights = np.unique(ends[:, 2])
        around, ends = CubicSpline(heights, around.reshape(-1, len(heights)), axis=1)(point[2]), ends[:: len(heights)]
    angles = np.unwrap(np.arctan2(ends[:, 1], ends[:, 0]))
    turn = CubicSpline([*angles, angles[0] + 2 * np.pi], [*around, around[0]], bc_type="periodic")
    return float(turn(np.arctan2(point[1], point[0])))
