"""The keys that a fit varies: their bounds, and the scale on which it moves them."""

import math
import reprlib
from collections.abc import Callable, Collection, Iterable, Mapping
from numbers import Real
from typing import Any, NamedTuple

from ...case import Case, load_case, parse_settings
from ...case.messages import literal
from ...case.schema import field_of, value_of
from ...errors import InputError
from ..sweeps.plan import MOST_KEYS

Bounds = tuple[float | None, float | None]

_EXAMPLE = "--vary surface.heat_transfer, or with bounds, --vary surface.heat_transfer=5:50"
_REACH = 1e6  # the factor by which a positive key may move, where nothing else bounds it
_FAR = 1e12  # A key that a case takes at this value has no limit of its own.
_HALVINGS = 80
_LARGE_CHANGES = {"°C": 3.0, "degrees": 30.0}  # by unit, in the keys whose zero says nothing of their size
_SHARE = 0.25  # of the range between its bounds; a large change in any other key that is not positive


class Parameter(NamedTuple):
    """A key, whose value is moved by its position: 0 at the start, and ±1 after a large change."""

    key: str
    start: float
    low: float
    high: float
    scale: float | None
    """The change for each unit of position, or None on a log scale."""

    @property
    def unit(self) -> str:
        return _unit_of(self.key)

    def value(self, position: float) -> float:
        value = self.start * math.exp(position) if self.scale is None else self.start + self.scale * position
        return float(min(max(value, self.low), self.high))

    def position(self, value: float) -> float:
        return math.log(value / self.start) if self.scale is None else (value - self.start) / self.scale


def make_parameters(case: Case, vary: Any) -> list[Parameter]:
    """From keys, from texts such as "stem.radius=0.1:0.3", or from a mapping of keys to (low, high) or None."""
    bounds: dict[str, Bounds] = {}
    for key, given in _entries(vary):
        if key in bounds:
            raise InputError(f"--vary names {key} twice. Give it once.")
        bounds[key] = given
    if len(bounds) > MOST_KEYS:
        raise InputError(f"{len(bounds)} keys are varied, and the limit is {MOST_KEYS}. Set those that are known.")
    return [_parameter(case, key, given, bounds.keys() - {key}) for key, given in bounds.items()]


def _entries(vary: Any) -> list[tuple[str, Bounds]]:
    items = [vary] if isinstance(vary, str) else list(vary) if isinstance(vary, Iterable) else []
    if not items or not all(isinstance(item, str) for item in items):
        raise InputError(f"Name the keys to estimate, such as {_EXAMPLE}. {reprlib.repr(vary)} names none.")
    if isinstance(vary, Mapping):
        return [(key, _checked(key, (None, None) if vary[key] is None else vary[key])) for key in items]
    return list(map(_parse, items))


def _parse(text: str) -> tuple[str, Bounds]:
    """Either bound may be left out."""
    key, equals, rest = (part.strip() for part in text.partition("="))
    try:
        low, high = (float(end) if end.strip() else None for end in (rest if equals else ":").split(":"))
        (key,) = parse_settings([f"{key}=0"])
    except ValueError:
        raise InputError(f"--vary {text}: write KEY or KEY=LOW:HIGH, such as {_EXAMPLE}.") from None
    return key, _checked(key, (low, high))


def _checked(key: str, bounds: Any) -> Bounds:
    ends = list(bounds) if isinstance(bounds, Iterable) else []
    if len(ends) != 2 or not all(end is None or (isinstance(end, Real) and not math.isnan(end)) for end in ends):
        raise InputError(f"The bounds of {key} must be two numbers, or None, and not {reprlib.repr(bounds)}.")
    if None not in ends and ends[0] >= ends[1]:
        raise InputError(f"The bounds of {key} go from {ends[0]:g} to {ends[1]:g}. Give the lower one first.")
    low, high = (None if end is None or math.isinf(end) else float(end) for end in ends)
    return low, high


def _parameter(case: Case, key: str, bounds: Bounds, others: Collection[str]) -> Parameter:
    def refusal(value: float) -> str:
        """Why the case cannot have this value, unless that depends on another key that is varied."""
        try:
            load_case(case, {key: value})
        except InputError as error:
            return "" if any(f"{other} =" in str(error) for other in others) else str(error)
        return ""

    (low, high), start = bounds, _start(case, key, bounds)
    for end in filter(None, bounds):
        if reason := refusal(end):
            raise InputError(f"The bound {end:g} of {key} cannot be reached: {reason}")
    change, never_negative = _LARGE_CHANGES.get(_unit_of(key)), bool(refusal(-math.ulp(0)))
    if start > 0 and not change and (low > 0 if low else never_negative and (low is None or refusal(0.0))):
        low, high = low or _edge(refusal, start, start / _REACH), high or _edge(refusal, start, start * _REACH)
        return _with_room(Parameter(key, start, low, high, None))
    if low is None:
        low = 0.0 if never_negative else _edge(refusal, start, -_FAR)
    high = _edge(refusal, start, _FAR) if high is None else high
    if not (start or change) and high - low >= _FAR:
        raise InputError(
            f"{key} starts at 0, which says nothing of its size. Give bounds, as in --vary {key}=LOW:HIGH."
        )
    scale = min(change or abs(start) or math.inf, _SHARE * (high - low))
    return _with_room(Parameter(key, start, low, high, scale))


def _with_room(parameter: Parameter) -> Parameter:
    if parameter.low >= parameter.high:
        raise InputError(f"{parameter.key} can only be {parameter.start:g} in this case and these bounds. Widen them.")
    return parameter


def _start(case: Case, key: str, bounds: Bounds) -> float:
    """The case's value, or else the middle of the bounds."""
    try:
        value = value_of(case, key)
    except (AttributeError, KeyError):
        load_case(case, {key: 1.0})  # This names the keys that were perhaps meant.
        raise InputError(f"The case has no {key}. Give it a first guess, as with --set {key}=VALUE.") from None
    if key.startswith(("time.", "numerics.")) or not isinstance(value, float | None):
        raise InputError(f"{key} cannot be fitted. Vary a number that describes the stem or its surroundings.")
    load_case(case, {key: value})  # It may be a key of another model.
    low, high = -math.inf if bounds[0] is None else bounds[0], math.inf if bounds[1] is None else bounds[1]
    if value is not None and math.isfinite(value):
        if low <= value <= high:
            return value
        if math.isinf(high - low):
            return min(max(value, low), high)
    if math.isinf(high - low):
        raise InputError(
            f"{key} = {literal(value)} is no number to start from. "
            f"Give a first guess with --set {key}=VALUE, or bounds with --vary {key}=LOW:HIGH."
        )
    return math.sqrt(low * high) if low > 0 else (low + high) / 2


def _edge(refusal: Callable[[float], str], valid: float, far: float) -> float:
    """The value nearest to `far` that the case takes."""
    if not refusal(far):
        return far
    for _ in range(_HALVINGS):
        middle = (valid + far) / 2
        valid, far = (valid, middle) if refusal(middle) else (middle, far)
    return valid


def _unit_of(key: str) -> str:
    field: Any = field_of(key)
    return field.json_schema_extra["unit"]
