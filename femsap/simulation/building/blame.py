"""Says in an error's message which key or file is at fault."""

from collections.abc import Iterator
from contextlib import contextmanager

from ...errors import InputError


@contextmanager
def blaming(subject: object) -> Iterator[None]:
    """Put the subject before the message of any InputError."""
    try:
        yield
    except InputError as error:
        raise InputError(f"{subject}: {error}") from None
