"""Reads Medit's .mesh files.

meshio reads version 1 in single precision, and stops at a keyword or a layout that it does not know.
"""

import re
from dataclasses import replace
from typing import Any

import meshio
import numpy as np

from ...errors import InputError
from .cell_data import from_meshio
from .raw_mesh import CUT_SHORT, Boundary, RawMesh, indices_by_value

# meshio's type and the number of nodes, by keyword.
_CELL_TYPES = {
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


def read_medit(text: str) -> RawMesh:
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
    for key, body in (section for section in sections if section[0] in _CELL_TYPES):
        kind, nodes = _CELL_TYPES[key]
        # Gmsh writes second-order cells under the keyword of first-order ones, so only the rows tell.
        found = len(body.lstrip().partition("\n")[2].partition("\n")[0].split()) - 1
        if kind == "quad" and found in (8, 9):
            kind, nodes = f"quad{found}", found
        elif kind in ("pyramid", "wedge", "hexahedron") and found in (13, 14, 15, 18, 20, 27):
            raise InputError(f"second-order {key} are not read from a Medit file. Export it as .inp")
        blocks.append((kind, table(key, body, nodes + 1, int)))
    if "end" not in named and blocks and not text[-1].isspace():
        # The last tag was cut if it occurs nowhere else but begins another, as 1 begins 12.
        tags = blocks[-1][1][:, -1].astype(str)
        if tags[-1] not in tags[:-1] and np.char.startswith(tags[:-1], tags[-1]).any():
            raise InputError(f"{CUT_SHORT}: it stops within a tag. If it is whole, add the line End")
    cells = [(kind, rows[:, :-1] - 1) for kind, rows in blocks]
    mesh = meshio.Mesh(points, cells, cell_data={"ref": [rows[:, -1] for _, rows in blocks]})
    raw = from_meshio(mesh)

    def edges() -> list[Boundary]:
        widths = {"edges": 3, "edgesp2": 4}
        tables = [table(key, body, widths[key], int) for key, body in sections if key in widths]
        return [
            Boundary((str(tag),), [rows[members, :-1] - 1])
            for rows in tables
            for tag, members in indices_by_value(rows[:, -1])
        ]

    is_plane = raw.blocks[0][0].startswith(("triangle", "quad"))
    return replace(raw, open_ended="end" not in named, boundaries=edges if is_plane else raw.boundaries)
