"""
A scan of a porous solid
========================

Smoothed noise stands in for a tomogram here. For a real one, give ``homogenize`` the path
of a TIFF stack or of a folder of slices. A sample that was cut from a larger body does
not repeat, so we mirror it in its faces.
"""

import femsap
import matplotlib.pyplot as plt
import numpy as np
from scipy.ndimage import gaussian_filter

noise = gaussian_filter(np.random.default_rng(0).normal(size=(110, 110, 110)), 4)
scan = (noise < np.quantile(noise, 0.6)).astype(np.uint8)  # 1 is solid, and 0 is pore

solved = femsap.homogenize(scan, conductivity={0: 0, 1: 1}, boundary="mirror")

lower, upper = solved.tensor_bounds["lower"], solved.tensor_bounds["upper"]
print(f"Along x, the conductivity is between {lower[0]:.3f} and {upper[0]:.3f}.")
print(f"The tortuosity is {solved.tortuosity[0]:.2f}.")

figures = solved.plot()
plt.show()
