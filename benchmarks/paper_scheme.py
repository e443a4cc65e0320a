"""The paper's scheme for the ice bars, and a conservative variant: python benchmarks/paper_scheme.py

Both use finite differences at x = i R / points, a moving grid in each annulus, and SciPy's BDF with a sparse Jacobian,
restarted whenever a bar has melted. They take parameters from femsap and nothing else. As in the paper, Π is given.
Nothing is colder than 0 °C, so the enthalpy is C T.
"""

import tomllib
from pathlib import Path
from time import perf_counter
from typing import NamedTuple

import numpy as np
from scipy import sparse
from scipy.integrate import solve_ivp

from femsap import load_case

REFERENCE = tomllib.loads((Path(__file__).parents[1] / "tests/reference.toml").read_text(encoding="utf-8"))
CONVERGED = REFERENCE["thaw"]["ice-bars"]["time"]
PI = REFERENCE["paper_cell"]["pi"]

CASE = load_case("ice-bars")
K = CASE.matrix.conductivity * CASE.matrix.conductivity_factor
C = CASE.matrix.heat_capacity
FUSION = 1000 * 3.33e5  # J/m³
GAMMA, ICE_RADIUS = CASE.cell.interface_radius, CASE.ice_bar.radius
CELL, DISC, ICE = CASE.cell.size**2, np.pi * GAMMA**2, np.pi * ICE_RADIUS**2  # areas
LONGEST = 1e6  # s; far more than any one bar takes


class OneSided:
    """The paper's annulus: equal intervals in the radius, with one-sided fluxes at the ice and at Γ.

    The two fluxes differ even in a steady state, so the matrix loses more heat than the ice gains.
    `ice` is s / s₀. Each row of `water` is one cell's temperature from the ice to Γ, and heats are per length.
    """

    def __init__(self, intervals):
        self.intervals, self.xi = intervals, np.arange(1, intervals) / intervals

    def rates(self, ice, water):
        """The rates of `ice` and of the inner temperatures, the heat flow through Γ, and the area at T₁."""
        s = ICE_RADIUS * ice
        step = (GAMMA - s) / self.intervals
        slope = np.diff(water) / step
        speed = -K / FUSION * slope[:, :1]
        central = (slope[:, 1:] + slope[:, :-1]) / 2
        laplacian = np.diff(slope) / step + central / (s + self.xi * (GAMMA - s))
        warming = K / C * laplacian + (1 - self.xi) * speed * central
        return speed / ICE_RADIUS, warming, 2 * np.pi * GAMMA * K * slope[:, -1], CELL - DISC

    def merged(self, water):
        """The temperature of a cell that has just become one field."""
        return water[-1]


class Conservative:
    """Finite volumes of equal area: what leaves one ring enters the next, swept heat included. `ice` is (s / s₀)²."""

    def __init__(self, intervals):
        self.intervals, self.xi = intervals, np.linspace(0, 1, intervals + 1)
        self.sweep = 1 - (self.xi[1:] + self.xi[:-1]) / 2  # area that a face sweeps, over that which the ice does

    def rates(self, ice, water):
        core = ICE * np.maximum(ice, 0)  # The solver looks past the melt before it locates it.
        ring = (DISC - core) / self.intervals
        radius = np.sqrt((core + self.xi * (DISC - core)) / np.pi)
        jump = np.diff(water)
        flow = np.pi * K * (radius[:, 1:] + radius[:, :-1]) / np.diff(radius) * jump
        growth = -flow[:, :1] / (FUSION + C * self.sweep[0] * jump[:, :1] / 2)
        swept = C * self.sweep * growth * jump / 2
        warming = (np.diff(flow) + swept[:, 1:] + swept[:, :-1]) / (C * ring)
        return growth / ICE, warming, flow[:, -1] - swept[:, -1], CELL - DISC + ring[:, 0] / 2

    def merged(self, water):
        return ((CELL - DISC) * water[-1] + DISC * np.trapezoid(water, self.xi)) / CELL


class Stem:
    """The equations while the innermost `frozen` cells hold ice. The bars melt in turn from the surface.

    The state is each frozen cell's ice and inner temperatures, then T₁, then the heat let in over the stem's capacity.
    """

    def __init__(self, points, annulus, frozen):
        self.annulus, self.frozen, self.split = annulus, frozen, frozen * annulus.intervals
        step = CASE.stem.radius / points
        faces = (np.arange(points) + 0.5) * step
        self.volumes = np.diff(faces**2, prepend=0) / 2
        # Between a frozen and a melted node the heat crosses melted wood, where Π = 1.
        self.conductance = np.where(np.arange(1, points + 1) < frozen, PI, 1) * K * faces / step
        self.conductance[-1] = 1 / (1 / self.conductance[-1] + 1 / (CASE.surface.heat_transfer * CASE.stem.radius))

    def unpack(self, state):
        cells, matrix = state[: self.split].reshape(self.frozen, -1), state[self.split : -1]
        water = np.column_stack([np.zeros(self.frozen), cells[:, 1:], matrix[: self.frozen]])
        return cells[:, :1], water, matrix

    def rates(self, _, state):
        ice, water, matrix = self.unpack(state)
        melting, warming, drawn, area = self.annulus.rates(ice, water)
        inward = self.conductance * (np.append(matrix[1:], CASE.surface.air_temperature) - matrix)
        heating = (inward - np.append(0, inward[:-1])) / self.volumes
        heating[: self.frozen] = (CELL * heating[: self.frozen] - drawn) / area
        let_in = inward[-1:] / self.volumes.sum()
        return np.concatenate([np.hstack([melting, warming]).ravel(), heating / C, let_in / C])

    def sparsity(self):
        intervals, points = self.annulus.intervals, len(self.volumes)
        cell = sum(np.eye(intervals + 1, k=k) for k in (-1, 0, 1))
        cell[:, :2] = 1  # The ice and the water beside it move the whole grid.
        own, hosts = sparse.eye(self.frozen), sparse.eye(self.frozen, points + 1)
        blocks = [
            [sparse.kron(own, cell[:-1, :-1], "coo"), sparse.kron(hosts, cell[:-1, -1:], "coo")],
            [sparse.kron(hosts.T, cell[-1:, :-1], "coo"), sum(sparse.eye(points + 1, k=k) for k in (-1, 0, 1))],
        ]
        return sparse.bmat(blocks, "csc")

    def melt_one(self, state, tolerance):
        """The time until the outermost bar is gone, and the state without that bar."""
        outermost = self.split - self.annulus.intervals

        def melted(_, state):
            return state[outermost]

        melted.terminal = True
        options = {"rtol": tolerance, "atol": tolerance / 100, "jac_sparsity": self.sparsity()}
        solution = solve_ivp(self.rates, (0, LONGEST), state, "BDF", events=melted, **options)
        if solution.status != 1:
            raise RuntimeError(f"Bar {self.frozen} did not melt: {solution.message}")
        state = solution.y[:, -1].copy()
        state[self.split + self.frozen - 1] = self.annulus.merged(self.unpack(state)[1][-1])
        return solution.t[-1], np.delete(state, slice(outermost, self.split))


class Thaw(NamedTuple):
    time: float
    energy_residual: float
    """The share of the heat let in that neither melted ice nor warmed the stem."""


def thaw(points=40, intervals=4, conservative=False, tolerance=1e-4):
    """Melt every bar. `tolerance` is relative; the absolute one is a hundredth of it."""
    annulus = (Conservative if conservative else OneSided)(intervals)
    time, state = 0.0, np.zeros(points * (intervals + 1) + 1)
    state[: points * intervals : intervals] = 1
    for frozen in range(points, 0, -1):
        stem = Stem(points, annulus, frozen)
        taken, state = stem.melt_one(state, tolerance)
        time += taken
    stored = np.average(state[:-1], weights=stem.volumes) + FUSION * ICE / (C * CELL)
    return Thaw(float(time), float(1 - stored / state[-1]))


def thaw_time(points=40, intervals=4, conservative=False, tolerance=1e-4):
    """Seconds until the last bar has melted."""
    return thaw(points, intervals, conservative, tolerance).time


if __name__ == "__main__":
    print(f"{'scheme':14}{'thaw (h)':>10}{'error':>10}{'heat lost':>11}{'seconds':>9}")
    for name in ("paper", "conservative"):
        started = perf_counter()
        time, lost = thaw(conservative=name == "conservative")
        print(f"{name:14}{time / 3600:10.4f}{time / CONVERGED - 1:10.1e}{lost:11.1e}{perf_counter() - started:9.2f}")
