"""Tables and JSON on standard output, progress on standard error, and waiting that Ctrl-C can end."""

import json
import sys
from collections.abc import Callable, Collection, Iterable, Mapping, Sequence
from concurrent.futures import Future, ThreadPoolExecutor, wait
from contextlib import AbstractContextManager
from typing import Any, TypeVar

from ..progress import Progress, reporting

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


def aligned(columns: Iterable[Sequence[str]], flush_left: Collection[str] = ()) -> list[str]:
    """The lines of a table whose columns begin with their headings. Those not named in `flush_left` are flush right."""
    padded = []
    for column in columns:
        pad, width = str.ljust if column[0] in flush_left else str.rjust, max(map(len, column))
        padded.append([pad(text, width) for text in column])
    return ["  ".join(row) for row in zip(*padded, strict=True)]


def progress_bar(label: str) -> AbstractContextManager[Progress | None]:
    """Yields a function that shows the fraction done, or None unless standard error is a terminal."""
    return reporting(sys.stderr.isatty(), label)


def interruptibly(work: Callable[[], T], ask_to_stop: Callable[[], bool] = lambda: False) -> T:
    """Do `work` in another thread, since Ctrl-C cannot reach one that is inside gmsh or a factorization.

    Ctrl-C abandons the work, unless `ask_to_stop` answers that it will soon end by itself. A second one always does.
    """
    pool = ThreadPoolExecutor(1)
    future = pool.submit(work)
    pool.shutdown(wait=False)
    try:
        _wait_for(future)
    except KeyboardInterrupt:
        if not ask_to_stop():
            raise
        _wait_for(future)
    return future.result()


def _wait_for(future: Future) -> None:
    while not future.done():
        wait([future], timeout=0.1)  # Windows delivers no signal during an endless wait
