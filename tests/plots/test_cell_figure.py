import numpy as np
import pytest

import femsap
from femsap.meshing.simplices.field import SampledField
from femsap.plots.cell import plot_cell
from femsap.plots.cell.section import section


def legend(figure):
    return [text.get_text() for text in figure.legends[0].get_texts()]


def painted(figure):
    """The color of each triangle in the first panel."""
    regions = figure.axes[0].collections[0]
    return regions.to_rgba(regions.get_array())[::3]


def two_triangles(conductivities, regions, converged=True, edges=()):
    """A skewed cell away from the origin, with vanishing correctors, as the arguments of `plot_cell`."""
    lattice = np.array([[2, 0], [1, 1.5]])
    points = 5 + np.array([[0, 0], [1, 0], [1, 1], [0, 1]]) @ lattice
    fields = SampledField(
        points=points,
        cells=np.array([[0, 1, 2], [0, 2, 3]]),
        regions=np.array(regions),
        values=np.zeros((4, 2)),
        edges=np.reshape(edges, (-1, 2, 2)),
        lattice=lattice,
    )
    tensor = np.array([[2, 1e-17], [1e-17, 0.5]])
    return fields, conductivities, tensor, 1e-9, converged


def test_the_figure_shows_the_solved_correctors(tmp_path):
    solved = femsap.homogenize(femsap.Cell(size=(1, 1), inclusions=[femsap.Circle(center=(0.5, 0.5), radius=0.3)]))
    figure = solved.plot(tmp_path / "new")["cell"]
    panels = [axes for axes in figure.axes if "Corrector" in axes.get_title()]
    assert [axes.get_title()[-1] for axes in panels] == ["x", "y"]
    for axes, values in zip(panels, solved.correctors.values.T, strict=True):
        np.testing.assert_array_equal(axes.collections[0].get_array(), values)
    assert f"{solved.tensor[0][0]:.6g} along x" in figure.get_suptitle()
    assert [label.split(": ")[1] for label in legend(figure)] == ["k = 1", "hole"]
    assert [path.name for path in (tmp_path / "new").iterdir()] == ["cell.png"]


def test_regions_have_the_colors_of_their_legend_entries(tmp_path):
    cell = two_triangles({"matrix": 1, "pore": 0, r"$\steel{$": 45.5}, regions=[2, 0])
    figure = plot_cell(*cell, tmp_path)["cell"]
    assert legend(figure) == ["matrix: k = 1", "pore: hole", r"$\steel{$: k = 45.5"]
    matrix, pore, steel = (patch.get_facecolor() for patch in figure.legends[0].get_patches())
    np.testing.assert_allclose(painted(figure), [steel, matrix])
    assert len({matrix, pore, steel}) == 3
    assert pore == (1, 1, 1, 1)
    assert figure.get_suptitle().endswith("conductivity 2 along x, 0.5 along y; estimated error 1e-09")
    np.testing.assert_allclose(figure.axes[0].patches[0].get_xy()[:4], cell[0].points)


@pytest.mark.parametrize("converged", [True, False])
def test_the_title_tells_of_convergence_and_a_wide_cell_fills_its_panel(converged):
    figure = plot_cell(*two_triangles({"matrix": 1}, [0, 0], converged))["cell"]
    assert ("not converged" in figure.get_suptitle()) != converged
    width, height = figure.axes[0].get_position(original=True).size * figure.get_size_inches()
    assert height / width == pytest.approx(1.5 / 3)


def test_a_dense_mesh_covers_little_of_the_regions():
    edges = np.repeat(np.linspace([[5, 5], [6, 6.5]], [[7, 5], [8, 6.5]], 200), 2, axis=0)
    cell = two_triangles({"matrix": 1}, [0, 0], edges=edges)
    (lines,) = plot_cell(*cell)["cell"].axes[0].lines
    spacing = 3 / np.hypot(1, 1.5) / 200 * 72 * 2.5 / 3  # in points
    assert 0.03 < lines.get_linewidth() / spacing < 0.1


@pytest.mark.parametrize("where", [np.s_[:2], np.s_[2:3, 2:3, 2:3]])
@pytest.mark.parametrize("value", [0, 10])
def test_a_cut_finds_a_layer_across_z_and_a_small_inclusion_or_hole(where, value):
    array = np.zeros((16, 16, 16), int)
    array[where] = 1
    view = section(femsap.homogenize(array, conductivity={1: value}, rtol=0.1).correctors)
    areas = np.abs(np.linalg.det(np.diff(view.points[view.triangles], axis=1))) / 2
    assert areas[view.regions == 0].sum() == pytest.approx(256 - array.sum(axis=(0, 1)).max())


def test_many_regions_are_grouped_by_conductivity():
    figure = plot_cell(*two_triangles({str(level): level % 2 for level in range(256)}, regions=[1, 255]))["cell"]
    assert legend(figure) == ["128 regions: hole", "128 regions: k = 1"]
    np.testing.assert_allclose(painted(figure), [figure.legends[0].get_patches()[1].get_facecolor()] * 2)


def test_many_conductivities_get_a_color_bar():
    figure = plot_cell(*two_triangles({str(level): level for level in range(20)}, regions=[1, 19]))["cell"]
    assert (figure.axes[1].get_xlabel(), figure.axes[1].get_xlim()) == ("conductivity k", (1, 19))
    np.testing.assert_allclose(painted(figure), figure.axes[1].collections[-1].to_rgba(np.array([1, 19])))


def test_a_cut_through_a_tiny_3d_cell_has_its_areas_and_correctors():
    side = 2e-5
    layer = femsap.Box(np.array([0.25, 1, 1.5]) * side, np.array([0.5, 2, 3]) * side, conductivity=3)
    solved = femsap.homogenize(femsap.Cell(size=np.array([1, 2, 3]) * side, inclusions=[layer]))
    for along, names, height in [(None, ["x", "y"], 2), (2, ["x", "z"], 3)]:
        view = section(solved.correctors, along)
        corners = view.points[view.triangles] / side
        areas = np.abs(np.linalg.det(corners[:, 1:] - corners[:, :1])) / 2
        assert view.axes == names
        assert np.bincount(view.regions, areas) == pytest.approx([height / 2] * 2)
        # Layers in series: the corrector is a zigzag of slope 1/2.
        zigzag = np.abs(view.points[:, 0] / side - 0.5) / 2 - 1 / 8
        np.testing.assert_allclose(view.values[:, 0] / side, zigzag, atol=1e-3)
    panels = [axes for axes in solved.plot()["cell"].axes if axes.get_title()]
    assert [axes.get_title().split(", at ")[1] for axes in panels] == ["z = 3e-05"] * 3 + ["y = 2e-05"]
    assert (panels[0].get_xlim(), "10^{-6}" in panels[0].get_xlabel()) == (pytest.approx((0, 20)), True)
