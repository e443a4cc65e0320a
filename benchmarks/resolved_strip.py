"""The ε-problem on a strip of real cells. It has no Π, and shares no solver with femsap.

    ∂e/∂t = ∇·(κ ∇T),     T = max(e, 0)/C,     κ = k in the matrix and ε²k in the discs
    −k ∂T/∂x = h (T − T_air) at the surface, and no flux through the other sides

The cells have the side εδ. All starts at 0 °C, with e = −ρ_w L in the ice and 0 elsewhere. The ice stays at 0 °C, so
its own conductivity plays no part. By symmetry the strip is half a cell high.
"""

from itertools import pairwise
from typing import NamedTuple

import numpy as np
from scipy.linalg import solveh_banded
from scipy.sparse import tril
from scipy.sparse.csgraph import reverse_cuthill_mckee
from skfem import Basis, BilinearForm, ElementTriP1, LinearForm, MeshTri
from skfem.helpers import dot, grad

from femsap.meshing.session import extract, with_gmsh

FUSION = 1000 * 3.33e5  # ρ_w L
ICE, WATER, MATRIX = range(3)


class Solution(NamedTuple):
    temperature: np.ndarray
    """(times, points), in the matrix."""
    ice: np.ndarray
    """(times,): the share of the ice that is left."""
    unknowns: int


@BilinearForm
def conduction(u, v, w):
    return w.kappa * dot(grad(u), grad(v))


@LinearForm
def lumped(v, w):
    return w.density * v


def half_cell(ice_radius, disc_radius, size):
    """The upper half of a unit cell about the origin, with edges along both circles, and each triangle's region.

    Elements have this size on the disc's rim. They grow away from it, but for the neck that all the heat must pass.
    """
    points, triangles, labels, _ = with_gmsh(_quarter_cell, ice_radius, disc_radius, size)
    return joined([points, points * [-1, 1]], triangles), np.tile(labels, 2)


def _quarter_cell(gmsh, ice_radius, disc_radius, size):
    geo = gmsh.model.geo
    rims = [[geo.addPoint(0, 0, 0, 3 * size)]]
    for radius, edge in [(ice_radius, 1.5 * size), (disc_radius, size)]:
        angles, step = np.linspace(0, np.pi / 2, int(np.ceil(np.pi / 2 * radius / edge)) + 1, retstep=True)
        corners = radius * np.sqrt(step / np.sin(step)) * np.exp(1j * angles)  # The polygon has the circle's area.
        rims.append([geo.addPoint(corner.real, corner.imag, 0, 2 * edge) for corner in corners])
    rims.append([geo.addPoint(x, y, 0, n * size) for x, y, n in [(0.5, 0, 1.5), (0.5, 0.5, 2), (0, 0.5, 1)]])
    lines = [[geo.addLine(*ends) for ends in pairwise(rim)] for rim in rims]
    regions = {}
    for region, (inner, outer) in enumerate(pairwise(rims)):
        out, back = geo.addLine(inner[0], outer[0]), geo.addLine(outer[-1], inner[-1])
        loop = geo.addCurveLoop([out, *lines[region + 1], back, *(-line for line in lines[region][::-1])])
        regions[geo.addPlaneSurface([loop])] = region
    geo.synchronize()
    gmsh.model.mesh.generate(2)
    return extract(gmsh, 2, regions)


def joined(copies, triangles):
    """One mesh from copies of the points, whose triangles keep their order."""
    points, index = np.unique(np.concatenate(copies).round(9), axis=0, return_inverse=True)
    return MeshTri(points.T.copy(), index.reshape(len(copies), -1)[:, triangles].reshape(-1, 3).T.copy())


def solve_strip(case, cells, size, points, times):
    """Solve with elements of `size` times a cell's side, in steps that end at `times`, which start at 0.

    The temperature is given cell by cell from the axis, at `points` of the half cell.
    """
    side, delta = case.stem.radius / cells, case.cell.size
    cell, regions = half_cell(case.ice_bar.radius / delta, case.cell.interface_radius / delta, size)
    mesh = joined([cell.p.T + np.array([index + 0.5, 0]) for index in range(cells)], cell.t.T).scaled([side, side])
    regions = np.tile(regions, cells)[:, None]

    basis = Basis(mesh, ElementTriP1())
    surface = basis.boundary(lambda x: np.isclose(x[0], case.stem.radius))
    k = case.matrix.conductivity * case.matrix.conductivity_factor
    stiffness = conduction.assemble(basis, kappa=k * np.where(regions == MATRIX, 1, (side / delta) ** 2))
    transfer = lumped.assemble(surface, density=case.surface.heat_transfer)
    stiffness.setdiag(stiffness.diagonal() + transfer)
    areas = lumped.assemble(basis, density=1.0)
    first = lumped.assemble(basis, density=-FUSION * (regions == ICE))

    capacities = case.matrix.heat_capacity * areas
    heats = np.array(list(march(stiffness, capacities, transfer * case.surface.air_temperature, first, times)))
    nodes = np.empty((cells, cell.nvertices), dtype=int)
    nodes[:, cell.t] = mesh.t.reshape(3, cells, -1).swapaxes(0, 1)
    probes = Basis(cell, ElementTriP1()).probes(points)
    temperature = np.hstack([np.maximum(heats[:, own], 0) / capacities[own] @ probes.T for own in nodes])
    return Solution(temperature, np.minimum(heats, 0).sum(axis=1) / first.sum(), mesh.nvertices)


def march(stiffness, capacities, load, heat, times):
    """The nodes' heat H at each time, by BDF2 for dH/dt = load − K T with T = max(H, 0)/capacities."""
    order = reverse_cuthill_mckee(stiffness, symmetric_mode=True)
    yield heat
    rate, last = np.zeros_like(heat), np.inf
    for step in np.diff(times):
        dt = step * (1 + step / last) / (1 + 2 * step / last)
        start = heat + (step - dt) * rate
        # Newton's method: hold the nodes with ice at 0 °C, solve for the others, and see which have ice then.
        wet = heat + step * rate >= 0
        for _ in range(100):
            free, temperature = order[wet[order]], np.zeros_like(heat)
            bands = lower_bands(stiffness[free][:, free])
            bands[0] += capacities[free] / dt
            temperature[free] = solveh_banded(bands, (load + start / dt)[free], overwrite_ab=True, lower=True)
            new = start + dt * (load - stiffness @ temperature)
            if np.abs(np.maximum(new, 0) / capacities - temperature).max() < 1e-6:
                break
            wet = new >= 0
        else:
            raise RuntimeError("Newton's method did not settle on the nodes that hold ice")
        heat, rate, last = new, (new - heat) / step, step
        yield heat


def lower_bands(matrix):
    """LAPACK's band storage, which suits a long, thin mesh."""
    lower = tril(matrix)
    bands = np.zeros((np.max(lower.row - lower.col) + 1, lower.shape[0]), order="F")
    bands[lower.row - lower.col, lower.col] = lower.data
    return bands
