"""Ends a cell problem early, at its time limit or on request. The solvers look at the clock as they work."""

from collections.abc import Iterator
from contextlib import contextmanager
from contextvars import ContextVar
from dataclasses import dataclass
from math import inf
from time import monotonic


class OutOfTime(BaseException):
    """Like KeyboardInterrupt, it passes any code that catches a failure and tries again."""


@dataclass
class Deadline:
    end: float = inf
    """By `time.monotonic`."""
    has_answer: bool = False
    """Until there is one, the work goes on."""
    interrupted: bool = False

    def stop(self) -> bool:
        """End the work soon, from any thread. Returns whether there is an answer to give."""
        self.end, self.interrupted = -inf, True
        return self.has_answer

    @contextmanager
    def watched(self) -> Iterator[None]:
        token = _WATCHED.set(self)
        try:
            yield
        finally:
            _WATCHED.reset(token)


_WATCHED: ContextVar[Deadline | None] = ContextVar("deadline", default=None)


def time_is_up() -> bool:
    """For a solver that can stop iterating and still give bounds."""
    deadline = _WATCHED.get()
    return deadline is not None and monotonic() >= deadline.end


def check_time() -> None:
    """Abandon the current round if time is up and an earlier round gave an answer."""
    deadline = _WATCHED.get()
    if deadline and deadline.has_answer and time_is_up():
        raise OutOfTime
