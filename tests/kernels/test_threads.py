"""How many threads work, and that none is left behind."""

import os
import threading

import numba
import pytest

from femsap.kernels.threads import in_parallel, thread_count, threads


@pytest.mark.parametrize(
    ("settings", "count"),
    [
        ({}, 6),
        ({"OMP_NUM_THREADS": "3,1"}, 3),
        ({"OMP_NUM_THREADS": "3", "NUMBA_NUM_THREADS": "2"}, 2),
        ({"OMP_NUM_THREADS": "1", "FEMSAP_SET_OMP": "own"}, 6),
        ({"OMP_NUM_THREADS": "1", "FEMSAP_SET_OMP": "0"}, 1),  # a worker of the command that set it
    ],
)
def test_the_user_s_setting_counts_and_the_command_line_s_does_not(settings, count, monkeypatch):
    monkeypatch.setattr(numba.config, "NUMBA_DEFAULT_NUM_THREADS", 6)
    for name in "OMP_NUM_THREADS", "NUMBA_NUM_THREADS", "FEMSAP_SET_OMP":
        monkeypatch.delenv(name, raising=False)
    for name, value in settings.items():
        monkeypatch.setenv(name, value.replace("own", str(os.getpid())))
    assert thread_count() == count


def test_parts_run_side_by_side_and_no_thread_outlives_the_block(monkeypatch):
    monkeypatch.setenv("NUMBA_NUM_THREADS", "2")
    meeting = threading.Barrier(2, timeout=30)

    def work(_):
        meeting.wait()
        return threading.current_thread()

    with threads():
        workers = in_parallel(work, [(0,), (1,)])
    assert not any(worker.is_alive() for worker in workers)
