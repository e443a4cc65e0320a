"""
A cell law of your own
======================

A cell law is a small class in plain NumPy. In this one, each cell holds a capsule that melts at 5 °C, behind a shell
that lets heat through slowly. A thinner shell gives a sharper front.
"""

import matplotlib.pyplot as plt
import numpy as np

import femsap

LATENT, MELTS_AT = 2e7, 5.0  # J per m³ of the body; °C


class Capsules:
    scale = (LATENT,)  # The state has one row: the latent heat that each cell has taken so far.

    def __init__(self, shell):
        self.shell = shell  # W/K per m³

    def initial(self, temperature, enthalpy):
        return np.zeros((1, len(temperature)))

    def exchange(self, step):
        rate, least, most = self.shell * step.dt, -step.state[0], LATENT - step.state[0]
        return femsap.Exchange(
            heat=lambda temperature, enthalpy: np.clip(rate * (temperature - MELTS_AT), least, most),
            corners=[MELTS_AT + least / rate, MELTS_AT + most / rate],
            advance=lambda temperature, enthalpy, heat: step.state + heat,
        )

    def energy(self, state):
        return state[0]

    def ice_fraction(self, state):
        return np.clip(1 - state[0] / LATENT, 0, 1)

    def variables(self, state, temperature):
        return {}


stem = {"shape": "slab", "radius": 0.05, "initial_temperature": MELTS_AT}
case = femsap.load_case("ice-bars", {"stem": stem, "surface.air_temperature": 25, "time.end": "1 h"})

figure, axes = plt.subplots(figsize=(6, 3.5), layout="constrained")
for shell in (1e3, 1e4, 1e6):
    last = femsap.simulate(case, law=Capsules(shell)).dataset.isel(time=-1)
    axes.plot(100 * (0.05 - last.x), last.ice_fraction, label=f"{shell:,.0f} W/(m³ K)")
axes.set(xlabel="Depth (cm)", ylabel="Share still solid after an hour")
axes.legend(title="Conductance of the shells", loc="upper left")
plt.show()
