"""The exceptions and the warning that femsap raises."""

from collections.abc import Iterator
from contextlib import contextmanager


class FemsapError(Exception):
    """The base of `InputError` and `SolverError`, the errors that femsap raises on purpose."""


class InputError(FemsapError, ValueError):
    """The input cannot be used, or a file cannot be written.

    The message names the cause and the remedy. This error is also a `ValueError`.
    """


class SolverError(FemsapError, RuntimeError):
    """The input is valid, but a solver found no answer.

    This error is also a `RuntimeError`. If `simulate` raised it, its `result` holds what the run reached.
    """


class FemsapWarning(UserWarning):
    """There is an answer, but it needs a second look. This warning is a `UserWarning`."""


@contextmanager
def blaming(subject: object) -> Iterator[None]:
    """Put the key or the file that is at fault before the message of any InputError."""
    try:
        yield
    except InputError as error:
        raise InputError(f"{subject}: {error}") from None


def describe_error(error: BaseException) -> str:
    """One line for a record. femsap's own messages stand alone, and others need the name of their type."""
    return str(error) if isinstance(error, FemsapError) else f"{type(error).__name__}: {error}".removesuffix(": ")
