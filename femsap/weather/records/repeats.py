"""Rows that have the same time."""

import numpy as np

from ...arrays import Array
from ...errors import InputError
from ..notes import COLUMN, Notes

_CLASHING_SHARE = 0.25  # If more times than this have several values, the file holds several series.


def merge_repeats(seconds: Array, values: Array, lines: Array, what: str, notes: Notes) -> tuple[Array, Array]:
    """The first row at each time, in order of time, and the mean of the values at that time."""
    _, first, group, counts = np.unique(seconds, return_index=True, return_inverse=True, return_counts=True)
    differs = np.abs(values - values[first][group]).max(axis=1) > 1e-9
    if differs.any():
        row, clashes = int(differs.argmax()), len(np.unique(group[differs]))
        example = f"lines {lines[first[group[row]]]} and {lines[row]}"
        if clashes > max(_CLASHING_SHARE * len(first), 1):
            raise InputError(
                f"{clashes} times come with more than one {what}, as on {example}. Keep one station or sensor in "
                f'the file, or choose it with {COLUMN} as "@STATION", and give each row its full time, with AM or PM.'
            )
        notes.warn(f"{clashes} times come with more than one {what}, as on {example}. Their means are used.")
    means = np.column_stack([np.bincount(group, column) / counts for column in values.T])
    return first, means if differs.any() else values[first]
