"""Keeps compiled functions on the disk.

numba's own cache watches only the file that defines a function, so it goes stale when a kernel in another file
changes. It also keeps an index, which parallel workers overwrite, and it fails where no folder is writable. Here
each function is one file, written whole, and its path holds a hash of everything that the machine code depends on.
"""

import hashlib
import multiprocessing
import os
import pickle
import shutil
import stat
import sys
import tempfile
import zlib
from collections.abc import Callable, Iterator
from contextlib import suppress
from functools import cache
from pathlib import Path
from typing import Any

import numba
import numpy as np
from numba.core import caching, compiler, serialize
from platformdirs import user_cache_path

from ..errors import InputError
from ..files import write_bytes

_PACKAGE = Path(__file__).parents[1]
_VERSIONS_KEPT = 8  # in one place, which several installations may share


def _source_hash() -> str:
    digest = hashlib.sha256(f"{sys.version} {np.__version__} {numba.__version__}".encode())
    for path in sorted(_PACKAGE.rglob("*.py")):
        with suppress(OSError):  # An editor's lock file is a link that leads nowhere.
            digest.update(path.read_bytes())
    return digest.hexdigest()[:20]


# Taken at import, so that it describes the code that is loaded even if the package is upgraded meanwhile.
_VERSION = f"kernels-{_source_hash()}"


class Cache(caching.NullCache):
    """The compiled forms of one function."""

    def __init__(self, function: Callable[..., Any]) -> None:
        self._name = f"{function.__module__}.{function.__qualname__}"

    def _file_name(self, signature: Any, codegen: Any) -> str:
        target = repr((signature, codegen.magic_tuple(), os.environ.get("NUMBA_BOUNDSCHECK")))
        return f"{self._name}-{hashlib.sha256(target.encode()).hexdigest()[:20]}"

    def load_overload(self, signature: Any, context: Any) -> Any:
        """The stored code, or None, upon which numba compiles. zlib's checksum shows a damaged file."""
        name = self._file_name(signature, context.codegen())
        for folder in _folders():
            with suppress(OSError, zlib.error):
                stored = pickle.loads(zlib.decompress((folder / name).read_bytes()))
                return compiler.CompileResult._rebuild(context, *stored)
            if folder == _writable_folder():
                break
        _announce()
        return None

    def save_overload(self, signature: Any, result: Any) -> None:
        if folder := _writable_folder():
            content = zlib.compress(serialize.dumps(result._reduce()))
            with suppress(InputError):  # A full disk costs the next run its compile time, and no more.
                write_bytes(folder / self._file_name(signature, result.codegen), content)


def _folders() -> Iterator[Path]:
    """Where compiled code may be, in order of preference."""
    if chosen := os.environ.get("NUMBA_CACHE_DIR"):
        yield Path(chosen, "femsap", _VERSION)
        return
    yield _PACKAGE / "__pycache__" / _VERSION
    with suppress(RuntimeError):  # The user has no home.
        yield user_cache_path("femsap") / _VERSION
    if sys.platform != "win32":
        # Loading a file runs it, so a temporary folder counts only if nobody else can write to it.
        with suppress(OSError):
            temporary = Path(tempfile.gettempdir(), f"femsap-{os.getuid()}")
            if _is_private(temporary):
                yield temporary / _VERSION


def _is_private(folder: Path) -> bool:
    folder.mkdir(mode=stat.S_IRWXU, exist_ok=True)
    status = folder.lstat()
    return status.st_uid == os.getuid() and status.st_mode == stat.S_IFDIR | stat.S_IRWXU


@cache
def _writable_folder() -> Path | None:
    for folder in _folders():
        with suppress(OSError):
            folder.mkdir(parents=True, exist_ok=True)
            tempfile.TemporaryFile(dir=folder).close()
            _remove_old_versions(folder.parent)
            return folder
    return None


def _remove_old_versions(place: Path) -> None:
    with suppress(OSError):  # Another process is doing the same.
        versions = sorted(place.glob("kernels-*"), key=lambda folder: folder.stat().st_mtime)
        for folder in versions[:-_VERSIONS_KEPT]:
            shutil.rmtree(folder, ignore_errors=True)


@cache
def _announce() -> None:
    """Explain the wait, on a terminal only. Of the workers of one sweep, only the first does."""
    if not (sys.__stderr__ and sys.__stderr__.isatty()):
        return
    if folder := _writable_folder():
        command = multiprocessing.parent_process() or multiprocessing.current_process()
        with suppress(OSError):
            (folder / f"announced-{command.pid}").touch(exist_ok=False)
            print("Compiling the solver, which takes up to 20 s. Later runs start at once.", file=sys.stderr)
    else:
        print("Compiling the solver. To keep it for later runs, set NUMBA_CACHE_DIR to a folder.", file=sys.stderr)
