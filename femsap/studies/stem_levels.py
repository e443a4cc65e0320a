"""A stem case with ever more elements, time steps or rings in the annulus."""

from collections.abc import Callable
from functools import partial
from typing import Any

from ..case import Case, load_case
from ..errors import InputError
from ..meshing.rings import RINGS
from ..micro.law import CellLaw
from ..progress import Progress
from ..simulation.microstructure import microstructure
from ..simulation.result import Result
from ..simulation.run import solve_stem
from ..simulation.surroundings import surroundings
from .series import Series, check_choice

PARTS = ("space", "time", "annulus")
_PRESSURES = ("vessel_pressure_final_Pa", "vessel_pressure_peak_Pa")
_THAW, _ICE = "thaw_time_s", "ice_fraction_final"
_FEWEST_ELEMENTS = 10
_ROUND_OFF = 1e-11  # relative, as it builds up over a run's steps
_LEVELS = 4  # by default; three give an order, and the fourth confirms it
_PAST_THE_THAW = 1.2  # times the coarsest level's thaw time, within which the finer levels should thaw too

Solver = Callable[[Case], Result]


def stem_series(
    case: Case, law: CellLaw | None, parts: list[str], count: int | None, quantity: str | None, progress: Progress
) -> Series:
    choices, subject = (PARTS, "a stem case") if law is None else (PARTS[:2], "a stem with its own cell law")
    parts = parts or list(choices)
    for part in parts:
        check_choice("refine", part, choices, subject)
    quantities = [_THAW, *(_PRESSURES if case.model == "sap" or law is not None else ()), _ICE]
    check_choice("quantity", quantity or _THAW, quantities, f"the {case.model} model")
    cases = [_refined(case, parts, level) for level in range(count or _LEVELS)]

    solve = partial(solve_stem, cell=microstructure(case), law=law)
    rows = _until_thawed(cases, solve, parts, progress) if quantity in (None, _THAW) else []
    thawed = bool(rows)
    if quantity == _THAW and not thawed:
        raise InputError(f"This case has no thaw time. Lengthen time.end, or choose {' or '.join(quantities[1:])}.")
    for level in cases[len(rows) :]:
        rows.append(_measure(level, solve, parts))
        progress(2 ** (len(rows) - len(cases)))
    found = [name for name in quantities if rows[-1].get(name) is not None and (thawed or name != _THAW)]
    check_choice("quantity", quantity := quantity or found[0], found, "this cell law")

    settings = ("elements", "tolerance", "steps", "rings")
    levels = [{"h": row["h"], "value": row[quantity]} | {name: row[name] for name in settings} for row in rows]
    meaning = "element length (m)" if "space" in parts else "mean time step (s)" if "time" in parts else "1 / rings"
    return Series(levels, quantity, meaning, 2, _ROUND_OFF * max(abs(rows[-1][quantity]), 1))


def _until_thawed(cases: list[Case], solve: Solver, parts: list[str], progress: Progress) -> list[dict[str, Any]]:
    """Each level, run little further than its thaw. There are none if any level does not thaw."""
    rows, thaw = [], solve(cases[0]).thaw_time
    if not thaw:
        return []
    end = _PAST_THE_THAW * thaw
    shorten = cases[0].time.end and end < (surroundings(cases[0]).end or 0)
    for case in cases:
        shorter = load_case(case, {"time.end": end}) if shorten else case
        row = _measure(shorter, solve, parts)
        rows.append(row if row[_THAW] or shorter == case else _measure(case, solve, parts))
        if not rows[-1][_THAW]:
            return []
        progress(2 ** (len(rows) - len(cases)))
    return rows


def _refined(case: Case, parts: list[str], level: int) -> Case:
    """The case with h halved `level` times. A BDF2 step's local error is proportional to its length cubed."""
    given = case.numerics
    changes: dict[str, Any] = {"time.outputs": 2}
    if "space" in parts:
        changes["numerics.elements"] = max(given.elements // 10, min(given.elements, _FEWEST_ELEMENTS)) * 2**level
    # If time is not refined, its error must be too small to disturb the study.
    changes["numerics.tolerance"] = given.tolerance / 8**level if "time" in parts else max(given.tolerance / 100, 1e-8)
    if "annulus" in parts:
        changes["numerics.rings"] = (given.rings or RINGS[case.cell.formulation] // 3) * 2**level
    try:
        return load_case(case, changes)
    except InputError as error:
        raise InputError(f"At level {level + 1}, {error} Ask for fewer levels, or start coarser.") from None


def _measure(case: Case, solve: Solver, parts: list[str]) -> dict[str, Any]:
    result = solve(case)
    last, numerics = result.dataset.isel(time=-1), case.numerics
    row = result.summary | dict(numerics) | {"rings": numerics.rings or RINGS[case.cell.formulation]}
    sizes = case.stem.radius / numerics.elements, float(last.time) / row["steps"], 1 / row["rings"]
    h = next(size for part, size in zip(PARTS, sizes, strict=True) if part in parts)
    return row | {"h": h, _ICE: float(last.mean_ice_fraction)}
