"""
When does Maxwell's formula fail?
=================================

Maxwell's formula gives the conductivity of discs that are far apart. A sweep over their
radius shows how close they may come before it fails.
"""

import femsap
import matplotlib.pyplot as plt
import numpy as np

contrast, radii = 100, np.linspace(0.05, 0.49, 12)
cell = femsap.Cell(
    size=(1, 1), inclusions=[femsap.Circle((0.5, 0.5), 0.2, conductivity=contrast)]
)
swept = femsap.sweep(cell, {"inclusion.1.radius": radii}, workers=1)

fraction = np.pi * radii**2
strength = fraction * (contrast - 1) / (contrast + 1)

figure, axes = plt.subplots(layout="constrained")
axes.plot(fraction, (1 + strength) / (1 - strength), label="Maxwell's formula")
axes.plot(fraction, [run["tensor"][0][0] for run in swept.runs], "o", label="femsap")
axes.set(xlabel="Share of the area that the discs cover", ylabel="Effective conductivity")
axes.legend(loc="upper left")
plt.show()
