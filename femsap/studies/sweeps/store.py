"""The runs of a sweep, each in a folder named for all that it depends on."""

import json
from contextlib import suppress
from pathlib import Path
from typing import Any

from ...files import RESULT_FILE, make_folder, together, write_bytes, write_text
from .parcels import checksum
from .task import GEOMETRY_FILE, Reply, Task


def run_folder(output: Path, task: Task) -> Path:
    return output / "runs" / task.name


def save_run(folder: Path, reply: Reply) -> None:
    """The summary comes last, and its checksum covers the other files too."""
    summary = json.dumps(reply.record | {"checksum": _run_checksum(folder, reply)}, indent=2)
    make_folder(folder)
    with together():
        for name, data in (reply.files or {}).items():
            write_bytes(folder / name, data)
        write_text(folder / "summary.json", summary + "\n")


def load_run(folder: Path) -> dict[str, Any] | None:
    """The record of the run, unless that is missing, partial or damaged."""
    with suppress(OSError, ValueError, KeyError, TypeError):
        for draft in folder.glob(".*.partial"):  # left by a kill
            draft.unlink()
        record = dict(json.loads((folder / "summary.json").read_bytes()))
        stored = record.pop("checksum"), record["status"]
        files = {
            name: (folder / name).read_bytes() for name in (RESULT_FILE, GEOMETRY_FILE) if (folder / name).exists()
        }
        if stored == (_run_checksum(folder, Reply(record, files)), "done"):
            return record
    return None


def _run_checksum(folder: Path, reply: Reply) -> str:
    return checksum(folder.name, json.dumps(reply.record), *(reply.files or {}).values())
