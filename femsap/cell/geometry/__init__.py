"""A periodic cell as the user describes it: shapes, regions and their conductivities."""

from .cell import Cell, holed_square
from .sample import Sample

__all__ = ["Cell", "Sample", "holed_square"]
