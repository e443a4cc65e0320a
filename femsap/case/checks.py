"""Rules that involve several keys. Each error names all of them."""

from collections.abc import Mapping
from datetime import datetime
from functools import partial
from math import inf
from typing import Any

from ..errors import InputError
from .body import MOST_NODES, divisions, kind_of_body
from .embedded import Embedded
from .messages import literal
from .sections import FILE_KEYS
from .value_types import temperature_range

SAVED_VALUES = 20_000_000  # of one variable: saved times by nodes
CELL_UNKNOWNS = 500_000  # elements by rings
_ROUND_OFF = 1e-12

# The first key must be less than the second, for the reason given.
_ORDER = [
    ("stem.heartwood", "stem.radius", "it is the heartwood's radius, and the sapwood lies around it"),
    ("ice_bar.radius", "cell.interface_radius", "the ice lies inside the interface"),
    ("fiber.radius", "cell.interface_radius", "the fiber and its ice lie inside the interface"),
    ("fiber.gas_radius", "fiber.radius", "the gas lies inside the fiber's ice"),
    ("vessel.bubble_radius", "vessel.radius", "the bubble lies inside the vessel"),
    ("matrix.heat_capacity", "matrix.plateau_capacity", "the plateau is the flattest part of T(e)"),
    ("matrix.heat_capacity_frozen", "matrix.plateau_capacity", "the plateau is the flattest part of T(e)"),
]


def check_together(model: str, values: Mapping[str, Any]) -> None:
    """Refuse values that are valid one by one but not together."""
    _check_cell(model, values)
    if (start := values["stem.initial_temperature"]) is not None:
        check_start(values, start)
    if model == "sap":
        _check_tree(values)
    _check_body(values)
    _check_probes(model, values)
    _check_files(values)
    _check_dates(values)
    _check_air(model, values)
    if not values["stem.mesh"]:
        grid = divisions(values)
        counted = [f"numerics.{name}" for name, count in grid._asdict().items() if count]
        check_nodes(values, grid.nodes, " with ".join(_show(values, name) for name in counted))


def check_nodes(values: Mapping[str, Any], nodes: int, cause: str) -> None:
    """Refuse a body whose nodes, which `cause` sets, are too many for the case."""
    show = partial(_show, values)
    if nodes > MOST_NODES:
        raise InputError(f"{cause} gives the body {nodes:,} nodes, over the limit of {MOST_NODES:,}. Make it coarser.")
    if (values["numerics.rings"] or 0) * (nodes - 1) > CELL_UNKNOWNS:
        raise InputError(
            f"{show('numerics.rings')} with {cause} would give the cells more than the limit of "
            f"{CELL_UNKNOWNS:,} unknowns. Reduce one of them."
        )
    if (values["time.outputs"] or 0) * nodes > SAVED_VALUES:
        raise InputError(
            f"{show('time.outputs')} with {cause} would save more than the limit of "
            f"{SAVED_VALUES:,} values of each variable. Reduce one of them."
        )


def check_start(values: Mapping[str, Any], start: float) -> None:
    """Refuse a material whose phase contradicts the initial temperature, which may have come from the weather."""
    setting = _show(values, "stem.initial_temperature")
    if values["stem.initial_temperature"] is None:
        setting += f" ({start:.4g} °C)"
    for frozen in (name for name in values if name.startswith("materials.") and name.endswith(".frozen")):
        melting = frozen.removesuffix("frozen") + "melting_point"
        if start != values[melting] and values[frozen] == (start > values[melting]):
            raise InputError(
                f"{_show(values, frozen)} contradicts {setting}, which is {'above' if values[frozen] else 'below'} "
                f"{_show(values, melting)}. Leave it at auto, or change a temperature."
            )


def _check_cell(model: str, values: Mapping[str, Any]) -> None:
    show = partial(_show, values)
    if values.get("cell.interface_radius", 0) >= values["cell.size"] / 2:
        raise InputError(
            f"{show('cell.interface_radius')} must be less than half of {show('cell.size')}, "
            "or neighbouring discs touch. Change one of them."
        )
    for small, large, reason in _ORDER:
        if values.get(small) and large in values and values[small] >= values[large]:
            raise InputError(f"{show(small)} must be less than {show(large)}: {reason}. Change one of them.")
    if model != "composite" and not values["matrix.latent_heat"]:
        raise InputError(f"{show('matrix.latent_heat')} must be greater than 0, as the matrix of wood holds water.")
    if model == "sap" and values["cell.formulation"] == "two-phase":
        raise InputError(
            f'{show("cell.formulation")} is for base = "ice-bars" only. The sap cell freezes in the one-phase form.'
        )


def _check_files(values: Mapping[str, Any]) -> None:
    """Refuse keys that say how to read a file where there is none to read."""
    show = partial(_show, values)
    for file in FILE_KEYS:
        for name in values:
            if name.startswith(f"{file}_") and values[name] not in ({}, None) and not values[file]:
                raise InputError(f"{show(name)} has no effect without {file}. Name the file too, or remove it.")
    if isinstance(given := values["surface.weather"], Embedded):
        for name in ("column",) if given.kind == "series" else ("column", "unit", "dates"):
            if values[name := f"surface.weather_{name}"]:
                raise InputError(f"{show(name)} has no effect on {show('surface.weather')}. Set it to auto.")


def _check_dates(values: Mapping[str, Any]) -> None:
    show = partial(_show, values)
    dated = [name for name in ("time.start", "time.end", "tap.start") if isinstance(values.get(name), datetime)]
    if dated and not values["surface.weather"]:
        raise InputError(
            f"{show(dated[0])} is a date in a weather file, but there is none. Give --weather, or surface.weather."
        )
    if dated[:2] == ["time.start", "time.end"] and values["time.start"] >= values["time.end"]:
        raise InputError(
            f"{show('time.end')} must be later than {show('time.start')}. A day alone means its first moment."
        )


def _check_air(model: str, values: Mapping[str, Any]) -> None:
    show, start = partial(_show, values), values["stem.initial_temperature"]
    air, swing = values["surface.air_temperature"], values["surface.daily_swing"]
    if values["surface.weather"]:
        air = swing = 0.0  # The file replaces both, and is checked when it is read.
    weather = show("surface.air_temperature") + (f" with {show('surface.daily_swing')}" if swing else "")
    coldest, hottest = temperature_range(model)
    if air - swing < coldest or air + swing > hottest:
        raise InputError(f"{weather} leaves the range of {coldest:g} to {hottest:g} °C. Reduce the swing.")
    if model == "ice-bars" and values["cell.formulation"] == "one-phase" and min(start or 0, air - swing) < 0:
        raise InputError(
            f"{show('stem.initial_temperature') if start and start < 0 else weather} is frost, but one-phase ice bars "
            'can only melt. Stay at or above 0 °C; freezing needs cell.formulation = "two-phase".'
        )


def _check_body(values: Mapping[str, Any]) -> None:
    show = partial(_show, values)
    for name in ("surface.boundaries", "numerics.mesh_size"):
        if values[name] and not values["stem.mesh"]:
            raise InputError(f"{show(name)} has no effect without stem.mesh. Name the mesh too, or remove it.")
    if values["sun.beam"] and values["sun.column"]:
        raise InputError(f"{show('sun.beam')} and {show('sun.column')} are two suns. Give one of them.")
    if values["sun.column"] and not values["surface.weather"]:
        raise InputError(
            f"{show('sun.column')} is a column of a weather file, but there is none. Give --weather, or "
            "surface.weather, or set sun.beam for a steady sun."
        )


def _check_probes(model: str, values: Mapping[str, Any]) -> None:
    """Whether a point lies in the body shows once that is meshed."""
    show, kind = partial(_show, values), kind_of_body(values)
    for depth in (name for name in values if name.startswith("probes.") and name.endswith(".depth")):
        point, height = (depth.removesuffix("depth") + key for key in ("point", "height"))
        if values[depth] is None and values[point] is None:
            raise InputError(f"{depth} is missing. Give the distance below the wood's surface in metres, or {point}.")
        if values[depth] is not None and values[point] is not None:
            raise InputError(f'{show(depth)} and {show(point)} are two places. Remove one, or set it to "auto".')
        if kind != "mesh" and (values[depth] or 0) > values["stem.radius"]:
            raise InputError(
                f"{show(depth)} lies outside the {'body' if model == 'composite' else 'stem'}, whose middle is at "
                f"{show('stem.radius')}. Give the depth in metres, from the nearest surface."
            )
        if kind == "trunk" and not values[point] and values[height] > values["stem.height"]:
            raise InputError(f"{show(height)} lies above the trunk, which has {show('stem.height')}. Lower the probe.")


def _check_tree(values: Mapping[str, Any]) -> None:
    show = partial(_show, values)
    if kind_of_body(values) == "slab" and (given := [name for name in ("tap.depth", "flow.radial") if values[name]]):
        raise InputError(
            f"{' and '.join(map(show, given))} cannot go with {show('stem.shape')}, as taps and flow need a round "
            f"stem. Set {' and '.join(given)} to 0, or use a cylinder."
        )
    sapwood = values["stem.radius"] - values["stem.heartwood"]
    if kind_of_body(values) == "trunk" and values["tap.depth"] and values["tap.height"] > values["stem.height"]:
        raise InputError(f"{show('tap.height')} lies above the trunk, which has {show('stem.height')}. Lower the tap.")
    if values["stem.mesh"] and values["stem.heartwood"]:
        raise InputError(f"{show('stem.heartwood')} needs a round stem, and cannot go with stem.mesh. Set it to 0.")
    if not values["stem.mesh"] and values["tap.depth"] > sapwood * (1 + _ROUND_OFF):
        inside = f" less {show('stem.heartwood')}" if values["stem.heartwood"] else ""
        raise InputError(
            f"{show('tap.depth')} is deeper than the sapwood, which is {sapwood:g} m thick ({show('stem.radius')}"
            f"{inside}). Give a smaller tap.depth, in metres, or 0 for no tap."
        )
    if values["matrix.freezing"] == "gradual" and values["matrix.plateau_capacity"] < inf:
        raise InputError(
            f"{show('matrix.plateau_capacity')} cannot go with {show('matrix.freezing')}, which has no plateau. "
            'Set it to inf, or set matrix.freezing = "sharp".'
        )


def _show(values: Mapping[str, Any], name: str) -> str:
    return f"{name} = {literal(values[name])}"
