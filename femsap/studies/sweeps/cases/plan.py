"""From a case and the varied keys to the list of runs, each of them validated."""

import os
from collections.abc import Hashable, Mapping
from datetime import datetime
from functools import partial
from itertools import product
from operator import attrgetter
from typing import Any

from ...._version import __version__
from ....case import Case, load_case
from ....case.body import divisions
from ....case.embedded import Embedded
from ....case.messages import literal
from ....case.objects import embed
from ....case.schema import flatten, is_built_in, value_of, values_of
from ....case.sections import FILE_KEYS, CellSection
from ....case.value_types import AUTO
from ....errors import InputError, blaming
from ....files import PathLike
from ....simulation.idle_keys import idle_keys
from ..parcels import Parcel, pack_files
from ..plan import Plan, fixed_keys, value_lists
from .bodies import check_bodies
from .earlier import earlier_runs
from .laws import pack_law
from .run import CaseTask
from .table import meaning, tabulate

_EXAMPLE = '{"stem.radius": [0.1, 0.2]}'
_GEOMETRY = attrgetter(*(name for name in CellSection.model_fields if name.startswith("geometry")))


def plan_cases(
    source: PathLike | Case, vary: Mapping[str, Any] | None, overrides: Mapping[str, Any] | None, law: Any = None
) -> Plan:
    """Raises an InputError unless every case, and every file that they read, can be used."""
    lists = {
        key: [embed(key, value) for value in values] for key, values in value_lists(vary, flatten, _EXAMPLE).items()
    }
    fixed = {key: embed(key, value) for key, value in fixed_keys(overrides, lists, flatten).items()}
    # The case without its varied keys need not be valid, so each one starts from the source.
    cases = [load_case(source, fixed | dict(zip(lists, values, strict=True))) for values in product(*lists.values())]
    for key in lists:
        if all(_without_effect(key, case) for case in cases):
            raise InputError(f"Varying {key} has no effect {_without_effect(key, cases[0])}.")
    axes, stride = {}, len(cases)
    for key, values in lists.items():
        stride //= len(values)
        axes[key] = _axis_values(key, values, cases[::stride])
    _check_surroundings(cases)
    if cases[0].model == "composite":
        _check_slow_regions(cases)
    else:
        _check_geometry(cases)
    parcels: dict[Hashable, Parcel | Embedded] = {}
    most_workers = check_bodies(cases, parcels)
    packed = None if law is None else pack_law(law)
    tasks = [CaseTask(case, pack_files(case, parcels), __version__, packed) for case in cases]
    attributes = {"first_case": cases[0].to_toml()}
    return Plan(axes, tasks, meaning, partial(tabulate, cases[0].model), attributes, most_workers, earlier_runs)


def _without_effect(key: str, case: Case) -> str:
    """Why the case ignores this key, or else nothing."""
    return next((idle.reason for idle in idle_keys(case) if key in idle.keys), "")


def _axis_values(key: str, given: list[Any], cases: list[Case]) -> list[Any]:
    """The values as the cases understood them, so that "6 h" is 21600. A file keeps the name that it was given."""
    axis: dict[Any, Any] = {}
    for typed, case in zip(given, cases, strict=False):
        value = value_of(case, key)
        if key in FILE_KEYS:
            shown = str(value) if isinstance(value, Embedded) else os.fspath(typed) if value else "none"
        elif isinstance(value, tuple):
            shown = list(value)
        else:
            value = shown = (
                AUTO if value is None else literal(value) if isinstance(value, dict | datetime | bool) else value
            )
        if value in axis:
            raise InputError(f"{key} has the value {literal(shown)} twice. List each value once.")
        axis[value] = shown
    return list(axis.values())


def _check_surroundings(cases: list[Case]) -> None:
    """Read each weather file once, and check each period, sun and opening of the tap that is asked of it."""
    reading = attrgetter("weather", "weather_column", "weather_unit", "weather_dates")
    demand = attrgetter("time.start", "time.end", "tap.start", "cell.formulation", "site")
    demands: dict[tuple, dict[tuple, Case]] = {}
    for case in cases:
        if case.surface.weather or case.tap.start:
            demands.setdefault((*reading(case.surface), case.sun.column), {})[demand(case)] = case
    for alike in demands.values():
        from ....simulation.building.surroundings import surroundings, weather_of

        first = next(iter(alike.values()))
        weather = weather_of(first) if first.surface.weather else None
        for case in alike.values():
            surroundings(case, weather)


def _check_geometry(cases: list[Case]) -> None:
    for case in {repr(_GEOMETRY(case.cell)): case for case in cases if case.cell.geometry}.values():
        from ....cell.loading import load_geometry
        from ....simulation.building.geometry import cell_options, geometry_of

        with blaming("cell.geometry"):
            load_geometry(geometry_of(case), cell_options(case))


def _check_slow_regions(cases: list[Case]) -> None:
    """Mesh each composite's Y², for its stem with the most cells. Neither its size nor its values can be at fault."""
    from ....simulation.building.microstructure import slow_mesh

    def meshing(case: Case) -> str:
        materials = [(name, is_built_in(case, name)) for name in case.materials]
        return repr((_GEOMETRY(case.cell), materials, case.numerics.rings))

    by_size = sorted(cases, key=lambda case: divisions(values_of(case)).nodes)
    for case in {meshing(case): case for case in by_size}.values():
        slow_mesh(case)
