"""
The paper's thaw
================

A frozen maple stem, 50 cm across, stands in air of 10 °C. As the melting front passes
each cell, the gas in its fiber pushes the melt water into a vessel, and the pressure
there rises.
"""

import femsap
import matplotlib.pyplot as plt

result = femsap.simulate(femsap.load_case("sap"))

pressure = result.dataset.mean_vessel_pressure / 1000
print(f"The last ice melts after {result.thaw_time / 3600:.2f} h.")
print(f"The vessels go from {pressure[0]:.0f} to {pressure[-1]:.0f} kPa.")

# %%
# The figures show the stem at several times, its history, and the inside of one cell.

figures = result.plot()
plt.show()
