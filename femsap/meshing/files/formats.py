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
from .cell_data import from_meshio
from .limits import FILE_LIMIT, check_file_size, check_stated_size, check_unpacked_size
from .medit import read_medit
from .raw_mesh import CUT_SHORT, RawMesh
from .vtk import VTK_SUFFIXES, read_vtk

_NASTRAN = (".bdf", ".nas", ".fem")
_HEADER_BYTES = 10_000  # within which a Gmsh file names its format; other programs use the suffix .msh too
_STARTUP_SECONDS, _BYTES_PER_SECOND = 4, 1e6  # A reader that takes longer than these allow is taken to hang.
_UNKNOWN_TYPE = r"(?:KeyError: )?'((?:wedge|pyramid)\d+|[A-Z]\w\d)'"  # by meshio's name, or MED's
_SUBPROCESS_SCRIPT = (
    "import meshio, pickle, sys; mesh = meshio.read(sys.argv[1]); pickle.dump(mesh, open(sys.argv[2], 'wb'))"
)


def has_mesh_suffix(path: Path) -> bool:
    return path.name.lower().endswith((*meshio.extension_to_filetypes, *VTK_SUFFIXES))


def read_mesh(path: Path) -> RawMesh:
    suffix = path.suffix.lower()
    with path.open("rb") as stream:
        if not has_mesh_suffix(path):
            raise InputError(
                f"the suffix {suffix!r} is not that of a geometry (.toml, .geo, .step, .brep), an image "
                "(.png, .tif, .npy, .raw, .h5) or a mesh (.msh, .mesh, .vtk, .vtu, .inp and others that meshio reads)"
            )
        check_file_size(path.stat().st_size)
        data = stream.read(FILE_LIMIT)
    if not data.strip():
        raise InputError("the file is empty")
    check_stated_size(data, suffix)
    try:
        if suffix == ".inp":
            return read_abaqus(decode(data), path.parent, FILE_LIMIT)
        if suffix == ".mesh":
            return read_medit(decode(data))
        if suffix == ".msh" and b"$MeshFormat" in data[:_HEADER_BYTES].replace(b"\0", b""):
            return _read_gmsh(data)
        if suffix in VTK_SUFFIXES:
            return read_vtk(data, path.parent)
        seconds = _STARTUP_SECONDS + len(data) / _BYTES_PER_SECOND
        if suffix in _NASTRAN and b"BEGIN BULK" not in data:  # Gmsh leaves it out, and meshio insists on it.
            mesh = _read_bytes(lambda copy: _read_in_subprocess(copy, seconds), b"BEGIN BULK\n" + data, suffix)
        else:
            mesh = _read_in_subprocess(str(path), seconds)
        return replace(from_meshio(mesh), open_ended=suffix in (".bdf", ".nas", ".obj"))
    except (InputError, MemoryError):
        raise
    except Exception as error:  # The readers fail in every way on a damaged file.
        if kind := re.fullmatch(r"KeyError: (\d+)" if suffix == ".su2" else _UNKNOWN_TYPE, str(error)):
            raise InputError(
                f"meshio cannot read cells of type {kind[1]} from a {suffix} file. "
                "Use first-order ones, or export it as .inp"
            ) from None
        if "parametric nodes" in str(error) or b"$ParametricNodes" in data:
            raise InputError("the nodes have parametric coordinates. Save it with Mesh.SaveParametric = 0") from None
        detail = f" ({error!s:.120})" if str(error) else ""
        if suffix in (".inp", ".mesh", *VTK_SUFFIXES):
            raise InputError(f"{CUT_SHORT}, or is not a {suffix} mesh{detail}. Export it again") from None
        raise InputError(
            f"meshio cannot read it as a {suffix} mesh{detail}. It may be cut short, or use a part of the format that "
            "meshio lacks. Export it again, or as .vtu"
        ) from None


def _read_bytes(reader: Any, data: bytes, suffix: str = "") -> meshio.Mesh:
    """Run a reader on a temporary file. meshio's reader for one format, unlike `meshio.read`, never prints or exits."""
    with tempfile.TemporaryDirectory() as folder:
        (copy := Path(folder, "mesh" + suffix)).write_bytes(data)
        return reader(str(copy))


def _read_in_subprocess(path: str, seconds: float) -> meshio.Mesh:
    """In a process of its own, since the readers of the rarer formats may print, exit, or never end on a cut file."""
    with tempfile.TemporaryDirectory() as folder:
        result = Path(folder, "mesh")
        command = [sys.executable, "-P", "-c", _SUBPROCESS_SCRIPT, path, str(result)]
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
        check_unpacked_size(result.stat().st_size)
        return pickle.loads(result.read_bytes())


def _read_gmsh(data: bytes) -> RawMesh:
    binary = bool(re.search(rb"\$MeshFormat\s+\S+ 1 ", data))
    data = data if binary else decode(data).lstrip().encode()
    last = re.compile(rb"\$End(\w+)[^$]*").fullmatch(data, max(data.rfind(b"$End"), 0))
    if b"$EndElements" not in data or not last or not re.search(rb"\$%b\s" % last[1], data):
        raise InputError(f"{CUT_SHORT}: it does not end with a whole section after $Elements. Export it again")
    data = data[: last.end(1)] + b"\n"  # Gmsh skips whatever follows the last section.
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
