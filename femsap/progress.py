"""What a caller may give as `progress`: a function to call with the share that is done, or True for a bar."""

import reprlib
from collections.abc import Callable, Iterator
from contextlib import contextmanager

from .errors import InputError

Progress = Callable[[float], None]


@contextmanager
def reporting(progress: Progress | bool | None, label: str) -> Iterator[Progress | None]:
    """Yield the function to call, if any. A bar goes to standard error, and only pulses until the first call."""
    if progress is True:
        from rich import progress as bars
        from rich.console import Console

        console = Console(stderr=True)
        # A log cannot show a moving bar, so it gets the last state instead.
        with bars.Progress(console=console, transient=console.is_terminal, redirect_stdout=False) as bar:
            task = bar.add_task(label, total=None)
            yield lambda share: bar.update(task, completed=share, total=1.0)
            bar.update(task, completed=1.0, total=1.0)
    elif progress is None or progress is False:
        yield None
    elif callable(progress):
        yield progress
    else:
        raise InputError(
            f"progress = {reprlib.repr(progress)} must be True for a bar, "
            "or a function that takes the share of the work that is done."
        )
