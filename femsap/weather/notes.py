"""What the reader has to tell the user, and the settings that its messages point to."""

from collections.abc import Iterable
from dataclasses import dataclass, field

COLUMN = "--column (in a case, surface.weather_column)"
UNIT = "--unit (in a case, surface.weather_unit)"
DATE_ORDER = '--dayfirst or --monthfirst (in a case, surface.weather_dates = "dayfirst" or "monthfirst")'


@dataclass
class Notes:
    """Remarks for the summary, and doubts that deserve a warning."""

    remarks: list[str] = field(default_factory=list)
    doubts: list[str] = field(default_factory=list)

    def add(self, text: str) -> None:
        self.remarks.append(text)

    def warn(self, text: str) -> None:
        self.doubts.append(text)


def quoted_list(names: Iterable[str], most: int = 12) -> str:
    """The first few names, in quotes."""
    quoted = [f'"{name[:80]}"' for name in names]
    return ", ".join(quoted[:most]) + (f" and {len(quoted) - most} more" if len(quoted) > most else "")
