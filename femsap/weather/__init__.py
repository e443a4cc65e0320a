"""Air temperatures from the files of loggers, weather services and spreadsheets."""

from .reader import read_weather
from .series import Weather

__all__ = ["Weather", "read_weather"]
