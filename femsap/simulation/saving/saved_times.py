"""How many times a run saves. They are evenly spaced from its start to its end."""

from math import ceil

from ...case import Case
from ...case.checks import SAVED_VALUES
from ...durations import DAY

_USUAL = 301  # which are enough for smooth curves
_FEWEST = 41  # however many nodes there are
_INTERVAL = 1800.0  # s between saved times while the air varies, in a run of a day or more
_MOST_UNTIL_THAW = 2000  # where the air varies and the end is not known, since as many levels are held
_VALUES_IN_BODY = 3_500_000  # of one field in 2D or 3D, unless the case asks for more: a section's season by the hour


def most_times(nodes: int, is_radial: bool) -> int:
    """For a case that does not set `time.outputs`."""
    return max((SAVED_VALUES if is_radial else _VALUES_IN_BODY) // nodes, _FEWEST)


class SavedTimes:
    """`most` is the largest count for a run of any length."""

    def __init__(self, case: Case, nodes: int, is_radial: bool, air_varies: bool, has_end: bool) -> None:
        self._asked, self._air_varies = case.time.outputs, air_varies
        most = most_times(nodes, is_radial)
        if not has_end:
            most = min(most, _MOST_UNTIL_THAW if air_varies else _USUAL)
        self.most = self._asked or most

    def count(self, length: float) -> int:
        """For a run of so many seconds."""
        if self._asked:
            return self._asked
        if not self._air_varies or length < DAY - _INTERVAL / 2:
            return min(_USUAL, self.most)
        intervals = round(length / _INTERVAL)
        return round(intervals / ceil(intervals / (self.most - 1))) + 1
