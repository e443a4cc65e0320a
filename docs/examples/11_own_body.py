"""
A part of your own
==================

A plate of the built-in composite, steel with wax, is heated through two bores. The rest
of its outline is insulated. A mesh file or a STEP file would serve as well as this
drawing.
"""

import femsap
import matplotlib.pyplot as plt
import pygmsh

with pygmsh.occ.Geometry() as geometry:
    plate = geometry.add_rectangle([0, 0, 0], 0.3, 0.12, corner_radius=0.02)
    geometry.boolean_difference(
        plate, [geometry.add_disk([x, 0.06], 0.02) for x in (0.06, 0.2)]
    )
    case = femsap.load_case("composite", {"stem.mesh": geometry})

bores = [9, 10]  # the numbers of their curves, as Gmsh shows them
changes = {
    "surface.boundaries": bores,
    "cell.size": 0.004,
    "numerics": {"mesh_size": 0.01, "rings": 4},
}
result = femsap.simulate(femsap.load_case(case, changes))
print(
    f"The wax in the far corners melts last, after {result.thaw_time / 60:.0f} minutes."
)

figures = result.plot()
plt.show()
