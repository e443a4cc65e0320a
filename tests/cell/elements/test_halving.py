import numpy as np
import pytest

from femsap import Cell, Circle, Sphere
from femsap.cell.elements.bounds import solve_primal
from femsap.cell.elements.from_shapes.fitting import mesh_shapes
from femsap.cell.elements.meshes.halving import halve


@pytest.mark.parametrize("shape", [Circle((0.1, 0.9), 0.3, conductivity=4), Sphere((0.5,) * 3, 0.3, conductivity=4)])
def test_halving_keeps_the_regions_and_leaves_no_seam(shape):
    meshed = mesh_shapes(Cell(size=(1,) * shape.dim, inclusions=[shape]))
    meshes = meshed.mesh, halve(meshed.mesh)
    assert len(meshes[1]) == 2**shape.dim * len(meshes[0])
    assert set(np.bincount(meshes[1].facets()[0].ravel())) == {2}
    coarse, fine = (np.bincount(mesh.regions, solve_primal(mesh, meshed.conductivities, 1).volumes) for mesh in meshes)
    assert fine == pytest.approx(coarse)
