"""gmsh: its stored meshes, its absence and its global state."""

import json
import os
import runpy
import subprocess
import sys

import gmsh
import numpy as np
import pytest
from checks import REFERENCE, ROOT
from pytest import approx

from femsap import homogenize
from femsap.cell.geometry import holed_square
from femsap.meshing import stored


def test_stored_meshes_are_what_the_code_generates():
    fresh = runpy.run_path(ROOT / "meshes/generate.py")["built_in"]()
    assert fresh.keys() == {path.stem for path in stored.FOLDER.glob("*.msh")}
    for name, mesh in fresh.items():
        kept = stored.load(name)
        assert np.array_equal(kept.cells, mesh.cells)
        assert np.array_equal(kept.regions, mesh.regions)
        assert kept.points == approx(mesh.points, abs=1e-9)


@pytest.fixture
def without_gmsh(tmp_path):
    """Runs the command where importing gmsh fails as it does on a bare server."""
    (tmp_path / "gmsh.py").write_text("raise OSError('libGLU.so.1: cannot open shared object file')")

    def run(*arguments):
        command, env = (
            [sys.executable, "-m", "femsap", *arguments],
            os.environ | {"PYTHONPATH": os.pathsep.join([str(tmp_path), str(ROOT)])},
        )
        return subprocess.run(command, env=env, cwd=tmp_path, capture_output=True, text=True)

    return run


def test_built_in_cases_run_without_gmsh(without_gmsh):
    thaw = json.loads(without_gmsh("run", "sap", "--json", "--no-plots").stdout)
    assert thaw["thaw_time_s"] == approx(REFERENCE["thaw"]["sap"]["time"], rel=1e-3)
    cell = json.loads(without_gmsh("cell", "--rtol", "1e-10", "--json").stdout)
    assert cell["tensor"][0][0] == approx(REFERENCE["paper_cell"]["pi"], rel=1e-10)


def test_another_geometry_without_gmsh_prints_the_install_line(without_gmsh):
    done = without_gmsh("cell", "--radius", "0.3")
    assert done.returncode == 1
    assert "apt-get install libglu1-mesa" in done.stderr
    assert "Traceback" not in done.stderr


def test_a_caller_s_gmsh_session_survives():
    gmsh.initialize(interruptible=False)
    try:
        gmsh.model.add("mine")
        gmsh.model.occ.addPoint(0, 0, 0)
        gmsh.model.occ.synchronize()
        gmsh.option.setNumber("Mesh.MeshSizeMax", 7)
        assert homogenize(holed_square(0.2)).tensor[0, 0] == approx(REFERENCE["hole"]["pi"][3], rel=1e-6)
        assert (gmsh.model.getCurrent(), gmsh.model.getEntities()) == ("mine", [(0, 1)])
        assert gmsh.option.getNumber("Mesh.MeshSizeMax") == 7
    finally:
        gmsh.finalize()
