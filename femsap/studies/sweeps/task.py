"""What passes between a sweep and its workers: runs to do, and their replies."""

from dataclasses import dataclass
from pathlib import Path
from typing import TYPE_CHECKING, Any, NamedTuple, Protocol

from ...errors import InputError, describe_error

if TYPE_CHECKING:
    import xarray as xr

GEOMETRY_FILE = "cell.toml"  # in the folder of a run that solved a cell of shapes


class Task(Protocol):
    """One run: of a case, or of a cell."""

    @property
    def version(self) -> str: ...

    @property
    def name(self) -> str:
        """A hash of all that the result depends on."""

    def load_solver(self) -> None:
        """Import it, since a limit on threads reaches only the libraries that are loaded."""

    def run(self, batch: "Batch", scratch: Path) -> "Reply":
        """In a worker, which lends a folder for copies of the input files."""


@dataclass(frozen=True, repr=False)
class Batch:
    """Runs that a worker does in turn. They share their parcels, so each file is sent once."""

    tasks: list[Task]
    keep: bool = False
    """Whether the whole results are wanted, and not just the summaries."""
    store: Path | None = None
    """The sweep's folder, if the worker can write the results there itself."""
    seconds: float = float("inf")
    """After this long the worker starts no further run, and leaves the rest unanswered."""
    series: bool = False
    """Whether the variables that depend on time alone are wanted."""
    threads: int = 1
    """How many cores the worker has to itself."""


class Reply(NamedTuple):
    record: dict[str, Any]
    """`status`, and the run's summary or its `error`."""
    files: dict[str, bytes] | None = None
    """Those that go beside the record, if the run has yet to be stored."""
    seconds: float | None = None
    """How long the worker took for a run that succeeded."""
    series: "xr.Dataset | None" = None
    refused: bool = False
    """Whether it failed for bad input."""


def failure(error: BaseException) -> Reply:
    return Reply({"status": "failed", "error": describe_error(error)}, refused=isinstance(error, InputError))
