"""Ties opposite faces of a tetrahedral mesh whose triangles do not match.

The far face takes its values from the near one: each of its triangles gets the L² projection of what lies
opposite, and a node shared by several takes their mean by area. Unlike values picked at points, this
interpolation passes on the whole of the heat, so a uniform flux crosses undisturbed.
"""

from typing import NamedTuple

import numpy as np
from scipy.sparse import csr_array, diags_array

from ...arrays import Array
from ...meshing.lagrange import lagrange, quadrature
from ...meshing.periodic import FACE_TOLERANCE
from ..geometry.polygons import cross, overlay
from .meshes.mesh import Mesh


class Ties(NamedTuple):
    expand: csr_array
    """From the free unknowns to all of them."""
    loads: Array
    """The heat through the jumps that are left, since a node on the cell's edge can follow one face only."""


def tie(mesh: Mesh, degree: int, numbers: Array, count: int, outflows: Array | None = None) -> Ties:
    """`numbers` (elements, facet, node) are the unknowns of a Lagrange triangle of `degree` on each facet.

    Where facets share unknowns, `outflows` must give the moments of the heat through each, of one degree less.
    """
    inverse = np.linalg.inv(mesh.lattice)
    corners = (mesh.origins[:, None] + mesh.nodes[:, :4]) @ inverse
    facets = corners[:, [[1, 2, 3], [0, 2, 3], [0, 1, 3], [0, 1, 2]]].reshape(-1, 3, 3)
    numbers, (points, weights) = numbers.reshape(len(facets), -1), quadrature(2, 2 * degree)
    follow, tied, loads = csr_array((count, count)), np.zeros(count, bool), np.zeros((count, 3))
    for axis in mesh.loose:
        flat = np.delete(facets, axis, axis=2)
        far, near = (np.flatnonzero(np.abs(facets[:, :, axis] - at).max(axis=1) < FACE_TOLERANCE) for at in (1, 0))
        if not len(far) or not len(near):
            continue
        i, j, pieces = overlay(flat[far], flat[near])
        # A triangle that mostly faces a hole, as at a rim that the two faces draw differently, stays free.
        covered = np.bincount(i, _areas(pieces), len(far)) > _areas(flat[far]) / 2
        i, j, pieces = far[i[covered[i]]], near[j[covered[i]]], pieces[covered[i]]
        areas = _areas(pieces)
        own, other = (_basis(degree, flat[k], points @ pieces) for k in (i, j))
        tests = own.swapaxes(1, 2) * (areas[:, None, None] * weights)
        masses = np.zeros((len(facets), own.shape[2], own.shape[2]))
        np.add.at(masses, i, tests @ own)
        shares = np.linalg.solve(masses[i], tests @ other) * np.bincount(i, areas)[i, None, None]
        rows, columns = np.broadcast_arrays(numbers[i][:, :, None], numbers[j][:, None, :])
        summed = csr_array((shares.ravel(), (rows.ravel(), columns.ravel())), (count, count))
        totals = summed.sum(axis=1)
        new = (totals > 0) & ~tied
        follow, tied = follow + diags_array(new / np.where(new, totals, 1)) @ summed, tied | new

        if outflows is not None:
            whole = lagrange(2, degree - 1).values(points)
            densities = np.linalg.inv(whole.T * weights @ whole) @ outflows.reshape(len(facets), -1, 3)[i]
            heat = _basis(degree - 1, flat[i], points @ pieces) @ densities
            heat *= np.outer(areas / _areas(flat[i]), weights)[..., None]
            for k, values, sign in ((i, own, 1), (j, other, -1)):
                np.add.at(loads, numbers[k], sign * values.swapaxes(1, 2) @ heat)

    expand = follow + diags_array(1.0 * ~tied)
    for _ in range(8):  # What a node follows may itself follow another face.
        if abs(expand[:, tied]).sum() < 1e-12:
            break
        expand = expand @ expand
    return Ties(expand[:, ~tied], loads)


def _areas(triangles: Array) -> Array:
    """Twice the area, to go with quadrature weights that sum to a half."""
    return np.abs(cross(triangles[:, 1] - triangles[:, 0], triangles[:, 2] - triangles[:, 0]))


def _basis(degree: int, triangles: Array, points: Array) -> Array:
    """(triangles, points, node): each triangle's Lagrange functions at its own points."""
    local = (points - triangles[:, :1]) @ np.linalg.inv(triangles[:, 1:] - triangles[:, :1])
    barycentric = np.concatenate([1 - local.sum(axis=2, keepdims=True), local], axis=2)
    return lagrange(2, degree).values(barycentric.reshape(-1, 3)).reshape(*points.shape[:2], -1)
