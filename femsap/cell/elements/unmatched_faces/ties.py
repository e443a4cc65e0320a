"""Ties the unknowns on opposite faces.

The far face takes its values from the near one: each of its triangles gets the L² projection of what lies
opposite, and a node shared by several takes their mean by area. Unlike values picked at points, this
interpolation passes on the whole of the heat, so a uniform flux crosses undisturbed.
"""

from collections.abc import Sequence
from typing import NamedTuple

import numpy as np
from scipy.sparse import csr_array, diags_array

from ....arrays import Array
from ....meshing.lagrange import quadrature
from .seam import Seam

_MAX_SQUARINGS = 8  # of the interpolation, which resolve chains of up to 2⁸ nodes that each follow the next
_RESOLVED = 1e-12  # the total weight left on tied nodes, below which every chain has reached free ones


class Ties(NamedTuple):
    expand: csr_array
    """The matrix that gives all unknowns from the free ones."""
    loads: Array
    """A node on the cell's edge can follow only one face, so some jump remains. This is the heat through it."""


def tie_faces(seams: Sequence[Seam], degree: int, numbers: Array, count: int, outflows: Array | None = None) -> Ties:
    """Express the unknowns on the far faces by those on the near ones.

    `numbers` (elements, facet, node) are the unknowns of a Lagrange triangle of `degree` on each facet.
    If facets share unknowns, `outflows` must give the moments of the heat through each facet, of one degree less.
    """
    numbers, (points, weights) = numbers.reshape(4 * len(numbers), -1), quadrature(2, 2 * degree)
    interpolation, tied, loads = csr_array((count, count)), np.zeros(count, bool), np.zeros((count, 3))
    for far, near, areas in seams:
        # A triangle that lies mostly opposite a hole stays free. That happens if the faces draw a rim differently.
        covered = np.bincount(far.facets, far.shares)[far.facets] > 1 / 2
        far, near, areas = far.take(covered), near.take(covered), areas[covered]
        far_basis, near_basis = far.basis(degree, points), near.basis(degree, points)
        tests = far_basis.swapaxes(1, 2) * (far.shares[:, None, None] * weights)
        facets, which = np.unique(far.facets, return_inverse=True)
        masses = np.zeros((len(facets), far_basis.shape[2], far_basis.shape[2]))
        np.add.at(masses, which, tests @ far_basis)
        shares = (np.linalg.inv(masses) * np.bincount(which, areas)[:, None, None])[which] @ (tests @ near_basis)
        rows, columns = np.broadcast_arrays(numbers[far.facets][:, :, None], numbers[near.facets][:, None, :])
        summed = csr_array((shares.ravel(), (rows.ravel(), columns.ravel())), (count, count))
        totals = summed.sum(axis=1)
        new = (totals > 0) & ~tied
        interpolation, tied = interpolation + diags_array(new / np.where(new, totals, 1)) @ summed, tied | new

        if outflows is not None:
            heat = weights[:, None] * far.heat(degree - 1, outflows, points)
            for side, values, sign in ((far, far_basis, 1), (near, near_basis, -1)):
                np.add.at(loads, numbers[side.facets], sign * values.swapaxes(1, 2) @ heat)

    expand = interpolation + diags_array(1.0 * ~tied)
    for _ in range(_MAX_SQUARINGS):  # A node may take its value from nodes that are tied to another face.
        if abs(expand[:, tied]).sum() < _RESOLVED:
            break
        expand = expand @ expand
    return Ties(expand[:, ~tied], loads)
