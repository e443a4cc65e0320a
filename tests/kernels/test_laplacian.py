"""The networks' solver against SciPy's direct one."""

import numpy as np
import pytest
from pytest import approx
from scipy.sparse import coo_array, diags_array
from scipy.sparse.linalg import spsolve
from scipy.spatial.transform import Rotation
from skfem import MeshTet

from femsap.kernels.laplacian import Solver, make_laplacian
from femsap.macro.meshes.simplex import SimplexMesh

TURN = Rotation.from_euler("zx", [30, 20], degrees=True).as_matrix()
TENSORS = {
    "isotropic": np.eye(3),
    "chains": np.diag([0.0, 0, 1]),
    "negative links": TURN @ np.diag([1e-4, 1e-4, 1]) @ TURN.T,
}


@pytest.mark.parametrize("side", [5, 16], ids=["factorized", "three levels"])
@pytest.mark.parametrize("tensor", TENSORS)
def test_solves_of_the_residual_reach_the_direct_solution(side, tensor):
    box, random = MeshTet.init_tensor(*[np.linspace(0, 1, side)] * 3), np.random.default_rng(0)
    mesh = SimplexMesh(box.p.T, box.t.T, box.facets[:, box.boundary_facets()].T)
    links, nodes = mesh.links(TENSORS[tensor]), side**3
    conductances, sides = links.by_edge(0), random.normal(size=nodes)
    leaks = mesh.volumes * 10 ** random.uniform(-3, 1, nodes)
    between = coo_array((conductances, tuple(links.edges.T)), (nodes, nodes))
    matrix = diags_array(leaks + (between + between.T).sum(axis=1)) - between - between.T

    system, solution = make_laplacian(links.edges, nodes), np.zeros(nodes)
    solve = Solver(system, conductances)
    for _ in range(4):  # Each gains at least three digits.
        system.links[:], system.leaks[:], system.allowed[:] = conductances, leaks, 1e-12
        system.sides[:] = sides - matrix @ solution
        solve()
        solution += system.solution
    direct = spsolve(matrix.tocsc(), sides)
    assert solution == approx(direct, abs=1e-9 * np.abs(direct).max())
