"""
A cell drawn with pygmsh
========================

A polymer holds tilted flakes that conduct 50 times as well, and pores. femsap meshes the
drawing on its true curves, and refines until the upper and the lower bound agree to six
digits.
"""

import femsap
import matplotlib.pyplot as plt
import numpy as np
import pygmsh

with pygmsh.occ.Geometry() as geometry:
    geometry.add_rectangle([0, 0, 0], 1, 1)
    flake = geometry.add_disk([0.5, 0.5], 0.42, 0.12)
    geometry.rotate(flake, [0.5, 0.5, 0], np.radians(30), [0, 0, 1])
    geometry.add_physical(flake, "flake")
    # It comes back in through the lower face.
    geometry.add_physical(geometry.add_disk([0.2, 0.95], 0.15), "pore")
    solved = femsap.homogenize(geometry, conductivity={"flake": 50, "pore": 0})

print(solved.tensor.round(5))
print(f"Each entry is right to {solved.error_estimate:.0e}.")

# %%
# The tilt couples the two directions: a gradient along x also drives heat along y.

figures = solved.plot()
plt.show()
