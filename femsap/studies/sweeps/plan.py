"""From the varied keys to the list of runs, each of them validated."""

import os
import reprlib
from collections.abc import Hashable, Iterable, Mapping
from datetime import datetime
from itertools import islice, product
from math import prod
from operator import attrgetter
from typing import Any, NamedTuple

from ..._version import __version__
from ...case import Case, load_case
from ...case.embedded import Embedded
from ...case.messages import literal
from ...case.objects import embed
from ...case.schema import flatten, is_built_in, value_of
from ...case.sections import FILE_KEYS
from ...case.value_types import AUTO
from ...errors import InputError
from ...files import PathLike
from .laws import pack_law
from .parcels import Parcel, pack_files
from .task import Task

MOST_RUNS = 20_000
MOST_KEYS = 16

_EXAMPLE = '{"stem.radius": [0.1, 0.2]}'
_GEOMETRY = attrgetter("geometry", "geometry_conductivity", "geometry_threshold")
_PART = attrgetter("stem.mesh", "surface.boundaries", "numerics.mesh_size")


class Plan(NamedTuple):
    axes: dict[str, list[Any]]
    """The values of each varied key: numbers in the key's unit, or else text."""
    tasks: list[Task]
    """In the order of the product of the axes."""


def make_plan(
    source: PathLike | Case, vary: Mapping[str, Any], overrides: Mapping[str, Any] | None, law: Any = None
) -> Plan:
    """Raises an InputError unless every case, and every file that they read, can be used."""
    lists = _value_lists(vary)
    if not isinstance(overrides, Mapping | None):
        raise InputError(f'overrides must be a mapping such as {{"time.end": "6 h"}}, not {overrides!r}.')
    fixed = {key: embed(key, value) for key, value in flatten(overrides or {}).items()}
    if both := sorted(fixed.keys() & lists.keys()):
        raise InputError(f"{both[0]} is both set and varied. Do one or the other.")
    # The case without its varied keys need not be valid, so each one starts from the source.
    cases = [load_case(source, fixed | dict(zip(lists, values, strict=True))) for values in product(*lists.values())]
    ineffective = sorted(lists.keys() & {"surface.air_temperature", "surface.daily_swing"})
    if ineffective and all(case.surface.weather for case in cases):
        raise InputError(
            f"Varying {ineffective[0]} has no effect, as surface.weather replaces it. Vary the file instead."
        )
    axes, stride = {}, len(cases)
    for key, values in lists.items():
        stride //= len(values)
        axes[key] = _axis_values(key, values, cases[::stride])
    _check_weather(cases)
    if cases[0].model == "composite":
        _check_slow_regions(cases)
    else:
        _check_geometry(cases)
    parcels: dict[Hashable, Parcel | Embedded] = {}
    _check_parts(cases, parcels)
    packed = None if law is None else pack_law(law)
    tasks = [Task(case, pack_files(case, parcels), __version__, packed) for case in cases]
    return Plan(axes, tasks)


def _value_lists(vary: Mapping[str, Any]) -> dict[str, list[Any]]:
    if not isinstance(vary, Mapping) or not (keys := flatten(vary)):
        raise InputError(f"vary = {reprlib.repr(vary)} must map at least one key to its values, such as {_EXAMPLE}.")
    if len(keys) > MOST_KEYS:
        raise InputError(f"{len(keys)} keys are varied, and the limit is {MOST_KEYS}. Set those that have one value.")
    lists = {}
    for key, values in keys.items():
        if isinstance(values, str | bytes | Mapping) or not isinstance(values, Iterable):
            raise InputError(f"{key} = {reprlib.repr(values)} must be a list of values to vary, as in {_EXAMPLE}.")
        lists[key] = [embed(key, value) for value in islice(values, MOST_RUNS + 1)]
        if not lists[key]:
            raise InputError(f"{key} is varied over no values. Give at least one.")
        if len(lists[key]) > MOST_RUNS:
            raise InputError(f"{key} has more values than the limit of {MOST_RUNS:,} runs. Split the sweep.")
    if (count := prod(map(len, lists.values()))) > MOST_RUNS:
        raise InputError(
            f"Varying {', '.join(lists)} makes {count:,} runs, and the limit is {MOST_RUNS:,}. Split the sweep."
        )
    return lists


def _axis_values(key: str, given: list[Any], cases: list[Case]) -> list[Any]:
    """The values as the cases understood them, so that "6 h" is 21600. A file keeps the name that it was given."""
    axis: dict[Any, Any] = {}
    for typed, case in zip(given, cases, strict=False):
        value = value_of(case, key)
        if key in FILE_KEYS:
            shown = str(value) if isinstance(value, Embedded) else os.fspath(typed) if value else "none"
        else:
            value = shown = (
                AUTO if value is None else literal(value) if isinstance(value, dict | datetime | bool) else value
            )
        if value in axis:
            raise InputError(f"{key} has the value {literal(shown)} twice. List each value once.")
        axis[value] = shown
    return list(axis.values())


def _check_weather(cases: list[Case]) -> None:
    """Read each file once, and check each period that is asked of it."""
    reading = attrgetter("weather", "weather_column", "weather_unit", "weather_dates")
    demands: dict[tuple, dict[tuple, Case]] = {}
    for case in cases:
        if case.surface.weather:
            demands.setdefault(reading(case.surface), {})[case.time.start, case.time.end, case.cell.formulation] = case
    for periods in demands.values():
        from ...simulation.surroundings import period_of, weather_of

        weather = weather_of(next(iter(periods.values())))
        for case in periods.values():
            period_of(case, weather)


def _check_geometry(cases: list[Case]) -> None:
    for case in {repr(_GEOMETRY(case.cell)): case for case in cases if case.cell.geometry}.values():
        from ...cell.loading import load_geometry
        from ...cell.options import CellOptions
        from ...simulation.geometry import blaming_geometry, geometry_of

        with blaming_geometry():
            load_geometry(
                geometry_of(case), CellOptions(case.cell.geometry_conductivity or None, case.cell.geometry_threshold)
            )


def _check_parts(cases: list[Case], parcels: dict[Hashable, Parcel | Embedded]) -> None:
    """Load each body. A CAD file is packed first, so that it is meshed only once."""
    for case in {_PART(case): case for case in cases if case.stem.mesh}.values():
        from ...meshing.cad.sources import is_cad
        from ...simulation.part import part_of

        meshed = {"stem.mesh": pack_files(case, parcels)["stem.mesh"]} if is_cad(case.stem.mesh) else {}
        part_of(load_case(case, meshed))


def _check_slow_regions(cases: list[Case]) -> None:
    """Mesh each composite's Y², for its stem with the most cells. Neither its size nor its values can be at fault."""
    from ...simulation.microstructure import slow_mesh

    def meshing(case: Case) -> str:
        materials = [(name, is_built_in(case, name)) for name in case.materials]
        return repr((_GEOMETRY(case.cell), materials, case.numerics.rings))

    for case in {meshing(case): case for case in sorted(cases, key=attrgetter("numerics.elements"))}.values():
        slow_mesh(case)
