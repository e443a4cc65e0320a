"""A periodic cell as the user describes it: shapes, regions and their conductivities."""

from .cell import Cell, holed_square

__all__ = ["Cell", "holed_square"]
