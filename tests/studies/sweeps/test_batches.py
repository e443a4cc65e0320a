"""How runs are grouped, and what a batch may lose."""

from concurrent.futures import Future
from pathlib import Path

import pytest
import xarray as xr

from femsap import load_case, load_result, simulate
from femsap.studies.sweeps.batches import run_in_batches
from femsap.studies.sweeps.cases.run import _parsed_weather
from femsap.studies.sweeps.driver import make_plan
from femsap.studies.sweeps.pools import Pool
from femsap.studies.sweeps.store import load_run, run_folder
from femsap.studies.sweeps.task import Batch, Reply
from femsap.studies.sweeps.worker import perform
from femsap.weather import reader

BARS = load_case("ice-bars", {"numerics.elements": 4, "numerics.tolerance": 0.1, "time.outputs": 3})


def dispatch(seconds, deadly=None):
    """The batches sent to two mock workers for runs of these lengths, and each run's status."""
    batches = []

    def submit(_, batch):
        batches.append(batch.tasks)
        future, replies = Future(), []
        for run in batch.tasks:
            if sum(reply.seconds for reply in replies) <= batch.seconds:
                replies.append(Reply({"status": "done", "run": run}, seconds=seconds[run]))
        if deadly in batch.tasks:
            future.set_exception(OSError("died"))
        else:
            future.set_result(replies)
        return future

    replies = list(run_in_batches(Pool(submit, lambda: 2), {run: run for run in range(len(seconds))}, None, None))
    assert sorted(run for run, _ in replies) == list(range(len(seconds)))
    assert all(reply.record.get("run", deadly) == run for run, reply in replies)
    return batches, {run: reply.record["status"] for run, reply in replies}


def test_short_runs_are_batched_but_not_at_the_start_or_the_end():
    sizes = [len(batch) for batch in dispatch([1 / 16] * 200)[0]]
    assert (sizes[:4], max(sizes), sizes[-4:]) == ([1] * 4, 16, [1] * 4)
    assert len(sizes) < 35


def test_long_runs_go_singly():
    assert dispatch([0.6] * 30)[0] == [[run] for run in range(30)]


def test_runs_that_turn_out_long_are_handed_back():
    batches, statuses = dispatch([0.01] * 4 + [60] * 40)
    assert len(batches[4]) > 1
    assert [batches[4][1]] in batches
    assert set(statuses.values()) == {"done"}


def test_a_run_that_kills_its_worker_fails_alone():
    batches, statuses = dispatch([0.01] * 100, deadly=10)
    assert [len(batch) > 1 for batch in batches if 10 in batch] == [True, False]
    assert [run for run, status in statuses.items() if status == "failed"] == [10]


@pytest.fixture
def tasks(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    Path("air.csv").write_text("time,air temperature (C)\n2024-03-01 00:00,2\n2024-03-01 01:00,7.25\n")
    return make_plan(BARS, {"stem.radius": [0.01, 0.02, 0.03]}, {"surface.weather": "air.csv"}).tasks


def test_a_worker_stores_each_run_and_parses_the_weather_once(tasks, tmp_path, monkeypatch):
    serial, parsed, parse = [simulate(task.case) for task in tasks], [], reader._best_table
    monkeypatch.setattr(reader, "_best_table", lambda *arguments: parsed.append(1) or parse(*arguments))
    _parsed_weather.cache_clear()
    replies = perform(Batch(tasks[:2], True, tmp_path)) + perform(Batch(tasks[2:], True, tmp_path))
    assert len(parsed) == 1
    for task, reply, expected in zip(tasks, replies, serial, strict=True):
        assert (reply.files, load_run(run_folder(tmp_path, task))) == (None, reply.record)
        stored = load_result(run_folder(tmp_path, task))
        xr.testing.assert_equal(stored.dataset, expected.dataset)
        assert (stored.case, stored.summary["steps"]) == (task.case, expected.summary["steps"])


def test_a_worker_that_cannot_store_a_run_sends_it(tasks):
    (reply,) = perform(Batch(tasks[:1], True, Path("air.csv")))
    Path("sent.nc").write_bytes(reply.files["result.nc"])
    assert load_result("sent.nc").case == tasks[0].case


def test_a_worker_stops_when_its_time_is_up(tasks):
    assert [reply.record["status"] for reply in perform(Batch(tasks, seconds=0))] == ["done"]
