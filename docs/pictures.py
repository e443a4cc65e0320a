"""Redraws the pictures of the README and the guides from the gallery's examples: python docs/pictures.py"""

import runpy
from contextlib import chdir
from pathlib import Path
from tempfile import TemporaryDirectory

import matplotlib.pyplot as plt
import numpy as np
from matplotlib.figure import Figure
from PIL import Image

import femsap

DOCS = Path(__file__).resolve().parent
# Each picture is one of the `figures` of an example.
PICTURES = {
    "sap": ("01", "profiles"),
    "section": ("03", "maps"),
    "fit": ("04", "fit"),
    "cell": ("05", "cell"),
    "scan": ("07", "cell"),
    "convergence": ("09", "convergence"),
    "composite": ("10", "cell"),
}


def run_example(number):
    """Returns its variables."""
    return runpy.run_path(next((DOCS / "examples").glob(f"{number}_*.py")))


def save(figure, name):
    """With a palette, which makes the file a third as large."""
    path = DOCS / "images" / f"{name}.png"
    figure.savefig(path, dpi=110)
    Image.open(path).convert("RGB").quantize(256, Image.Quantize.MAXCOVERAGE).save(path, optimize=True)


def draw_field(axes, mesh, name, **style):
    axes.tripcolor(*mesh.points.T[:2], mesh.cells[0].data, mesh.point_data[name], shading="gouraud", **style)


def strip(examples):
    figure = Figure(figsize=(10, 2.75), layout="constrained")
    scan, wax, section, sap = figure.subplots(1, 4)
    scan.imshow(examples["07"]["scan"][0], cmap="Blues", vmax=1.3)
    scan.set_title("The conductivity of a scan")
    draw_field(wax, examples["10"]["result"].cell_field(330), "temperature", cmap="RdYlBu_r", vmin=27, vmax=34)
    wax.set_title("Wax melting in one cell")
    noon = examples["03"]["south"].body_field(3.5 * 86400)
    draw_field(section, noon, "temperature", cmap="RdYlBu_r", vmin=-2, vmax=10)
    section.set_title("A stem in the winter sun")
    for axes in (scan, wax, section):
        axes.set_aspect("equal")
        axes.set_axis_off()
    season = examples["02"]["result"].dataset
    sap.plot(np.asarray(season.time) / 86400, 1000 * season.sap_volume, color="#d55e00")
    sap.set(title="A month of maple sap", xlabel="Days", ylabel="Litres")
    sap.spines[["top", "right"]].set_visible(False)
    return figure


plt.show = lambda: None
examples = {}
with TemporaryDirectory() as folder, chdir(folder):
    for name, (number, shown) in PICTURES.items():
        examples[number] = run_example(number)
        save(examples[number]["figures"][shown], name)
        plt.close("all")
    examples["02"] = run_example("02")
for name, base in {"maple": "maple", "season": "freeze-thaw"}.items():
    save(femsap.simulate(femsap.load_case(base)).plot()["season"], name)
save(strip(examples), "strip")
