"""Parses VTK's legacy format, text or binary, of versions 1 to 5.1."""

import re
from typing import NamedTuple
from urllib.parse import unquote

import numpy as np

from ....arrays import Array
from ....errors import InputError
from .cell_types import POLYDATA_TYPES
from .pieces import (
    SHORT_ARRAY,
    Arrays,
    Cells,
    Piece,
    as_columns,
    grid_cells,
    image_piece,
    joined_cells,
    parsed_numbers,
    point_counts,
    rectilinear_piece,
)

# NumPy's type for each of VTK's types of number.
_DTYPES = {"bit": "u1", "char": "i1", "signed_char": "i1", "short": "i2", "int": "i4", "long": "i8", "long_long": "i8"}
_DTYPES |= {"unsigned_char": "u1", "unsigned_short": "u2", "unsigned_int": "u4", "unsigned_long": "u8"}
_DTYPES |= {"unsigned_long_long": "u8", "vtkidtype": "i4", "float": "f4", "double": "f8"}
_DTYPES |= {f"vtktype{sign}int{8 * size}": f"{sign or 'i'}{size}" for sign in ("", "u") for size in (1, 2, 4, 8)}
_DTYPES |= {"vtktypefloat32": "f4", "vtktypefloat64": "f8"}
_COMPONENTS = {"VECTORS": 3, "NORMALS": 3, "TENSORS": 9, "TENSORS6": 6}
_COMPONENTS |= {"GLOBAL_IDS": 1, "PEDIGREE_IDS": 1, "EDGE_FLAGS": 1}
_POLYDATA = dict(zip(("VERTICES", "LINES", "POLYGONS", "TRIANGLE_STRIPS"), POLYDATA_TYPES, strict=True))
_GRID_ENTRIES = {"DIMENSIONS": 3, "EXTENT": 6, "ORIGIN": 3, "SPACING": 3, "ASPECT_RATIO": 3, "DIRECTION": 9}
_WORD, _REST_OF_LINE = re.compile(rb"\s*(\S*)"), re.compile(rb"[^\n]*\n?")
HEADER = re.compile(rb"\s*#[^\n]*\n(?:[^\n]*\n)??\s*(ASCII|BINARY)\s+(?=DATASET|FIELD)", re.I)


class _Stream:
    """Words, lines and arrays, in turn. Raises ValueError where the file holds less than it states."""

    def __init__(self, data: bytes, position: int, binary: bool) -> None:
        self.data, self.position, self.binary = data, position, binary

    def _match(self, pattern: re.Pattern[bytes]) -> re.Match[bytes]:
        if not (match := pattern.match(self.data, self.position)):
            raise ValueError(SHORT_ARRAY)
        self.position = match.end()
        return match

    def word(self) -> str:
        """Empty at the end of the file."""
        return self._match(_WORD)[1].decode(errors="replace")

    def line(self) -> str:
        return self._match(_REST_OF_LINE)[0].decode(errors="replace").strip()

    def optional_count(self) -> int:
        """The whole number that may come next on this line, or else 1."""
        return int(self._match(re.compile(rb"(?:[ \t]+(\d+))?"))[1] or 1)

    def skip(self, keyword: str) -> bool:
        """Pass this keyword, if it comes next."""
        match = re.compile(rb"\s*%b(?=\s)" % keyword.encode(), re.I).match(self.data, self.position)
        self.position = match.end() if match else self.position
        return bool(match)

    def _bytes(self, count: int) -> memoryview:
        if self.position + count > len(self.data):
            raise ValueError(SHORT_ARRAY)
        self.position += count
        return memoryview(self.data)[self.position - count : self.position]

    def array(self, kind: str, count: int, components: int = 1) -> Array:
        kind, total = kind.lower(), count * components
        if kind == "variant":
            raise InputError("arrays of type variant are not read. Save the file without them")
        if kind not in (*_DTYPES, "string", "utf8_string"):
            raise ValueError(f"{kind!r} is no type of array")
        if not 0 <= total <= 8 * len(self.data):
            raise ValueError(SHORT_ARRAY)
        if self.binary or kind not in _DTYPES:
            self.line()
        if kind not in _DTYPES:
            values = np.array([self._string() for _ in range(total)], str)
        elif not self.binary:
            values = parsed_numbers(self._match(re.compile(rb"(?:\s*+\S++){%d}+" % total))[0], np.dtype(_DTYPES[kind]))
        elif kind == "bit":
            values = np.unpackbits(np.frombuffer(self._bytes(-(-total // 8)), "u1"), count=total)
        else:
            dtype = np.dtype(_DTYPES[kind])
            values = np.frombuffer(self._bytes(total * dtype.itemsize), dtype.newbyteorder(">")).astype(dtype)
        if len(values) != total:
            raise ValueError("an array holds something other than numbers")
        self._skip_metadata(components)
        return as_columns(values, components)

    def _string(self) -> str:
        """In binary its length comes first, and the two highest bits of that say how many bytes the length takes."""
        if not self.binary:
            return unquote(self.line())
        width = 8 >> (self.data[self.position] >> 6)
        return str(self._bytes(int.from_bytes(self._bytes(width)) % 2 ** (8 * width - 2)), errors="replace")

    def _skip_metadata(self, components: int) -> None:
        """It ends with an empty line, but a component without a name has one too."""
        if self.skip("METADATA"):
            self.line()
            while line := self.line():
                for _ in range(components if line.upper() == "COMPONENT_NAMES" else 0):
                    self.line()


class Dataset(NamedTuple):
    """What a file states, by its keywords."""

    kind: str
    geometry: Arrays
    cells: dict[str, tuple[Array, Array]]
    cell_arrays: Arrays
    point_arrays: Arrays

    @property
    def extent(self) -> list[int]:
        """The first and the last index of a grid's points along each axis."""
        if "EXTENT" in self.geometry:
            return self.geometry["EXTENT"].astype(int).tolist()
        return [end for count in self.geometry["DIMENSIONS"] for end in (0, int(count) - 1)]

    @property
    def steps(self) -> Array:
        """The edges of an image's voxel, as rows."""
        return (self.geometry.get("DIRECTION", np.eye(3)).reshape(3, 3) * self.geometry.get("SPACING", 1)).T


def read_legacy(data: bytes) -> Piece:
    dataset = parse_legacy(data)
    try:
        return _piece(dataset)
    except KeyError as error:
        raise ValueError(f"it lacks {error.args[0]}") from None


def parse_legacy(data: bytes) -> Dataset:
    if not (header := HEADER.match(data)):
        raise ValueError("it has no VTK header")
    stream = _Stream(data, header.end(), header[1].upper() == b"BINARY")
    geometry: Arrays = {}
    cells: dict[str, tuple[Array, Array]] = {}
    arrays: dict[str, Arrays] = {"CELL_DATA": {}, "POINT_DATA": {}}
    dataset, last, target, count = "", "", Arrays(), 0
    while keyword := stream.word().upper():
        if keyword == "DATASET":
            dataset = stream.word().upper()
        elif keyword in _GRID_ENTRIES:
            values = [stream.word() for _ in range(_GRID_ENTRIES[keyword])]
            geometry[keyword.replace("ASPECT_RATIO", "SPACING")] = np.array(values, float)
        elif keyword in ("POINTS", "X_COORDINATES", "Y_COORDINATES", "Z_COORDINATES"):
            size = int(stream.word())
            geometry[keyword] = stream.array(stream.word(), size, 3 if keyword == "POINTS" else 1)
        elif keyword == "CELL_TYPES":
            geometry[keyword] = stream.array("int", int(stream.word()))
        elif keyword == "CELLS" or keyword in _POLYDATA:
            cells[keyword] = _connectivity(stream)
        elif keyword in arrays:
            target, count = arrays[keyword], int(stream.word())
        else:
            target |= _attributes(stream, keyword, count)
        last = keyword
    if last == "CELL_DATA":
        raise InputError("the file seems cut short: no array follows CELL_DATA. If it is whole, delete that line")
    return Dataset(dataset, geometry, cells, arrays["CELL_DATA"], arrays["POINT_DATA"])


def _connectivity(stream: _Stream) -> tuple[Array, Array]:
    """The nodes and the sizes of cells. Before version 5, each cell's size stands before its nodes."""
    count, length = int(stream.word()), int(stream.word())
    if stream.skip("OFFSETS"):
        offsets = stream.array(stream.word(), count)
        if not stream.skip("CONNECTIVITY"):
            raise ValueError("it lacks CONNECTIVITY")
        return stream.array(stream.word(), length).astype(int), np.diff(offsets.astype(int))
    entries = stream.array("int", length).astype(int)
    starts, position = list[int](), 0
    while len(starts) < count and 0 <= position < length:
        starts.append(position)
        position += 1 + entries.item(position)
    return np.delete(entries, starts), entries[starts]


def _attributes(stream: _Stream, keyword: str, count: int) -> Arrays:
    """The arrays under one keyword, for `count` cells or points."""
    name = unquote(stream.word())
    if keyword == "SCALARS":
        kind, components = stream.word(), stream.optional_count()
        if stream.skip("LOOKUP_TABLE"):
            stream.word()
        return {name: stream.array(kind, count, components)}
    if keyword in _COMPONENTS:
        return {name: stream.array(stream.word(), count, _COMPONENTS[keyword])}
    if keyword == "TEXTURE_COORDINATES":
        components = int(stream.word())
        return {name: stream.array(stream.word(), count, components)}
    if keyword in ("COLOR_SCALARS", "LOOKUP_TABLE"):  # VTK writes any scalars of one byte as colors.
        size = int(stream.word())
        shape = (count, size) if keyword == "COLOR_SCALARS" else (size, 4)
        colors = stream.array("unsigned_char", *shape) if stream.binary else 255 * stream.array("float", *shape)
        return {name: colors.round().astype(np.uint8)} if keyword == "COLOR_SCALARS" else {}
    if keyword != "FIELD":
        raise ValueError(f"{keyword[:30]!r} stands where a keyword should")
    found = {}
    for _ in range(int(stream.word())):
        if (name := unquote(stream.word())) != "NULL_ARRAY":
            components, tuples = int(stream.word()), int(stream.word())
            found[name] = stream.array(stream.word(), tuples, components)
    return {name: values for name, values in found.items() if len(values) == count}


def _piece(stated: Dataset) -> Piece:
    dataset, geometry, cells, cell_arrays, point_arrays = stated
    if dataset == "RECTILINEAR_GRID":
        return rectilinear_piece([geometry[f"{axis}_COORDINATES"] for axis in "XYZ"], cell_arrays, point_arrays)
    if dataset == "UNSTRUCTURED_GRID":
        return Piece(geometry["POINTS"], Cells(*cells["CELLS"], geometry["CELL_TYPES"]), cell_arrays, point_arrays)
    if dataset == "POLYDATA":
        lots = [
            Cells(*cells[key], np.full(len(cells[key][1]), kind)) for key, kind in _POLYDATA.items() if key in cells
        ]
        return Piece(geometry["POINTS"], joined_cells(lots), cell_arrays, point_arrays)
    if dataset not in ("STRUCTURED_POINTS", "STRUCTURED_GRID"):
        raise ValueError(f"{dataset!r} is no kind of DATASET")
    if dataset == "STRUCTURED_GRID":
        return Piece(geometry["POINTS"], grid_cells(point_counts(stated.extent)), cell_arrays, point_arrays)
    return image_piece(stated.extent, geometry.get("ORIGIN", np.zeros(3)), stated.steps, cell_arrays, point_arrays)
