import pickle

import h5py
import numpy as np
import pytest
import xarray as xr

from femsap import FemsapWarning, InputError, SolverError, load_case, load_result
from femsap.macro.meshes.radial import CYLINDER, RadialMesh
from femsap.simulation.saving.labels import make_result

CASE = load_case("sap", {"stem.radius": 0.1, "surface.heat_transfer": np.inf})


def build(start=None, **summary):
    return make_result(
        CASE,
        time=np.array([0, 0.125, 7200]),
        mesh=RadialMesh(np.array([0, 0.1]), CYLINDER),
        fields={"temperature": (np.arange(6).reshape(3, 2) / 7, "degC", "matrix temperature")},
        series={"air_temperature": (np.full(3, 10), "degC", "air temperature")},
        thaw_times=np.array([np.nan, 0.1]),
        summary=summary,
        start=start,
    )


@pytest.mark.parametrize(("thaw_time", "shown"), [(None, "not thawed"), (np.float64(5400), "1.5 h")])
def test_saving_and_pickling_lose_nothing(tmp_path, thaw_time, shown):
    result = build(thaw_time_s=thaw_time, steps=np.int64(3), events=[{"at": 1.5}])
    result.save(tmp_path / "result.nc")
    loaded = load_result(tmp_path)
    loaded.save(tmp_path / "result.nc")
    for copy in (loaded, load_result(tmp_path / "result.nc"), pickle.loads(pickle.dumps(loaded))):
        xr.testing.assert_identical(copy.dataset, result.dataset)
        assert copy.summary == {"thaw_time_s": thaw_time, "steps": 3, "events": [{"at": 1.5}]}
        assert (copy.case, copy.thaw_time) == (CASE, thaw_time)
        assert shown in repr(copy)


def test_plain_xarray_reads_times_as_seconds(tmp_path):
    build(thaw_time_s=None).save(tmp_path / "a.nc")
    dataset = xr.load_dataset(tmp_path / "a.nc")
    assert dataset.time.values.tolist() == [0, 0.125, 7200]
    assert dataset.thaw_time.dtype == float
    assert dataset.attrs["femsap_format"] == 3
    assert all({"units", "long_name"} <= set(variable.attrs) for variable in dataset.variables.values())


def test_dates_survive_saving(tmp_path):
    build(np.datetime64("2024-02-28T23:30"), thaw_time_s=None).save(tmp_path / "a.nc")
    load_result(tmp_path / "a.nc").save(tmp_path / "b.nc")
    for dataset in (load_result(tmp_path / "b.nc").dataset, xr.load_dataset(tmp_path / "a.nc")):
        assert dataset.date.dt.strftime("%F %R").values.tolist() == ["2024-02-28 23:30"] * 2 + ["2024-02-29 01:30"]
        assert dataset.time.values.tolist() == [0, 0.125, 7200]


def test_dates_that_cannot_be_stored_are_not_garbled():
    with pytest.warns(FemsapWarning, match="no dates.*2300"):
        assert "date" not in build(np.datetime64("2300-01-01"), thaw_time_s=None).dataset


def test_a_summary_with_nan_is_a_failed_run():
    with pytest.raises(SolverError, match="energy_residual"):
        build(thaw_time_s=1.0, energy_residual=np.nan)


def test_saving_into_a_missing_folder_names_the_file(tmp_path):
    with pytest.raises(InputError, match=r"Cannot write to .*a\.nc"):
        build(thaw_time_s=None).save(tmp_path / "missing" / "a.nc")


def write_plain_hdf5(path):
    with h5py.File(path, "w") as file:
        file["values"] = np.ones(3)


def write_newer(path):
    xr.Dataset(attrs={"femsap_format": 4}).to_netcdf(path, engine="h5netcdf")


@pytest.mark.parametrize(
    ("spoil", "cause"),
    [
        (lambda path: path.unlink(), "does not exist"),
        (lambda path: path.write_bytes(b""), "damaged"),
        (lambda path: path.write_text("time,temperature\n"), "not a NetCDF-4 file"),
        (lambda path: path.write_bytes(path.read_bytes()[:3000]), "damaged"),
        (write_plain_hdf5, "not a femsap result"),
        (write_newer, "femsap_format = 4.*Upgrade"),
    ],
)
def test_a_file_that_is_no_result_is_explained(tmp_path, spoil, cause):
    build(thaw_time_s=None).save(tmp_path / "a.nc")
    spoil(tmp_path / "a.nc")
    with pytest.raises(InputError, match=rf"a\.nc.*{cause}"):
        load_result(tmp_path / "a.nc")


@pytest.mark.parametrize(
    ("start", "since"), [(None, "1970-01-01 00:00:00"), ("2024-02-28T23:30", "2024-02-28 23:30:00")]
)
def test_the_file_has_what_a_cf_checker_asks_for(tmp_path, start, since):
    build(start and np.datetime64(start), thaw_time_s=None).save(tmp_path / "a.nc")
    with h5py.File(tmp_path / "a.nc") as file:
        time, x = file["time"].attrs, file["x"].attrs
        assert file.attrs["Conventions"] == "CF-1.11" and file.attrs["title"] and file.attrs["history"]
        assert (time["units"].lower(), time["standard_name"], time["axis"]) == (f"seconds since {since}", "time", "T")
        assert (x["axis"], x["standard_name"]) == ("X", "projection_x_coordinate")
        assert "calendar" in time and "_FillValue" not in {*time, *x}
