"""What a user says about a cell besides its geometry."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass, replace
from typing import Any

from ..errors import InputError
from .geometry.regions import Conductivities, overridden

BOUNDARIES = ("periodic", "mirror")


@dataclass(frozen=True)
class CellOptions:
    """The keywords of `homogenize` that define the problem. Each loader checks the ones that it reads."""

    conductivity: Conductivities | None = None
    threshold: float | None = None
    boundary: str = "periodic"
    voxel: Sequence[float] | None = None
    shape: Sequence[int] | None = None
    dtype: Any = None
    field: Any = None
    orientation: Any = None
    resistance: Mapping[Any, float] | None = None

    def __post_init__(self) -> None:
        if not isinstance(self.boundary, str) or self.boundary not in BOUNDARIES:
            raise InputError(f"boundary = {self.boundary!r} must be {' or '.join(BOUNDARIES)}")

    @property
    def mirrored(self) -> bool:
        return self.boundary == "mirror"

    def with_conductivities(self, values: dict[str, float]) -> "CellOptions":
        """These regions get other values. With no value at all, the real numbers in an image still count."""
        return replace(self, conductivity=overridden(self.conductivity or {}, values) or None)


NO_OPTIONS = CellOptions()
