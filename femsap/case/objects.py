"""Copies the Python objects that may stand for a file. Their libraries are not imported just to recognize them."""

import sys
from collections.abc import Mapping
from dataclasses import fields
from pathlib import Path
from tempfile import TemporaryDirectory
from typing import Any

import numpy as np

from ..errors import InputError
from .embedded import Embedded

_KINDS = {
    "cell.geometry": ("cell", "image", "meshio", "skfem", "cad"),
    "stem.mesh": ("meshio", "skfem", "cad", "meshed"),
    "surface.weather": ("weather", "series"),
}
_CHOICES = {
    "cell.geometry": "a Cell, a NumPy image, a meshio or scikit-fem mesh, or a pygmsh geometry",
    "stem.mesh": "a meshio or scikit-fem mesh, or a pygmsh geometry",
    "surface.weather": "a Weather, or a pandas Series such as one column of a DataFrame",
}


def embed(name: str, value: Any) -> Any:
    """The key's value as a case holds it. Only an object in place of a file changes."""
    if name not in _KINDS or value is None or isinstance(value, str) or hasattr(value, "__fspath__"):
        return value
    try:
        copy = _as_stored(value) or (_weather(value) if name == "surface.weather" else _geometry(value))
    except (InputError, ValueError, TypeError) as error:
        raise InputError(f"{name}: {str(error).removesuffix('.')}.") from None
    if copy is None or copy.kind not in _KINDS[name]:
        raise InputError(f"{name} = {copy or f'<{type(value).__name__}>'} must be a file's path, {_CHOICES[name]}.")
    return copy


def _as_stored(value: Any) -> Embedded | None:
    """From another case, or from a case file."""
    if isinstance(value, Mapping) and value.keys() == {field.name for field in fields(Embedded)}:
        return Embedded(**{key: str(text) for key, text in value.items()})
    return value if isinstance(value, Embedded) else None


def _is_a(value: Any, module: str, kind: str) -> bool:
    return isinstance(value, getattr(sys.modules.get(module), kind, ()))


def _geometry(value: Any) -> Embedded | None:
    if isinstance(value, np.ndarray):
        return Embedded.of("image", f"image {'x'.join(map(str, value.shape))}", np.asarray(value))
    if _is_a(value, "femsap.cell.geometry", "Cell"):
        with TemporaryDirectory() as folder:
            value.save(path := Path(folder, "cell.toml"))
            return Embedded.of("cell", f"{value.dim}D Cell", path.read_text(encoding="utf-8"))
    if _is_a(value, "meshio", "Mesh"):
        content = {key: getattr(value, key) for key in ("points", "point_data", "cell_data", "cell_sets", "field_data")}
        content["cells"] = [(block.type, block.data) for block in value.cells]
        content["point_sets"] = value.point_sets
        content["cell_tags"] = list(getattr(value, "cell_tags", {}).items())
        return Embedded.of("meshio", f"mesh of {len(value.points)} nodes", content)
    if _is_a(value, "skfem", "Mesh"):
        content = {"doflocs": value.doflocs, "t": value.t, "_subdomains": value.subdomains, "sort_t": value.sort_t}
        content["_boundaries"] = value.boundaries
        content["type"] = next(kind.__name__ for kind in type(value).__mro__ if kind.__module__.startswith("skfem."))
        return Embedded.of("skfem", f"mesh of {value.doflocs.shape[1]} nodes", content)
    from ..meshing.cad.sources import is_cad, take_snapshot

    if is_cad(value):
        snapshot = take_snapshot(value)
        return Embedded.of("cad", f"{snapshot.dim}D CAD geometry", snapshot.to_bytes().decode())
    return None


def _weather(value: Any) -> Embedded | None:
    if _is_a(value, "pandas", "Series"):
        from ..weather.from_pandas import series_as_csv

        return Embedded.of("series", f"Series of {len(value)} values", series_as_csv(value))
    if not _is_a(value, "femsap.weather", "Weather"):
        return None
    seconds, temperature = np.asarray(value.seconds, float), np.asarray(value.temperature, float)
    if seconds.ndim != 1 or seconds.shape != temperature.shape or len(seconds) < 2:
        raise InputError("a Weather needs two or more seconds, and a temperature for each")
    if seconds[0] or not (np.diff(seconds) > 0).all() or not np.isfinite([seconds, temperature]).all():
        raise InputError(
            "a Weather needs seconds that rise from 0, and finite values. A pandas Series need not be so tidy"
        )
    start = None if value.start is None else str(np.datetime64(value.start, "s"))
    content = vars(value) | {"seconds": seconds, "temperature": temperature, "start": start}
    content["_radiation"] = value._radiation and value._radiation._asdict()
    return Embedded.of("weather", f"Weather of {len(seconds)} values", content)
