"""The sunlight on a body."""

from collections.abc import Callable
from typing import Protocol

from ..arrays import Array
from .meshes.mesh import Surface


class Sun(Protocol):
    @property
    def brightest(self) -> float:
        """The most W/m² that any surface absorbs."""

    def absorbed(self, surface: Surface) -> Callable[[float], Array]:
        """A function of the seconds since the start, which gives the W/m² at each of the surface's nodes."""
