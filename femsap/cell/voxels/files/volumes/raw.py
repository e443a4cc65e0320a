"""Reads a file of bare numbers, whose layout the user or the file's name states."""

import math
import re
from collections.abc import Sequence
from numbers import Integral
from pathlib import Path
from typing import Any

import numpy as np

from .....arrays import Array
from .....errors import InputError
from .....meshing.messages import warn
from ..pixels import Pixels, check_array

_SHAPE_IN_NAME = re.compile(r"(?<!\d)(?<!\d\.)(\d+)[x×](\d+)(?:[x×](\d+))?(?!\d|\.\d)", re.I)
_TYPE_IN_NAME = re.compile(r"(?<![a-z])(u?int(?:8|16|32|64)|float(?:32|64))(?:[_-]?([bl]e))?(?![a-z\d])", re.I)
_WORDS = {"float": "float32", "real": "float32", "int": "int32", "uint": "uint32", "uchar": "uint8", "char": "int8"}
_WORDS |= {"8bit": "uint8", "8-bit": "uint8", "16bit": "uint16", "16-bit": "uint16", "u8": "uint8", "i8": "int8"}
_USUAL_TYPES = {1: "uint8", 2: "uint16", 4: "float32 or int32", 8: "float64 or int64"}  # by their bytes
_SAMPLE = 2**16  # values from the middle of the file, by which its byte order is judged
_SANE = 1e-30, 1e30  # Real numbers whose bytes are swapped mostly fall outside these sizes.
_SMOOTHER = 16  # times: swapped bytes make the steps between neighboring integers about 256 times as large


def read_raw(file: Path, shape: Any, dtype: Any) -> Pixels:
    """x runs fastest, then y, then z."""
    size = file.stat().st_size
    if dtype is None and (named := _TYPE_IN_NAME.search(file.stem)):
        dtype = named[1] + (named[2] or "")
    kind, order_stated = _number_type("uint8" if dtype is None else dtype)
    counts = _checked_shape(shape) if shape is not None else _shape_in_name(file, size, kind)
    if (needed := math.prod(counts) * kind.itemsize) != size:
        source = "" if shape is not None else ", as its name says,"
        raise InputError(
            f"{file} has {size:,} bytes, but {' × '.join(map(str, counts))} values{source} of type {kind.name} take "
            f"{needed:,}. {_length_advice(counts, kind, size)}"
        )
    check_array(str(file), counts[::-1], kind)
    values = np.fromfile(file, kind)
    if not kind.isnative:
        values = values.byteswap(inplace=True).view(kind.newbyteorder("="))
    if kind.itemsize > 1 and not order_stated:
        _check_byte_order(file, values[max(len(values) - _SAMPLE, 0) // 2 :][:_SAMPLE])
    return Pixels(values.reshape(counts[::-1]), rows_rise=True)


def _number_type(given: Any) -> tuple[np.dtype, bool]:
    """The type, little-endian unless it says otherwise, and whether it does say. `float` is C's, of 32 bits."""
    name, order = given, ""
    if isinstance(given, str) and (
        parts := re.fullmatch(r"([<>]?)(.*?)[_ -]?(?<!doub)([bl]e)?", given.strip().lower())
    ):
        name, order = _WORDS.get(parts[2], parts[2]), parts[1] or {"be": ">", "le": "<", None: ""}[parts[3]]
    try:
        kind = np.dtype(name)
    except (TypeError, ValueError, SyntaxError):
        kind = np.dtype(object)
    if kind.kind not in "biuf":
        raise InputError(
            f"dtype = {given!r} is no type of number; give one such as uint8, uint16 or float32, or uint16be if the "
            "file is big-endian"
        )
    big = order == ">" or kind.byteorder == ">"
    return np.dtype("u1") if kind.kind == "b" else kind.newbyteorder(">" if big else "<"), big or bool(order)


def _checked_shape(shape: Any) -> tuple[int, ...]:
    listed = isinstance(shape, Sequence | np.ndarray) and len(shape) in (2, 3)
    if not (listed and all(isinstance(count, Integral) and int(count) > 0 for count in shape)):
        raise InputError(f"shape = {shape!r} must be 2 or 3 positive whole numbers: the voxels along x, y and z")
    return tuple(map(int, shape))


def _shape_in_name(file: Path, size: int, kind: np.dtype) -> tuple[int, ...]:
    """As in foam_200x200x150.raw. Numbers that are joined in another way are only suggested."""
    named = [tuple(int(count) for count in found if count) for found in _SHAPE_IN_NAME.findall(file.stem)]
    if named := [counts for counts in named if all(counts)]:
        return min(named, key=lambda counts: math.prod(counts) * kind.itemsize != size)
    numbers = [int(number) for number in re.findall(r"\d+", file.stem)]
    guesses = [numbers[first : first + 3] for first in range(len(numbers) - 2)]
    guesses += [[round((size / width) ** (1 / 3))] * 3 for width in (kind.itemsize, *_USUAL_TYPES)]
    fits = [
        f". They would fit --shape {','.join(map(str, counts))}"
        + f" --dtype {_USUAL_TYPES[width]}" * (width != kind.itemsize)
        for counts in guesses
        for width in _USUAL_TYPES
        if size and math.prod(counts) * width == size
    ]
    raise InputError(
        f"{file} does not say how its {size:,} bytes are laid out. Give --shape NX,NY,NZ, and --dtype unless they "
        f"are uint8 (shape= and dtype= in Python){fits[0] if fits else ''}"
    )


def _length_advice(counts: tuple[int, ...], kind: np.dtype, size: int) -> str:
    width, rest = divmod(size, math.prod(counts))
    if not rest and width in _USUAL_TYPES:
        return f"If that shape is right, give --dtype {_USUAL_TYPES[width]}"
    layers, rest = divmod(size, counts[0] * counts[1] * kind.itemsize)
    if layers and not rest:
        return f"It would fit --shape {counts[0]},{counts[1]},{layers}"
    return f"Check --shape and --dtype, and that the file {'has no header' if width >= kind.itemsize else 'is whole'}"


def _check_byte_order(file: Path, sample: Array) -> None:
    swapped, name = sample.byteswap(), sample.dtype.name
    remedy = f"Give --dtype {name}be, or {name}le if it is little-endian after all"
    if sample.dtype.kind == "f":
        if _is_sane(swapped) and not _is_sane(sample):
            raise InputError(f"{file} seems to be big-endian: only then are its numbers of ordinary size. {remedy}")
    elif _roughness(sample) > _SMOOTHER * _roughness(swapped):
        index = sample.argmax()
        warn(f"{file} may be big-endian: its value {sample[index]} would then be {swapped[index]}. {remedy}")


def _is_sane(values: Array) -> bool:
    with np.errstate(invalid="ignore"):
        sizes = np.abs(values.astype(float))
    return bool(((sizes == 0) | ((sizes > _SANE[0]) & (sizes < _SANE[1]))).all())


def _roughness(values: Array) -> float:
    return float(np.abs(np.diff(values.astype(float))).sum())
