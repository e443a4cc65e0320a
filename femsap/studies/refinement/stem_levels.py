"""A stem case with ever more elements, time steps or rings in its cells."""

import warnings
from collections.abc import Callable
from itertools import count as naturals
from typing import Any, NamedTuple

import numpy as np

from ...arrays import Array
from ...case import Case, load_case
from ...case.body import divisions
from ...case.schema import values_of
from ...errors import FemsapWarning, InputError
from ...macro.meshes.mesh import Mesh
from ...meshing.piece import MOST_IN_STEM
from ...meshing.rings import RINGS
from ...micro.law import CellLaw
from ...progress import Progress
from ...simulation.building.body_mesh import body_mesh, check_places
from ...simulation.building.microstructure import Microstructure, microstructure, slow_mesh
from ...simulation.building.surroundings import surroundings
from ...simulation.result import Result
from ...simulation.run import solve_stem
from ..responses import AXIS_TEMPERATURE, HALF_TIME, SOLID, final_temperature, responses
from .body_levels import Ladder
from .body_values import deepest_point, smooth_value
from .series import Series, check_choice

PARTS = ("space", "time", "cell")
_PRESSURES = ("vessel_pressure_final_Pa", "vessel_pressure_peak_Pa")
_SAP, _GAUGE = "sap_volume_m3", "gauge_pressure_peak_Pa"
_THAW, _ICE = "thaw_time_s", "ice_fraction_final"
_FEWEST_RINGS = 4  # in a composite; doubling a multiple of this halves all but the finest given meshes exactly
_FINER = 1.2  # the least factor by which a level must be finer than the last, for it to count
_ROUND_OFF = 1e-11  # relative, as it builds up over a run's steps
_LEVELS = 4  # by default; three give an order, and the fourth confirms it
_MOST_FOR_FOURTH = 20_000  # nodes of a user's mesh; a fourth level with more would take many minutes
_PAST_THE_THAW = 1.2  # times the coarsest level's thaw time, within which the finer levels should thaw too


class Level(NamedTuple):
    case: Case
    cell: Microstructure
    mesh: Mesh
    spacing: float = 0.0
    """Of the body's nodes, if that is refined."""

    def changed(self, changes: dict[str, Any]) -> "Level":
        return self._replace(case=load_case(self.case, changes))

    @property
    def element_size(self) -> float:
        """In a composite's cell."""
        return max(piece.element_size for piece in self.cell.slow.pieces)

    @property
    def counts(self) -> dict[str, int]:
        grid = {} if self.case.stem.mesh else divisions(values_of(self.case))._asdict()
        nodes = {"nodes": len(self.mesh.volumes)} if self.mesh.dim > 1 else {}
        return {name: number for name, number in grid.items() if number} | nodes


Solver = Callable[[Level], Result]


def stem_series(
    case: Case, law: CellLaw | None, parts: list[str], count: int | None, quantity: str | None, progress: Progress
) -> Series:
    composite, probes, mesh = case.model == "composite", list(map(final_temperature, case.probes)), body_mesh(case)
    quantities = [*(_PRESSURES if case.model == "sap" or law is not None else ())]
    quantities += [AXIS_TEMPERATURE, SOLID, _ICE] if composite else [_ICE]
    quantities = [_THAW, *quantities, *probes] if mesh.dim == 1 else [_THAW, *probes, *quantities]
    if case.tap.depth:
        quantities = [*([_SAP] if case.tap.conductance else []), _GAUGE, *quantities]
        quantity = quantity or quantities[0]
    check_choice("quantity", quantity or _THAW, quantities, f"this case of the {case.model} model")
    check_places(case, mesh)
    cell = microstructure(case)
    # A composite's cells, which are meshes, cost too much to refine at every node of a body in 2D or 3D.
    usual = ["space", "time"] if composite and mesh.dim > 1 else []
    parts = _parts(parts or usual, law is not None, composite and not cell.slow.pieces)
    with warnings.catch_warnings(action="ignore", category=FemsapWarning):  # It has warned once.
        levels = _levels(Level(case, cell, mesh), parts, count)
    axis = deepest_point([level.mesh for level in levels]) if case.stem.mesh else None

    def solve(level: Level) -> Result:
        return solve_stem(level.case, level.cell, law)

    def measure(level: Level) -> dict[str, Any]:
        return _measure(level, solve(level), parts, axis)

    rows = _until_thawed(levels, solve, measure, progress) if quantity in (None, _THAW) else []
    thawed = bool(rows)
    if quantity == _THAW and not thawed:
        others = " or ".join(name for name in quantities if name != _THAW)
        raise InputError(f"This case has no thaw time. Lengthen time.end, or choose {others}.")
    at_one_end = not thawed and (composite or (quantity or quantities[1]) in probes)
    if at_one_end and not surroundings(case).end:
        end = _common_end(solve(levels[0].changed({"time.outputs": None})))
        levels = [level.changed({"time.end": end}) for level in levels]
    for level in levels[len(rows) :]:
        rows.append(measure(level))
        progress(2 ** (len(rows) - len(levels)))
    found = [name for name in quantities if rows[-1].get(name) is not None and (thawed or name != _THAW)]
    quantity = quantity or (found[0] if law is None else _first_that_varies(found, rows))
    check_choice("quantity", quantity, found, "this case" if law is None else "this cell law")

    settings = [*levels[0].counts, "tolerance", "steps", *["rings"] * bool(rows[0]["rings"] or mesh.dim == 1)]
    settings += ["end_s"] * at_one_end
    table = [{"h": row["h"], "value": row[quantity]} | {name: row[name] for name in settings} for row in rows]
    length = "element size (m)" if case.stem.mesh else f"element length{' along the radius' * (mesh.dim > 1)} (m)"
    meanings = length, "mean time step (s)", "element size in the cell (m)" if composite else "1 / rings"
    meaning = next(meaning for part, meaning in zip(PARTS, meanings, strict=True) if part in parts)
    finest = rows[-1][quantity]
    off_the_spline = abs(rows[-1]["as_saved"].get(quantity, finest) - finest)
    return Series(table, quantity, meaning, 2, _ROUND_OFF * max(abs(finest), 1), bias=off_the_spline)


def _first_that_varies(quantities: list[str], rows: list[dict[str, Any]]) -> str:
    """A user's law may have no ice, and then every level has the same amount."""
    for name in quantities:
        if np.ptp([row.get(name) or 0.0 for row in rows]) > _ROUND_OFF:
            return name
    raise InputError(
        "This cell law changes no quantity that a study can follow. Add a probe, such as probes.NAME.depth = 0.01, "
        "whose NAME_temperature_final_C it will then follow."
    )


def _parts(words: list[str], own_law: bool, no_slow_region: bool) -> list[str]:
    lacking = "a stem with its own cell law" if own_law else "a cell with no slow region" if no_slow_region else ""
    choices = PARTS[:2] if lacking else (*PARTS, "annulus")
    for word in words:
        check_choice("refine", word, choices, lacking or "a stem case")
    return ["cell" if word == "annulus" else word for word in words or choices]


def _levels(given: Level, parts: list[str], count: int | None) -> list[Level]:
    """All are made before any is solved. By default, a fourth is left out if its cells or its body are too large."""
    case, ladder = given.case, Ladder(given.case, given.mesh)
    fineness = ladder.fineness if "space" in parts else lambda level: 2**level
    rings = case.numerics.rings or _first_rings(given, parts)
    meshed, levels = case.model == "composite" and "cell" in parts, list[Level]()
    body_tries, cell_tries = naturals(), naturals()
    while len(levels) < (count or _LEVELS):
        optional = not count and len(levels) == _LEVELS - 1
        try:
            level = given.changed(_time_keys(case, parts, fineness(len(levels))))
            # A user's mesh, script or image stays as it is until it is asked for less than its own elements.
            while "space" in parts:
                refined = ladder.refined(level.case, next(body_tries))
                mesh = body_mesh(refined)
                if not levels or len(mesh.volumes) > _FINER * len(levels[-1].mesh.volumes):
                    level = Level(refined, given.cell, mesh, ladder.spacing(refined, mesh))
                    break
            while "cell" in parts:
                level = level.changed({"numerics.rings": round(rings * fineness(next(cell_tries)))})
                if meshed:
                    level = level._replace(cell=given.cell._replace(slow=slow_mesh(level.case)))
                if not (meshed and levels) or _FINER * level.element_size < levels[-1].element_size:
                    break
            _check(level)
        except InputError as error:
            if optional and (meshed or given.mesh.dim > 1):
                break
            remedy = "refine only space and time" if meshed else "start coarser"
            raise InputError(
                f"At level {len(levels) + 1}, {str(error).rstrip('.')}. Ask for fewer levels, or {remedy}."
            ) from None
        if optional and case.stem.mesh and len(level.mesh.volumes) > max(_MOST_FOR_FOURTH, 2 * len(given.mesh.volumes)):
            break
        levels.append(level)
    return levels


def _check(level: Level) -> None:
    """A coarse mesh of a curved body may leave a probe outside."""
    check_places(level.case, level.mesh)
    nodes, unknowns = len(level.mesh.volumes), level.cell.unknowns
    if nodes * unknowns > MOST_IN_STEM:
        raise InputError(f"{nodes:,} cells of {unknowns:,} unknowns are over the limit of {MOST_IN_STEM:,} in all")


def _first_rings(given: Level, parts: list[str]) -> int:
    if given.case.model != "composite":
        return RINGS[given.case.cell.formulation] // 3
    # A 2D cell that is refined alone can afford a finer start, which shows its order sooner.
    return _FEWEST_RINGS * (2 if set(parts) == {"cell"} and len(given.cell.slow.lattice) == 2 else 1)


def _time_keys(case: Case, parts: list[str], fineness: float) -> dict[str, Any]:
    """A BDF2 step's local error is proportional to its length cubed."""
    given = case.numerics.tolerance
    # If time is not refined, its error must be too small to disturb the study.
    return {"time.outputs": 2, "numerics.tolerance": given / fineness**3 if "time" in parts else max(given / 100, 1e-8)}


def _until_thawed(
    levels: list[Level], solve: Solver, measure: Callable[[Level], dict[str, Any]], progress: Progress
) -> list[dict[str, Any]]:
    """Each level, run little further than its thaw. There are none if any level does not thaw."""
    rows, first, thaw = [], levels[0].case, solve(levels[0]).thaw_time
    if not thaw:
        return []
    end = _PAST_THE_THAW * thaw
    shorten = first.time.end and (around := surroundings(first)).tap_start < end < (around.end or 0)
    for level in levels:
        row = measure(level.changed({"time.end": end}) if shorten else level)
        rows.append(row if row[_THAW] or not shorten else measure(level))
        if not rows[-1][_THAW]:
            return []
        progress(2 ** (len(rows) - len(levels)))
    return rows


def _common_end(coarsest: Result) -> float:
    """One end for all levels: the half time, or else halfway through the run.

    Left alone, each level would end at a time of its own, when it has settled and little is left to compare.
    """
    return float(f"{responses(coarsest).get(HALF_TIME) or float(coarsest.dataset['time'][-1]) / 2:.2g}")


def _measure(level: Level, result: Result, parts: list[str], axis: Array | None) -> dict[str, Any]:
    """`axis` is the point that stands for one in a user's mesh."""
    case, mesh, last = level.case, level.mesh, result.dataset.isel(time=-1)
    saved, temperatures = responses(result), last["temperature"].values
    row: dict[str, Any] = result.summary | dict(case.numerics) | level.counts | saved | {"as_saved": {}}
    row |= {"end_s": float(last.time), _ICE: float(last.mean_ice_fraction)}
    if axis is not None:
        row[AXIS_TEMPERATURE] = float(mesh.hats(axis) @ temperatures)
    elif "space" in parts:
        row["as_saved"] = saved
        for name, probe in case.probes.items():
            row[final_temperature(name)] = smooth_value(mesh, temperatures, probe)
    if case.model != "composite":
        row["rings"] = case.numerics.rings or RINGS[case.cell.formulation]
    if "space" in parts:
        return row | {"h": level.spacing}
    if "time" in parts:
        return row | {"h": row["end_s"] / row["steps"]}
    return row | {"h": level.element_size if case.model == "composite" else 1 / row["rings"]}
