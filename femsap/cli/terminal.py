"""Tables and JSON on standard output, progress on standard error, and waiting that Ctrl-C can end."""

import json
import sys
from collections.abc import Callable, Iterable, Iterator, Mapping
from concurrent.futures import ThreadPoolExecutor, wait
from contextlib import contextmanager
from typing import Any, TypeVar

T = TypeVar("T")


def to_json(summary: Mapping[str, Any]) -> str:
    """Strict JSON, with no NaN or Infinity."""
    return json.dumps(summary, indent=2, allow_nan=False)


def print_table(rows: Iterable[tuple[str, str]]) -> None:
    """Print labels and values. They stay plain text, and a path is never cut or wrapped."""
    from rich.console import Console
    from rich.text import Text

    console = Console(soft_wrap=True)
    rows = list(rows)
    width = max(len(label) for label, _ in rows) + 2
    for label, value in rows:
        console.print(Text.assemble((label.ljust(width), "bold"), value))


@contextmanager
def progress_bar(label: str) -> Iterator[Callable[[float], None] | None]:
    """Yield a function that shows the fraction done, or None unless standard error is a terminal.

    Until it is called, the bar only pulses.
    """
    if not sys.stderr.isatty():
        yield None
        return
    from rich.console import Console
    from rich.progress import Progress

    with Progress(console=Console(stderr=True), transient=True, redirect_stdout=False) as bar:
        task = bar.add_task(label, total=None)
        yield lambda fraction: bar.update(task, completed=fraction, total=1.0)


def interruptibly(work: Callable[[], T]) -> T:
    """Do `work` in another thread, since Ctrl-C cannot reach one that is inside gmsh or a factorization."""
    pool = ThreadPoolExecutor(1)
    future = pool.submit(work)
    pool.shutdown(wait=False)
    while not future.done():
        wait([future], timeout=0.1)  # Windows delivers no signal during an endless wait
    return future.result()
