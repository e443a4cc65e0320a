"""A copy of a Python object that a case holds in place of a file's name. It is JSON and raw numbers, never code."""

import json
import zlib
from base64 import b64decode, b64encode
from dataclasses import dataclass
from functools import cached_property
from hashlib import sha256
from math import prod
from typing import Any

import numpy as np

from ..errors import InputError

PACKED_LIMIT = 45_000_000  # characters
UNPACKED_LIMIT = 500_000_000  # bytes
_ARRAY = "__array__"


@dataclass(frozen=True, repr=False)
class Embedded:
    kind: str
    label: str
    """A few words that stand for it in messages and tables."""
    data: str
    """Compressed, in Base64: a line of JSON, and then the bytes of the arrays that it lists."""

    @classmethod
    def of(cls, kind: str, label: str, content: Any) -> "Embedded":
        """`content` is whatever JSON holds, with NumPy arrays anywhere in it."""
        arrays: list[np.ndarray] = []

        def listed(value: Any) -> Any:
            if isinstance(value, np.generic):
                return value.item()
            if not isinstance(value, np.ndarray) or value.dtype.kind not in "biufcSU":
                raise InputError(f"it holds {getattr(value, 'dtype', type(value).__name__)} values, and not numbers")
            arrays.append(value)
            return {_ARRAY: [value.dtype.str, value.shape]}

        head = json.dumps(content, default=listed).encode() + b"\n"
        if len(head) + sum(array.nbytes for array in arrays) <= UNPACKED_LIMIT:
            data = b64encode(zlib.compress(b"".join([head, *(array.tobytes() for array in arrays)]), 4)).decode()
            if len(data) <= PACKED_LIMIT:
                return cls(kind, label, data)
        raise InputError(
            f"a case holds an object of at most {UNPACKED_LIMIT / 1e6:g} MB, or {PACKED_LIMIT / 1e6:g} MB once "
            "compressed. Save it as a file, and give its path"
        )

    def content(self) -> Any:
        start = 0  # of the next array

        def array(entry: dict[str, Any]) -> Any:
            nonlocal start
            if _ARRAY not in entry:
                return entry
            dtype, shape = entry[_ARRAY]
            values = np.frombuffer(raw, dtype, prod(shape), start).reshape(shape)
            start += values.nbytes
            return values.copy()

        try:
            unpacker = zlib.decompressobj()
            raw = unpacker.decompress(b64decode(self.data), UNPACKED_LIMIT)
            start = raw.index(b"\n") + 1
            if unpacker.eof:  # Only then has the checksum been compared.
                return json.loads(raw[:start], object_hook=array)
        except (ValueError, TypeError, zlib.error):
            pass
        raise InputError(f"the data of {self} is damaged. Write the case again, with to_toml().")

    @cached_property
    def digest(self) -> str:
        return sha256(self.data.encode()).hexdigest()

    def __repr__(self) -> str:
        return f"<{self.label} #{self.digest[:8]}>"
