"""What a convergence study solves, before any order is fitted to it."""

from collections.abc import Sequence
from typing import Any, NamedTuple

from ..errors import InputError


class Series(NamedTuple):
    levels: list[dict[str, Any]]
    """From coarse to fine: `h`, `value` and the level's settings."""
    quantity: str
    h_meaning: str
    theory: float | None
    """The order of a smooth problem, if it has one."""
    noise: float
    """Round-off in a value."""
    bias: float = 0.0
    """A bound on the error that all levels share."""


def check_choice(option: str, value: object, choices: Sequence[str], subject: str) -> None:
    if value not in choices:
        raise InputError(f"{option} = {value!r} does not apply to {subject}. Choose from {', '.join(choices)}.")
