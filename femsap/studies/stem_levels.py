"""A stem case with ever more elements, time steps or rings in its cells."""

import warnings
from collections.abc import Callable
from itertools import count as naturals
from typing import Any, NamedTuple

from ..case import Case, load_case
from ..errors import FemsapWarning, InputError
from ..meshing.rings import RINGS
from ..micro.law import CellLaw
from ..progress import Progress
from ..simulation.microstructure import Microstructure, microstructure, slow_mesh
from ..simulation.result import Result
from ..simulation.run import solve_stem
from ..simulation.surroundings import surroundings
from .responses import AXIS_TEMPERATURE, HALF_TIME, SOLID, composite_responses
from .series import Series, check_choice

PARTS = ("space", "time", "cell")
_PRESSURES = ("vessel_pressure_final_Pa", "vessel_pressure_peak_Pa")
_SAP, _GAUGE = "sap_volume_m3", "gauge_pressure_peak_Pa"
_THAW, _ICE = "thaw_time_s", "ice_fraction_final"
_FEWEST_ELEMENTS, _FEWEST_COSTLY_ELEMENTS = 10, 5  # the second for a composite, whose nodes each hold a mesh
_FEWEST_RINGS = 4  # in a composite; doubling a multiple of this halves all but the finest given meshes exactly
_FINER = 1.2  # the least factor by which a level's elements in the cell must be smaller, for it to count
_ROUND_OFF = 1e-11  # relative, as it builds up over a run's steps
_LEVELS = 4  # by default; three give an order, and the fourth confirms it
_PAST_THE_THAW = 1.2  # times the coarsest level's thaw time, within which the finer levels should thaw too


class Level(NamedTuple):
    case: Case
    cell: Microstructure

    def changed(self, changes: dict[str, Any]) -> "Level":
        return self._replace(case=load_case(self.case, changes))

    @property
    def element_size(self) -> float:
        """In a composite's cell."""
        return max(piece.element_size for piece in self.cell.slow.pieces)


Solver = Callable[[Level], Result]


def stem_series(
    case: Case, law: CellLaw | None, parts: list[str], count: int | None, quantity: str | None, progress: Progress
) -> Series:
    composite = case.model == "composite"
    quantities = [_THAW, *(_PRESSURES if case.model == "sap" or law is not None else ())]
    quantities += [AXIS_TEMPERATURE, SOLID, _ICE] if composite else [_ICE]
    if case.tap.depth:
        quantities = [*([_SAP] if case.tap.conductance else []), _GAUGE, *quantities]
        quantity = quantity or quantities[0]
    check_choice("quantity", quantity or _THAW, quantities, f"this case of the {case.model} model")
    cell = microstructure(case)
    parts = _parts(parts, law is not None, composite and not cell.slow.pieces)
    levels = _levels(Level(case, cell), parts, count)

    def solve(level: Level) -> Result:
        return solve_stem(level.case, level.cell, law)

    rows = _until_thawed(levels, solve, parts, progress) if quantity in (None, _THAW) else []
    thawed = bool(rows)
    if quantity == _THAW and not thawed:
        others = " or ".join(name for name in quantities if name != _THAW)
        raise InputError(f"This case has no thaw time. Lengthen time.end, or choose {others}.")
    if composite and not thawed and not surroundings(case).end:
        end = _common_end(solve(levels[0].changed({"time.outputs": None})))
        levels = [level.changed({"time.end": end}) for level in levels]
    for level in levels[len(rows) :]:
        rows.append(_measure(level, solve, parts))
        progress(2 ** (len(rows) - len(levels)))
    found = [name for name in quantities if rows[-1].get(name) is not None and (thawed or name != _THAW)]
    check_choice("quantity", quantity := quantity or found[0], found, "this case" if law is None else "this cell law")

    settings = ("elements", "tolerance", "steps", "rings", *(["end_s"] if composite and not thawed else []))
    table = [{"h": row["h"], "value": row[quantity]} | {name: row[name] for name in settings} for row in rows]
    meanings = "element length (m)", "mean time step (s)", "element size in the cell (m)" if composite else "1 / rings"
    meaning = next(meaning for part, meaning in zip(PARTS, meanings, strict=True) if part in parts)
    return Series(table, quantity, meaning, 2, _ROUND_OFF * max(abs(rows[-1][quantity]), 1))


def _parts(words: list[str], own_law: bool, no_slow_region: bool) -> list[str]:
    lacking = "a stem with its own cell law" if own_law else "a cell with no slow region" if no_slow_region else ""
    choices = PARTS[:2] if lacking else (*PARTS, "annulus")
    for word in words:
        check_choice("refine", word, choices, lacking or "a stem case")
    return ["cell" if word == "annulus" else word for word in words or choices]


def _levels(given: Level, parts: list[str], count: int | None) -> list[Level]:
    """All are made before any is solved. A composite whose fourth level would pass a limit gets three by default."""
    case = given.case
    rings = case.numerics.rings or _first_rings(given, parts)
    meshed, doublings = case.model == "composite" and "cell" in parts, naturals()
    levels: list[Level] = []
    while len(levels) < (count or _LEVELS):
        try:
            level = given.changed(_refinements(case, parts, len(levels), rings * 2 ** next(doublings)))
            if meshed:
                with warnings.catch_warnings(action="ignore", category=FemsapWarning):  # It has warned once.
                    level = level._replace(cell=given.cell._replace(slow=slow_mesh(level.case)))
        except InputError as error:
            if meshed and not count and len(levels) == _LEVELS - 1:
                break
            remedy = "refine only space and time" if meshed else "start coarser"
            raise InputError(
                f"At level {len(levels) + 1}, {str(error).rstrip('.')}. Ask for fewer levels, or {remedy}."
            ) from None
        # A user's mesh or image stays as it is until the rings are finer than its own elements.
        if not (meshed and levels) or _FINER * level.element_size < levels[-1].element_size:
            levels.append(level)
    return levels


def _first_rings(given: Level, parts: list[str]) -> int:
    if given.case.model != "composite":
        return RINGS[given.case.cell.formulation] // 3
    # A 2D cell that is refined alone can afford a finer start, which shows its order sooner.
    return _FEWEST_RINGS * (2 if set(parts) == {"cell"} and len(given.cell.slow.lattice) == 2 else 1)


def _refinements(case: Case, parts: list[str], level: int, rings: int) -> dict[str, Any]:
    """What halves h `level` times. A BDF2 step's local error is proportional to its length cubed."""
    given = case.numerics
    changes: dict[str, Any] = {"time.outputs": 2}
    if "space" in parts:
        fewest = _FEWEST_COSTLY_ELEMENTS if case.model == "composite" else _FEWEST_ELEMENTS
        changes["numerics.elements"] = max(given.elements // 10, min(given.elements, fewest)) * 2**level
    # If time is not refined, its error must be too small to disturb the study.
    changes["numerics.tolerance"] = given.tolerance / 8**level if "time" in parts else max(given.tolerance / 100, 1e-8)
    if "cell" in parts:
        changes["numerics.rings"] = rings
    return changes


def _until_thawed(levels: list[Level], solve: Solver, parts: list[str], progress: Progress) -> list[dict[str, Any]]:
    """Each level, run little further than its thaw. There are none if any level does not thaw."""
    rows, first, thaw = [], levels[0].case, solve(levels[0]).thaw_time
    if not thaw:
        return []
    end = _PAST_THE_THAW * thaw
    shorten = first.time.end and surroundings(first).tap_start < end < (surroundings(first).end or 0)
    for level in levels:
        row = _measure(level.changed({"time.end": end}) if shorten else level, solve, parts)
        rows.append(row if row[_THAW] or not shorten else _measure(level, solve, parts))
        if not rows[-1][_THAW]:
            return []
        progress(2 ** (len(rows) - len(levels)))
    return rows


def _common_end(coarsest: Result) -> float:
    """Each level would end at a time of its own, and with little left to compare. Halfway there is the most."""
    return float(f"{composite_responses(coarsest)[HALF_TIME] or float(coarsest.dataset['time'][-1]) / 2:.2g}")


def _measure(level: Level, solve: Solver, parts: list[str]) -> dict[str, Any]:
    result, case = solve(level), level.case
    last, numerics = result.dataset.isel(time=-1), case.numerics
    row = result.summary | dict(numerics) | {"end_s": float(last.time), _ICE: float(last.mean_ice_fraction)}
    if case.model == "composite":
        row |= composite_responses(result)
    else:
        row["rings"] = numerics.rings or RINGS[case.cell.formulation]
    if "space" in parts:
        return row | {"h": case.stem.radius / numerics.elements}
    if "time" in parts:
        return row | {"h": row["end_s"] / row["steps"]}
    return row | {"h": level.element_size if case.model == "composite" else 1 / row["rings"]}
