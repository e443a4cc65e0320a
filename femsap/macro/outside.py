"""The air and the sun together, as the one temperature toward which each node of the surface is drawn.

h (T_air − T) + sunlight = h (T_outside − T), where T_outside = T_air + sunlight / h is the sol-air temperature.
"""

from typing import Any

from .air import Air
from .meshes.mesh import Mesh
from .sun import Sun

_LEAST_TRANSFER = 1e-6  # W/(m² K); it stands in for none where the sun shines
_MOST_WARMING = 2000.0  # K; the limit on sunlight / h, which is huge where h is next to 0


class Outside:
    def __init__(self, air: Air, sun: Sun | None, mesh: Mesh, heat_transfer: float, conductivity: float) -> None:
        self.air, self._is_radial = air, mesh.dim == 1
        self._sunlight = sun.absorbed(mesh.surface) if sun else None
        self.is_sunlit, brightest = sun is not None, sun.brightest if sun else 0.0
        self.heat_transfer = max(heat_transfer, _LEAST_TRANSFER) if sun else heat_transfer
        coldest, warmest = air.extremes
        self.extremes = coldest, warmest + brightest / (self.heat_transfer + conductivity / mesh.thickness)
        """An estimate of the surface's lowest and highest temperature."""
        self.hottest = warmest + (min(brightest / self.heat_transfer, _MOST_WARMING) if sun else 0.0)
        """The temperature up to which the matrix's table must reach."""

    def at(self, time: float) -> tuple[Any, float, float]:
        """The temperature, which is an array if it varies over the surface, and its lowest and highest value."""
        air = self.air.temperature(time)
        if self._sunlight is None:
            return air, air, air
        outside = air + self._sunlight(time) / self.heat_transfer
        low, high = float(outside.min()), float(outside.max())
        return low if self._is_radial else outside, low, high
