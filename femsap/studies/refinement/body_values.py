"""Where and how a body is sampled, so that its levels of refinement can be compared."""

import numpy as np
from scipy.interpolate import CubicSpline

from ...arrays import Array
from ...case.sections import ProbeSection
from ...macro.meshes.mesh import Mesh
from ...simulation.building.body_mesh import probe_point

_NEARLY_DEEPEST = 0.9  # of the finest level's greatest depth


def deepest_point(meshes: list[Mesh]) -> Array:
    """The point that stands for the axis of a user's mesh, at all of these levels.

    Where the greatest depth lies along a ridge, each level would choose another node. So the node comes from the
    coarsest level that is nearly deep enough, and is then a node of that level's halvings too.
    """
    mesh = next(mesh for mesh in meshes if mesh.depths.max() >= _NEARLY_DEEPEST * meshes[-1].depths.max())
    return mesh.points[mesh.depths.argmax()]


def smooth_value(mesh: Mesh, values: Array, probe: ProbeSection) -> float:
    """The nodes' `values` at a probe, by cubic splines along the rays, rings and grain of a built-in shape.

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
