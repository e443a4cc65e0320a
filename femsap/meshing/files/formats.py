"""Reads a mesh file of any format, whole or not at all."""

import io
import pickle
import re
import subprocess
import sys
import tempfile
from dataclasses import replace
from pathlib import Path
from typing import Any

import meshio
import numpy as np

from ...errors import InputError
from ...files import decode
from .abaqus import read_abaqus
from .limits import FILE_LIMIT, check_stated, check_unpacked
from .raw_mesh import RawMesh, from_meshio

CUT_SHORT = "the file is cut short or damaged"

_MEDIT_CELLS = {
    "triangles": ("triangle", 3),
    "trianglesp2": ("triangle6", 6),
    "quadrilaterals": ("quad", 4),
    "quadrilateralsq2": ("quad9", 9),
    "tetrahedra": ("tetra", 4),
    "tetrahedrap2": ("tetra10", 10),
    "pyramids": ("pyramid", 5),
    "prisms": ("wedge", 6),
    "hexahedra": ("hexahedron", 8),
    "hexaedra": ("hexahedron", 8),
}
_NASTRAN = (".bdf", ".nas", ".fem")
_UNKNOWN_TYPE = r"(?:KeyError: )?'((?:wedge|pyramid)\d+|[A-Z]\w\d)'"  # by meshio's name, or MED's
_CHILD = "import meshio, pickle, sys; mesh = meshio.read(sys.argv[1]); pickle.dump(mesh, open(sys.argv[2], 'wb'))"


def read_drawing(path: Path) -> RawMesh:
    suffix = path.suffix.lower()
    with path.open("rb") as stream:
        if not any(path.name.lower().endswith(known) for known in meshio.extension_to_filetypes):
            raise InputError(
                f"the suffix {suffix!r} is not that of a geometry (.toml), an image (.png, .tif, .npy) "
                "or a mesh (.msh, .mesh, .vtk, .vtu, .inp and others that meshio reads)"
            )
        if path.stat().st_size > FILE_LIMIT:
            raise InputError(f"the file is larger than the limit of {FILE_LIMIT / 1e6:g} MB. Use a coarser mesh")
        data = stream.read(FILE_LIMIT)
    if not data.strip():
        raise InputError("the file is empty")
    check_stated(data, suffix)
    try:
        if suffix == ".inp":
            return read_abaqus(decode(data), path.parent, FILE_LIMIT)
        if suffix == ".mesh":
            return _medit(decode(data))
        if suffix == ".msh" and b"$MeshFormat" in data[:10_000].replace(b"\0", b""):
            return _gmsh(data)
        if suffix in (".vtk", ".vtu"):
            return _vtk(data, legacy=suffix == ".vtk")
        seconds = 4 + len(data) / 1e6
        if suffix in _NASTRAN and b"BEGIN BULK" not in data:  # Gmsh leaves it out, and meshio insists on it.
            mesh = _read_bytes(lambda copy: _read_apart(copy, seconds), b"BEGIN BULK\n" + data, suffix)
        else:
            mesh = _read_apart(str(path), seconds)
        return replace(from_meshio(mesh), open_ended=suffix in (".bdf", ".nas", ".obj"))
    except InputError:
        raise
    except Exception as error:  # meshio's readers fail in every way on a damaged file.
        if kind := re.fullmatch(r"KeyError: (\d+)" if suffix == ".su2" else _UNKNOWN_TYPE, str(error)):
            raise InputError(
                f"meshio cannot read cells of type {kind[1]} from a {suffix} file. "
                "Use first-order ones, or export it as .inp"
            ) from None
        if "parametric nodes" in str(error) or b"$ParametricNodes" in data:
            raise InputError("the nodes have parametric coordinates. Save it with Mesh.SaveParametric = 0") from None
        detail = f" ({error!s:.120})" if str(error) else ""
        raise InputError(f"{CUT_SHORT}, or is not a {suffix} mesh{detail}. Export it again") from None


def _read_bytes(reader: Any, data: bytes, suffix: str = "") -> meshio.Mesh:
    """meshio's readers need a real file. Unlike `meshio.read`, they neither print nor exit."""
    with tempfile.TemporaryDirectory() as folder:
        (copy := Path(folder, "mesh" + suffix)).write_bytes(data)
        return reader(str(copy))


def _read_apart(path: str, seconds: float) -> meshio.Mesh:
    """In a process of its own, since the readers of the rarer formats may print, exit, or never end on a cut file."""
    with tempfile.TemporaryDirectory() as folder:
        result = Path(folder, "mesh")
        command = [sys.executable, "-P", "-c", _CHILD, path, str(result)]
        try:
            run = subprocess.run(command, capture_output=True, timeout=seconds, stdin=subprocess.DEVNULL, check=False)
        except subprocess.TimeoutExpired:
            raise ValueError("meshio found no end to it") from None
        if run.returncode:
            last = run.stderr.decode(errors="replace").strip().rpartition("\n")[2]
            if last.startswith("ModuleNotFoundError"):
                raise InputError(
                    f"meshio needs another package for this format ({last}). Install it, or export as .vtu"
                )
            raise ValueError(last if re.match(r"\w+Error: ", last) else "")
        check_unpacked(result.stat().st_size)
        return pickle.loads(result.read_bytes())


def _vtk(data: bytes, legacy: bool) -> RawMesh:
    # Gmsh leaves out the last line end of a binary file, which meshio insists on.
    data = data + b"\n" if re.search(rb"(?im)^BINARY\s*$|<AppendedData", data) else decode(data).encode()
    mesh = _read_bytes(meshio.vtk.read if legacy else meshio.vtu.read, data)
    stated = re.search(rb"\nCELL_TYPES\s+(\d+)", data)
    if (stated and int(stated[1]) != sum(map(len, mesh.cells))) or (re.search(rb"\nCELL_DATA[^\n]*\s*\Z", data)):
        raise InputError(f"{CUT_SHORT}: it lacks some of the cells or cell data that it states. Export it again")
    return from_meshio(mesh)


def _gmsh(data: bytes) -> RawMesh:
    binary = bool(re.search(rb"\$MeshFormat\s+\S+ 1 ", data))
    data = data if binary else decode(data).lstrip().encode()
    last = data.rstrip().rpartition(b"\n")[2].strip()
    if (
        b"$EndElements" not in data
        or not last.startswith(b"$End")
        or not re.search(rb"\$%b\s" % re.escape(last[4:]), data)
    ):
        raise InputError(f"{CUT_SHORT}: it does not end with a whole section after $Elements. Export it again")
    if b"$PartitionedEntities" in data:
        raise InputError("the mesh is partitioned. Save it in one piece")
    entities = re.search(rb"(?s)\$Entities\r?\n(.*?)\$EndEntities", data)
    if not entities or not re.search(rb"\$MeshFormat\s+4\.1", data):
        return from_meshio(_read_bytes(meshio.gmsh.read, data))
    # meshio keeps one physical tag of each entity, and fails if only some entities have one.
    rest = data[: entities.start()] + data[entities.end() :]
    return from_meshio(_read_bytes(meshio.gmsh.read, rest), _physical_tags(entities[1], binary))


def _physical_tags(section: bytes, binary: bool) -> dict[tuple[int, int], list[int]]:
    stream, words = io.BytesIO(section), iter(section.split())

    def take(kind: str, count: int) -> list[int]:
        if binary:
            return np.frombuffer(stream.read(int(kind[1]) * count), kind, count).tolist()
        return [int(float(next(words))) for _ in range(count)]

    tags = {}
    for dim, count in enumerate(take("u8", 4)):
        for _ in range(count):
            (entity,) = take("i4", 1)
            take("u8", 6 if dim else 3)  # its bounding box
            tags[dim, entity] = take("i4", *take("u8", 1))
            if dim:
                take("i4", *take("u8", 1))  # its boundary
    return tags


def _medit(text: str) -> RawMesh:
    """meshio reads version 1 in single precision, and stops at a keyword or a layout that it does not know."""
    _, *parts = re.split(r"(?i)(?<!\S)(?!nan|inf)([a-z]\w+)", re.sub("#.*", "", text))
    sections = [(key.lower(), body) for key, body in zip(parts[::2], parts[1::2], strict=True)]
    named = dict(sections)
    if not {"dimension", "vertices"} <= named.keys():
        raise InputError(f"{CUT_SHORT}, or is not a Medit mesh: it lacks Dimension or Vertices. Export it again")

    def table(key: str, body: str, width: int, kind: type) -> Any:
        numbers: Any = np.array(body.split(), kind)
        if not len(numbers) or len(numbers) - 1 != numbers[0] * width:
            raise InputError(f"{CUT_SHORT}: {key.title()} does not have as many rows as it states. Export it again")
        return numbers[1:].reshape(-1, width)

    points = table("vertices", named["vertices"], int(named["dimension"]) + 1, float)[:, :-1]
    blocks = []
    for key, body in (section for section in sections if section[0] in _MEDIT_CELLS):
        kind, nodes = _MEDIT_CELLS[key]
        # Gmsh writes second-order cells under the keyword of first-order ones, so only the rows tell.
        found = len(body.lstrip().partition("\n")[2].partition("\n")[0].split()) - 1
        if kind == "quad" and found in (8, 9):
            kind, nodes = f"quad{found}", found
        elif kind in ("pyramid", "wedge", "hexahedron") and found in (13, 14, 15, 18, 20, 27):
            raise InputError(f"second-order {key} are not read from a Medit file. Export it as .inp")
        blocks.append((kind, table(key, body, nodes + 1, int)))
    if "end" not in named and blocks and not text[-1].isspace():
        tags = blocks[-1][1][:, -1].astype(str)
        if tags[-1] not in tags[:-1] and np.char.startswith(tags[:-1], tags[-1]).any():
            raise InputError(f"{CUT_SHORT}: it stops within a tag. If it is whole, add the line End")
    cells = [(kind, rows[:, :-1] - 1) for kind, rows in blocks]
    mesh = meshio.Mesh(points, cells, cell_data={"ref": [rows[:, -1] for _, rows in blocks]})
    return replace(from_meshio(mesh), open_ended="end" not in named)
