"""An input file as bytes, with the files that it refers to, so that a worker needs no shared disk."""

import glob
import hashlib
from collections.abc import Hashable
from contextlib import suppress
from dataclasses import dataclass
from pathlib import Path
from tempfile import mkdtemp
from typing import NamedTuple
from xml.etree import ElementTree

from ...case import Case
from ...case.embedded import Embedded
from ...case.objects import embed
from ...case.schema import files_of
from ...errors import InputError
from ...files import read_text, reading

# What meshio reads beside a TetGen or DOLFIN file, after the same stem.
_SIBLINGS = {".node": ".ele", ".ele": ".node", ".xml": "_*.xml"}


class Parcel(NamedTuple):
    """Files by name, of which the first is the one to open, or lies in the folder to open."""

    files: dict[str, bytes]
    digest: str

    @property
    def size(self) -> int:
        return sum(map(len, self.files.values()))

    def unpack(self, scratch: Path) -> Path:
        """The path of the copy to open. The files are written below `scratch`, unless they are there already."""
        if not self.files:
            raise InputError("Its file was changed or removed after the sweep began. Run the sweep again.")
        folder = scratch / self.digest[:16]
        if not folder.exists():
            draft = Path(mkdtemp(dir=scratch))  # so that a failed write leaves no folder to be taken for whole
            for name, data in self.files.items():
                (draft / name).parent.mkdir(exist_ok=True)
                (draft / name).write_bytes(data)
            draft.rename(folder)
        return folder / Path(next(iter(self.files))).parts[0]


@dataclass(frozen=True)
class Deferred:
    """A large parcel, which is read only as it is sent, and so reaches a worker as a `Parcel`."""

    path: str
    digest: str

    def __reduce__(self) -> tuple[type, tuple[dict[str, bytes], str]]:
        with suppress(InputError):
            if isinstance(parcel := pack(self.path), Parcel) and parcel.digest == self.digest:
                return Parcel, (parcel.files, self.digest)
        return Parcel, ({}, self.digest)


def pack_files(case: Case, known: dict[Hashable, Parcel | Embedded]) -> dict[str, Parcel | Embedded]:
    """The case's files, by key. Cases that share `known` share their parcels.

    A body's CAD file is meshed here, once for all its runs, and with the sizes that its script sets.
    """
    parcels = {}
    for key, path in files_of(case).items():
        meshed = key == "stem.mesh" and _is_cad(path)
        if (name := (path, case.numerics.mesh_size) if meshed else path) not in known:
            known[name] = _meshed(case) if meshed else pack(path)
        parcels[key] = known[name]
    return parcels


def _is_cad(path: str) -> bool:
    from ...meshing.cad.sources import is_cad

    return is_cad(path)


def _meshed(case: Case) -> Embedded:
    from ...simulation.building.part import meshed_cad

    return meshed_cad(case)


def pack(path: str) -> Parcel | Embedded:
    """The parcel of a file that has been read without error, and so is within its size limit.

    A gmsh script may read any other file, so what it draws is sent instead.
    """
    if Path(path).is_dir():
        return _parcel(_slices(Path(path)))
    with reading(path) as file:
        suffix = file.suffix.lower()
        if suffix.startswith(".geo"):
            from ...meshing.cad.sources import take_snapshot

            return embed("cell.geometry", take_snapshot(file))
        if suffix == ".inp":
            files = {file.name: _abaqus(file)}
        elif suffix in (".xdmf", ".xmf"):
            files = _xdmf(file)
        elif suffix.startswith(".pvt"):
            files = _parallel_vtk(file)
        else:
            siblings = file.parent.glob(glob.escape(file.stem) + _SIBLINGS[suffix]) if suffix in _SIBLINGS else []
            files = {part.name: part.read_bytes() for part in [file, *sorted(siblings)]}
    return _parcel(files)


def _parcel(files: dict[str, bytes]) -> Parcel:
    return Parcel(files, checksum(*(part for name, data in files.items() for part in (name, data))))


def checksum(*parts: str | bytes) -> str:
    """A hash of the parts, which also depends on where one ends and the next begins."""
    encoded = (part.encode(errors="backslashreplace") if isinstance(part, str) else part for part in parts)
    return hashlib.sha256(b"".join(hashlib.sha256(part).digest() for part in encoded)).hexdigest()


def _slices(folder: Path) -> dict[str, bytes]:
    from ...cell.voxels.files.pictures import PICTURE_SUFFIXES

    files = {}
    for path in sorted(folder.iterdir()):
        if path.suffix.lower() in PICTURE_SUFFIXES and path.is_file():
            with reading(path) as file:
                files[f"slices/{file.name}"] = file.read_bytes()
    return files


def _abaqus(file: Path) -> bytes:
    from ...meshing.files.abaqus import with_includes
    from ...meshing.files.limits import FILE_LIMIT

    return with_includes(read_text(file, FILE_LIMIT), file.parent, FILE_LIMIT).encode()


def _parallel_vtk(file: Path) -> dict[str, bytes]:
    """Its pieces may lie in any folder, so they get new names beside it."""
    root, pieces = ElementTree.parse(file).getroot(), dict[str, bytes]()
    for piece in root.iter("Piece"):
        source = file.parent / piece.attrib["Source"].replace("\\", "/")
        piece.set("Source", name := f"{len(pieces)}{source.suffix}")
        pieces[name] = source.read_bytes()
    return {file.name: ElementTree.tostring(root)} | pieces


def _xdmf(file: Path) -> dict[str, bytes]:
    """Its HDF5 files may lie in any folder, so they get new names beside it."""
    root, names = ElementTree.parse(file).getroot(), dict[str, str]()
    for item in root.iter("DataItem"):
        if item.get("Format") == "Binary":
            raise InputError(f"{file} keeps its data in raw binary files, which a sweep cannot send. Use HDF or XML.")
        if item.get("Format") == "HDF":
            source, _, inside = (item.text or "").strip().rpartition(":")
            item.text = names.setdefault(source, f"{len(names)}.h5") + f":{inside}"
    heavy = {name: (file.parent / source).read_bytes() for source, name in names.items()}
    return {file.name: ElementTree.tostring(root)} | heavy
