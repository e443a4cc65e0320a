"""Meshes for the tests, most of them of a laminate."""

from itertools import product
from pathlib import Path

import meshio
import numpy as np
import pytest

import femsap

FAULTS = Path(__file__).with_name("faults")
SERIES, PARALLEL = 1 / (0.5 + 0.5 / 10), 5.5


def grid(*counts, keep=lambda *centre: True):
    """Quadrilaterals or hexahedra in the unit cell: region 1 where x < 1/2, and 2 beyond."""
    shape = [n + 1 for n in counts]
    points = np.indices(shape).reshape(len(shape), -1).T / counts
    corners = [(0, 0), (1, 0), (1, 1), (0, 1)]
    corners = corners if len(counts) == 2 else [(*corner, z) for z in (0, 1) for corner in corners]
    cells = np.array([np.ravel_multi_index(np.add(corners, at).T, shape) for at in product(*map(range, counts))])
    cells = cells[[keep(*centre) for centre in points[cells].mean(axis=1)]]
    tags = 1 + (points[cells].mean(axis=1)[:, 0] > 0.5)
    return meshio.Mesh(points, [("quad" if len(counts) == 2 else "hexahedron", cells)], cell_data={"ref": [tags]})


def assert_laminate(source, region=2, dim=2, accuracy=1e-9):
    result = femsap.homogenize(source, conductivity={region: 10})
    assert result.tensor == pytest.approx(np.diag([SERIES] + [PARALLEL] * (dim - 1)), abs=accuracy)
    return result


def saved(gmsh, path, dim, **options):
    gmsh.model.occ.synchronize()
    for name, value in options.items():
        gmsh.option.setNumber(f"Mesh.{name}", value)
    gmsh.model.mesh.generate(dim)
    gmsh.write(str(path))
    return path


def draw_laminate(gmsh, groups=(("soft", [1]), ("hard", [2]), ("all", [1, 2]))):
    """With nodes that match on neither pair of faces."""
    occ = gmsh.model.occ
    occ.fragment([(2, occ.addRectangle(0, 0, 0, 0.5, 1))], [(2, occ.addRectangle(0.5, 0, 0, 0.5, 1))])
    occ.synchronize()
    gmsh.model.mesh.setSize(gmsh.model.getEntities(0), 0.3)
    gmsh.model.mesh.setSize([(0, 1)], 0.08)
    for tag, (name, surfaces) in enumerate(groups, 7):
        gmsh.model.addPhysicalGroup(2, surfaces, tag, name)
    gmsh.model.addPhysicalGroup(1, [1], 8, "bottom")
