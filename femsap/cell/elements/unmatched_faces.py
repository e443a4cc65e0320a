"""Ties opposite faces of a tetrahedral mesh whose triangles do not match.

The far face (at 1) takes its values from the near one (at 0): each of its triangles gets the L² projection of what lies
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

_MAX_SQUARINGS = 8  # of the interpolation, which resolve chains of up to 2⁸ nodes that each follow the next
_RESOLVED = 1e-12  # the total weight left on tied nodes, below which every chain has reached free ones


class Ties(NamedTuple):
    expand: csr_array
    """The matrix that gives all unknowns from the free ones."""
    loads: Array
    """A node on the cell's edge can follow only one face, so some jump remains. This is the heat through it."""


def tie_faces(mesh: Mesh, degree: int, numbers: Array, count: int, outflows: Array | None = None) -> Ties:
    """Express the unknowns on the far faces by those on the near ones.

    `numbers` (elements, facet, node) are the unknowns of a Lagrange triangle of `degree` on each facet.
    If facets share unknowns, `outflows` must give the moments of the heat through each facet, of one degree less.
    """
    inverse = np.linalg.inv(mesh.lattice)
    corners = (mesh.origins[:, None] + mesh.nodes[:, :4]) @ inverse
    facets = corners[:, [[1, 2, 3], [0, 2, 3], [0, 1, 3], [0, 1, 2]]].reshape(-1, 3, 3)
    numbers, (points, weights) = numbers.reshape(len(facets), -1), quadrature(2, 2 * degree)
    interpolation, tied, loads = csr_array((count, count)), np.zeros(count, bool), np.zeros((count, 3))
    for axis in mesh.unmatched_axes:
        in_plane = np.delete(facets, axis, axis=2)
        far, near = (np.flatnonzero(np.abs(facets[:, :, axis] - at).max(axis=1) < FACE_TOLERANCE) for at in (1, 0))
        if not len(far) or not len(near):
            continue
        far_facet, near_facet, pieces = overlay(in_plane[far], in_plane[near])
        # A triangle that lies mostly opposite a hole stays free. That happens if the faces draw a rim differently.
        covered = np.bincount(far_facet, _double_areas(pieces), len(far)) > _double_areas(in_plane[far]) / 2
        far_facet, near_facet, pieces = (
            far[far_facet[covered[far_facet]]],
            near[near_facet[covered[far_facet]]],
            pieces[covered[far_facet]],
        )
        areas = _double_areas(pieces)
        far_basis, near_basis = (_basis(degree, in_plane[k], points @ pieces) for k in (far_facet, near_facet))
        tests = far_basis.swapaxes(1, 2) * (areas[:, None, None] * weights)
        masses = np.zeros((len(facets), far_basis.shape[2], far_basis.shape[2]))
        np.add.at(masses, far_facet, tests @ far_basis)
        shares = (
            np.linalg.solve(masses[far_facet], tests @ near_basis)
            * np.bincount(far_facet, areas)[far_facet, None, None]
        )
        rows, columns = np.broadcast_arrays(numbers[far_facet][:, :, None], numbers[near_facet][:, None, :])
        summed = csr_array((shares.ravel(), (rows.ravel(), columns.ravel())), (count, count))
        totals = summed.sum(axis=1)
        new = (totals > 0) & ~tied
        interpolation, tied = interpolation + diags_array(new / np.where(new, totals, 1)) @ summed, tied | new

        if outflows is not None:
            flux_basis = lagrange(2, degree - 1).values(points)
            densities = (
                np.linalg.inv(flux_basis.T * weights @ flux_basis) @ outflows.reshape(len(facets), -1, 3)[far_facet]
            )
            heat = _basis(degree - 1, in_plane[far_facet], points @ pieces) @ densities
            heat *= np.outer(areas / _double_areas(in_plane[far_facet]), weights)[..., None]
            for k, values, sign in ((far_facet, far_basis, 1), (near_facet, near_basis, -1)):
                np.add.at(loads, numbers[k], sign * values.swapaxes(1, 2) @ heat)

    expand = interpolation + diags_array(1.0 * ~tied)
    for _ in range(_MAX_SQUARINGS):  # A node may take its value from nodes that are tied to another face.
        if abs(expand[:, tied]).sum() < _RESOLVED:
            break
        expand = expand @ expand
    return Ties(expand[:, ~tied], loads)


def _double_areas(triangles: Array) -> Array:
    """Doubled, because a triangle's quadrature weights sum to a half."""
    return np.abs(cross(triangles[:, 1] - triangles[:, 0], triangles[:, 2] - triangles[:, 0]))


def _basis(degree: int, triangles: Array, points: Array) -> Array:
    """(triangles, points, node): each triangle's Lagrange functions at its own points."""
    local = (points - triangles[:, :1]) @ np.linalg.inv(triangles[:, 1:] - triangles[:, :1])
    barycentric = np.concatenate([1 - local.sum(axis=2, keepdims=True), local], axis=2)
    return lagrange(2, degree).values(barycentric.reshape(-1, 3)).reshape(*points.shape[:2], -1)
