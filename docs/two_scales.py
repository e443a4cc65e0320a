"""Draws the stem, its cell and the cell's fiber: python docs/two_scales.py"""

from pathlib import Path

from matplotlib.figure import Figure
from matplotlib.patches import Circle, ConnectionPatch, FancyArrowPatch, Rectangle, Wedge

WOOD, FROZEN_WOOD, BARK, WALL = "#ecd5a7", "#c5dcee", "#6b4a2f", "#a57c4a"
ICE, WATER, GAS, SAP, INK, HEAT = "#e3f3fc", "#5aa7dc", "white", "#f3bb52", "#333333", "#d55e00"


def disc(axes, center, radius, color, edge=INK, **style):
    axes.add_patch(Circle(center, radius, facecolor=color, edgecolor=edge, **{"linewidth": 0.8} | style))


def label(axes, text, point, place, align="center"):
    line = {"arrowstyle": "-", "color": INK, "linewidth": 0.6, "shrinkA": 2, "shrinkB": 0}
    axes.annotate(text, point, place, ha=align, va="center", fontsize=10, color=INK, arrowprops=line)


def arrow(axes, start, end, color):
    axes.add_patch(FancyArrowPatch(start, end, arrowstyle="-|>", mutation_scale=13, color=color, linewidth=1.8))


def fiber(axes, center, radius):
    for share, color in (1, WALL), (0.9, WATER), (0.74, ICE), (0.52, GAS):
        disc(axes, center, share * radius, color)


def magnify(axes, center, half_side, target, corner):
    """Frame a part of one drawing, and lead from it to the next."""
    x, y = center
    axes.add_patch(Rectangle((x - half_side, y - half_side), *[2 * half_side] * 2, fill=False, edgecolor=INK))
    for side in (-1, 1):
        ends = (x + half_side, y + side * half_side), (corner[0], side * corner[1])
        line = ConnectionPatch(*ends, axes.transData, target.transData, color=INK, linewidth=0.6, linestyle=":")
        axes.figure.add_artist(line)


def draw_stem(axes):
    for radius, color in (1, BARK), (0.93, WOOD), (0.52, FROZEN_WOOD):
        disc(axes, (0, 0), radius, color)
    axes.add_patch(Wedge((0, 0), 1.12, 266, 274, width=0.45, color=INK))
    arrow(axes, (-1.05, 0.75), (-0.55, 0.39), HEAT)
    axes.text(-1.0, 0.98, "heat from\nair and sun", color=HEAT, ha="center", va="center", fontsize=10)
    axes.text(0, 0, "frozen", ha="center", va="center", fontsize=10, color=INK)
    axes.text(0, 0.7, "thawed", ha="center", va="center", fontsize=10, color=INK)
    label(axes, "bark", (-0.68, -0.68), (-0.95, -1.0))
    label(axes, "tap", (0.06, -1.06), (0.45, -1.2))


def draw_cell(axes):
    axes.add_patch(Rectangle((-1.05, -1.05), 2.1, 2.1, facecolor=WOOD, edgecolor=INK))
    disc(axes, (0, 0), 0.55, "#f7ecd6", HEAT, linewidth=1.8, linestyle="--")
    fiber(axes, (0, 0), 0.25)
    arrow(axes, (-0.92, 0), (-0.33, 0), HEAT)
    axes.text(0, 0.8, "matrix, at one temperature T₁", ha="center", va="center", fontsize=10, color=INK)
    label(axes, "interface Γ", (-0.39, -0.39), (-0.6, -0.8))
    label(axes, "slow region,\nwith its own T₂", (0.2, -0.38), (0.5, -0.8))


def draw_fiber(axes):
    fiber(axes, (-0.45, 0), 0.58)
    disc(axes, (0.85, 0), 0.72, WALL)
    disc(axes, (0.85, 0), 0.66, SAP)
    disc(axes, (0.98, 0), 0.27, GAS)
    arrow(axes, (0.0, 0), (0.5, 0), "#14568a")
    for text, x, y in ("gas", -0.45, 0), ("gas", 0.98, 0), ("sap", 0.85, -0.46), ("fiber", -0.45, 0.85):
        axes.text(x, y, text, ha="center", va="center", fontsize=10, color=INK)
    axes.text(0.85, 0.85, "vessel", ha="center", va="center", fontsize=10, color=INK)
    label(axes, "ice", (-0.6, -0.33), (-0.8, -0.85))
    label(axes, "melt water", (-0.3, -0.45), (-0.05, -0.85))


figure = Figure(figsize=(10.5, 3.7))
stem, cell, inside = figure.subplots(1, 3, width_ratios=[2.7, 2.4, 2.8])
figure.subplots_adjust(0.01, 0, 0.99, 0.85, wspace=0.08)
for axes, title, draw, limits in (
    (stem, "The stem\n40 cm across", draw_stem, (-1.45, 1.25)),
    (cell, "A cell, at every point\n0.04 mm across", draw_cell, (-1.2, 1.2)),
    (inside, "A fiber and its vessel\nnot to scale", draw_fiber, (-1.15, 1.65)),
):
    draw(axes)
    axes.set(xlim=limits, ylim=(-1.35, 1.2), aspect="equal", title=title)
    axes.set_axis_off()
magnify(stem, (0.52, 0), 0.05, cell, (-1.05, 1.05))
magnify(cell, (0, 0), 0.27, inside, (-0.52, 0.58))
figure.savefig(Path(__file__).with_name("images") / "two-scales.png", dpi=130)
