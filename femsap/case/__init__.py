"""The validated description of one run. It knows nothing of how the run is solved."""

from .load import load_case, parse_settings
from .schema import Case

__all__ = ["Case", "load_case", "parse_settings"]
