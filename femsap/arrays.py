"""Names for the array types in signatures."""

from typing import Any

import numpy as np
from numpy.typing import NDArray

Array = NDArray[Any]
"""Any NumPy array. Shapes and meanings are given where it is used."""


def clip(values: Array, low: Array | float, high: Array | float) -> Array:
    """`np.clip` without its call overhead, which exceeds the work on the arrays of one time step."""
    return np.minimum(np.maximum(values, low), high)
