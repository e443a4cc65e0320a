"""What is said before a run starts: settings that are valid but were hardly meant, and the size of a large result."""

from collections.abc import Iterator

import numpy as np

from ..case import Case
from ..case.bases import BASES, defaults_of_shape
from ..case.body import has_flow
from ..case.schema import KEYS, listed_as, values_of
from ..case.sections import TapSection
from ..durations import DAY
from ..files import size_text
from ..macro.air import Air
from ..macro.body import Body
from ..materials import GRAVITY, WATER_DENSITY
from ..micro.sap.wood import fiber_pressure
from .building.assembly import wood_of
from .idle_keys import idle_keys
from .slips import wrong_scales, wrong_units

_MILD_AIR = 5.0  # °C; days without frost and with a higher mean are no weather in which a stem holds ice
_FIRST_DAYS = 3 * DAY
_LARGE_RESULT = 400e6  # bytes, which a body saves only if it has very many nodes, or is asked to


def doubts_about(case: Case, air: Air, end: float | None, built_in_law: bool) -> Iterator[str]:
    yield from wrong_units(case)
    yield from _set_in_vain(case)
    if built_in_law and case.stem.start == "given":
        yield from _false_ice(case, air, end)


def doubts_about_body(case: Case, body: Body, built_in_law: bool) -> Iterator[str]:
    yield from wrong_scales(case, body)
    if built_in_law and has_flow(values_of(case)):
        yield from _too_tall(case, float(body.mesh.heights.max()))


def _set_in_vain(case: Case) -> Iterator[str]:
    """Keys that need another to have any effect."""
    values, tap = values_of(case), case.tap
    usual = BASES[case.base].values | defaults_of_shape(case.base, case.stem.shape)
    for keys, reason, harmless in idle_keys(case):
        given = [key for key in keys if values[key] != usual.get(key, KEYS[listed_as(key)].default)]
        if given and not harmless:
            yield f"{' and '.join(given)} {'have' if given[1:] else 'has'} no effect {reason}."
    if (tap.vacuum or tap.start or tap.conductance != TapSection().conductance) and not tap.depth:
        yield "the keys of [tap] have no effect, as tap.depth = 0 means no tap. Give the hole's depth, such as 0.02."


def _too_tall(case: Case, height: float) -> Iterator[str]:
    empty_fiber = fiber_pressure(wood_of(case, 0.0), case.fiber.radius**2)[0]
    highest = max(case.roots.soil_pressure - empty_fiber, 0) / (WATER_DENSITY * GRAVITY)
    if height > highest:
        yield (
            f"the body is {height:.3g} m high, but above {highest:.2g} m the sap at rest has less pressure than an "
            "empty fiber, so freezing draws in no water there. That is a limit of the model. Lower stem.height, or "
            "use a section, which has no gravity."
        )


def _false_ice(case: Case, air: Air, end: float | None) -> Iterator[str]:
    # A sap cell's pressure is what its ice releases. Ice bars without weather are an experiment on that very ice.
    sap, weather, start = case.model == "sap", case.surface.weather, case.stem.initial_temperature
    if not (sap or (weather and case.model == "ice-bars")):
        return
    effect = " The pressure that its melting releases is false, and so may be the peak." if sap else ""
    remedy = "Start in a frost, with time.start" if weather else "Start in a frost"
    if start and start > 0:
        yield (
            f"every run starts with ice in its cells, which cannot be there at stem.initial_temperature = {start:g} °C."
            f"{effect} {remedy}, at 0 °C or below."
        )
    elif sap and weather and end and end >= DAY and air.temperature(0) > 0:
        days = min(end, _FIRST_DAYS)
        first = air.temperatures(np.arange(0, days, 3600))
        if first.min() > 0 and first.mean() > _MILD_AIR:
            yield (
                f"every run starts with ice in its cells, which can hardly be there in this weather (a mean of "
                f"{first.mean():.1f} °C and no frost in the first {days / DAY:.2g} d).{effect} {remedy}."
            )


def size_notice(fields: int, outputs: int, nodes: int) -> Iterator[str]:
    if (size := fields * outputs * nodes * np.dtype(float).itemsize) > _LARGE_RESULT:
        yield (
            f"the result will take {size_text(size)} of memory, and less on the disk, "
            f"for {outputs:,} times at {nodes:,} nodes. To save less, set time.outputs, or time.start and time.end."
        )
