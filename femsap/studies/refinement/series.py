"""What a convergence study solves, before any order is fitted to it."""

from collections.abc import Sequence
from typing import Any, NamedTuple

from ...errors import InputError

DEFAULT_LEVELS = 3, 5  # of a cell: the fewest that give an observed order, and the most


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
    finest_error: float = 0.0
    """Another estimate of the finest level's error, for a method whose levels may line up by chance."""
    doubt: str = ""
    """Why the levels mislead, whatever order they show."""


def check_choice(option: str, value: object, choices: Sequence[str], subject: str) -> None:
    if value not in choices:
        raise InputError(f"{option} = {value!r} does not apply to {subject}. Choose from {', '.join(choices)}.")


def tensor_entry(quantity: str | None, dim: int) -> tuple[str, tuple[int, int]]:
    """The name of an entry of Π, by default the first, and its indices."""
    entries = {f"pi_{'xyz'[i]}{'xyz'[j]}": (i, j) for i in range(dim) for j in range(i, dim)}
    quantity = quantity or "pi_xx"
    check_choice("quantity", quantity, list(entries), f"a {dim}D cell")
    return quantity, entries[quantity]
