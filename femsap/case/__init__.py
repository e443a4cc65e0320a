"""The validated description of one run. It knows nothing of how the run is solved."""

from .load import load_case, parse_settings
from .schema import Case, is_built_in, name_of_body

__all__ = ["Case", "is_built_in", "load_case", "name_of_body", "parse_settings"]
