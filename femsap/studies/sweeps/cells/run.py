"""One cell of a sweep, and what a worker does with it."""

import json
import warnings
from dataclasses import dataclass
from functools import cached_property
from hashlib import sha256
from pathlib import Path
from typing import Any

import numpy as np

from ....case.embedded import Embedded
from ....cell.geometry import Cell
from ....cell.problem import homogenize
from ....errors import FemsapWarning
from ....simulation.building.geometry import rebuild
from ..parcels import Deferred, Parcel, checksum
from ..task import GEOMETRY_FILE, Batch, Reply, failure

Source = Cell | np.ndarray | Embedded | Parcel | Deferred


@dataclass(frozen=True, repr=False, eq=False)
class CellTask:
    source: Source
    digest: str
    """Of the source."""
    label: str
    """The file as the user named it."""
    keywords: dict[str, Any]
    """Of `homogenize`."""
    version: str

    @cached_property
    def name(self) -> str:
        return checksum(self.version, json.dumps([self.digest, self.keywords], sort_keys=True, default=as_text))[:16]

    def load_solver(self) -> None:
        """This module has imported it."""

    def run(self, batch: Batch, scratch: Path) -> Reply:
        geometry = self._unpacked(scratch)

        def in_users_words(text: str) -> str:
            return text.replace(str(geometry), self.label) if isinstance(geometry, Path) else text

        with warnings.catch_warnings(record=True) as caught:
            warnings.simplefilter("always", FemsapWarning)
            try:
                record = {"status": "done"} | self._summary(geometry, batch.threads)
            except Exception as error:
                reply = failure(error)
                return reply._replace(record=reply.record | {"error": in_users_words(reply.record["error"])})
        if doubts := [in_users_words(str(found.message)) for found in caught if found.category is FemsapWarning]:
            record["warnings"] = doubts
        if batch.keep and isinstance(geometry, Cell):
            geometry.save(file := scratch / GEOMETRY_FILE)
            return Reply(record, {GEOMETRY_FILE: file.read_bytes()})
        return Reply(record, {} if batch.keep else None)

    def _summary(self, geometry: Any, threads: int) -> dict[str, Any]:
        if isinstance(geometry, Cell):  # Shapes use one thread, and need not wait for numba to load.
            return homogenize(geometry, **self.keywords).summary
        from ....kernels.threads import allotted

        with allotted(threads):
            return homogenize(geometry, **self.keywords).summary

    def _unpacked(self, scratch: Path) -> Any:
        if isinstance(self.source, Parcel):
            return self.source.unpack(scratch)
        return rebuild(self.source) if isinstance(self.source, Embedded) else self.source


def as_text(value: Any) -> str:
    """The repr of a large array leaves out most of it."""
    if isinstance(value, np.ndarray):
        return f"{value.dtype} {value.shape} {sha256(value.tobytes()).hexdigest()}"
    return repr(value)
