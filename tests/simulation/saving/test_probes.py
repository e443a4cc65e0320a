"""What a run shows of the small scale: the interface flux, the probes and the fields inside a cell."""

import meshio
import numpy as np
import pytest
from checks import REFERENCE, ROOT
from pytest import approx

from femsap import Box, Cell, Circle, InputError, load_case, load_result, simulate

PROBES = {"probes.top.depth": 0.0, "probes.deep.depth": 0.0325}


@pytest.fixture(scope="module")
def wax():
    return simulate(load_case("composite", PROBES))


def mean(mesh, name):
    corners = mesh.cells[0].data
    volumes = np.linalg.det(np.diff(mesh.points[corners][..., : corners.shape[1] - 1], axis=1))
    assert (volumes > 0).all()
    return volumes @ mesh.point_data[name][corners].mean(axis=1) / volumes.sum()


def test_the_flux_adds_up_to_the_heat_that_the_wax_has_taken(wax):
    taken = float(wax.dataset.interface_flux.isel(x=-1).integrate("time"))
    warmth = mean(wax.cell_field(wax.dataset.time[-1], "top"), "temperature") - 25
    assert taken == approx(0.25 * (5 * 1.6e6 + 1.5e8 + 1.8e6 * warmth), rel=1e-4)


@pytest.mark.parametrize("formulation", ["one-phase", "two-phase"])
def test_the_flux_into_small_cells_adds_up_too(formulation):
    data = simulate(load_case("ice-bars", {"cell.formulation": formulation, "numerics.elements": 40})).dataset
    stored = np.pi * (3.33e8 * 3.5e-6**2 / 2 + 4.18e6 * 7.88e-6**2 * data.temperature[-1].values) / 4.33e-5**2
    assert data.interface_flux.integrate("time").values == approx(stored, rel=1e-4)


def test_probes_lie_between_the_nodes(wax):
    data = wax.dataset
    assert data.deep_temperature.values == approx(data.temperature.interp(x=0.0675).values)
    assert (data.top_temperature == data.temperature.isel(x=-1)).all()
    sap = simulate(load_case("sap", {"numerics.elements": 20, "probes.tap.depth": 0.03})).dataset
    assert sap.tap_gauge_pressure.values == approx(sap.vessel_pressure.interp(x=0.22).values - 1e5)


@pytest.mark.parametrize("probe", ["top", "deep"])
def test_the_cell_s_field_agrees_with_the_stem_s(wax, probe):
    mesh, there = wax.cell_field(301.5, probe), wax.dataset.interp(time=301.5, x=0.1 - PROBES[f"probes.{probe}.depth"])
    assert mean(mesh, "solid_fraction") == approx(float(there.solid_fraction), abs=1e-3)
    rim = np.abs(mesh.points[:, :2] - 0.01).max(axis=1) > 0.005 - 1e-9
    assert mesh.point_data["temperature"][rim] == approx(float(there.temperature))
    assert mesh.point_data["temperature"][mesh.point_data["solid_fraction"] > 0.99].max() <= 25


def test_the_annulus_shows_the_ice_and_the_logarithmic_profile():
    coarse = REFERENCE["coarse"]["set"] | {"numerics.elements": 10, "matrix.heat_capacity": 1e4}
    result = simulate(load_case("ice-bars", coarse | {"matrix.heat_capacity_frozen": 1e4}))
    there = result.dataset.isel(time=100, x=6)
    mesh, ice = result.cell_field(there.time), float(there.s_iw)
    assert 0.002 < ice < 0.005
    radii = np.hypot(*mesh.points[:, :2].T)
    exact = float(there.temperature) * np.log(np.maximum(radii / ice, 1)) / np.log(0.008 / ice)
    assert mesh.point_data["temperature"] == approx(exact, abs=0.01 * exact.max())
    assert mean(mesh, "solid_fraction") == approx((ice / 0.008) ** 2, rel=0.02)


def test_the_fields_are_stored_and_can_be_written_for_paraview(wax, tmp_path):
    wax.save(tmp_path / "wax.nc")
    load_result(tmp_path / "wax.nc").cell_field(200, "deep").write(tmp_path / "cell.vtu")
    written = meshio.read(tmp_path / "cell.vtu")
    assert (written.point_data["temperature"] == wax.cell_field(200, "deep").point_data["temperature"]).all()


def test_each_probe_s_cell_is_drawn(wax):
    figures = wax.plot()
    assert "probe top" in figures["cell"].get_suptitle() and "probe deep" in figures["cell-deep"].get_suptitle()
    *snapshots, _, _, flux = figures["cell-deep"].axes
    assert len(snapshots) == 5 and flux.lines[0].get_ydata().max() > 0


@pytest.mark.parametrize(("holes", "label"), [([], "matrix"), ([Circle((0, 0), 0.1)], "matrix or hole")])
def test_the_legend_says_if_holes_are_drawn_as_matrix(holes, label):
    cell = Cell((1, 1), [Circle((0.5, 0.5), 0.3, name="wax"), *holes])
    result = simulate(load_case("composite", {"cell.geometry": cell, "numerics.elements": 2, "time.end": 10}))
    assert result.plot()["cell"].legends[0].texts[0].get_text() == label


def test_a_3d_cell_across_the_faces_is_whole_and_is_drawn_in_a_cut():
    cell = Cell((1, 1, 1), [Box((0, 0.5, 0.9), (0.5, 0.4, 0.3), name="wax")])
    result = simulate(load_case("composite", {"cell.geometry": cell, "numerics.rings": 4, "numerics.elements": 4}))
    assert np.ptp(result.cell_field(0).points, axis=0) == approx([0.01, 0.008, 0.006])
    assert "cut" in result.plot()["cell"].get_suptitle()


@pytest.mark.parametrize(
    ("arguments", "message"),
    [((1e9,), "outside the run"), (("noon",), "number of seconds"), ((0, "tip"), "the probes are top, deep")],
)
def test_a_field_that_is_not_there(wax, arguments, message):
    with pytest.raises(InputError, match=message):
        wax.cell_field(*arguments)


def test_a_result_of_format_1_says_that_it_has_no_fields():
    with pytest.raises(InputError, match="format 1"):
        load_result(next((ROOT / "tests/stored").glob("*1*/**/*.nc"))).cell_field(0)
