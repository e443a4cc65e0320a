"""The batched assembly against scikit-fem's own."""

from math import factorial, prod

import numpy as np
import pytest
from pytest import approx
from skfem import Basis, ElementTriP4, MeshTri1DG
from skfem.models import laplace

from femsap.cell.elements.forms import forms
from femsap.cell.elements.from_shapes.fitting import mesh_shapes
from femsap.cell.geometry import holed_square
from femsap.meshing.lagrange import Lagrange, quadrature


def test_lagrange_element_is_scikit_fem_s_where_both_exist():
    ours, theirs, points = Lagrange(2, 4), ElementTriP4(), np.random.default_rng(0).random((2, 5))
    for i, location in enumerate(theirs.doflocs):
        (match,) = np.flatnonzero((ours.doflocs == location).all(axis=1))
        for mine, other in zip(ours.lbasis(points, match), theirs.lbasis(points, i), strict=True):
            assert mine == approx(other)


def test_element_matrices_on_a_curved_mesh():
    mesh = mesh_shapes(holed_square(0.3)).mesh
    form = forms(2, 5, mesh.degree)

    class Map(Lagrange):
        refdom = ElementTriP4.refdom

        def __init__(self):
            super().__init__(2, mesh.degree)

    nodes = (mesh.origins[:, None] + mesh.nodes).reshape(-1, 2)
    corners = np.arange(3 * len(mesh)).reshape(-1, 3)
    curved = MeshTri1DG(nodes.T.copy(), corners.T.copy(), elem=Map)
    basis = Basis(curved, form.element, quadrature=(form.points[:, 1:].T, form.weights))
    assert form.stiffness(form.metrics(mesh)[0]) == approx(laplace.elemental(basis).tolocal(), abs=1e-10)


@pytest.mark.parametrize(("dim", "degree"), [(2, n) for n in range(22)] + [(3, n) for n in range(12)])
def test_quadrature_is_positive_and_exact(dim, degree):
    points, weights = quadrature(dim, degree)
    powers = np.random.default_rng(degree).multinomial(degree, np.ones(dim + 1) / (dim + 1))
    exact = prod(map(factorial, powers)) / factorial(degree + dim)
    assert weights.min() > 0
    assert weights @ (points**powers).prod(axis=1) == approx(exact, rel=1e-11, abs=0)
