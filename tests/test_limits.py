"""docs/reference/limits.md states the code's limits, and each of them refuses within 2 GB of memory."""

import gzip
import json
import re
import subprocess
import sys
import zipfile
from pathlib import Path

import h5py
import meshio
import numpy as np
import openpyxl
import pytest
from checks import ROOT
from PIL import Image

from femsap import files
from femsap.case import body, checks, embedded, load, schema, value_types
from femsap.cell import problem
from femsap.cell.differences.solver import MAX_POINTS
from femsap.cell.elements.from_shapes import feature_size
from femsap.cell.elements.meshes.capacity import MAX_ASPECT, MAX_ENTRIES, capacity
from femsap.cell.geometry import cell as geometry
from femsap.cell.geometry import polygons
from femsap.cell.slow import fine_mesh
from femsap.cell.voxels import memory, solver
from femsap.meshing.cad import sources
from femsap.meshing.files import limits
from femsap.simulation.saving import outputs
from femsap.studies.refinement import convergence
from femsap.studies.sweeps import plan, pools
from femsap.weather import series
from femsap.weather.table import formats, rows

YEAR, MB = 365.25 * 86400, 1e6


def bounds(key):
    return [getattr(rule, end) for rule in schema.KEYS[key].metadata for end in ("ge", "le") if hasattr(rule, end)]


def sweep(**counts):
    return "sweep sap " + " ".join(f"--vary stem.{key}={','.join('1' * count)}" for key, count in counts.items())


# By the row of the page: the code's numbers, and commands that pass the last of them.
LIMITS = {
    "Geometry file": ([files.TEXT_LIMIT / MB], "cell huge.toml"),
    "Case file": ([load.CASE_FILE_LIMIT / MB], "run huge.toml"),
    "A Python object in a case": ([embedded.UNPACKED_LIMIT / MB, embedded.PACKED_LIMIT / MB],),
    "`numerics.elements`": (bounds("numerics.elements"), "run sap --set numerics.elements=1000000000"),
    "Nodes of a body in 2D or 3D": (
        [body.MOST_NODES],
        "run sap --set stem.shape=trunk --set numerics.layers=999999",
    ),
    "`numerics.rings`": (bounds("numerics.rings"), "run sap --set numerics.rings=1000000000"),
    "Unknowns in the cells": ([checks.CELL_UNKNOWNS], "run sap --set numerics.elements=9999 --set numerics.rings=99"),
    "`numerics.tolerance`": (bounds("numerics.tolerance"), "run sap --set numerics.tolerance=1"),
    "`time.end`": ([value_types.LONGEST_RUN / YEAR], "run sap --set time.end=1e9d"),
    "Saved values of a variable": ([checks.SAVED_VALUES], "run sap --set time.outputs=1000000000", "plot packed.nc"),
    "Saved values of a field inside the cells": ([outputs._MOST_INNER_VALUES],),
    "Unknowns in one cell of a composite": (list(fine_mesh.MOST_UNKNOWNS.values()),),
    "Unknowns in all the cells of a composite": ([fine_mesh.MOST_IN_STEM],),
    "Materials": ([schema.NAMED["materials"].most], "run materials.toml"),
    "Probes": ([schema.NAMED["probes"].most], "run probes.toml"),
    "Weather file": (
        [formats.BYTE_LIMIT / MB],
        "weather huge.csv",
        "run sap --weather packed.xlsx",
        "weather packed.gz",
    ),
    "Rows": ([rows.ROW_LIMIT], "weather long.csv"),
    "Columns": ([rows.COLUMN_LIMIT], "weather wide.csv"),
    "Characters in a line": ([rows.LINE_LIMIT], "weather line.csv"),
    "Cells of a workbook or a NetCDF file": ([formats.CELL_LIMIT], "weather sparse.xlsx", "weather packed.nc"),
    "Span": ([series.SPAN_LIMIT / YEAR], "weather ages.csv"),
    "Lines before the table": ([rows.HEAD_ROWS], "weather late.csv"),
    "Inclusions": ([geometry.MAX_INCLUSIONS[dim] for dim in (2, 3)], "cell spheres.toml"),
    "Points of a polygon": ([polygons.MAX_CORNERS], "cell polygon.toml"),
    "Points of all polygons": ([polygons.MAX_ALL_CORNERS], "cell polygons.toml"),
    "A cell's length over its width": ([geometry._MAX_ASPECT], "cell strip.toml"),
    "Periodic images of a shape": ([geometry._MAX_COPIES], "cell giant.toml"),
    "Smallest feature": ([feature_size.FINEST], "cell --radius 1e-9"),
    "CAD file": ([sources._FILE_LIMIT / MB], "cell huge.step"),
    "Bodies of a CAD or pygmsh geometry": ([sources._MAX_BODIES[dim] for dim in (2, 3)], "cell boxes.geo"),
    "Mesh file": ([limits.FILE_LIMIT / MB], "cell huge.msh"),
    "Mesh file, unpacked": ([limits.UNPACKED_LIMIT / MB], "cell packed.vtu"),
    "Elements listed in a file": ([limits.LISTED_LIMIT], *(f"cell many.{s}" for s in ("msh", "mesh", "vtk", "inp"))),
    "Aspect of an element": ([MAX_ASPECT], "cell film.inp"),
    "Triangles or tetrahedra": ([capacity(3, 1)], "cell hexahedra.vtk"),
    "Memory for an image": (
        [memory.SOLVE_BYTES],
        "cell packed.png",
        "cell huge.npy",
        "cell huge.raw --shape 3000,1000,1000",
    ),
    "Pixels, once equal rows are merged": ([solver.MAX_BOXES],),
    "Pixels with an orientation or a full matrix": (
        [capacity(2, 1) // 2, capacity(3, 1) // 6],
        "cell turned.npy --conductivity 1=2,1 --orientation directions.npy",
    ),
    "Finite-difference points": ([MAX_POINTS[2], MAX_POINTS[3]], "cell cube.toml --method fd --resolution 9999"),
    "`rtol`": ([problem._TIGHTEST], "cell --rtol 1e-99"),
    "Matrix entries in one solve": ([MAX_ENTRIES],),
    "Levels of a convergence study": ([convergence._MOST_LEVELS], "converge sap --levels 99"),
    "Runs in a sweep": ([plan.MOST_RUNS], sweep(radius=9999, initial_temperature=9999)),
    "Varied keys": ([plan.MOST_KEYS], sweep(**{f"k{number}": 1 for number in range(99)})),
    "Local workers": ([pools.MOST_WORKERS], sweep(radius=1) + " --workers 99999"),
}
# Each command, with a number that its message must name.
REFUSED = {line: numbers[-1] for numbers, *lines in LIMITS.values() for line in lines}
REFUSED["converge --radius 0.2 --levels 12 --order 6"] = capacity(2, 6)

SCRIPT = """
import contextlib, io, json, resource, sys

resource.setrlimit(resource.RLIMIT_AS, (2 * 10**9, 2 * 10**9))
from femsap.cli import main

outcomes = {}
for line in json.load(sys.stdin):
    with contextlib.redirect_stderr(io.StringIO()) as message:
        try:
            main(line.split())
        except SystemExit as stop:
            outcomes[line] = stop.code, message.getvalue()
print(json.dumps(outcomes))
"""


def numbers_in(text):
    return [float(word.replace(",", "")) for word in re.findall(r"\d(?:,?\d)*(?:\.\d+)?(?:e-\d+)?(?!D)", text)]


def test_the_page_states_the_code_s_numbers():
    table = re.findall(r"(?m)^\| (.*?) \| (\d.*?) \|", (ROOT / "docs/reference/limits.md").read_text(encoding="utf-8"))
    assert {size: numbers_in(limit) for size, limit in table} == {size: known[0] for size, known in LIMITS.items()}


def write_texts():
    def cell(size, count, shape, **keys):
        table = "".join(f"{key} = {value}\n" for key, value in keys.items())
        return f"size = {size}\n" + f'[[inclusion]]\nshape = "{shape}"\n{table}' * count

    texts = {
        "long.csv": "1,2\n" * (rows.ROW_LIMIT + 1),
        "wide.csv": "1," * 9999,
        "line.csv": "1," * rows.LINE_LIMIT,
        "ages.csv": "date,temperature C\n1700-01-01,1\n1700-01-02,2\n2024-01-01,3\n",
        "late.csv": "A note.\n" * rows.HEAD_ROWS + "date,temperature C\n2024-01-01,1\n2024-01-02,2\n",
        "boxes.geo": 'SetFactory("OpenCASCADE");\nFor i In {1:501}\nBox(i) = {i, 0, 0, 1, 1, 1};\nEndFor\n',
        "spheres.toml": cell([1, 1, 1], 999, "sphere", center=[0, 0, 0], radius=0.1),
        "polygon.toml": cell([1, 1], 1, "polygon", points=[[x, x * x] for x in range(9999)]),
        "polygons.toml": cell([1, 1], 99, "polygon", points=[[x, x * x] for x in range(999)]),
        "materials.toml": 'base = "composite"\n' + "".join(f"[materials.{name}]\n" for name in range(9999)),
        "probes.toml": "".join(f"[probes.{name}]\n" for name in range(9999)),
        "strip.toml": "size = [1, 1e9]",
        "cube.toml": "size = [1, 1, 1]",
        "giant.toml": cell([1, 1], 1, "circle", center=[0, 0], radius=1e5),
        "film.inp": "*Node\n1,0,0\n2,1,0\n3,1,1e-9\n4,0,1e-9\n5,1,1\n6,0,1\n"
        "*Element,type=CPS4\n1,1,2,3,4\n2,4,3,5,6\n**\n",
        "many.msh": "$MeshFormat\n4.1 0 8\n$EndMeshFormat\n$Elements\n1 999999999 1 999999999\n",
        "many.mesh": "Dimension 2\nTriangles\n999999999\n",
        "many.vtk": "# vtk DataFile Version 2.0\nCELL_TYPES 999999999\n",
        "many.inp": "*Heading\n*Element, type=CPS3\n" + "1,1,2,3\n" * (limits.LISTED_LIMIT + 9),
        "packed.vtu": '<VTKFile compressor="vtkZLibDataCompressor"><Piece NumberOfPoints="999999" NumberOfCells="9">'
        '<DataArray NumberOfComponents="999"/>',
    }
    for name, text in texts.items():
        Path(name).write_text(text)


def write_binaries():
    for name in ("huge.toml", "huge.csv", "huge.msh", "huge.step", "huge.raw"):
        with Path(name).open("wb") as file:
            file.truncate(3 * 10**9)  # a hole, which takes no room on the disk
    np.lib.format.open_memmap("huge.npy", "w+", np.uint8, (55_000, 55_000))
    np.save("turned.npy", np.indices((50, 50, 50)).sum(axis=0, dtype=np.uint8) % 2)
    np.save("directions.npy", np.ones((50, 50, 50, 3), np.uint8))
    Image.new("1", (9000, 9000)).save("packed.png")
    meshio.vtk.write(
        "hexahedra.vtk", meshio.Mesh(np.zeros((120_007, 3)), {"hexahedron": np.indices((120_000, 8)).sum(0)})
    )

    Path("packed.nc").write_bytes((ROOT / "tests/stored/format-1/sap.nc").read_bytes())
    with h5py.File("packed.nc", "a") as file:
        file.create_dataset("extra", (99_999, 99_999), float, compression="gzip")
    with (
        zipfile.ZipFile("packed.xlsx", "w", zipfile.ZIP_DEFLATED, compresslevel=1) as book,
        book.open("a", "w") as part,
    ):
        part.writelines([bytes(10**6)] * (formats.BYTE_LIMIT // 10**6 + 1))
    Path("packed.gz").write_bytes(gzip.compress(bytes(10**6)) * (formats.BYTE_LIMIT // 10**6 + 1))
    book = openpyxl.Workbook()
    for row in range(1, 11_000):
        book.active.cell(row, 1999, 1)
    book.save("sparse.xlsx")


@pytest.fixture(scope="module")
def outcomes(tmp_path_factory):
    """Of every command, from one process."""
    with pytest.MonkeyPatch.context() as patch:
        patch.chdir(tmp_path_factory.mktemp("limits"))
        write_texts()
        write_binaries()
        lines = json.dumps(list(REFUSED))
        done = subprocess.run(
            [sys.executable, "-c", SCRIPT], input=lines, stdout=subprocess.PIPE, text=True, check=True
        )
        for path in Path().iterdir():
            path.unlink()  # which fails on a folder, so no command has begun to write
    return json.loads(done.stdout)


@pytest.mark.skipif(sys.platform != "linux", reason="needs a limit on address space")
def test_each_limit_refuses_and_names_itself(outcomes):
    for line, limit in REFUSED.items():
        status, message = outcomes[line]
        assert (status, message.count("\n")) == (2, 1), line
        assert limit in numbers_in(message), message
