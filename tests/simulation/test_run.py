"""What a run leaves when it fails or is interrupted, and how it shows its progress."""

import signal

import numpy as np
import pytest
import xarray as xr
from checks import assert_sound

from femsap import InputError, SolverError, convergence_study, load_case, load_result, simulate, sweep
from femsap.coupling.recorder import Recorder

SEASON = load_case("freeze-thaw", {"numerics.elements": 10, "time.end": "2 d"})
THAW = load_case("sap", {"numerics.elements": 10, "stem.radius": 0.02})


@pytest.fixture
def ctrl_c():
    """A test runner started in the background ignores the signal."""
    before = signal.signal(signal.SIGINT, signal.default_int_handler)
    yield lambda: signal.raise_signal(signal.SIGINT)
    signal.signal(signal.SIGINT, before)


def stopped_after(case, steps):
    shares = []

    def count(share):
        shares.append(share)
        if len(shares) == steps:
            raise KeyboardInterrupt

    with pytest.raises(KeyboardInterrupt) as stop:
        simulate(case, progress=count)
    return stop.value.result


def test_a_partial_result_is_the_start_of_the_whole_one():
    whole = simulate(SEASON)
    assert not whole.partial and "partial" not in whole.summary
    for steps in (1, 2, whole.summary["steps"] // 2, whole.summary["steps"]):
        reached = stopped_after(SEASON, steps)
        assert_sound(reached)
        summary, time = reached.summary, reached.dataset.time.values
        assert (reached.partial, summary["steps"], summary["stopped_at_s"]) == (True, steps, time[-1])
        assert (np.diff(time) > 0).all()
        shared = {"time": slice(len(time) - 1)}
        ours, theirs = (run.dataset.drop_vars("thaw_time").isel(shared) for run in (reached, whole))
        xr.testing.assert_allclose(*(data.drop_vars("interface_flux") for data in (ours, theirs)))
        # The flux is a mean up to the next saved time, which differs at the last.
        xr.testing.assert_allclose(ours.interface_flux[:-1], theirs.interface_flux[:-1], atol=1e-6)


@pytest.mark.parametrize("case", [SEASON, THAW], ids=["known end", "until thawed"])
@pytest.mark.parametrize("steps", [1, 20])
def test_a_partial_result_is_marked_in_its_file_and_figures(case, steps, tmp_path):
    stopped_after(case, steps).save(tmp_path / "a.nc")
    reached = load_result(tmp_path / "a.nc")
    assert_sound(reached)
    assert reached.partial and repr(reached).startswith("<Partial")
    assert "interrupted" in xr.load_dataset(tmp_path / "a.nc").attrs["partial"]
    assert all(figure.get_suptitle().startswith("Partial run") for figure in reached.plot().values())


def test_a_solver_error_carries_what_was_reached(fail_after):
    with fail_after(10.0), pytest.raises(SolverError, match="no answer") as failure:
        simulate(THAW)
    summary = failure.value.result.summary
    assert (summary["stopped_by"], summary["thaw_time_s"]) == (str(failure.value), None)
    assert summary["stopped_at_s"] == pytest.approx(10)
    with fail_after(0.0), pytest.raises(SolverError) as failure:
        simulate(THAW)
    assert failure.value.result is None


def test_ctrl_c_within_a_step_lets_the_step_finish(ctrl_c, monkeypatch):
    added, add = [], Recorder.add

    def add_with_ctrl_c(recorder, level):
        if len(added) == 30:
            ctrl_c()
        add(recorder, level)
        added.append(level.time)

    monkeypatch.setattr(Recorder, "add", add_with_ctrl_c)
    with pytest.raises(KeyboardInterrupt) as stop:
        simulate(SEASON)
    assert stop.value.result.summary["stopped_at_s"] == added[30]
    assert signal.getsignal(signal.SIGINT) is signal.default_int_handler


def test_a_partial_result_never_replaces_a_complete_one(tmp_path):
    reached, path = stopped_after(THAW, 5), tmp_path / "a.nc"
    for result in (reached, reached, simulate(THAW)):
        result.save(path)
    with pytest.raises(InputError, match="holds a complete result"):
        reached.save(path)
    assert not load_result(path).partial


@pytest.mark.parametrize(
    "work",
    [
        lambda progress: simulate(THAW, progress=progress),
        lambda progress: convergence_study(THAW, refine="space", levels=3, progress=progress),
        lambda progress: sweep(THAW, {"stem.radius": [0.01]}, workers=1, progress=progress),
    ],
    ids=["simulate", "convergence_study", "sweep"],
)
@pytest.mark.filterwarnings("ignore::femsap.FemsapWarning")
def test_true_shows_a_bar(work, capsys):
    work(True)
    out, err = capsys.readouterr()
    assert not out and "100%" in err
    with pytest.raises(InputError, match="progress = 'yes' must be True"):
        work("yes")


def test_false_shows_nothing(capsys):
    simulate(THAW, progress=False)
    assert capsys.readouterr() == ("", "")
