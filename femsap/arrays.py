"""The name of the array type in signatures, and interpolation between the rows of an array."""

from typing import Any

import numpy as np
from numpy.typing import ArrayLike, NDArray

Array = NDArray[Any]
"""Any NumPy array. Shapes and meanings are given where it is used."""


def interpolate_rows(known: Array, rows: Array, wanted: ArrayLike) -> Array:
    """`rows`, which are at the rising `known` places, interpolated to the `wanted` ones or held beyond the ends."""
    places = np.interp(np.asarray(wanted, float), known, np.arange(len(known)))
    before, after = np.floor(places).astype(int), np.ceil(places).astype(int)
    shares = np.reshape(places - before, np.shape(places) + (1,) * (rows.ndim - 1))
    return rows[before] + shares * (rows[after] - rows[before])
