"""Stacks the pictures in a folder, in the order of the numbers in their names."""

import re
import warnings
from collections import defaultdict
from contextlib import suppress
from itertools import pairwise
from pathlib import Path

import numpy as np

from .....arrays import Array
from .....errors import FemsapWarning, InputError
from .....meshing.messages import listed, warn
from ...memory import check_memory
from ..pictures import PICTURE_SUFFIXES, picture_shape, read_picture
from ..pixels import Pixels, PixelSize

_DECIMAL, _WHOLE = re.compile(r"\d+(?:\.\d+)?"), re.compile(r"\d+")
_PREVIEW = re.compile(r"preview|thumb|overview|montage|screenshot|histogram|_spr$|^(folder|cover)$", re.I)
_RIVAL_SHARE = 0.25  # of the longest series: another with as many pictures may as well be the scan
_GAP = 1.5  # usual steps between the numbers of slices


def slice_files(folder: Path) -> tuple[list[Path], list[Path]]:
    """The slices in order, and the other pictures. The slices are the longest series of names alike but for numbers."""
    pictures = sorted(
        file
        for file in folder.iterdir()
        if file.suffix.lower() in PICTURE_SUFFIXES and not file.name.startswith((".", "~")) and not file.is_dir()
    )
    if not pictures:
        inner = sorted(file for file in folder.iterdir() if not file.name.startswith("."))
        raise InputError(
            f"{folder} is a folder without slices ({', '.join(PICTURE_SUFFIXES)}). Name a folder of them, or a file"
            + (f"; it holds {_listed(inner)}" if inner else "")
        )
    pictures = [file for file in pictures if not _PREVIEW.search(file.stem)] or pictures
    by_pattern = defaultdict(list)
    for file in pictures:
        by_pattern[_DECIMAL.sub("#", file.stem.lower())].append(file)
    longest, *others = sorted(by_pattern.values(), key=len, reverse=True)
    if len(longest) == 1:
        return sorted(pictures, key=_natural_key), []
    if others and len(others[0]) >= max(2, _RIVAL_SHARE * len(longest)):
        raise _two_series(folder, longest[0], others[0][0])
    numbered = sorted(zip(_numbers(longest).tolist(), longest, strict=True))
    for (number, file), (following, twin) in pairwise(numbered):
        if number == following:
            raise _two_series(folder, file, twin)
    return [file for _, file in numbered], [file for series in others for file in series]


def read_folder(folder: Path, sized: bool) -> Pixels:
    """The first slice is at z = 0. `sized` says that the user gives the voxels' size."""
    files, others = slice_files(folder)
    if len(files) == 1:
        return read_picture(files[0], sized)
    shape = picture_shape(files[0])
    check_memory(str(folder), (*shape[::-1][:2], len(files)))
    for file in files:
        _check_shape(file, picture_shape(file), files[0], shape)
    _warn_of_numbering(folder, files)
    if alike := [file for file in others if _has_shape(file, shape)]:
        warn(
            f"{folder} is read as the {len(files)} slices {files[0].name} to {files[-1].name}, without "
            f"{_listed(alike)}. To use a picture as a slice, name it like the others"
        )
    with warnings.catch_warnings(record=True) as caught:
        warnings.simplefilter("always", FemsapWarning)
        stack, sizes = _stacked(files, sized)
    if caught:  # What holds for one slice mostly holds for hundreds.
        warnings.warn(caught[0].message, stacklevel=2)
    return stack._replace(size=None if sized else _voxel_size(folder, sizes))


def _voxel_size(folder: Path, sizes: dict[Path, PixelSize | None]) -> PixelSize | None:
    """That of the first slice which states a spacing, or else of the first which states a pixel size."""
    stated = {file: size for file, size in sizes.items() if size}
    if not stated:
        return None
    source, size = max(stated.items(), key=lambda pair: len(pair[1].lengths))
    if odd := next((file for file, other in sizes.items() if _size_text(other) != _size_text(size)), None):
        warn(
            f"the slices in {folder} disagree: {source.name} states {_size_text(size)}, and {odd.name} states "
            f"{_size_text(sizes[odd])}. The former is used for all. If that is wrong, give --voxel DX,DY,DZ"
        )
    if len(size.lengths) == 3:
        return size
    width, height = size.lengths
    warn(
        f"the slices in {folder} state a pixel size but no spacing, so they are taken to be "
        f"{f'{width:g} {size.unit}'.strip()} apart. If that is wrong, give --voxel DX,DY,DZ"
    )
    return size._replace(lengths=(width, height, width))


def _size_text(size: PixelSize | None) -> str:
    return f"{' × '.join(f'{length:.4g}' for length in size.lengths)} {size.unit}".strip() if size else "no size"


def _stacked(files: list[Path], sized: bool) -> tuple[Pixels, dict[Path, PixelSize | None]]:
    """With the size that each slice states. A slice that happens to have only grays may lie among colored ones."""
    first = read_picture(files[0], sized, is_slice=True)
    sizes = {}
    stack = first._replace(levels=np.empty((len(files), *first.levels.shape), first.levels.dtype))
    aliases: dict[int, list[str]] = {}
    for index, file in enumerate(files):
        page = read_picture(file, sized, is_slice=True) if index else first
        sizes[file] = page.size
        _check_shape(file, page.levels.shape, files[0], first.levels.shape)
        if (page.white, page.inverted) != (first.white, first.inverted):
            kinds = [_kind(pixels) for pixels in (page, first)]
            raise InputError(f"{file} holds {kinds[0]}, but {files[0].name} holds {kinds[1]}; save all slices alike")
        if {page.background, stack.background} >= {0, page.white} and page.white:
            raise InputError(f"transparency means black in some slices and white in others, as in {file}; fill it in")
        if page.colored != stack.colored:
            page, stack = page.as_colored(), stack.as_colored()
        stack = stack._replace(
            levels=stack.levels.astype(np.promote_types(stack.levels.dtype, page.levels.dtype), copy=False),
            lossy=stack.lossy or page.lossy,
            background=page.background if stack.background is None else stack.background,
        )
        stack.levels[index] = page.levels
        # A palette's index may stand for another color in each slice, and then names none.
        aliases |= {
            level: [n for n in names if n in aliases.get(level, names)] for level, names in page.aliases.items()
        }
    return stack._replace(aliases=aliases), sizes


def _kind(pixels: Pixels) -> str:
    kind = f"{pixels.white.bit_length()}-bit levels" if pixels.white else f"values of type {pixels.levels.dtype}"
    return kind + " with an inverted lookup table" * pixels.inverted


def _check_shape(file: Path, shape: tuple[int, ...], first: Path, wanted: tuple[int, ...]) -> None:
    if len(shape) != 2:
        raise InputError(f"{file} is not one slice: it has the shape {shape}. Name that file alone, or move it away")
    if shape != wanted:
        raise InputError(
            f"{file} has {shape[1]} × {shape[0]} pixels, but {first.name} has {wanted[1]} × {wanted[0]}. Slices must "
            "be of equal size: crop them alike, or move away any picture that is no slice"
        )


def _has_shape(file: Path, shape: tuple[int, ...]) -> bool:
    with suppress(InputError):
        return picture_shape(file) == shape
    return False


def _numbers(files: list[Path]) -> Array:
    """(files, numbers in a name). A point is a decimal point, unless that would make 1.1 and 1.10 the same."""
    decimals = [tuple(map(float, _DECIMAL.findall(file.stem))) for file in files]
    wholes = [tuple(map(float, _WHOLE.findall(file.stem))) for file in files]
    return np.array(wholes if len(set(decimals)) < len(files) and len(set(map(len, wholes))) == 1 else decimals)


def _natural_key(file: Path) -> list[str | int]:
    return [int(part) if index % 2 else part for index, part in enumerate(re.split(r"(\d+)", file.stem.lower()))]


def _warn_of_numbering(folder: Path, files: list[Path]) -> None:
    if len({len(_DECIMAL.findall(file.stem)) for file in files}) > 1:
        return
    steps = np.diff(_numbers(files), axis=0)
    if not (varying := steps[:, steps.any(axis=0)]).size:
        return
    if not (varying[:, 0] > 0).all():
        warn(
            f"more than one number varies in the names in {folder}, and all are stacked in the order "
            f"{_listed(files)}. If they are several channels or scans, give each its own folder"
        )
    elif len(gaps := np.flatnonzero(varying[:, 0] > _GAP * varying[:, 0].min())):
        more = f" (and in {len(gaps) - 1} more places)" * (len(gaps) > 1)
        warn(
            f"the numbers in {folder} jump from {files[gaps[0]].name} to {files[gaps[0] + 1].name}{more}. The "
            f"{len(files)} slices are stacked without a gap; check that none is missing"
        )


def _two_series(folder: Path, one: Path, other: Path) -> InputError:
    return InputError(
        f"{folder} holds more than one series of pictures, such as {one.name} and {other.name}. Move the slices of "
        "the scan to a folder of their own"
    )


def _listed(files: list[Path]) -> str:
    return listed([file.name for file in files], most=4)
