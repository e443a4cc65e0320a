"""The unit of length in a STEP file. OpenCASCADE converts from it, and gmsh does not tell which it was."""

import os
import re
from pathlib import Path

_PREFIXES = {"KILO": 3, "HECTO": 2, "DECA": 1, "DECI": -1, "CENTI": -2, "MILLI": -3, "MICRO": -6, "NANO": -9}
_NOT_DATA = re.compile(r"'[^']*'|/\*.*?\*/|\s+", re.DOTALL)  # names, comments and spaces
_ENTITY = re.compile(r"(#\d+)=([^;]*(?:UNIT|SHAPE_REPRESENTATION)[^;]*);")
_REFERENCE = re.compile(r"#\d+")
_BODIES = re.compile(r"(BREP|SURFACE)_SHAPE_REPRESENTATION\(")
_ASSIGNED = re.compile(r"GLOBAL_UNIT_ASSIGNED_CONTEXT\(\(([^)]*)")
_METRIC = re.compile(r"SI_UNIT\((?:\*,)?\.?([A-Z]*)[.$],\.METRE\.")
_CONVERTED = re.compile(r"CONVERSION_BASED_UNIT\([^#]*(#\d+)")
_MEASURE = re.compile(r"MEASURE_WITH_UNIT\((?:\w+\()?([+\d.][-+\d.E]*)\)?,(#\d+)")


def is_step(path: str | os.PathLike) -> bool:
    return Path(path).suffix.lower() in (".step", ".stp")


def step_units(path: str | os.PathLike) -> set[float]:
    """The units of the file's bodies, in millimetres. The parts of an assembly may each have their own."""
    entities = dict(_ENTITY.findall(_NOT_DATA.sub("", Path(path).read_text(encoding="latin-1")).upper()))
    of_bodies = {number for text in entities.values() if _BODIES.search(text) for number in _REFERENCE.findall(text)}
    contexts = {number: found[1] for number, text in entities.items() if (found := _ASSIGNED.search(text))}
    units = (unit for number in of_bodies & contexts.keys() or contexts for unit in contexts[number].split(","))
    return {float(f"{length:.12g}") for unit in units if (length := _millimetres(unit, entities))}


def _millimetres(unit: str, entities: dict[str, str]) -> float | None:
    """None if it is no unit of length. One such as the inch is given as a multiple of another."""
    factor, seen = 1.0, set()
    while not (metric := _METRIC.search(text := entities.get(unit, ""))):
        converted = _CONVERTED.search(text)
        if unit in seen or not (measure := converted and _MEASURE.search(entities.get(converted[1], ""))):
            return None
        seen.add(unit)
        factor, unit = factor * float(measure[1]), measure[2]
    return factor * 10.0 ** (3 + _PREFIXES.get(metric[1], 0))
