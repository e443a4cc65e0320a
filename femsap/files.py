"""Reading text as any editor saves it, and writing files whole or not at all."""

import codecs
import errno
import os
import re
import stat
import sys
import tempfile
import tomllib
import uuid
import warnings
from collections.abc import Iterable, Iterator
from contextlib import contextmanager, suppress
from contextvars import ContextVar
from datetime import datetime
from itertools import count
from pathlib import Path
from typing import Any

from .errors import FemsapWarning, InputError, blaming

PathLike = str | os.PathLike[str]

TEXT_LIMIT = 10_000_000  # bytes
RESULT_FILE = "result.nc"  # in the folder of a run
SERIES_FILE = "result.xdmf"  # beside it, for a body in 2D or 3D

# UTF-32 comes first, because its little-endian mark begins with that of UTF-16.
_BYTE_ORDER_MARKS = {
    codecs.BOM_UTF32_LE: "utf-32",
    codecs.BOM_UTF32_BE: "utf-32",
    codecs.BOM_UTF16_LE: "utf-16",
    codecs.BOM_UTF16_BE: "utf-16",
    codecs.BOM_UTF8: "utf-8-sig",
}
# Matches a space from a web page or a word processor. TOML strings and comments match as group 1, so they can be kept.
_ODD_SPACE = re.compile(r"""("(?:[^"\\\n]|\\.)*+"|'[^'\n]*'|#.*)|[\xa0\u2000-\u200b\u202f\u3000]""")
_OWNER_ONLY = 0o600  # for a draft, until it gets the mode of the file that it replaces
# Within `together`: each final path, with its draft, or with None if it is to be deleted.
_drafts: ContextVar[dict[Path, Path | None]] = ContextVar("drafts")


def _encodings(data: bytes) -> list[str]:
    for mark, encoding in _BYTE_ORDER_MARKS.items():
        if data.startswith(mark):
            return [encoding]
    if b"\0" in data:
        # Unmarked UTF-16: the high byte of every ASCII character is zero.
        return ["utf-16-be" if data[0::2].count(0) > data[1::2].count(0) else "utf-16-le"]
    return ["utf-8", "cp1252"]


def decode(data: bytes) -> str:
    """The text in UTF-8, UTF-16 or Windows-1252 bytes, without a byte order mark and with LF line ends."""
    for encoding in _encodings(data):
        with suppress(UnicodeDecodeError):
            text = data.decode(encoding)
            if "\0" not in text:
                return text.replace("\r\n", "\n").replace("\r", "\n")
    raise InputError("this is not text in UTF-8, UTF-16 or Windows-1252. Save it as plain UTF-8 text.")


def read_text(path: PathLike, limit: int = TEXT_LIMIT) -> str:
    """The decoded text of a file of at most `limit` bytes."""
    return _read(path, limit)[1]


def _read(path: PathLike, limit: int) -> tuple[bytes, str]:
    with reading(path) as file, file.open("rb") as stream:
        data = stream.read(limit + 1)
    if len(data) > limit:
        raise InputError(f"{path} is larger than the limit of {limit / 1e6:g} MB. Is it the right file?")
    with blaming(path):
        return data, decode(data)


def read_toml(path: PathLike, limit: int = TEXT_LIMIT) -> dict[str, Any]:
    """The tables of a TOML file, in which any kind of space may stand for a plain one."""
    data, text = _read(path, limit)
    try:
        tables = tomllib.loads(text if text.isascii() else _ODD_SPACE.sub(lambda match: match[1] or " ", text))
    except (ValueError, RecursionError) as error:
        raise InputError(
            f"{path} is not valid TOML: {error}. Write one key = value on a line, each key once, "
            'with text in straight quotes ("6 h") and a decimal point in numbers (0.5).'
        ) from None
    guessed = "cp1252" in _encodings(data) and data.decode(errors="ignore").encode() != data
    if guessed and (word := re.search(r"\w*[^ -~][^']*", repr(tables))):
        message = (
            f'{path} is not UTF-8, and read as Windows-1252 it has "{word[0]}". If that is wrong, save it as UTF-8.'
        )
        warnings.warn(message, FemsapWarning, stacklevel=2)
    return tables


@contextmanager
def reading(path: PathLike) -> Iterator[Path]:
    """Yield `path`, and explain a missing or unreadable file as bad input."""
    try:
        if Path(path).is_dir():
            raise InputError(f"{path} is a folder. Name a file in it.")
        yield Path(path)
    except FileNotFoundError:
        raise InputError(f"{path} does not exist. Check the name and the folder.") from None
    except OSError as error:
        raise InputError(f"{path} cannot be read: {_reason(error)}. Check the path and its permissions.") from None


@contextmanager
def together() -> Iterator[dict[Path, Path | None]]:
    """Hold back every `atomic` file until the block succeeds, so that a failure mixes no new files with old ones."""
    if (outer := _drafts.get(None)) is not None:
        yield outer
        return
    drafts: dict[Path, Path | None] = {}
    token = _drafts.set(drafts)
    try:
        yield drafts
        _replace_all(drafts)
    finally:
        _drafts.reset(token)
        _discard(drafts.values())


def _replace_all(drafts: dict[Path, Path | None]) -> None:
    """If one file cannot be replaced, as when another program has locked it, those before it are put back."""
    earlier: dict[Path, Path | None] = {}
    try:
        for target, draft in drafts.items():
            with _writing(target):
                if len(drafts) > 1:
                    earlier[target] = _set_aside(target)
                if draft:
                    draft.replace(target)
                else:
                    target.unlink(missing_ok=True)
    except BaseException:
        for target, kept in earlier.items():
            with suppress(OSError):  # Then the earlier file at least survives under its hidden name.
                if not kept:
                    target.unlink()
                elif target.exists() and kept.samefile(target):
                    kept.unlink()
                else:
                    kept.replace(target)
        raise
    _discard(earlier.values())


def _set_aside(file: Path) -> Path | None:
    """A hidden name for the file, if it exists. Where it can have two names, it also stays in its place."""
    if not file.exists():
        return None
    kept = _hidden_beside(file, "earlier")
    if os.name == "posix":  # Windows would link to a locked file, and then refuse to remove the link.
        with suppress(OSError):
            kept.hardlink_to(file)
            return kept
    return file.replace(kept)


def _hidden_beside(file: Path, suffix: str) -> Path:
    """It has another suffix, so that nothing takes what a killed process left for a result."""
    return file.parent / f".{uuid.uuid4().hex[:12]}.{suffix}"


def _discard(files: Iterable[Path | None]) -> None:
    for file in filter(None, files):
        with suppress(OSError):
            file.unlink()


@contextmanager
def atomic(path: PathLike) -> Iterator[Path]:
    """Yield a temporary path to write to, which replaces `path` only if the block succeeds.

    As with a plain write, a symbolic link is followed, and a file that exists keeps its mode and owner.
    """
    with together() as drafts, _writing(path):
        target, before = Path(os.path.realpath(path)), None
        with suppress(FileNotFoundError):
            before = target.stat()
        if before and not stat.S_ISREG(before.st_mode):
            raise InputError(f"Cannot write to {path}: it is a folder or a device. Choose another name.")
        _discard([drafts.get(target)])
        drafts[target] = draft = _hidden_beside(target, "partial")
        draft.touch(_OWNER_ONLY if before else 0o666, exist_ok=False)
        yield draft
        with draft.open("rb+") as stream:
            os.fsync(stream.fileno())
        if before:
            _copy_permissions(before, draft)


def _copy_permissions(source: os.stat_result, file: Path) -> None:
    """As far as the user and the file system allow. Anyone may set a group of theirs, but only root an owner."""
    if sys.platform != "win32":
        for owner, group in ((-1, source.st_gid), (source.st_uid, -1)):
            with suppress(OSError):
                os.chown(file, owner, group)
    with suppress(OSError):
        file.chmod(stat.S_IMODE(source.st_mode))


def remove(path: PathLike) -> None:
    """Delete a file if there is one. Within `together`, that happens when the others are replaced."""
    with together() as drafts, _writing(path):
        if Path(path).is_file():
            drafts[Path(path)] = None


def write_bytes(path: PathLike, data: bytes) -> None:
    """Write a file, whole or not at all."""
    with atomic(path) as draft:
        draft.write_bytes(data)


def write_text(path: PathLike, text: str) -> None:
    write_bytes(path, text.encode())


def size_text(size: float) -> str:
    """A large number of bytes."""
    return f"{size / 1e9:.1f} GB" if size >= 1e9 else f"{size / 1e6:.0f} MB"


def check_writable(folder: PathLike) -> None:
    """Refuse a folder that could not be made or written to. Nothing is left on the disk."""
    target = Path(folder).absolute()
    with _writing(folder):
        existing = next(path for path in (target, *target.parents) if path.exists() or path.is_symlink())
        # Only a real write tells: permissions say nothing of read-only mounts and full disks.
        with tempfile.TemporaryFile(dir=existing, buffering=0) as probe:
            probe.write(b"\0")


def make_folder(folder: PathLike) -> Path:
    """Make `folder` and its parents, unless they exist."""
    with _writing(folder):
        Path(folder).mkdir(parents=True, exist_ok=True)
    return Path(folder)


def new_folder(parent: PathLike, name: str) -> Path:
    """Make `parent`/`name`-DATE-TIME, numbered if need be, so that no two runs share a folder."""
    first = make_folder(parent) / f"{name}-{datetime.now():%Y%m%d-%H%M%S}"
    folder, numbers = first, count(2)
    while True:
        with _writing(folder), suppress(FileExistsError):
            folder.mkdir()
            return folder
        folder = first.with_name(f"{first.name}-{next(numbers)}")


def _reason(error: OSError) -> str:
    return (os.strerror(error.errno) if error.errno else str(error)).lower()


@contextmanager
def _writing(path: PathLike) -> Iterator[None]:
    try:
        yield
    except OSError as error:
        cure = "Make its folder first" if error.errno == errno.ENOENT else "Choose a writable folder with free space"
        if isinstance(error, PermissionError) and os.path.isfile(path):  # noqa: PTH113 (Path's may raise)
            cure = "Close any program that has it open, or choose another folder"
        raise InputError(f"Cannot write to {path}: {_reason(error)}. {cure}.") from None
