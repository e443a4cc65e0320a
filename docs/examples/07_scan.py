"""
A scan of a porous solid
========================

Smoothed noise stands in for a tomogram here. For a real one, give ``homogenize`` the path of a TIFF stack or of a
folder of slices. A sample that was cut from a larger body does not repeat, so we mirror it in its faces.
"""

import matplotlib.pyplot as plt
import numpy as np
from scipy.ndimage import gaussian_filter

import femsap

noise = gaussian_filter(np.random.default_rng(0).normal(size=(110, 110, 110)), 4)
scan = (noise < np.quantile(noise, 0.6)).astype(np.uint8)  # 1 is solid, and 0 is pore

solved = femsap.homogenize(scan, conductivity={0: 0, 1: 1}, boundary="mirror")

bounds = solved.tensor_bounds
for axis, lower, upper, tortuosity in zip("xyz", bounds["lower"], bounds["upper"], solved.tortuosity, strict=True):
    print(f"Along {axis}: between {lower:.3f} and {upper:.3f}, with a tortuosity of {tortuosity:.2f}")

figures = solved.plot()
plt.show()
