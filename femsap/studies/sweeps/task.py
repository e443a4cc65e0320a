"""One run of a sweep: what is sent to a worker, what it does there, and what comes back."""

import warnings
from dataclasses import dataclass
from pathlib import Path
from tempfile import TemporaryDirectory
from threading import Lock
from time import perf_counter
from typing import TYPE_CHECKING, Any, NamedTuple

from ..._version import __version__
from ...case import Case, load_case
from ...case.schema import files_of
from ...errors import FemsapError, FemsapWarning, SolverError
from .parcels import Parcel, checksum

if TYPE_CHECKING:
    from ...simulation.result import Result

# The warning filters and the BLAS limit belong to the whole process, and runs in threads would share the GIL anyway.
_ONE_AT_A_TIME = Lock()
_SOLVED_CELLS: dict[str, tuple[float, list[warnings.WarningMessage]]] = {}


@dataclass(frozen=True, repr=False)
class Task:
    case: Case
    parcels: dict[str, Parcel]
    """By the key that names the file."""
    version: str

    @property
    def name(self) -> str:
        """A hash of all that the result depends on."""
        return checksum(self.version, self.case.to_toml(), *(parcel.digest for parcel in self.parcels.values()))[:16]


class Reply(NamedTuple):
    record: dict[str, Any]
    """`status`, and the run's summary or its `error`."""
    netcdf: bytes = b""


def failure(error: BaseException) -> Reply:
    reason = str(error) if isinstance(error, FemsapError) else f"{type(error).__name__}: {error}".removesuffix(": ")
    return Reply({"status": "failed", "error": reason})


def perform(task: Task, keep: bool) -> Reply:
    """Do the run, and send back its whole result if that is to be kept."""
    from ...simulation.result import to_netcdf

    if task.version != __version__:
        raise SolverError(f"A worker has femsap {__version__}, not {task.version}. Install the same version on all.")
    with _ONE_AT_A_TIME, TemporaryDirectory() as scratch, warnings.catch_warnings(record=True) as caught:
        warnings.simplefilter("always", FemsapWarning)
        copies = {key: str(parcel.unpack(Path(scratch, key))) for key, parcel in task.parcels.items()}
        try:
            result = _simulate(task, load_case(task.case, copies), caught)
        except FemsapError as error:
            reason = str(error)
            for key, path in files_of(task.case).items():
                reason = reason.replace(copies[key], path)
            raise SolverError(reason) from None
        # What concerns a file has been said when it was checked.
        doubts = [str(w.message) for w in caught if w.category is FemsapWarning and scratch not in str(w.message)]
        record = {"status": "done"} | result.summary | ({"warnings": doubts} if doubts else {})
        if not keep:
            return Reply(record)
        result.dataset.attrs["case"] = task.case.to_toml()
        return Reply(record, to_netcdf(result.dataset))


def _simulate(task: Task, case: Case, caught: list[warnings.WarningMessage]) -> "Result":
    """As `simulate`, but a worker solves each cell once, since that can take far longer than the stem."""
    from threadpoolctl import threadpool_limits

    from ...simulation.run import solve_stem
    from ...simulation.tensor import cell_pi

    geometry = task.parcels.get("cell.geometry")
    cell = checksum(repr(task.case.cell), geometry.digest if geometry else "")
    with threadpool_limits(1):  # It reaches only the libraries that are loaded, so it follows the imports.
        started = perf_counter()
        if cell not in _SOLVED_CELLS:
            _SOLVED_CELLS[cell] = cell_pi(case), caught.copy()
        pi, caught[:] = _SOLVED_CELLS[cell]
        return solve_stem(case, pi, spent=perf_counter() - started)
