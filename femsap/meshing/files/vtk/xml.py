"""Parses VTK's XML formats: text, base64 or raw, compressed or not, in any number of pieces."""

import re
from base64 import b64decode
from bisect import bisect
from collections.abc import Callable, Iterator
from typing import Literal
from xml.etree import ElementTree
from xml.etree.ElementTree import Element

import numpy as np

from ....arrays import Array
from ....errors import InputError
from ....files import decode
from ..limits import check_unpacked_size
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

_KINDS = ("UnstructuredGrid", "PolyData", "StructuredGrid", "RectilinearGrid", "ImageData")
_POLYDATA = dict(zip(("Verts", "Lines", "Polys", "Strips"), POLYDATA_TYPES, strict=True))
_CODECS = {"vtkZLibDataCompressor": "zlib", "vtkLZMADataCompressor": "lzma", "vtkLZ4DataCompressor": "lz4"}
_APPENDED = re.compile(rb"<AppendedData([^>]*)>\s*_")


class XmlFile:
    """Raises ValueError or SyntaxError where the file holds less than it states."""

    def __init__(self, data: bytes, check_unpacked: Callable[[float], None] = check_unpacked_size) -> None:
        start = _APPENDED.search(data)
        self._raw = bool(start and b"raw" in start[1])
        if not self._raw:
            start = _APPENDED.search(data := decode(data).encode())
        # Raw bytes are no valid XML, so the appended data is set aside.
        self._appended = memoryview(data)[start.end() if start else len(data) :]
        self.root = ElementTree.fromstring(decode(data[: start.start()] + b"</VTKFile>" if start else data).lstrip())
        self.kind = self.root.get("type", "")
        self._offsets = sorted(int(tag.attrib["offset"]) for tag in self.root.iter() if tag.get("format") == "appended")
        self._order: Literal["<", ">"] = ">" if self.root.get("byte_order") == "BigEndian" else "<"
        self._unpacked, self._check_unpacked = 0, check_unpacked

    @property
    def sources(self) -> list[str]:
        """The files that hold the pieces, if this is the index of a parallel data set."""
        return [piece.attrib["Source"] for piece in self.root.iterfind("*/Piece[@Source]")]

    def pieces(self) -> Iterator[Piece]:
        if self.kind not in _KINDS:
            raise InputError(f"a VTK file of type {self.kind!r} is not read. Save it as an unstructured grid (.vtu)")
        for dataset in self.root.iterfind(self.kind):
            for tag in dataset.iterfind("Piece"):
                if piece := self._grid(dataset, tag) if "Extent" in tag.attrib else self._unstructured(tag):
                    yield piece

    def _unstructured(self, tag: Element) -> Piece | None:
        if not int(tag.attrib["NumberOfPoints"]):
            return None
        if self.kind == "PolyData":
            counts = {name: int(tag.get(f"NumberOf{name}", 0)) for name in _POLYDATA}
        else:
            counts = {"Cells": int(tag.attrib["NumberOfCells"])}
        lots = []
        for name, count in counts.items():
            if count:
                arrays = {key.lower(): values.astype(int).ravel() for key, values in self.arrays(tag, name).items()}
                ends = arrays["offsets"][-count:] if arrays["offsets"][0] == 0 else arrays["offsets"][:count]
                types = arrays["types"] if name == "Cells" else np.full(count, _POLYDATA[name])
                lots.append(Cells(arrays["connectivity"][: ends[-1]], np.diff(ends, prepend=0), types))
        return Piece(self._points(tag), joined_cells(lots), self.arrays(tag, "CellData"), self.arrays(tag, "PointData"))

    def _grid(self, dataset: Element, tag: Element) -> Piece | None:
        extent = list(map(int, tag.attrib["Extent"].split()))
        counts = point_counts(extent)
        if min(counts) < 1:
            return None
        arrays = self.arrays(tag, "CellData"), self.arrays(tag, "PointData")
        if self.kind == "StructuredGrid":
            return Piece(self._points(tag), grid_cells(counts), *arrays)
        if self.kind == "RectilinearGrid":
            return rectilinear_piece(self.lines(tag), *arrays)
        return image_piece(extent, *self.frame(dataset), *arrays)

    def lines(self, piece: Element) -> list[Array]:
        """The coordinates along each axis of a rectilinear grid."""
        return [self._values(line) for line in piece.iterfind("Coordinates/DataArray")]

    @staticmethod
    def frame(dataset: Element) -> tuple[Array, Array]:
        """An image's origin, and the edges of its voxel as rows."""
        defaults = {"Origin": "0 0 0", "Spacing": "1 1 1", "Direction": "1 0 0 0 1 0 0 0 1"}
        origin, spacing, direction = (np.array(dataset.get(*entry).split(), float) for entry in defaults.items())
        return origin, (direction.reshape(3, 3) * spacing).T

    def _points(self, tag: Element) -> Array:
        if (points := tag.find("Points/DataArray")) is None:
            raise ValueError("a piece has no points")
        return self._values(points)

    def arrays(self, piece: Element, section: str) -> Arrays:
        tags = [tag for tag in piece.iterfind(f"{section}/*") if tag.tag in ("DataArray", "Array")]
        return {tag.get("Name", "unnamed"): self._values(tag) for tag in tags}

    def _values(self, tag: Element) -> Array:
        kind, form = tag.attrib["type"], tag.get("format", "ascii").lower()
        dtype = np.dtype({"String": "uint8", "Bit": "uint8"}.get(kind, kind.lower()))
        text = "".join([tag.text or "", *(child.tail or "" for child in tag)])
        if form == "ascii":
            values = parsed_numbers(text.encode(), dtype)
        else:
            block = self._appended_block(int(tag.attrib["offset"])) if form == "appended" else _decoded(text.encode())
            values = np.frombuffer(self._unpack(block), dtype.newbyteorder(self._order)).astype(dtype, copy=False)
            values = np.unpackbits(values) if kind == "Bit" else values
        if kind == "String":
            values = np.array(values.astype("u1").tobytes().decode(errors="replace").split("\0")[:-1], str)
        components = int(tag.get("NumberOfComponents") or 1)
        return as_columns(values[: len(values) // components * components], components)

    def _appended_block(self, offset: int) -> bytes | memoryview:
        following = bisect(self._offsets, offset)
        block = self._appended[offset : self._offsets[following] if following < len(self._offsets) else None]
        return block if self._raw else _decoded(bytes(block).partition(b"<")[0])

    def _unpack(self, block: bytes | memoryview) -> bytes | memoryview:
        """A header gives the length, or for compressed data the count and the lengths of its chunks."""
        word = np.dtype(self.root.get("header_type", "UInt32").lower()).newbyteorder(self._order)
        (first,) = np.frombuffer(block, word, 1).tolist()
        if not (compressor := self.root.get("compressor")):
            if len(block) < word.itemsize + first:
                raise ValueError(SHORT_ARRAY)
            return block[word.itemsize : word.itemsize + first]
        if compressor not in _CODECS:
            raise InputError(f"the compressor {compressor} is not read. Save the file with ZLib or with none")
        import imagecodecs

        _, size, last_size, *lengths = np.frombuffer(block, word, 3 + first).tolist()
        sizes = [size] * (first - 1) + [last_size or size]
        self._unpacked += sum(sizes)
        self._check_unpacked(self._unpacked)
        ends = np.cumsum([(3 + first) * word.itemsize, *lengths]).tolist()
        if len(block) < ends[-1]:
            raise ValueError(SHORT_ARRAY)
        inflate = getattr(imagecodecs, f"{_CODECS[compressor]}_decode")
        return b"".join(inflate(block[ends[i] : ends[i + 1]], out=sizes[i]) for i in range(first))


def _decoded(text: bytes) -> bytes:
    """The header and the data may be encoded apart, with padding between them."""
    return b"".join(map(b64decode, re.findall(rb"[^=]+=*", b"".join(text.split()))))
