"""Interfaces with a resistance R, across which the temperature jumps by [u] = R j·n.

The upper bound gains ∫ [u]²/R and the lower bound loses ∫ R (j·n)². Their gap gains ∫ ([u] − R j·n)²/R. The element
on each side is charged with half of each.

The temperature has an unknown on each side, and 1/R ties the two. Where R is *weak*, far less than the resistance of
an element, that tie would swamp the matrix. There the sides share their unknowns, and the jump is prescribed from the
flux of the lower bound, which loses next to nothing. Any jump gives a true bound.
"""

from functools import cached_property

import numpy as np
from scipy.sparse import csr_array, diags_array
from scipy.sparse.linalg import splu

from ...arrays import Array
from ...meshing.connectivity import components
from ...meshing.lagrange import lagrange, node_weights, quadrature
from ..geometry.conductivity import principal_range
from .forms import Forms
from .meshes.mesh import Mesh

_WEAK = 0.1  # of the resistance of the layer that an element resolves, which is its height over its order squared
_NEGLIGIBLE = 1e-17  # of the cell's own resistance: a smaller one changes Π by less than round-off
_INSULATING = 1e14  # of the cell's own resistance: a larger one differs from this by less than round-off in Π
_ANCHOR = 1e-12  # relative: fixes what the two sides of a prescribed jump have in common
_CURVED_EXTRA_DEGREE = 4  # of the quadrature, since a curved facet's area is not spread evenly


class Interfaces:
    """The facets that have a resistance. An array's first index is a *side*: 2i and 2i + 1 are those of facet i."""

    def __init__(self, mesh: Mesh, conductivities: Array, resistances: Array, form: Forms) -> None:
        self.mesh, self.form, dim = mesh, form, mesh.dim
        least, most = principal_range(mesh.conductivities(conductivities))
        elements, corners = np.nonzero(resistances)
        in_pairs = np.argsort(mesh.facets()[0][elements, corners], kind="stable")
        self.elements, self.corners = elements[in_pairs], corners[in_pairs]
        self._given = resistances[self.elements, self.corners]
        self.resistances = np.minimum(self._given, _INSULATING / least.min())

        degree = 2 * form.order + _CURVED_EXTRA_DEGREE * (mesh.degree > 1)
        points, self._weights = quadrature(dim - 1, degree)
        self._temperatures, self._fluxes = (lagrange(dim - 1, form.order - less).values(points) for less in (0, 1))
        self._normals = _normals(mesh, self.elements, self.corners, points)
        self._areas = np.linalg.norm(self._normals, axis=2)
        heights = np.abs(np.linalg.det(mesh.nodes[self.elements, 1 : dim + 1])) / self._areas.mean(axis=1)
        weak = self.resistances * most[self.elements] * form.order**2 < _WEAK * heights
        self.weak = weak & _opposite(weak)

    def in_series(self) -> Array:
        """∫ R n ⊗ n, which a uniform flux must overcome."""
        weights = self._given[:, None] / 2 * self._weights / self._areas
        return np.einsum("sq,sqi,sqj->ij", weights, self._normals, self._normals)

    def by_element(self, on_sides: Array) -> Array:
        """The sum over each element's sides."""
        totals = np.zeros((len(self.mesh), *on_sides.shape[1:]))
        np.add.at(totals, self.elements, on_sides)
        return totals

    # The upper bound.

    def number_nodes(self, parted: Array) -> tuple[Array, int]:
        """As `Mesh.number_points` for the nodes on the elements' boundaries, but not shared across `parted` sides."""
        traces, (joints, count) = self.form.traces, self._joints
        nodes = np.arange(len(self.mesh) * (traces.max() + 1)).reshape(len(self.mesh), -1)
        joined = np.ones(joints.shape[:2], bool)
        joined[self.elements[parted], self.corners[parted]] = False
        links = np.c_[nodes[:, traces][joined].ravel(), nodes.size + joints[joined].ravel()]
        distinct, numbers = np.unique(components(links, nodes.size + count)[nodes], return_inverse=True)
        return numbers.reshape(nodes.shape), len(distinct)

    def prescribed_jumps(self, outflows: Array, held: Array) -> Array:
        """(elements, node, direction): offsets of the nodes, with jumps that are closest to R j·n where R is weak.

        They are 0 where `held`, which has the same shape.
        """
        if not len(weak := np.flatnonzero(self.weak[::2])):
            return np.zeros(held.shape)
        numbers, count = self.number_nodes(np.ones_like(self.weak))
        used, pairs = np.unique(self._on_both_sides(numbers)[weak], return_inverse=True)
        pairs, heat = pairs.reshape(len(weak), -1), self._heat(outflows)[::2][weak]
        rows, columns = np.broadcast_arrays(pairs[:, :, None], pairs[:, None])
        matrix = csr_array((self._penalties[weak].ravel(), (rows.ravel(), columns.ravel())))
        loads, offsets = np.zeros((len(used), self.mesh.dim)), np.zeros((count, self.mesh.dim))
        np.add.at(loads, pairs, np.hstack([-heat, heat]))
        offsets[used] = splu((matrix + diags_array(_ANCHOR * matrix.diagonal())).tocsc()).solve(loads)
        element, node, direction = np.nonzero(held)
        offsets[numbers[element, node], direction] = 0
        return offsets[numbers]

    def appended(self, matrices: Array, numbers: Array, positions: Array, offsets: Array) -> tuple[Array, Array, Array]:
        """The elements' matrices, unknowns and offsets for `minimize`, followed by those of the facets' ties."""
        ties = self._penalties * ~self.weak[::2, None, None], self._on_both_sides(numbers), self._on_both_sides(offsets)
        size = max(matrices.shape[1], ties[0].shape[1])
        padded = []
        for matrix, unknowns, offset in (matrices, numbers, positions + offsets), ties:
            none, more = (0, 0), (0, size - matrix.shape[1])
            unknowns = np.hstack([unknowns, np.repeat(unknowns[:, :1], more[1], axis=1)])
            padded.append((np.pad(matrix, [none, more, more]), unknowns, np.pad(offset, [none, more, none])))
        matrices, numbers, offsets = map(np.concatenate, zip(*padded, strict=True))
        return matrices, numbers, offsets

    def jumps(self, values: Array) -> Array:
        """(facets, node, direction): from the first side to the second, given the values for all that is `appended`."""
        size, in_ties = self._temperatures.shape[1], values[len(self.mesh) :]
        return in_ties[:, size : 2 * size] - in_ties[:, :size]

    def jump_energies(self, jumps: Array) -> Array:
        """(elements, dim, dim): each element's share of ∫ [u]²/R."""
        size = jumps.shape[1]
        return self.by_element(
            np.repeat(jumps.swapaxes(1, 2) @ self._penalties[:, :size, :size] @ jumps / 2, 2, axis=0)
        )

    def work(self, outflows: Array, jumps: Array) -> Array:
        """(elements, dim, dim): each element's share of ∫ j·n [u]."""
        return self.by_element(np.repeat(self._heat(outflows)[::2].swapaxes(1, 2) @ jumps / 2, 2, axis=0))

    @cached_property
    def _joints(self) -> tuple[Array, int]:
        """(elements, facet, node): numbers that two elements share only across a facet."""
        dim = self.mesh.dim
        inside = np.concatenate(
            [np.insert(node_weights(dim - 1, self.form.order) + 1, c, 0, 1) for c in range(dim + 1)]
        )
        joints, count = self.mesh.number_points(inside)
        return joints.reshape(len(self.mesh), dim + 1, -1), count

    def _on_both_sides(self, at_nodes: Array) -> Array:
        """(facets, 2 × node, ...): the values on the first side, and then their twins on the second."""
        nodes, by_joint = self.form.traces[self.corners], np.argsort(self._joints[0][self.elements, self.corners])
        twins = np.take_along_axis(by_joint[1::2], np.argsort(by_joint[::2]), 1)
        nodes[1::2] = np.take_along_axis(nodes[1::2], twins, 1)
        return at_nodes[self.elements[:, None], nodes].reshape(len(twins), 2 * twins.shape[1], *at_nodes.shape[2:])

    @cached_property
    def _penalties(self) -> Array:
        """For each facet, the matrix of ∫ [u]²/R over the nodes on both sides."""
        weights = (self._weights * self._areas / self.resistances[:, None])[::2]
        differences = np.hstack([-self._temperatures, self._temperatures])
        return (differences.T * weights[:, None]) @ differences

    def _heat(self, outflows: Array) -> Array:
        """(sides, node, direction): ∫ φ j·n, for the temperature's basis functions φ."""
        return self._temperatures.T * self._weights @ self._densities @ outflows[self.elements[:, None], self._rows]

    # The lower bound. Its temperature on a facet is that in the middle of the resistance.

    def behind(self, matrices: Array) -> tuple[Array, Array, Array]:
        """The elements with a resistance, their matrices with half of it in series, and the maps across that half.

        A matrix gives the outflows from the temperatures on the facets, and a map gives those on the element itself.
        """
        elements, which = np.unique(self.elements, return_inverse=True)
        own, identity = matrices[elements], np.eye(matrices.shape[1])
        halves = np.zeros_like(own)
        halves[which[:, None, None], self._rows[:, :, None], self._rows[:, None]] = self._halves
        maps = np.linalg.inv(identity + halves @ own)
        coupled = own @ maps
        # A large resistance lets little through, so take that from its own drop, which has all the digits.
        strong = ~self.weak
        at, rows = which[strong, None], self._rows[strong]
        exact = np.linalg.solve(self._halves[strong], (identity - maps)[at, rows])
        coupled[at, rows] = exact
        coupled.swapaxes(1, 2)[at, rows] = exact
        return elements, (coupled + coupled.swapaxes(1, 2)) / 2, maps

    def through(self, drops: Array, outflows: Array) -> tuple[Array, Array]:
        """The `outflows` to all their digits, given the `drops` in temperature, and each element's ∫ R/2 (j·n)²."""
        outflows, strong, at = outflows.copy(), ~self.weak, self.elements[:, None]
        outflows[at[strong], self._rows[strong]] = np.linalg.solve(self._halves[strong], drops[at, self._rows][strong])
        moments = outflows[at, self._rows]
        return outflows, self.by_element(moments.swapaxes(1, 2) @ self._halves @ moments)

    @cached_property
    def _rows(self) -> Array:
        """(sides, facet function): where each side is among its element's outflows."""
        size = self._fluxes.shape[1]
        return size * self.corners[:, None] + np.arange(size)

    @cached_property
    def _densities(self) -> Array:
        """(points, facet function): the flux through the reference facet, from its outflows."""
        return self._fluxes @ np.linalg.inv(self._fluxes.T * self._weights @ self._fluxes)

    @cached_property
    def _halves(self) -> Array:
        """For each side, the matrix of ∫ R/2 (j·n)² over its outflows."""
        weights = self.resistances[:, None] / 2 * self._weights / self._areas
        return (self._densities.T * weights[:, None]) @ self._densities


def find_interfaces(mesh: Mesh, conductivities: Array, form: Forms) -> Interfaces | None:
    if mesh.resistances is None:
        return None
    counts = mesh.resistances * principal_range(mesh.conductivities(conductivities))[1].max() > _NEGLIGIBLE
    return Interfaces(mesh, conductivities, mesh.resistances * counts, form) if counts.any() else None


def _opposite(on_sides: Array) -> Array:
    return on_sides.reshape(-1, 2)[:, ::-1].ravel()


def _normals(mesh: Mesh, elements: Array, corners: Array, points: Array) -> Array:
    """(sides, points, dim). The length of a normal is its facet's area over that of the reference facet."""
    nodes = mesh.nodes[elements[:, None], mesh.element.facet_nodes[corners]]
    tangents = lagrange(mesh.dim - 1, mesh.degree).gradients(points) @ nodes[:, None]
    return tangents[:, :, 0, ::-1] * [1, -1] if mesh.dim == 2 else np.cross(tangents[:, :, 0], tangents[:, :, 1])
