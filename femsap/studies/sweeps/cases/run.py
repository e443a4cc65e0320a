"""One run of a case, and what a worker does with it. The solver is imported only once a batch arrives."""

import warnings
from collections.abc import Hashable
from dataclasses import dataclass
from functools import cache, lru_cache
from pathlib import Path
from time import perf_counter
from typing import TYPE_CHECKING, Any

from ....case import Case, load_case
from ....case.embedded import Embedded
from ....case.schema import files_of
from ....errors import FemsapWarning, InputError, SolverError
from ....files import RESULT_FILE
from ...responses import responses
from ..parcels import Parcel, checksum
from ..task import Batch, Reply, failure
from .laws import PackedLaw

if TYPE_CHECKING:
    from ....simulation.building.microstructure import Microstructure
    from ....simulation.result import Result
    from ....simulation.saving.netcdf import Encoder

_SOLVED_CELLS: dict[tuple, tuple["Microstructure", list[warnings.WarningMessage]]] = {}
_WEATHER_FILES_KEPT = 32


@dataclass(frozen=True, repr=False)
class CaseTask:
    case: Case
    parcels: dict[str, Parcel | Embedded]
    """The input files, by the key that names each."""
    version: str
    law: PackedLaw | None = None

    @property
    def name(self) -> str:
        return self.name_with(self.case.to_toml())

    def name_with(self, case_file: str) -> str:
        digests = [part.digest for part in (*self.parcels.values(), self.law) if part]
        return checksum(self.version, case_file, *digests)[:16]

    def load_solver(self) -> None:
        from ....simulation import run  # noqa: F401

    def run(self, batch: Batch, scratch: Path) -> Reply:
        from ....kernels.threads import allotted

        with allotted(batch.threads):
            record, result = _run(self, scratch)
        reply = Reply(record, {RESULT_FILE: _encode(result)} if batch.keep else None)
        if batch.series and not result.partial:
            return reply._replace(series=result.dataset.drop_dims(set(result.dataset.dims) - {"time"}))
        return reply


def _encode(result: "Result") -> bytes:
    from ....simulation.result import stored_groups

    return _encoder().encode(stored_groups(result))


@cache
def _encoder() -> "Encoder":
    """One for all of a worker's batches, which may hold just one run each."""
    from ....simulation.saving.netcdf import Encoder

    return Encoder()


def _run(task: CaseTask, scratch: Path) -> tuple[dict[str, Any], "Result"]:
    """The run's record and result, which may be partial. Both name the user's files, not their copies in `scratch`."""
    copies = {key: str(parcel.unpack(scratch)) for key, parcel in task.parcels.items() if isinstance(parcel, Parcel)}
    with warnings.catch_warnings(record=True) as caught:
        warnings.simplefilter("always", FemsapWarning)
        try:
            result = _simulate(task, copies, caught)
            record = {"status": "done"} | result.summary | responses(result)
        except Exception as error:
            record = failure(error).record
            for key, copy in copies.items():
                record["error"] = record["error"].replace(copy, files_of(task.case)[key])
            if not hasattr(error, "result"):
                raise (InputError if isinstance(error, InputError) else SolverError)(record["error"]) from None
            # Its other figures would pass for those of a whole run.
            result = error.result
            record |= {key: result.summary[key] for key in ("partial", "stopped_at_s")}
    # Warnings that name a copy or an object were already given when the sweep was planned.
    names = [Path(copy).parent.name for copy in copies.values()] + [f"{task.case.surface.weather}: "]
    doubts = [str(warning.message) for warning in caught if warning.category is FemsapWarning]
    doubts = [doubt for doubt in doubts if not any(name in doubt for name in names)]
    result.dataset.attrs["case"] = task.case.to_toml()
    return record | ({"warnings": doubts} if doubts else {}), result


def _simulate(task: CaseTask, copies: dict[str, str], caught: list[warnings.WarningMessage]) -> "Result":
    """As `simulate`, but a worker solves each cell and parses each weather file only once."""
    from ....simulation.building.microstructure import microstructure, microstructure_key
    from ....simulation.run import solve_stem
    from ....weather.reader import reusing

    case, started = load_case(task.case, task.parcels | copies), perf_counter()
    digests = {key: parcel.digest for key, parcel in task.parcels.items()}
    cell = microstructure_key(task.case), digests.get("cell.geometry")
    if cell not in _SOLVED_CELLS:
        _SOLVED_CELLS[cell] = microstructure(case), caught.copy()
    solved, caught[:] = _SOLVED_CELLS[cell]
    with reusing(_parsed_weather(digests.get("surface.weather", case.surface.weather))):
        return solve_stem(case, solved, task.law and task.law.unpack(), spent=perf_counter() - started)


@lru_cache(_WEATHER_FILES_KEPT)
def _parsed_weather(source: Hashable) -> dict:
    """What has been read from this object, or the weather file with this digest, which at first is nothing."""
    return {}
