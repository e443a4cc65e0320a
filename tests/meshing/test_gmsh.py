"""gmsh: its stored meshes, its absence and its global state."""

import json
import os
import runpy
import subprocess
import sys
import tomllib

import gmsh
import numpy as np
import pygmsh
import pytest
from checks import REFERENCE, ROOT
from packaging.requirements import Requirement
from pytest import approx

from femsap import homogenize
from femsap.cell.geometry import holed_square
from femsap.errors import InputError, SolverError
from femsap.meshing import rings, stored
from femsap.meshing.session import second_process


def test_stored_meshes_are_what_the_code_generates():
    fresh = runpy.run_path(ROOT / "meshes/generate.py")["built_in"]()
    assert fresh.keys() == {path.stem for path in stored.FOLDER.glob("*.msh")}
    for name, mesh in fresh.items():
        kept = stored.load(name)
        assert np.array_equal(kept.cells, mesh.cells)
        assert np.array_equal(kept.regions, mesh.regions)
        assert kept.points == approx(mesh.points, abs=1e-9)


BROKEN = "raise OSError('libGLU.so.1: cannot open shared object file')"
ABSENT = "raise ModuleNotFoundError(f'No module named {__name__}', name=__name__)"


def run_without(folder, module, *arguments):
    """Run the command where importing gmsh or pygmsh runs this module."""
    for name in ("gmsh", "pygmsh"):
        (folder / f"{name}.py").write_text(module)
    env = os.environ | {"PYTHONPATH": os.pathsep.join([str(folder), str(ROOT)])}
    command = [sys.executable, "-m", "femsap", *arguments]
    return subprocess.run(command, env=env, cwd=folder, capture_output=True, text=True)


def test_built_in_cases_run_without_gmsh(tmp_path):
    thaw = json.loads(run_without(tmp_path, ABSENT, "run", "sap", "--json", "--no-plots").stdout)
    assert thaw["thaw_time_s"] == approx(REFERENCE["thaw"]["sap"]["time"], rel=1e-3)
    cell = json.loads(run_without(tmp_path, BROKEN, "cell", "--rtol", "1e-10", "--json").stdout)
    assert cell["tensor"][0][0] == approx(REFERENCE["paper_cell"]["pi"], rel=1e-10)


@pytest.mark.parametrize("missing", [["pygmsh"], ["gmsh", "pygmsh"]])
def test_the_rims_are_stored_too(monkeypatch, missing):
    fresh = rings.rim_mesh(2)
    for name in missing:
        monkeypatch.setitem(sys.modules, name, None)
    assert rings.rim_mesh.__wrapped__(2).points == approx(fresh.points, abs=1e-9)
    assert np.linalg.norm(rings.rim_mesh.__wrapped__(3).points, axis=1) == approx(1)
    with pytest.raises(SolverError, match=f"but {missing[0]} is not installed"):
        rings.annulus_mesh.__wrapped__(5)


def test_another_geometry_without_gmsh_prints_the_install_line(tmp_path):
    done = run_without(tmp_path, BROKEN, "cell", "--radius", "0.3")
    assert done.returncode == 1
    assert "apt-get install libglu1-mesa" in done.stderr
    assert "Traceback" not in done.stderr


@pytest.mark.parametrize("machine, has_wheel", [("x86_64", True), ("aarch64", False), ("armv7l", False)])
def test_pip_and_the_message_know_where_gmsh_has_no_wheel(monkeypatch, machine, has_wheel):
    listed = map(Requirement, tomllib.loads((ROOT / "pyproject.toml").read_text())["project"]["dependencies"])
    markers = [requirement.marker for requirement in listed if "gmsh" in requirement.name]
    assert [m.evaluate({"sys_platform": "linux", "platform_machine": machine}) for m in markers] == [has_wheel] * 2
    assert all(m.evaluate({"sys_platform": "darwin", "platform_machine": "arm64"}) for m in markers)
    monkeypatch.setitem(sys.modules, "gmsh", None)
    monkeypatch.setattr("platform.system", lambda: "Linux")
    monkeypatch.setattr("platform.machine", lambda: machine)
    with pytest.raises(SolverError, match="pip install gmsh" if has_wheel else "Linux on ARM"):
        homogenize(holed_square(0.3))


OPTIONS = {
    "Mesh.SecondOrderLinear": 1,
    "Mesh.SubdivisionAlgorithm": 1,
    "Mesh.MeshSizeFactor": 0.3,
    "Mesh.MeshSizeMax": 7,
    "Geometry.Tolerance": 0.01,
    "Geometry.OCCScaling": 3,
}


def test_a_caller_s_session_and_femsap_leave_each_other_alone():
    alone, strip, calls = homogenize(holed_square(0.2)), rings.annulus_mesh(5), []
    with pygmsh.occ.Geometry() as geometry:
        geometry.add_disk([0, 0], 40)
        geometry.set_mesh_size_callback(lambda *place: calls.append(place) or 20)
        geometry.synchronize()
        for name, value in OPTIONS.items():
            gmsh.option.setNumber(name, value)

        def state():
            options = [gmsh.option.getNumber(name) for name in [*OPTIONS, "General.BoundingBoxSize"]]
            return options, gmsh.model.list(), gmsh.model.getCurrent(), gmsh.model.getEntities(), len(calls)

        before = state()
        assert np.array_equal(homogenize(holed_square(0.2)).tensor, alone.tensor)
        assert np.array_equal(rings.annulus_mesh.__wrapped__(5).cells, strip.cells)
        with pytest.raises(InputError, match="holes cover all"):
            homogenize(holed_square(0.8))
        assert state() == before
        geometry.generate_mesh(dim=1)
        assert calls
    assert np.array_equal(homogenize(holed_square(0.2)).tensor, alone.tensor)


def test_a_second_process_that_dies_is_reported_and_replaced():
    with pytest.raises(SolverError, match="status 3"):
        second_process.call(os._exit, 3)
    assert second_process.call(abs, -2) == 2


PROCESS_STATE = """
import locale, os, resource, signal, subprocess, threading
import gmsh
from femsap import homogenize
from femsap.cell.geometry import holed_square

def state():
    handlers = [line for line in open("/proc/self/status") if line.startswith(("SigIgn", "SigCgt"))]
    limits = resource.getrlimit(resource.RLIMIT_STACK), gmsh.lib.omp_get_max_threads()
    return handlers, limits, locale.setlocale(locale.LC_ALL), subprocess.check_output("env")

signal.signal(signal.SIGTERM, print)
gmsh.lib.omp_set_num_threads(3)
(idle := threading.Thread()).start()  # The C library sets a handler of its own for the first thread.
before = state()
(thread := threading.Thread(target=homogenize, args=[holed_square(0.2)])).start()
thread.join()
assert state() == before
homogenize(holed_square(0.2))
assert state() == before
"""


@pytest.mark.skipif(sys.platform != "linux", reason="reads /proc")
def test_femsap_s_own_session_leaves_the_process_as_it_was():
    done = subprocess.run([sys.executable, "-c", PROCESS_STATE], cwd=ROOT, capture_output=True, text=True)
    assert (done.returncode, done.stderr) == (0, "")
