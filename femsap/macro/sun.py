"""The sunlight on a body."""

from collections.abc import Callable
from dataclasses import dataclass
from typing import Protocol

import numpy as np

from ..arrays import Array, interpolate_rows
from .meshes.mesh import Surface

_BLOCK_VALUES = 250_000  # patches times moments that are worked out at once
_FEWEST_MOMENTS, _MOST_MOMENTS = 24, 2000
_LOOK_BACK = 4  # moments; a rejected step is tried again from its start


class Sun(Protocol):
    @property
    def brightest(self) -> float:
        """The most W/m² that any surface absorbs."""

    def absorbed(self, surface: Surface) -> Callable[[float], Array]:
        """A function of the seconds since the start, which gives the W/m² at each of the surface's nodes."""

    def beams(self, times: Array) -> Array:
        """(times, 3): toward the sun, and as long as the W/m² that a surface facing it absorbs from the beam."""


@dataclass(frozen=True)
class SteadyBeam:
    """A horizontal beam, from an azimuth in degrees clockwise from north."""

    brightest: float
    azimuth: float

    def absorbed(self, surface: Surface) -> Callable[[float], Array]:
        absorbed = surface.patches @ np.maximum(surface.normals @ self.beams(np.zeros(1))[0], 0)
        return lambda time: absorbed

    def beams(self, times: Array) -> Array:
        bearing = np.radians(self.azimuth)
        return np.full((len(times), 1), self.brightest) * [np.sin(bearing), np.cos(bearing), 0]


@dataclass(frozen=True, eq=False)
class Daylight:
    """The W/m² that are absorbed from the sun, the sky and the ground, at regular moments joined by straight lines."""

    first: float
    spacing: float
    beam: Array
    """(moments, 3): toward the sun, and as long as the beam is strong."""
    diffuse: Array
    """From the sky, on a level surface."""
    ground_albedo: float
    view_factors: Callable[[Array], tuple[Array, Array]]
    """The shares of the sky's and the ground's light that surfaces with these normals get."""

    def beams(self, times: Array) -> Array:
        return interpolate_rows(self.first + self.spacing * np.arange(len(self.beam)), self.beam, times)

    def _reflected(self, moments: slice) -> Array:
        return self.ground_albedo * (self.beam[moments, 2] + self.diffuse[moments])

    @property
    def brightest(self) -> float:
        # On the lit side, the light is a constant plus the normal's product with a vector.
        sky, ground = self.diffuse, self._reflected(slice(None))
        lit = np.hypot(np.hypot(*self.beam.T[:2]), self.beam[:, 2] + (sky - ground) / 2) + (sky + ground) / 2
        return float(max(lit.max(), sky.max(), ground.max()))

    def absorbed(self, surface: Surface) -> Callable[[float], Array]:
        to_sky, to_ground = (surface.patches @ share for share in self.view_factors(surface.normals))
        size = min(max(_BLOCK_VALUES // max(surface.patches.shape), _FEWEST_MOMENTS), _MOST_MOMENTS)
        first, spacing, last = self.first, self.spacing, len(self.diffuse) - 2
        begin, values, changes = 0, [], []

        def work_out(moment: int) -> None:
            nonlocal begin, values, changes
            begin = max(moment - _LOOK_BACK, 0)
            block = slice(begin, begin + size + 1)
            table = np.outer(self.diffuse[block], to_sky) + np.outer(self._reflected(block), to_ground)
            if self.beam[block].any():
                table += (surface.patches @ np.maximum(surface.normals @ self.beam[block].T, 0)).T
            values, changes = list(table), list(np.diff(table, axis=0))

        def at(time: float) -> Array:
            place = min(max((time - first) / spacing, 0.0), last + 1.0)
            moment = min(int(place), last)
            if not 0 <= moment - begin < len(changes):
                work_out(moment)
            return values[moment - begin] + (place - moment) * changes[moment - begin]

        return at
