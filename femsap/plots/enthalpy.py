"""The temperature ω(e) of a material that freezes."""

import numpy as np
from matplotlib.figure import Figure

from ..files import PathLike
from ..materials import Material
from .figure import BLUE, FONT, ORANGE, Sheet, letter, publish


def plot_omega(material: Material, folder: PathLike | None = None) -> dict[str, Figure]:
    """The figure "omega": the sharp and the regularized ω, whole and at each end of the plateau."""
    sharp, near = material._replace(plateau_capacity=np.inf), 2 * material.rounding
    views = {
        "Whole range": (material.solidus - 20 * material.heat_capacity_frozen, 20 * material.heat_capacity, 0.0),
        "Frozen corner": (material.solidus - near / 2, material.solidus + near, material.solidus),
        "Thawed corner": (material.liquidus - near, material.liquidus + near / 2, material.liquidus),
    }
    sheet = Sheet(figsize=(9.9, 3.2))
    for index, (title, (low, high, corner)) in enumerate(views.items()):
        axes = sheet.panel(0.75 + 3.25 * index, 0.55, 2.45, 1.95)
        enthalpy, zoomed = np.linspace(low, high, 601), index > 0
        size, milli = (1e3, 1e3) if zoomed else (1e6, 1)
        for curve, style, color, label in (
            (material, "-", BLUE, f"regularized, c∞ = {material.plateau_capacity / 1e9:g} GJ/(m³ K)"),
            (sharp, "--", ORANGE, "sharp"),
        ):
            axes.plot((enthalpy - corner) / size, milli * curve.omega(enthalpy), style, color=color, label=label)
        axes.set_xlabel("Enthalpy from the corner (kJ/m³)" if zoomed else "Enthalpy e (MJ/m³)", fontsize=FONT)
        axes.set_ylabel("Temperature above 0 °C (mK)" if zoomed else "Temperature ω(e) (°C)", fontsize=FONT)
        axes.set_title(f"{letter(index)} {title}", fontsize=FONT, y=1)
        axes.spines[["top", "right"]].set_visible(False)
    sheet.legend(handles=axes.lines, loc="upper center", ncols=2, fontsize=FONT, frameon=False)
    return publish({"omega": sheet}, folder)
