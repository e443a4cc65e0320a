"""Reading text as any editor saves it, and writing files whole or not at all."""

import codecs
import os
import tempfile
import tomllib
import uuid
from collections.abc import Iterator
from contextlib import contextmanager, suppress
from datetime import datetime
from itertools import count
from pathlib import Path
from typing import Any

from .errors import InputError

PathLike = str | os.PathLike[str]

TEXT_LIMIT = 10_000_000  # bytes

# UTF-32 comes first, because its little-endian mark begins with that of UTF-16.
_MARKS = {
    codecs.BOM_UTF32_LE: "utf-32",
    codecs.BOM_UTF32_BE: "utf-32",
    codecs.BOM_UTF16_LE: "utf-16",
    codecs.BOM_UTF16_BE: "utf-16",
    codecs.BOM_UTF8: "utf-8-sig",
}


def _encodings(data: bytes) -> list[str]:
    for mark, encoding in _MARKS.items():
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
    with reading(path) as file, file.open("rb") as stream:
        data = stream.read(limit + 1)
    if len(data) > limit:
        raise InputError(f"{path} is larger than the limit of {limit / 1e6:g} MB. Is it the right file?")
    try:
        return decode(data)
    except InputError as error:
        raise InputError(f"{path}: {error}") from None


def read_toml(path: PathLike) -> dict[str, Any]:
    """The tables of a TOML file."""
    text = read_text(path)
    try:
        return tomllib.loads(text)
    except (ValueError, RecursionError) as error:
        raise InputError(
            f"{path} is not valid TOML: {error}. Write one key = value on a line, each key once, "
            'with text in quotes ("6 h") and a decimal point in numbers (0.5).'
        ) from None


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
def atomic(path: PathLike) -> Iterator[Path]:
    """Yield a temporary path to write to, which replaces `path` only if the block succeeds.

    It has the same suffix, since many writers choose the format by that.
    """
    target = Path(path)
    draft = target.parent / f".{uuid.uuid4().hex[:12]}.partial{target.suffix}"
    try:
        draft.touch(exist_ok=False)
        yield draft
        with draft.open("rb+") as stream:
            os.fsync(stream.fileno())
        draft.replace(target)
    except OSError as error:
        raise _unwritable(target, error) from None
    finally:
        with suppress(OSError):
            draft.unlink()


def write_text(path: PathLike, text: str) -> None:
    """Write UTF-8 text, whole or not at all."""
    with atomic(path) as draft:
        draft.write_text(text, encoding="utf-8")


def check_writable(folder: PathLike) -> None:
    """Refuse a folder that could not be made or written to. Nothing is left on the disk."""
    target = Path(folder).absolute()
    try:
        existing = next(path for path in (target, *target.parents) if path.exists() or path.is_symlink())
        # Only a real write tells: permissions say nothing of read-only mounts and full disks.
        with tempfile.TemporaryFile(dir=existing, buffering=0) as probe:
            probe.write(b"\0")
    except OSError as error:
        raise _unwritable(folder, error) from None


def make_folder(folder: PathLike) -> Path:
    """Make `folder` and its parents, unless they exist."""
    try:
        Path(folder).mkdir(parents=True, exist_ok=True)
    except OSError as error:
        raise _unwritable(folder, error) from None
    return Path(folder)


def new_folder(parent: PathLike, name: str) -> Path:
    """Make `parent`/`name`-DATE-TIME, numbered if need be, so that no two runs share a folder."""
    first = make_folder(parent) / f"{name}-{datetime.now():%Y%m%d-%H%M%S}"
    folder, numbers = first, count(2)
    while True:
        try:
            folder.mkdir()
        except FileExistsError:
            folder = first.with_name(f"{first.name}-{next(numbers)}")
        except OSError as error:
            raise _unwritable(folder, error) from None
        else:
            return folder


def _reason(error: OSError) -> str:
    return (os.strerror(error.errno) if error.errno else str(error)).lower()


def _unwritable(path: PathLike, error: OSError) -> InputError:
    return InputError(f"Cannot write to {path}: {_reason(error)}. Choose a writable folder with free space.")
