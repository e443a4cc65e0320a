import errno
import os
import sys
from contextlib import contextmanager
from pathlib import Path

# The matrices are small, and the tests run side by side. This must precede NumPy's import.
os.environ.setdefault("OMP_NUM_THREADS", "1")

import pytest
from hypothesis import HealthCheck, settings

settings.register_profile(
    "seeded", derandomize=True, database=None, deadline=None, suppress_health_check=list(HealthCheck)
)
settings.load_profile("seeded")


@pytest.fixture(autouse=True)
def no_figures_left_open():
    yield
    if pyplot := sys.modules.get("matplotlib.pyplot"):
        pyplot.close("all")


@pytest.fixture
def fail_after(monkeypatch):
    """A context in which every step that ends after so many seconds fails."""
    from femsap import SolverError
    from femsap.coupling.loop import Loop

    @contextmanager
    def failing(seconds):
        def step(loop, time, *others):
            if time > seconds:
                raise SolverError("no answer")
            return sound_step(loop, time, *others)

        sound_step = Loop._step
        with monkeypatch.context() as patch:
            patch.setattr(Loop, "_step", step)
            yield

    return failing


@pytest.fixture
def lock(monkeypatch):
    """Refuse to move or replace files of a name, as Windows does while a spreadsheet has one open."""

    def lock_name(name):
        def replace(source, target):
            if name in (source.name, Path(target).name):
                raise PermissionError(errno.EACCES, "Permission denied")
            return unlocked(source, target)

        unlocked = Path.replace
        monkeypatch.setattr(Path, "replace", replace)

    return lock_name
