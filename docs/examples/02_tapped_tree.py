"""
A tapped tree
=============

Sap runs only when a thaw follows a frost. Here is a month of made-up weather that warms
from winter into spring. For your own tree, give ``surface.weather`` the path of a
logger's file.
"""

import femsap
import matplotlib.pyplot as plt
import numpy as np
import pandas as pd

days = np.arange(30 * 24 + 1) / 24
daily, spells = 6 * np.cos(2 * np.pi * (days - 0.6)), 3 * np.sin(2 * np.pi * days / 9)
air = np.linspace(-6, 7, len(days)) + daily + spells
dates = pd.date_range("2025-03-01", periods=len(days), freq="h")
weather = pd.Series(air, dates, name="air temperature (C)")

case = femsap.load_case(
    "maple",
    {"surface.weather": weather, "stem.radius": 0.15, "probes.sensor.depth": 0.02},
)
result = femsap.simulate(case)
litres, thaws = 1000 * result.summary["sap_volume_m3"], result.summary["thaw_events"]
print(f"{litres:.1f} L of sap, in {len(thaws)} thaws")

# %%
# The flow starts when the days get above freezing, and ends when the nights do.

figures = result.plot()
plt.show()
