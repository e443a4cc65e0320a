"""What a case's keys say about its body: which kind it is, and how many nodes it has."""

from collections.abc import Mapping
from math import ceil
from typing import Any, NamedTuple

MOST_NODES = 250_000  # of a body in 2D or 3D, which then takes about 2 GB
_FEWEST_SECTORS, _FEWEST_LAYERS = 16, 4
_MOST_SECTORS, _MOST_LAYERS = {"section": 96, "trunk": 32}, 16  # unless the case asks for more
_EVEN_SECTORS = 24  # where nothing varies around the stem, and the sectors only have to look round


class Divisions(NamedTuple):
    """Of a round stem. One with no sectors is radial, and one with no layers has no height."""

    elements: int
    sectors: int = 0
    layers: int = 0

    @property
    def nodes(self) -> int:
        return (1 + self.elements * max(self.sectors, 1)) * (self.layers + 1)


def kind_of_body(values: Mapping[str, Any]) -> str:
    """The shape, or "mesh"."""
    return "mesh" if values["stem.mesh"] else values["stem.shape"]


def has_sun(values: Mapping[str, Any]) -> bool:
    return bool(values["sun.beam"] or values["sun.column"])


def has_flow(values: Mapping[str, Any]) -> bool:
    """Whether the vessels are joined to one another or to a tap."""
    axes = {"section": 2, "trunk": 3, "mesh": 3}.get(kind_of_body(values), 1)
    return any(values.get(name) for name in ("tap.depth", *("flow.radial", "flow.tangential", "flow.axial")[:axes]))


def divisions(values: Mapping[str, Any]) -> Divisions:
    """Those that are `auto` grow with `numerics.elements`, so that one key refines the whole body."""
    kind, elements = kind_of_body(values), values["numerics.elements"]
    if kind not in _MOST_SECTORS:
        return Divisions(elements)
    most = _MOST_SECTORS[kind] if has_sun(values) or values.get("tap.depth") else _EVEN_SECTORS
    sectors = values["numerics.sectors"] or min(max(4 * ceil(3 * elements / 8), _FEWEST_SECTORS), most)
    if kind == "section":
        return Divisions(elements, sectors)
    most = _MOST_LAYERS if has_flow(values) else _FEWEST_LAYERS
    return Divisions(elements, sectors, values["numerics.layers"] or min(max(4 * elements // 5, _FEWEST_LAYERS), most))
