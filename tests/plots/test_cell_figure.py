from types import SimpleNamespace

import numpy as np

import femsap
from femsap.plots.cell import plot_cell


def legend(figure):
    return [text.get_text() for text in figure.legends[0].get_texts()]


def two_triangles(conductivities, regions):
    """A skewed cell away from the origin, with no curved edges and vanishing correctors."""
    lattice = np.array([[2, 0], [1, 1.5]])
    points = 5 + np.array([[0, 0], [1, 0], [1, 1], [0, 1]]) @ lattice
    correctors = SimpleNamespace(
        points=points,
        cells=np.array([[0, 1, 2], [0, 2, 3]]),
        regions=np.array(regions),
        values=np.zeros((4, 2)),
        edges=np.empty((0, 2, 2)),
        lattice=lattice,
    )
    tensor = np.array([[2, 1e-17], [1e-17, 0.5]])
    return SimpleNamespace(tensor=tensor, error_estimate=1e-9, conductivities=conductivities, correctors=correctors)


def test_the_figure_shows_the_solved_correctors(tmp_path):
    solved = femsap.homogenize(femsap.Cell(size=(1, 1), inclusions=[femsap.Circle(center=(0.5, 0.5), radius=0.3)]))
    figure = plot_cell(solved, tmp_path / "new")["cell"]
    panels = [axes for axes in figure.axes if "Corrector" in axes.get_title()]
    assert [axes.get_title()[-1] for axes in panels] == ["x", "y"]
    for axes, values in zip(panels, solved.correctors.values.T, strict=True):
        np.testing.assert_array_equal(axes.collections[0].get_array(), values)
    assert f"{solved.tensor[0][0]:.6g}" in figure.get_suptitle()
    assert [label.split(": ")[1] for label in legend(figure)] == ["k = 1", "hole"]
    assert [path.name for path in (tmp_path / "new").iterdir()] == ["cell.png"]


def test_regions_have_the_colors_of_their_legend_entries(tmp_path):
    cell = two_triangles({"matrix": 1, "pore": 0, r"$\steel{$": 45.5}, regions=[2, 0])
    figure = plot_cell(cell, tmp_path)["cell"]
    assert legend(figure) == ["matrix: k = 1", "pore: hole", r"$\steel{$: k = 45.5"]
    matrix, pore, steel = (patch.get_facecolor() for patch in figure.legends[0].get_patches())
    np.testing.assert_allclose(figure.axes[0].collections[0].get_facecolor(), [steel, matrix])
    assert len({matrix, pore, steel}) == 3
    assert pore == (1, 1, 1, 1)
    assert figure.get_suptitle().startswith("Π = [[2, 0], [0, 0.5]]")
    np.testing.assert_allclose(figure.axes[0].patches[0].get_xy()[:4], cell.correctors.points)


def test_a_long_legend_is_cut_short():
    figure = plot_cell(two_triangles({str(level): 1 for level in range(256)}, regions=[0, 255]))["cell"]
    assert legend(figure)[-2:] == ["6: k = 1", "and 249 more"]
