"""
A sunlit section
================

On a cold, clear day the sun thaws only the south side of a stem. Does a tap there give
more sap than one on the north?
"""

import femsap
import matplotlib.pyplot as plt
import numpy as np
import pandas as pd

hours = np.arange(4 * 24 + 1)
weather = {
    "time": pd.date_range("2025-03-15", periods=len(hours), freq="h"),
    "air temperature (C)": -4 + 5 * np.cos(2 * np.pi * (hours - 15) / 24),
    "global radiation (W/m2)": 600 * np.cos(2 * np.pi * (hours - 12.2) / 24).clip(0),
}
pd.DataFrame(weather).to_csv("clear.csv", index=False)

case = femsap.load_case(
    "maple",
    {
        "stem": {"shape": "section", "radius": 0.15},
        "surface.weather": "clear.csv",
        "sun.column": "auto",
        "site": {"latitude": 44, "longitude": -75, "utc_offset": -5},
        "numerics.elements": 24,
    },
)
north = femsap.simulate(femsap.load_case(case, {"tap.azimuth": 0}))
south = femsap.simulate(femsap.load_case(case, {"tap.azimuth": 180}))

_, axes = plt.subplots(figsize=(6, 3), layout="constrained")
for side, data in [("north", north.dataset), ("south", south.dataset)]:
    axes.plot(data.time / 86400, 1000 * data.sap_volume, label=f"tap on the {side}")
axes.set(xlabel="Time (d)", ylabel="Sap so far (L)")
axes.legend()

# %%
# The maps show why. The thawed wood, and the pressure in it, follow the sun around the
# stem.

# sphinx_gallery_thumbnail_number = 3
figures = south.plot()
plt.show()
