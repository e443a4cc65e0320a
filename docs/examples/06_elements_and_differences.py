"""
Finite elements against finite differences
==========================================

For a square array of holes, Rayleigh's series gives the exact conductivity. Curved
elements of high order reach it far sooner than a grid does, and a grid does better with
cut cells than with a staircase.
"""

import warnings

import femsap
import matplotlib.pyplot as plt

# The coarse grids would say that they are coarse.
warnings.filterwarnings("ignore", category=femsap.FemsapWarning)

cell = femsap.Cell(size=(1, 1), inclusions=[femsap.Circle(center=(0.5, 0.5), radius=0.2)])
exact = 0.776714448881

grids = [16, 32, 64, 128, 256]
methods = {
    "finite elements": [
        femsap.homogenize(cell, rtol=rtol) for rtol in (1e-2, 1e-4, 1e-6, 1e-8)
    ],
    "differences with cut cells": [
        femsap.homogenize(cell, method="fd", resolution=n) for n in grids
    ],
    "differences on a staircase": [
        femsap.homogenize(cell, method="fd-staircase", resolution=n) for n in grids
    ],
}

figure, axes = plt.subplots(layout="constrained")
for name, answers in methods.items():
    errors = [abs(answer.tensor[0, 0] - exact) for answer in answers]
    axes.loglog([answer.unknowns for answer in answers], errors, "o-", label=name)
axes.set(xlabel="Unknowns", ylabel="Error in the effective conductivity")
axes.legend(loc="lower right")
plt.show()
