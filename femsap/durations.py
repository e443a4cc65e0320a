"""Units of time, and durations as people write them."""

import re

HOUR, DAY = 3600.0, 86400.0  # s
YEAR = 365.25 * DAY
SECONDS = {"s": 1.0, "min": 60.0, "h": HOUR, "d": DAY}


def parse_duration(text: str) -> float | None:
    """The seconds in a text such as "90" or "6 h", or None if it is no duration."""
    match = re.fullmatch(r"([-+]?(?:\d+(?:\.\d*)?|\.\d+)(?:[eE][-+]?\d+)?)\s*(s|min|h|d)?", text.strip())
    return float(match[1]) * SECONDS[match[2] or "s"] if match else None
