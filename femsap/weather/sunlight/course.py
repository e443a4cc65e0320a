"""The sun's course over a site, from pvlib. Times are seconds since 1970, in UTC."""

import warnings

import numpy as np
import pandas as pd
from pvlib import clearsky, irradiance, solarposition

from ...arrays import Array


class Course:
    def __init__(self, seconds: Array, latitude: float, longitude: float) -> None:
        times = pd.DatetimeIndex(np.round(seconds).astype("int64").astype("M8[s]"), tz="UTC")
        # Several times as fast as pvlib's default method, and as good here. It uses a name that pandas deprecates.
        with warnings.catch_warnings(action="ignore", category=DeprecationWarning):
            self._position = solarposition.ephemeris(times, latitude, longitude)
        self.days = times.day_of_year.to_numpy()
        self.zenith = self._position["apparent_zenith"].to_numpy()

    @property
    def directions(self) -> Array:
        """(times, 3): toward the sun, as east, north and up."""
        zenith, azimuth = np.radians(self.zenith), np.radians(self._position["azimuth"].to_numpy())
        return np.column_stack([np.sin(zenith) * np.sin(azimuth), np.sin(zenith) * np.cos(azimuth), np.cos(zenith)])

    @property
    def clear_sky(self) -> Array:
        """W/m² on a level surface."""
        return clearsky.haurwitz(self._position["apparent_zenith"])["ghi"].to_numpy()

    @property
    def extraterrestrial(self) -> Array:
        """W/m² on a level surface above the air."""
        return irradiance.get_extra_radiation(self.days) * np.maximum(np.cos(np.radians(self.zenith)), 0)

    def heights(self, latitude: float, lags: Array) -> Array:
        """(lags, times): the sine of the sun's elevation so many hours later, at some latitude on this meridian."""
        hour_angle = np.radians(15 * (self._position["solar_time"].to_numpy() - 12 + lags[:, None]))
        declination = solarposition.declination_spencer71(self.days)
        return np.cos(solarposition.solar_zenith_analytical(np.radians(latitude), hour_angle, declination))
