"""Which of a result's fields are drawn, together with which, and under what label."""

from dataclasses import dataclass

import numpy as np
import xarray as xr

from ..figure import wrap
from ..units import Unit, axis_label, readable_unit

# In drawing order. Any other field gets its `long_name`.
_NAMES = {
    "temperature": "Temperature",
    "s_iw": "Ice radius",
    "transferred_volume": "Water from the fiber",
    "root_volume": "Water from the roots",
    "bubble_radius": "Vessel bubble radius",
    "fiber_pressure": "Absolute fiber pressure",
    "vessel_pressure": "Absolute vessel pressure",
    "ice_fraction": "Ice fraction",
    "solid_fraction": "Solid fraction",
    "frozen_fraction": "Frozen fraction",
    "interface_flux": "Heat into the cells",
}
_UNSEEN = 1e-4  # of a field's size or of its unit; a smaller change would be drawn as a flat line
_LABEL_WIDTH = 26  # characters that fit along a panel's height


@dataclass(frozen=True)
class Panel:
    """One set of axes: its label, its unit, and a legend entry for each variable in it."""

    label: str
    unit: Unit
    curves: dict[str, str]


def choose_panels(dataset: xr.Dataset) -> list[Panel]:
    """A panel for each field that says something; a fiber's two interfaces share one."""
    fields = [str(name) for name, field in dataset.data_vars.items() if field.ndim == 2]
    skipped = set()
    if "s_iw" in fields:
        skipped |= {"ice_fraction", "s_gi"}
    # Where the cells have a solid fraction they are large, and the flux is smooth. Small cells take it in one pulse.
    skipped.add("ice_fraction" if "solid_fraction" in fields else "interface_flux")
    skipped |= {name for name in ("frozen_fraction", "ice_fraction") if name in fields and not dataset[name].max() > 0}
    if "root_volume" in fields and not abs(dataset["root_volume"]).max() > 0:  # as above a trunk's base
        skipped.add("root_volume")
    ordered = [name for name in _NAMES if name in fields] + [name for name in fields if name not in _NAMES]
    return [panel_of(dataset, name) for name in ordered if name not in skipped]


def without_constants(panels: list[Panel], shown: xr.Dataset) -> tuple[list[Panel], str]:
    """The panels in which something changes, and a note with the values of the others.

    The temperature and a user's own fields are always drawn.
    """
    drawn, notes = [], []
    for panel in panels:
        curves = [shown[name].values[np.isfinite(shown[name].values)] / panel.unit.size for name in panel.curves]
        name = next(iter(panel.curves))
        changes = any(curve.size and np.ptp(curve) > _UNSEEN * max(abs(curve).max(), 1) for curve in curves)
        if changes or name == "temperature" or name not in _NAMES:
            drawn.append(panel)
        elif len(curves) > 1 and name == "s_iw" and np.allclose(curves[0], curves[1]):
            notes.append("no ice in the fibers")
        else:
            for (variable, label), curve in zip(panel.curves.items(), curves, strict=True):
                if curve.size and not variable.startswith("mean_"):
                    words = f"{label} radius" if label else _NAMES[name].lower()
                    notes.append(f"{words} {curve.mean().round(3) + 0:.4g} {panel.unit.symbol}".strip())
    return drawn, f"Constant, so not drawn: {', '.join(notes)}." if notes else ""


def own_fields(dataset: xr.Dataset) -> list[str]:
    """Those that only a user's cell law saves."""
    return [str(name) for name, field in dataset.items() if field.ndim == 2 and name not in {*_NAMES, "s_gi"}]


def panel_of(dataset: xr.Dataset, name: str) -> Panel:
    field = dataset[name]
    title = _NAMES.get(name) or field.attrs.get("long_name") or name
    curves = {name: ""}
    if name == "s_iw" and "s_gi" in dataset:
        title, curves = "Radius in the fiber", {"s_iw": "ice/water", "s_gi": "gas/ice"}
    unit = readable_unit(field.attrs.get("units", "1"), field)
    label = axis_label(title, unit)
    if len(label) > _LABEL_WIDTH:
        # The unit gets a line of its own, so that cutting a long name never loses it.
        label = axis_label(wrap(title, _LABEL_WIDTH, lines=2), unit).replace(f" ({unit.symbol})", f"\n({unit.symbol})")
    return Panel(label, unit, curves)
