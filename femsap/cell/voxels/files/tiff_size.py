"""The size of a TIFF file's pixels, from OME's metadata, ImageJ's description or the resolution tags."""

import math
import re
from pathlib import Path
from typing import Any
from xml.etree import ElementTree

from ....errors import InputError
from ....meshing.messages import warn
from .pixels import PixelSize, unequal_size

_RESOLUTION_UNITS = {2: "inch", 3: "cm", 4: "mm", 5: "um"}
_METERS = {"pm": 1e-12, "å": 1e-10, "angstrom": 1e-10, "nm": 1e-9, "um": 1e-6, "mm": 1e-3, "cm": 1e-2, "m": 1.0}
_METERS |= {"in": 0.0254, "inch": 0.0254}


def stated_pixel_size(file: Path, tiff: Any, dim: int) -> PixelSize | None:
    """None if the file states no size."""
    stated = _ome_lengths(tiff) or _tag_lengths(file, tiff, dim)
    stated = {axis: pair for axis, pair in stated.items() if axis in "XYZ"[:dim] and 0 < pair[0] < math.inf}
    if not stated:
        return None
    unit = _unit_name(next(iter(stated.values()))[1])
    lengths = {}
    for axis, (length, own) in stated.items():
        if (own := _unit_name(own)) != unit and not {own, unit} <= _METERS.keys():
            raise InputError(f"{file} gives its pixels' sides in {unit!r} and in {own!r}; save them in one unit")
        lengths[axis] = length if own == unit else length * _METERS[own] / _METERS[unit]
    first = next(iter(lengths.values()))
    if missing := [axis for axis in "XYZ"[:dim] if axis not in lengths]:
        warn(
            f"{file} states no pixel size along {' or '.join(missing).lower()}, so {f'{first:g} {unit}'.strip()} is "
            "taken there too. If that is wrong, give --voxel, or set it in the file (in ImageJ: Image > Properties)"
        )
    return PixelSize(tuple(lengths.get(axis, first) for axis in "XYZ"[:dim]), unit)


def states_spacing(tiff: Any) -> bool:
    """Whether the file says how far apart slices lie, as it may even if it holds only one."""
    return "Z" in lengths if (lengths := _ome_lengths(tiff)) else "spacing" in _description(tiff)


def _description(tiff: Any) -> dict[str, Any]:
    return tiff.imagej_metadata or (tiff.shaped_metadata or [{}])[0]


def _unit_name(unit: str) -> str:
    """ImageJ escapes the µ, and also writes micron."""
    return re.sub(r"^(microns?|micromet(er|re)s?|(µ|μ|\\u00b5)m)$", "um", unit.strip().lower())


def _ome_lengths(tiff: Any) -> dict[str, tuple[float, str]]:
    pixels = ElementTree.fromstring(tiff.ome_metadata).find(".//{*}Pixels") if tiff.is_ome else None
    return {
        axis: (float(length), pixels.get(f"PhysicalSize{axis}Unit", "um"))
        for axis in "XYZ"
        if pixels is not None and (length := pixels.get(f"PhysicalSize{axis}"))
    }


def _tag_lengths(file: Path, tiff: Any, dim: int) -> dict[str, tuple[float, str]]:
    """From the resolution tags, and from the description that ImageJ writes, or that tifffile writes in its words."""
    tags = tiff.pages.first.tags
    described = _description(tiff)
    x, y = (n / d if d else 0.0 for n, d in (tags.valueof(f"{axis}Resolution", (0, 0)) for axis in "XY"))
    unit = str(described.get("unit", _RESOLUTION_UNITS.get(tags.valueof("ResolutionUnit", 2), "")))
    spacing = described.get("spacing")
    if dim == 3 and isinstance(spacing, list):
        warn(
            f"{file} lists the spacing {spacing} without saying which axis each is for, so it is not used; give --voxel"
        )
    has_spacing = dim == 3 and isinstance(spacing, int | float)
    if not (has_spacing or "unit" in described or unequal_size(x, y, unit)):
        return {}
    x, y = x or y or 1.0, y or x or 1.0
    lengths = {"X": (1 / x, unit), "Y": (1 / y, str(described.get("yunit", unit)))}
    if has_spacing:
        lengths["Z"] = abs(described["spacing"]), str(described.get("zunit", unit))
    elif dim == 3 and tiff.is_imagej and "unit" in described:  # ImageJ leaves out a spacing of 1.
        lengths["Z"] = 1.0, str(described.get("zunit", unit))
        if x != 1:
            warn(
                f"{file} states no slice spacing, which to ImageJ means 1 {_unit_name(lengths['Z'][1])}, beside pixels "
                f"{1 / x:g} wide. If that is wrong, give --voxel, or set it in the file (in ImageJ: Image > Properties)"
            )
    return lengths
