"""scikit-fem's meshes as cells."""

from dataclasses import replace

import numpy as np
import pytest
import skfem
from pytest import approx

from femsap import InputError, homogenize

SERIES, PARALLEL = 20 / 11, 5.5  # the means of 1 and 10
STEPS = np.linspace(0, 1, 3)
KINDS = ["MeshTri1", "MeshTri2", "MeshQuad1", "MeshQuad2", "MeshTet1", "MeshTet2", "MeshHex1", "MeshHex2"]


def grid(kind):
    straight = getattr(skfem, kind[:-1]).init_tensor(*[STEPS] * (2 if kind[4:7] in ("Tri", "Qua") else 3))
    return getattr(skfem, kind).from_mesh(straight) if kind.endswith("2") else straight


@pytest.mark.parametrize("kind", [*KINDS, "wedges"])
def test_subdomains_name_the_regions(kind):
    mesh = grid("MeshTri1") * skfem.MeshLine(STEPS) if kind == "wedges" else grid(kind)
    mesh = mesh.with_subdomains({"layer": lambda x: x[0] > 0.5})
    before = mesh.doflocs.copy()
    found = homogenize(mesh, conductivity={"layer": 10})
    assert found.tensor == approx(np.diag([SERIES, PARALLEL, PARALLEL][: len(before)]), abs=1e-4)
    assert found.fractions == approx({"layer": 0.5, "untagged": 0.5})
    assert np.array_equal(mesh.doflocs, before)


@pytest.mark.parametrize("kind", [kind for kind in KINDS if kind.endswith("2")])
def test_second_order_cells_keep_their_curves(kind):
    mesh = grid(kind).with_subdomains({"layer": lambda x: x[0] > 0.5})
    points = mesh.doflocs.copy()
    x, y = points[:2]
    points[0] += 0.4 * (1 - np.abs(2 * x - 1)) * y * (1 - y)  # The interface is a parabola, which takes 0.4 / 6.
    found = homogenize(replace(mesh, doflocs=points), conductivity={"layer": 2}, rtol=1e-2)
    assert found.fractions["layer"] == approx(0.5 - 0.4 / 6, abs=1e-10)


def test_a_mesh_without_subdomains_and_a_line():
    assert homogenize(skfem.MeshTri()).fractions == approx({"matrix": 1})
    with pytest.raises(InputError, match="give a 2D or 3D mesh"):
        homogenize(skfem.MeshLine())
