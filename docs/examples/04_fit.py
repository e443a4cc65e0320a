"""
Fitting to a logger
===================

Two things decide how fast a stem follows the air: the wind at its surface, and the
conductivity of its wood. We make up a noisy logger with known values of both, and ask
femsap to find them again.
"""

import femsap
import matplotlib.pyplot as plt
import numpy as np
import pandas as pd

case = femsap.load_case(
    "maple", {"probes.outer.depth": 0.005, "probes.inner.depth": 0.04, "time.end": "4 d"}
)
true = {"surface.heat_transfer": 25, "matrix.conductivity": 0.35}

tree = femsap.simulate(femsap.load_case(case, true)).dataset
noise = np.random.default_rng(0).normal(0, 0.1, (2, len(tree.time)))
logger = pd.DataFrame(
    {
        "time (s)": tree.time,
        "outer (°C)": tree.outer_temperature + noise[0],
        "inner (°C)": tree.inner_temperature + noise[1],
    }
)

# %%
# The first three days are fitted. The fourth is held out, and tests the fit.

match = {"outer": "outer_temperature", "inner": "inner_temperature"}
found = femsap.fit(case, logger, match, list(true), until="3 d", workers=1)
for key, estimate in found.parameters.items():
    value, error = estimate["value"], estimate["standard_error"]
    print(f"{key}: {value:.3g} ± {error:.1g}, truly {true[key]}")

figures = found.plot()
plt.show()
