"""The validated description of one run. It knows nothing of how the run is solved."""

from .load import load_case, parse_settings
from .schema import Case, is_built_in

__all__ = ["Case", "is_built_in", "load_case", "parse_settings"]
