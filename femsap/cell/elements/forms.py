"""The element matrices of the cell problem and of its dual.

Let a be the conductivity, g a mean gradient and μ any periodic function. The mean of a |∇u|², for the temperature
u = g·x + μ, bounds g·Πg from above. The mean of 2 g·j − |j|²/a, for any flux j without sources, bounds it from
below. The flux is a polynomial in each element. A temperature on each facet is the Lagrange multiplier that makes
it continuous, so the dual is a stiffness problem too.

Elements differ only in their metric at the quadrature points. Assembly is therefore one product of those
metrics with tensors of the reference element, where a form would loop over all pairs of basis functions.
A conductivity that varies or is a tensor only stretches the metric, so the matrices here lack just its region's mean.
"""

from functools import cache, cached_property

import numpy as np
from scipy.linalg import null_space

from ...arrays import Array
from ...meshing.lagrange import determinant, lagrange, node_weights, quadrature
from .meshes.mesh import Mesh

_CURVED_EXTRA_DEGREE = 3  # of the quadrature, since the metric of a curved element is not constant
_RANK_TOLERANCE = 1e-9  # a smaller singular value of the divergence, relative to the largest, is round-off


class Forms:
    """The reference tensors for temperatures of degree `order` and fluxes of one degree less."""

    def __init__(self, dim: int, order: int, mesh_degree: int) -> None:
        self.dim, self.order = dim, order
        self.points, self.weights = quadrature(dim, 2 * order - 2 + _CURVED_EXTRA_DEGREE * (mesh_degree > 1))
        self.element, self._map_element = lagrange(dim, order), lagrange(dim, mesh_degree)
        self._map_gradients = self._map_element.gradients(self.points)
        self._gradients = self.element.gradients(self.points)
        self._stiffness = self._products(self._gradients)
        self.at_nodes = self._map_element.values(self.element.nodes)
        """Interpolates from the nodes of the element's map to the nodes of the temperature."""
        self.traces = self.element.facet_nodes

    def _products(self, vectors: Array) -> Array:
        """(entries × points, functions²): weight × vᵢ ⊗ vⱼ, for each entry i ≤ j of the metric and each point."""
        parts = []
        for i, j in zip(*np.triu_indices(self.dim), strict=True):
            outer = self.weights[:, None, None] * vectors[:, i, :, None] * vectors[:, j, None, :]
            parts.append(outer if i == j else outer + outer.swapaxes(1, 2))
        return np.concatenate(parts).reshape(-1, vectors.shape[2] ** 2)

    @cached_property
    def _flux_coefficients(self) -> Array:
        """(axis, Lagrange function, flux): an orthonormal basis of the fluxes with no divergence."""
        space = lagrange(self.dim, self.order - 1)
        divergence = space.gradients(self.points).reshape(len(self.points), -1)
        basis = null_space(divergence, _RANK_TOLERANCE).reshape(self.dim, len(space.nodes), -1)
        values = (np.sqrt(self.weights)[:, None] * space.values(self.points) @ basis).reshape(-1, basis.shape[2])
        return basis @ np.linalg.inv(np.linalg.qr(values, mode="r"))

    def _fluxes(self, points: Array) -> Array:
        return (lagrange(self.dim, self.order - 1).values(points) @ self._flux_coefficients).swapaxes(0, 1)

    @cached_property
    def _mass(self) -> Array:
        return self._products(self._fluxes(self.points))

    @cached_property
    def _embeddings(self) -> list[Array]:
        """For the facet opposite each corner, the map from its barycentric coordinates to the element's."""
        return [np.delete(np.eye(self.dim + 1, dtype=int), corner, axis=0) for corner in range(self.dim + 1)]

    @cached_property
    def facet_weights(self) -> Array:
        """A point strictly inside a facet for each of its unknowns, by which `Mesh.number_points` numbers them."""
        return np.concatenate([(node_weights(self.dim - 1, self.order - 1) + 1) @ e for e in self._embeddings])

    @cached_property
    def at_facet_nodes(self) -> Array:
        nodes = lagrange(self.dim - 1, self.order - 1).nodes
        return self._map_element.values(np.concatenate([nodes @ e for e in self._embeddings]))

    @cached_property
    def outflow(self) -> Array:
        """(facet function, flux): ∫ λ j·n, which the Piola map makes the same in every element."""
        points, weights = quadrature(self.dim - 1, 2 * self.order - 2)
        tests = lagrange(self.dim - 1, self.order - 1).values(points).T * weights
        normals = np.vstack([np.ones(self.dim), -np.eye(self.dim)])
        return np.concatenate(
            [tests @ (n @ self._fluxes(points @ e)) for n, e in zip(normals, self._embeddings, strict=True)]
        )

    @cached_property
    def work(self) -> Array:
        """(flux, temperature function): ∫ j·∇u, likewise the same in every element."""
        return np.einsum("q,qif,qin->fn", self.weights, self._fluxes(self.points), self._gradients, optimize=True)

    def _jacobians(self, mesh: Mesh) -> tuple[Array, Array]:
        """At each quadrature point: the map's Jacobian, made isotropic, and the true one's |determinant|."""
        jacobians = mesh.jacobians(self._map_gradients)
        return mesh.made_isotropic(jacobians), np.abs(determinant(jacobians))

    def metrics(self, mesh: Mesh) -> tuple[Array, Array]:
        """The metric JᵀJ/|det J| at each quadrature point, where J is the Jacobian. Also the elements' volumes."""
        jacobians, size = self._jacobians(mesh)
        metrics = np.empty_like(jacobians)
        for i, j in zip(*np.triu_indices(self.dim), strict=True):
            entry = sum(jacobians[..., i, k] * jacobians[..., j, k] for k in range(self.dim))
            metrics[..., i, j] = metrics[..., j, i] = entry / size
        return metrics, size @ self.weights

    def stiffness(self, metrics: Array) -> Array:
        """∫ ∇u·∇v, which takes the inverse of the metric."""
        m, pairs = metrics, zip(*np.triu_indices(self.dim), strict=True)
        if self.dim == 2:
            cofactors = [m[..., 1, 1], -m[..., 0, 1], m[..., 0, 0]]
        else:
            cofactors = [
                m[..., i - 2, j - 2] * m[..., i - 1, j - 1] - m[..., i - 2, j - 1] * m[..., i - 1, j - 2]
                for i, j in pairs
            ]
        inverse = np.stack(cofactors, axis=1) / determinant(m)[:, None]
        return _as_square_matrices(inverse.reshape(len(m), -1) @ self._stiffness)

    def mass(self, metrics: Array) -> Array:
        """∫ j·k over the fluxes."""
        first, second = np.triu_indices(self.dim)
        return _as_square_matrices(metrics[..., first, second].swapaxes(1, 2).reshape(len(metrics), -1) @ self._mass)

    def temperature_energies(self, mesh: Mesh, temperatures: Array) -> Array:
        """∫ ∇u·∇u for each pair of directions, from the gradients themselves.

        The metric squares an element's aspect, and with it the round-off in the matrices. This way does not.
        """
        jacobians, size = self._jacobians(mesh)
        gradients = np.linalg.solve(jacobians, self._gradients @ temperatures[:, None])
        return np.einsum("eq,eqki,eqkj->eij", self.weights * size, gradients, gradients)

    def mass_roots(self, mesh: Mesh) -> Array:
        """Triangular matrices R whose RᵀR is the `mass`, likewise from the fluxes themselves."""
        jacobians, size = self._jacobians(mesh)
        scales = np.sqrt(self.weights / size)[..., None, None]
        values = (scales * jacobians.swapaxes(2, 3)) @ self._fluxes(self.points)
        return np.asarray(np.linalg.qr(values.reshape(len(mesh), -1, values.shape[3]), mode="r"))


def _as_square_matrices(rows: Array) -> Array:
    size = round(rows.shape[1] ** 0.5)
    return rows.reshape(-1, size, size)


forms = cache(Forms)
