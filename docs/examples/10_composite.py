"""
Wax that melts in a wall
========================

Each cell of a steel wall holds a hexagonal rod of wax. The steel carries heat through the
wall, while the wax, which conducts poorly, melts slowly from its rim inward. femsap
follows that front inside the cell at every node of the wall.
"""

import femsap
import matplotlib.pyplot as plt
import numpy as np

angles = np.radians(np.arange(0, 360, 60))
rod = femsap.Polygon(
    0.5 + 0.42 * np.column_stack([np.cos(angles), np.sin(angles)]), name="wax"
)

case = femsap.load_case(
    "composite",
    {
        "cell": {"geometry": femsap.Cell(size=(1, 1), inclusions=[rod]), "size": 0.01},
        "materials.wax.melting_point": 28,
        "probes.sensor.depth": 0.02,
    },
)
result = femsap.simulate(case)
print(f"All the wax has melted after {result.thaw_time / 60:.0f} minutes.")

# sphinx_gallery_thumbnail_number = 3
figures = result.plot()
plt.show()
