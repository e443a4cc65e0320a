"""Lagrange elements of any degree on triangles and tetrahedra, which scikit-fem has only up to 4 and 2."""

from functools import cache, cached_property
from itertools import product

import numpy as np
from skfem.element import ElementH1
from skfem.quadrature import get_quadrature
from skfem.refdom import RefLine, RefTet, RefTri

from ..arrays import Array

_DOMAINS = {1: RefLine, 2: RefTri, 3: RefTet}
_TABLES_END = {1: 40, 2: 20, 3: 10}  # the first order of quadrature that is not sought in scikit-fem


@cache
def node_weights(dim: int, degree: int) -> Array:
    """The nodes of a simplex as integer barycentric weights that sum to `degree`, the corners first."""
    weights = [(degree - sum(rest), *rest) for rest in product(range(degree + 1), repeat=dim)]
    inside = [row for row in weights if row[0] >= 0]
    return np.array(sorted(inside, key=lambda row: (np.count_nonzero(row), [-w for w in row])))


def barycentric(points: Array) -> Array:
    """From reference coordinates (dim, n) to weights (n, dim + 1)."""
    return np.vstack([1 - points.sum(axis=0), points]).T


@cache
def quadrature(dim: int, degree: int) -> tuple[Array, Array]:
    """The smallest rule of at least this degree with positive weights, as barycentric points and weights.

    Positive weights keep element matrices definite on curved elements.
    """
    for order in range(max(degree, 1), _TABLES_END[dim]):
        points, weights = get_quadrature(_DOMAINS[dim], order)
        # Check the rule on x^degree, whose integral is degree! / (degree + dim)!.
        exact = abs(weights @ points[0] ** degree * np.prod(np.arange(1.0, dim + 1) + degree) - 1) < 1e-12
        if exact and weights.min() > 0 and barycentric(points).min() > 0:
            return barycentric(points), weights
    # Beyond scikit-fem's tables: a Gauss rule on each slice of the simplex.
    (line, outer), (base, inner) = quadrature(1, degree + dim - 1), quadrature(dim - 1, degree)
    slices = (line[:, 0, None, None] * base).reshape(-1, dim)
    return np.c_[slices, 1 - slices.sum(axis=1)], np.outer(outer * line[:, 0] ** (dim - 1), inner).ravel()


class Lagrange(ElementH1):
    """Equally spaced nodes. To scikit-fem it is discontinuous, since the periodic mesh joins the elements."""

    def __init__(self, dim: int, degree: int) -> None:
        self.weights = node_weights(dim, degree)
        self.nodes = self.weights / degree if degree else np.full((1, dim + 1), 1 / (dim + 1))
        self.refdom, self.maxdeg, self.doflocs = _DOMAINS[dim], degree, self.nodes[:, 1:]
        self.interior_dofs, self.dofnames = len(self.nodes), ["u"] * len(self.nodes)

    def lbasis(self, X: Array, i: int) -> tuple[Array, Array]:
        points = barycentric(X)
        return self.values(points)[:, i], self.gradients(points)[:, :, i].T

    def _factors(self, points: Array) -> tuple[Array, Array]:
        """Each basis function is a product over the corners of binomial(degree · λ, weight)."""
        value, slope = [np.ones_like(points)], [np.zeros_like(points)]
        for k in range(self.maxdeg):
            slope.append((slope[k] * (self.maxdeg * points - k) + value[k] * self.maxdeg) / (k + 1))
            value.append(value[k] * (self.maxdeg * points - k) / (k + 1))
        index = self.weights.T, slice(None), np.arange(points.shape[1])[:, None]
        return np.array(value)[index], np.array(slope)[index]

    def values(self, points: Array) -> Array:
        """(points, functions), at barycentric points."""
        return self._factors(points)[0].prod(axis=0).T

    def gradients(self, points: Array) -> Array:
        """(points, dim, functions), in reference coordinates."""
        value, slope = self._factors(points)
        partial = np.array([slope[i] * np.delete(value, i, axis=0).prod(axis=0) for i in range(len(value))])
        return np.ascontiguousarray((partial[1:] - partial[0]).transpose(2, 0, 1))

    @cached_property
    def own_gradients(self) -> Array:
        """`gradients` at the element's nodes."""
        return self.gradients(self.nodes)

    @cached_property
    def facet_nodes(self) -> Array:
        """(dim + 1, nodes of a facet): the nodes on the facet opposite each corner, in that facet's own order."""
        return np.array([np.flatnonzero(weights == 0) for weights in self.weights.T])


lagrange = cache(Lagrange)


def determinant(matrices: Array) -> Array:
    """The determinants of many 2 × 2 or 3 × 3 Jacobians, which LAPACK would find one by one and far more slowly."""
    m = matrices
    if m.shape[-1] == 2:
        return m[..., 0, 0] * m[..., 1, 1] - m[..., 0, 1] * m[..., 1, 0]
    minors = [m[..., 1, i - 2] * m[..., 2, i - 1] - m[..., 1, i - 1] * m[..., 2, i - 2] for i in range(3)]
    return m[..., 0, 0] * minors[0] + m[..., 0, 1] * minors[1] + m[..., 0, 2] * minors[2]
