"""
A convergence study
===================

How much of a result is the mesh's? A study refines the stem, its cells and its time steps
together, and then estimates the order of convergence and the limit.
"""

import femsap
import matplotlib.pyplot as plt

study = femsap.convergence_study("ice-bars")

for level in study.levels:
    print(f"{level['elements']:4} elements: the ice melts in {level['value']:.1f} s")
print(f"The order is {study.observed_order:.2f}.")
print(f"The limit is {study.extrapolated:.0f} ± {study.error_estimate:.0f} s.")

figures = study.plot()
plt.show()
