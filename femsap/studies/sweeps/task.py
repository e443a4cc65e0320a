"""What passes between a sweep and its workers: runs to do, and their replies."""

from dataclasses import dataclass
from pathlib import Path
from typing import TYPE_CHECKING, Any, NamedTuple

from ...case import Case
from ...case.embedded import Embedded
from ...errors import InputError, describe_error
from .laws import PackedLaw
from .parcels import Parcel, checksum

if TYPE_CHECKING:
    import xarray as xr


@dataclass(frozen=True, repr=False)
class Task:
    """One run."""

    case: Case
    parcels: dict[str, Parcel | Embedded]
    """The input files, by the key that names each."""
    version: str
    law: PackedLaw | None = None

    @property
    def name(self) -> str:
        """A hash of all that the result depends on."""
        digests = [part.digest for part in (*self.parcels.values(), self.law) if part]
        return checksum(self.version, self.case.to_toml(), *digests)[:16]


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


class Reply(NamedTuple):
    record: dict[str, Any]
    """`status`, and the run's summary or its `error`."""
    netcdf: bytes = b""
    """The result, if it has yet to be stored."""
    seconds: float | None = None
    """How long the worker took for a run that succeeded."""
    series: "xr.Dataset | None" = None
    refused: bool = False
    """Whether it failed for bad input."""


def failure(error: BaseException) -> Reply:
    return Reply({"status": "failed", "error": describe_error(error)}, refused=isinstance(error, InputError))
