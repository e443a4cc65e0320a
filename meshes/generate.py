"""Writes the meshes of the built-in cases again: python meshes/generate.py"""

import meshio
import numpy as np

from femsap import load_case
from femsap.cell.elements.from_shapes import element_sizes, fitting, part
from femsap.cell.geometry import holed_square
from femsap.meshing import rings, stored


def built_in():
    """Each stored mesh by name, fresh from gmsh."""
    paper = load_case("sap").cell
    radius = paper.interface_radius / paper.size
    cell = holed_square(radius)
    in_annulus = rings.RINGS["one-phase"]
    whole, quarter = (part.take_part(cell, next(part.cuts(cell, symmetric))) for symmetric in (False, True))
    return {
        f"hole-{radius:.10f}": fitting.generate(cell, whole, element_sizes.initial_sizes(whole, 1)),
        f"quarter-{radius:.10f}": fitting.generate(cell, quarter, element_sizes.initial_sizes(quarter, 1)),
        f"annulus-{in_annulus}": rings.annulus_mesh(in_annulus),
        "rim-2d": rings.rim_mesh(2),
        "rim-3d": rings.rim_mesh(3),
    }


if __name__ == "__main__":
    for name, mesh in built_in().items():
        cells = [({2: "line", 3: "triangle", 6: "triangle6"}[mesh.cells.shape[1]], mesh.cells)]
        tags = {"gmsh:physical": [mesh.regions + 1], "gmsh:geometrical": [mesh.regions + 1]}
        content = meshio.Mesh(np.pad(mesh.points, [(0, 0), (0, 3 - mesh.points.shape[1])]), cells, cell_data=tags)
        meshio.gmsh.write(stored.FOLDER / f"{name}.msh", content, "2.2", binary=False)
