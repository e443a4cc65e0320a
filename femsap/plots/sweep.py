"""A sweep's responses against its varied keys."""

from collections.abc import Hashable, Iterable
from itertools import product
from math import ceil
from pathlib import Path
from typing import NamedTuple

import numpy as np
import xarray as xr
from matplotlib import colormaps
from matplotlib.axes import Axes
from matplotlib.figure import Figure
from matplotlib.lines import Line2D

from ..arrays import Array
from ..files import PathLike, remove, together
from .cell_responses import NAMES, cell_responses
from .figure import BLUE, FONT, GRAY, ORANGE, Sheet, publish, save_sheets, widen_flat_range
from .units import axis_label, readable_unit

_AT_A_TAP = ("sap_volume_m3", "gauge_pressure_peak_Pa")
_ALWAYS_DRAWN = (
    "thaw_time_s",
    "vessel_pressure_final_Pa",
    "vessel_pressure_peak_Pa",
    "half_time_s",
    "axis_temperature_min_C",
    "axis_temperature_max_C",
)
_DRAWN_IF_VARYING = (
    "vessel_pressure_initial_Pa",
    "thaws",
    "median_thaw_pressure_Pa",
    "axis_temperature_final_C",
    "solid_fraction_final",
    "pi",
    "matrix_fraction",
)
_MOST_PANELS, _MOST_LABELS = 12, 12
# Runs without a value, or with a doubtful one, are marked along the lower or upper edge: height, marker and colour.
_MARKS = {"failed": (0.03, "x", ORANGE), "never thaws": (0.97, "^", GRAY), "not converged": (0.97, "v", ORANGE)}
_SIDE_BY_SIDE = 0.3  # of the distance between two names, over which the points of several curves are spread
_ROUND_OFF = 1e-9  # relative; a response that varies by less is constant
_LOGARITHMIC_RATIO = 50  # of the largest value to the smallest, from which a linear axis would crowd the small ones


class _KeyAxis(NamedTuple):
    label: str
    texts: list[str]
    places: Array
    numeric: bool


def plot_sweep(dataset: xr.Dataset, folder: PathLike | None = None) -> dict[str, Figure]:
    """A figure for each response, also written to `folder`/RESPONSE.png if a folder is given."""
    with together():
        return publish(_sheets(dataset, folder), folder)


def save_figures(dataset: xr.Dataset, folder: PathLike) -> None:
    """The same files, with no figures for the caller or for pyplot."""
    with together():
        save_sheets(_sheets(dataset, folder), folder)


def _sheets(dataset: xr.Dataset, folder: PathLike | None) -> dict[str, Sheet]:
    dataset = dataset.sortby([dim for dim in dataset["status"].dims if "units" in dataset[dim].attrs])
    responses = cell_responses(dataset) if "pi_xx" in dataset else _case_responses(dataset)
    if folder is not None:  # A figure left by an earlier sweep would pass for one of this sweep.
        probes = _of_probes(path.stem for path in Path(folder).glob("*.png"))
        for name in {*_AT_A_TAP, *_ALWAYS_DRAWN, *_DRAWN_IF_VARYING, *NAMES, *probes} - {*responses}:
            remove(Path(folder, f"{name}.png"))
    return {name: _sheet(response, _marks(dataset, name)) for name, response in responses.items()}


def _case_responses(dataset: xr.Dataset) -> dict[str, xr.Dataset]:
    names = [name for name in _AT_A_TAP if name in dataset] or [name for name in _ALWAYS_DRAWN if name in dataset]
    names += [name for name in (*_DRAWN_IF_VARYING, *_of_probes(dataset)) if name in dataset and _varies(dataset[name])]
    return {name: xr.Dataset({"value": dataset[name]}) for name in names}


def _of_probes(names: Iterable[Hashable]) -> list[str]:
    endings = tuple(f"_temperature_{which}_C" for which in ("min", "max", "final"))
    return [name for name in map(str, names) if name.endswith(endings)]


def _marks(dataset: xr.Dataset, name: str) -> xr.DataArray:
    """For each run, one of the `_MARKS` or nothing."""
    status = dataset["status"]
    conditions = [
        status == "failed",
        dataset[name].isnull() if name == "thaw_time_s" else False,
        dataset.get("converged", 1) == 0,
    ]
    return status.copy(data=np.select(conditions, list(_MARKS), ""))


def _varies(values: xr.DataArray) -> bool:
    return bool(values.max() - values.min() > _ROUND_OFF * abs(values).max())


def _sheet(response: xr.Dataset, marks: xr.DataArray) -> Sheet:
    """The numeric key with the most values runs along x, the next gives the curves, and the rest the panels."""
    value = response["value"]
    keys = {dim: _key_axis(response[dim]) for dim in value.dims}
    dims = sorted(
        keys,
        key=lambda dim: (
            len(keys[dim].texts) == 1,
            dim not in marks.dims,
            not keys[dim].numeric,
            -len(keys[dim].texts),
        ),
    )
    dims.insert(0, dims.pop(next(number for number, dim in enumerate(dims) if dim in marks.dims)))
    unit = readable_unit(value.units, value)
    values, *bounds = (response[name].transpose(*dims).values / unit.size for name in response.data_vars)
    gaps = marks.broadcast_like(value).transpose(*dims).values
    ordered = [keys[dim] for dim in dims[: 1 + sum(size > 1 for size in values.shape[1:])]]
    title = value.long_name[0].upper() + value.long_name[1:]
    alike = "".join(f", {keys[dim].texts[0]}" for dim in dims if dim not in marks.dims and len(keys[dim].texts) == 1)
    crowded = np.prod(values.shape[2:]) > _MOST_PANELS
    count = len(ordered) if crowded else int(np.prod(values.shape[2:]))
    sheet, panels = _grid(count, 0 if crowded else len(ordered[2:]), axis_label(title, unit))
    sheet.heading(title + alike)
    if crowded:
        entries = _draw_overview(panels, ordered, values, gaps)
    else:
        entries = _draw_curves(panels, ordered, values, gaps, bounds)
    if bounds and not crowded:
        label = f"bounds, at most {np.nanmax(bounds[1] - bounds[0]):.2g} apart"
        entries[label] = Line2D([], [], ls="", marker="|", markersize=9, color=GRAY)
    entries |= {
        text: Line2D([], [], ls="", marker=marker, color=color)
        for text, (_, marker, color) in _MARKS.items()
        if (gaps == text).any()
    }
    if np.isnan(values).all():
        panels[0].set_yticks([])
    panels[0].margins(y=0.12)
    if bounds and np.nanmax(values) >= _LOGARITHMIC_RATIO * np.nanmin(values) > 0:
        panels[0].set_yscale("log")
    else:
        widen_flat_range(panels[0])
    if entries:
        heading = ordered[1].label if len(ordered) > 1 and not crowded else None
        style = {"fontsize": FONT - 1, "title_fontsize": FONT - 1, "frameon": False, "alignment": "left"}
        corner = (1 - 2.45 / sheet.get_figwidth(), 1 - 0.4 / sheet.get_figheight())
        sheet.legend(entries.values(), entries, title=heading, loc="upper left", bbox_to_anchor=corner, **style)
    return sheet


def _draw_curves(
    panels: list[Axes], keys: list[_KeyAxis], values: Array, gaps: Array, bounds: list[Array]
) -> dict[str, Line2D]:
    across, series, others = keys[0], keys[1].texts if len(keys) > 1 else [""], keys[2:]
    values, gaps, *bounds = (array.reshape(len(across.texts), len(series), -1) for array in (values, gaps, *bounds))
    shifts = (np.arange(len(series)) - (len(series) - 1) / 2) / len(series)
    places = across.places[:, None] + (0 if across.numeric else _SIDE_BY_SIDE) * shifts
    colors = colormaps["viridis"](np.linspace(0, 0.85, len(series))) if len(series) > 1 else [BLUE]
    style, size = "o-" if across.numeric else "o", 4 if len(across.texts) < 40 else 2
    titles = product(*([f"{key.label} = {text}" for text in key.texts] for key in others))
    for number, (axes, title) in enumerate(zip(panels, titles, strict=True)):
        lines = axes.plot(places, values[..., number], style, markersize=size)
        for curve, (line, color) in enumerate(zip(lines, colors, strict=True)):
            line.set_color(color)
            if bounds:
                lower, upper = (bound[:, curve, number] for bound in bounds)
                middle, half = (upper + lower) / 2, (upper - lower) / 2
                axes.errorbar(places[:, curve], middle, half, fmt="none", color=color, linewidth=1, capsize=size)
        axes.set_title("\n".join(title), fontsize=FONT - 1, y=1)
        _finish_panel(axes, across, gaps[..., number])
    # The space keeps a legend from skipping a name that starts with an underscore.
    return {f" {series[index]}": lines[index] for index in _labelled_indices(len(series)) if len(series) > 1}


def _draw_overview(panels: list[Axes], keys: list[_KeyAxis], values: Array, gaps: Array) -> dict[str, Line2D]:
    """For more combinations than panels: all the runs against each key in turn."""
    for number, (axes, key) in enumerate(zip(panels, keys, strict=True)):
        rows, missing = (np.moveaxis(array, number, 0).reshape(len(key.texts), -1) for array in (values, gaps))
        (runs,) = axes.plot(key.places.repeat(rows.shape[1]), rows.ravel(), ".", color=GRAY, alpha=0.3)
        medians = np.ma.median(np.ma.masked_invalid(rows), axis=1)
        (median,) = axes.plot(key.places, medians, "o-" if key.numeric else "o", color=BLUE, markersize=4)
        _finish_panel(axes, key, missing)
    return {"a run": runs, "median of the values": median}


def _finish_panel(axes: Axes, key: _KeyAxis, gaps: Array) -> None:
    for text, (height, marker, color) in _MARKS.items():
        if len(places := key.places[(gaps == text).any(axis=1)]):
            axes.plot(places, np.full(len(places), height), marker, color=color, transform=axes.get_xaxis_transform())
    if not key.numeric:
        shown = _labelled_indices(len(key.texts))
        angle, anchor = (25, "right") if len(shown) * max(map(len, key.texts)) > 40 else (0, "center")
        axes.set_xticks(shown, [key.texts[index] for index in shown], rotation=angle, ha=anchor)
        axes.set_xlim(-0.5, len(key.texts) - 0.5)
    elif _is_logarithmic(key.places):
        axes.set_xscale("log")
    axes.set_xlabel(key.label, fontsize=FONT)
    axes.grid(linewidth=0.3)


def _is_logarithmic(values: Array) -> bool:
    """Whether the sorted values span a wide range, and crowd at its lower end."""
    return values[0] > 0 and values[-1] >= _LOGARITHMIC_RATIO * values[0] and values[1] < np.diff(values).max() / 2


def _grid(count: int, title_lines: int, ylabel: str) -> tuple[Sheet, list[Axes]]:
    columns = 2 if count == 4 else min(count, 3)
    width, height = (4.6, 3.2) if count == 1 else (3.0, 2.3)
    rows, pitch = ceil(count / columns), height + 1.15 + 0.15 * title_lines
    sheet = Sheet(figsize=(columns * (width + 0.4) + 3.2, rows * pitch + 0.4))
    panels = [
        sheet.panel(1.1 + (width + 0.4) * (n % columns), 1.05 + pitch * (rows - 1 - n // columns), width, height)
        for n in range(count)
    ]
    for number, axes in enumerate(panels):
        if number:
            axes.sharey(panels[0])
        axes.tick_params(labelleft=number % columns == 0)
        axes.set_ylabel("" if number % columns else ylabel, fontsize=FONT)
    return sheet, panels


def _key_axis(coordinate: xr.DataArray) -> _KeyAxis:
    """Text, and numbers among which is inf, are spaced evenly."""
    name, steps = _short_label(str(coordinate.name), 36), np.arange(coordinate.size)
    if "units" not in coordinate.attrs:
        texts = list(coordinate.values)
        if coordinate.name in ("file", "stem.mesh") and len({Path(text).parent for text in texts}) == 1:
            texts = [Path(text).name for text in texts]
        texts = [_short_label(text, 22) for text in texts]
        texts = texts if len(set(texts)) == len(texts) else [f"{n}: {text}" for n, text in enumerate(texts, 1)]
        return _KeyAxis(name, texts, steps, False)
    unit = readable_unit(coordinate.units, coordinate)
    values = coordinate.values / unit.size
    finite = bool(np.isfinite(values).all())
    return _KeyAxis(axis_label(name, unit), [f"{value:.8g}" for value in values], values if finite else steps, finite)


def _short_label(text: str, width: int) -> str:
    """A user's text, short and never mathtext. Paths and keys differ at their ends, so those are kept."""
    return (text if len(text) <= width else f"…{text[1 - width :]}").replace("$", r"\$")


def _labelled_indices(count: int) -> Array:
    return np.unique(np.linspace(0, count - 1, min(count, _MOST_LABELS)).round().astype(int))
