"""The estimate covers the error of 3D meshes whose faces do not match."""

import numpy as np
import pytest

from femsap import Cell, Polygon, homogenize
from femsap.cell.elements.from_mesh.loading import load_mesh
from femsap.meshing.session import with_gmsh


def write_prism(gmsh, path, outline, order):
    """A prism of region 2 along z, on a polygon or else a circle, with elements of random sizes."""
    occ, random = gmsh.model.occ, np.random.default_rng(0)
    if outline:
        corners = [occ.addPoint(*corner, 0) for corner in outline]
        sides = [occ.addLine(corners[i - 1], corner) for i, corner in enumerate(corners)]
        base = occ.addPlaneSurface([occ.addCurveLoop(sides)])
    else:
        base = occ.addDisk(0.5, 0.5, 0, 0.2, 0.2)
    prism = [entity for entity in occ.extrude([(2, base)], 0, 0, 0.5) if entity[0] == 3]
    _, (whole, inside) = occ.fragment([(3, occ.addBox(0, 0, 0, 1, 1, 0.5))], prism)
    occ.synchronize()
    for tag, volumes in enumerate([set(whole) - set(inside), inside], 1):
        gmsh.model.addPhysicalGroup(3, [volume for _, volume in volumes], tag)
    for x, y, z, point in ((*gmsh.model.getValue(*point, []), point) for point in gmsh.model.getEntities(0)):
        on_circle = not outline and 0 < x < 1 and 0 < y < 1
        gmsh.model.mesh.setSize([point], 0.11 + 0.12 * z if on_circle else random.uniform(0.15, 0.9))
    gmsh.model.mesh.generate(3)
    gmsh.model.mesh.setOrder(order)
    gmsh.write(str(path))


OUTLINES = {
    "ends that differ a little": [(0, 0.3), (1, 0.31), (1, 0.68), (0, 0.7)],
    "ends that half overlap": [(0, 0.1), (1, 0.4), (1, 0.9), (0, 0.5)],
    "a tip on a face": [(0, 0.4), (1, 0.5), (0, 0.6)],
    "sides on the faces": [(0, 0), (0.5, 0), (0.5, 0.5), (0, 0.5)],
}


@pytest.mark.parametrize("conductivity", [0, 0.01, 10])
@pytest.mark.parametrize("name", OUTLINES)
def test_a_prism_has_the_tensor_of_its_cross_section(tmp_path, name, conductivity):
    with_gmsh(write_prism, path := tmp_path / "prism.msh", OUTLINES[name], 1)
    assert load_mesh(path).mesh.unmatched
    section = homogenize(Cell((1, 1), [Polygon(OUTLINES[name], conductivity=conductivity)]), rtol=1e-4)
    result = homogenize(path, conductivity={2: conductivity}, rtol=0.12)
    assert result.converged
    assert np.abs(result.tensor[:2, :2] - section.tensor).max() <= result.error_estimate


@pytest.mark.parametrize("conductivity", [0, 10, 1000])
def test_a_rod_whose_curved_ends_are_drawn_differently(tmp_path, conductivity):
    """Along the rod Π is the mean conductivity. Across it, Maxwell's formula is good to 3e-5."""
    with_gmsh(write_prism, path := tmp_path / "rod.msh", None, 2)
    assert 2 in [pair.axis for pair in load_mesh(path).mesh.unmatched]
    result = homogenize(path, conductivity={2: conductivity})
    fraction = result.fractions["2"]
    share = fraction * (conductivity - 1) / (conductivity + 1)
    assert result.converged
    assert result.tensor[2, 2] == pytest.approx(1 + (conductivity - 1) * fraction, rel=5e-5, abs=0)
    assert abs(result.tensor[2, 2] - 1 - (conductivity - 1) * fraction) <= result.error_estimate
    assert abs(result.tensor[0, 0] - (1 + share) / (1 - share)) <= result.error_estimate + 3e-5
