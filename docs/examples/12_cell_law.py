"""
A cell law of your own
======================

A cell law is a small class in plain NumPy. In this one, each cell of a wall holds a
pebble that stores heat, and follows the material around it with a lag. How much do the
pebbles calm the daily swing inside the wall?
"""

import femsap
import matplotlib.pyplot as plt
import numpy as np

CAPACITY = 4e6  # of the pebbles, in J/K per m³ of the wall


class Pebbles:
    # The state has one row, the pebbles' temperature, and 10 K is a large change in it.
    scale = (10.0,)

    def __init__(self, lag):
        self.lag = lag

    def initial(self, temperature, enthalpy):
        return np.array([temperature])

    def exchange(self, step):
        # of the difference in temperature, which this step closes
        share = step.dt / (step.dt + self.lag)
        return femsap.Exchange(
            heat=lambda temperature, enthalpy: (
                CAPACITY * share * (temperature - step.state[0])
            ),
            corners=[],  # The heat is linear in the temperature.
            advance=lambda temperature, enthalpy, heat: step.state + heat / CAPACITY,
        )

    def energy(self, state):
        return CAPACITY * state[0]

    def ice_fraction(self, state):
        return np.zeros_like(state[0])

    def variables(self, state, temperature):
        return {
            "pebble_temperature": femsap.Variable(
                state[0], "degC", "temperature of the pebbles"
            )
        }


wall = {"shape": "slab", "radius": 0.08, "initial_temperature": 20}
air = {"air_temperature": 20, "daily_swing": 10, "heat_transfer": 25}
case = femsap.load_case("ice-bars", {"stem": wall, "surface": air, "time.end": "3 d"})

figure, axes = plt.subplots(figsize=(7, 3.5), layout="constrained")
for hours in (100, 4, 0.1):
    data = femsap.simulate(case, law=Pebbles(3600 * hours)).dataset
    axes.plot(data.time / 86400, data.temperature.sel(x=0), label=f"{hours} h")
axes.set(xlabel="Time (d)", ylabel="Temperature in the middle (°C)")
figure.legend(title="Lag of the pebbles", loc="outside right upper")
plt.show()
