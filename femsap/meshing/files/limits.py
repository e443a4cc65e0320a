"""How large a mesh may be. Parsing is slow, so what a file states of its size is checked first."""

import re

from ...errors import InputError

FILE_LIMIT = 200_000_000  # bytes
UNPACKED_LIMIT = 500_000_000  # bytes
LISTED_LIMIT = 3_000_000  # elements of any dimension, of which Gmsh 2.2 lists each once for each of its groups

_ELEMENT_COUNTS = {
    ".msh": rb"\$Elements\s+(?:\d+ +)?(\d+)",
    ".vtk": rb"\nCELL_TYPES\s+(\d+)",
    ".vtu": rb"NumberOfCells=.\s*(\d+)",
    ".mesh": rb"\n\s*(?:Tri|Quad|Tet|Hex|Pri|Pyr)\w+\s+(\d+)",
}


def check_stated_size(data: bytes, suffix: str) -> None:
    """Refuse a file that says that it holds too much."""
    listed = sum(map(int, re.findall(_ELEMENT_COUNTS[suffix], data))) if suffix in _ELEMENT_COUNTS else 0
    check_element_count(listed)
    if suffix == ".vtu" and b"compressor=" in data:
        points = sum(map(int, re.findall(rb"NumberOfPoints=.\s*(\d+)", data)))
        widths = (re.search(rb"NumberOfComponents=.(\d+)", tag) for tag in re.findall(rb"<DataArray[^>]*", data))
        columns = sum(int(width[1]) if width else 1 for width in widths) / max(data.count(b"<Piece"), 1)
        check_unpacked_size(8 * max(points, listed) * columns)


def check_file_size(size: int) -> None:
    if size > FILE_LIMIT:
        raise InputError(f"the file is larger than the limit of {FILE_LIMIT / 1e6:g} MB. Use a coarser mesh")


def check_element_count(listed: int) -> None:
    if listed > LISTED_LIMIT:
        raise InputError(f"the file lists {listed:,} elements, and the limit is {LISTED_LIMIT:,}. Use a coarser mesh")


def check_unpacked_size(size: float) -> None:
    if size > UNPACKED_LIMIT:
        raise InputError(
            f"unpacked, the file is larger than the limit of {UNPACKED_LIMIT / 1e6:g} MB. "
            "Use a coarser mesh, or export it without its fields"
        )
