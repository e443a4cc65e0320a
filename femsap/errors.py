"""The exceptions and the warning that femsap raises."""


class FemsapError(Exception):
    """Base of every error that femsap raises on purpose."""


class InputError(FemsapError, ValueError):
    """The input cannot be used. The message names the cause and the remedy."""


class SolverError(FemsapError, RuntimeError):
    """The input is valid, but a solver could not reach an answer."""


class FemsapWarning(UserWarning):
    """There is an answer, but it needs a second look."""


def describe_error(error: BaseException) -> str:
    """One line for a record. femsap's own messages stand alone, and others need the name of their type."""
    return str(error) if isinstance(error, FemsapError) else f"{type(error).__name__}: {error}".removesuffix(": ")
