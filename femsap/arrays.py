"""Names for the array types in signatures."""

from typing import Any

from numpy.typing import NDArray

Array = NDArray[Any]
"""Any NumPy array. Shapes and meanings are given where it is used."""
