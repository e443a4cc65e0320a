"""A copy of a CAD geometry that outlives the gmsh session in which it was drawn."""

import json
import re
import tempfile
from collections.abc import Iterable
from dataclasses import asdict, dataclass
from pathlib import Path
from typing import Any, Self

import numpy as np

from ...arrays import Array
from ...errors import InputError

_TOLERANCE = 1e-7  # OpenCASCADE's least
_TOLERANCES = re.compile(r"(?m)^(Ve\n|Ed\n *|Fa\n\d +)(\S+)")  # of each vertex, edge and face in a BREP text
_SAME_FACE = 1e-7  # of the whole surface's moments: how closely a face's agree once it is read back

Labels = tuple[tuple[tuple[str, ...], tuple[int, ...]], ...]
"""The names of each labelled group, and the numbers of its bodies."""


@dataclass(frozen=True, repr=False)
class Snapshot:
    """Bodies, which are surfaces in 2D and volumes in 3D, and their labels. It holds data only, and no script."""

    dim: int
    brep: str
    """The bodies in OpenCASCADE's text format."""
    unit: float
    """The user's length for a length of 1 in `brep`."""
    numbers: tuple[int, ...]
    """Each body's number in the user's model."""
    moments: tuple[tuple[float, ...], ...]
    """Each body's mass, center and inertia. `brep` keeps no numbers, so these tell which body is which."""
    labels: Labels
    sides: tuple[tuple[tuple[str, ...], tuple[tuple[float, ...], ...]], ...] = ()
    """The names of each labelled group of faces (in 2D, of curves), and the moments of its members."""

    @classmethod
    def of_model(
        cls, gmsh: Any, dim: int, tags: dict[int, int], labels: Labels, unit: float = 1.0, sides: Labels = ()
    ) -> Self:
        """From a synchronized OpenCASCADE model, which is not changed. `tags` has each body's tag, by number."""
        moments = tuple(map(tuple, _moments(gmsh.model.occ, dim, tags.values()).tolist()))
        drawn = {tag for _, tag in gmsh.model.occ.getEntities(dim - 1)}
        marks = ((names, _moments(gmsh.model.occ, dim - 1, sorted(drawn.intersection(own)))) for names, own in sides)
        marked = tuple((names, _tuples(rows.tolist())) for names, rows in marks)
        return cls(dim, _brep(gmsh), unit, tuple(tags), moments, labels, marked)

    def to_bytes(self) -> bytes:
        """As JSON."""
        return json.dumps(asdict(self)).encode()

    @classmethod
    def from_bytes(cls, data: bytes) -> Self:
        try:
            return cls(**{key: _tuples(value) for key, value in json.loads(data).items()})
        except (ValueError, TypeError, AttributeError):
            raise InputError("the stored CAD geometry is damaged. Give the geometry again") from None

    def add(self, gmsh: Any, scale: float = 1.0) -> list[int]:
        """Make the bodies, times `scale`, the whole of gmsh's model. Returns their tags, in the order of `numbers`."""
        from scipy.optimize import linear_sum_assignment
        from scipy.spatial.distance import cdist

        tags = _load(gmsh, self.brep, self.dim, scale)
        if scale > 1:  # OpenCASCADE's least tolerance was scaled too, and would blur a small cell.
            least = 1.5 * _TOLERANCE * scale
            brep = _TOLERANCES.sub(lambda m: f"{m[1]}{_TOLERANCE}" if float(m[2]) < least else m[0], _brep(gmsh))
            tags = _load(gmsh, brep, self.dim, 1.0)
        if len(tags) != len(self.numbers):
            raise InputError(f"OpenCASCADE reads back {len(tags)} of the {len(self.numbers)} bodies. Draw them anew")
        wanted, found = np.array(self.moments), _moments(gmsh.model.occ, self.dim, tags)
        distances = cdist(_scale_free(wanted, self.dim), _scale_free(found, self.dim))
        return [tags[index] for index in linear_sum_assignment(distances)[1]]

    def find_sides(self, gmsh: Any, tags: list[int]) -> Labels:
        """The members of each of `sides` among these faces of a model that `add` has made, at a scale of 1."""
        from scipy.spatial.distance import cdist

        found = _moments(gmsh.model.occ, self.dim - 1, tags)
        scales = found[:, 0].sum() ** (np.repeat([self.dim - 1, 1, self.dim + 1], [1, 3, 9]) / (self.dim - 1))
        groups = []
        for names, moments in self.sides:
            alike = cdist(np.reshape(moments, (-1, len(scales))) / scales, found / scales) < _SAME_FACE
            groups.append((names, tuple(np.array(tags)[alike.any(axis=0)].tolist())))
        return tuple(groups)

    def __repr__(self) -> str:
        return f"<{self.dim}D CAD geometry of {len(self.numbers)} {'body' if len(self.numbers) == 1 else 'bodies'}>"


def _brep(gmsh: Any) -> str:
    with tempfile.TemporaryDirectory() as folder:
        gmsh.write(str(path := Path(folder, "bodies.brep")))
        return path.read_text(encoding="ascii")


def _load(gmsh: Any, brep: str, dim: int, scale: float) -> list[int]:
    gmsh.clear()
    gmsh.option.setNumber("Geometry.OCCScaling", scale)  # Unlike `dilate`, it keeps a circle a circle.
    with tempfile.TemporaryDirectory() as folder:
        (path := Path(folder, "bodies.brep")).write_text(brep, encoding="ascii")
        entities = gmsh.model.occ.importShapes(str(path))
    gmsh.model.occ.synchronize()
    return sorted({tag for entity_dim, tag in entities if entity_dim == dim})


def _moments(occ: Any, dim: int, tags: Iterable[int]) -> Array:
    return np.array(
        [[occ.getMass(dim, t), *occ.getCenterOfMass(dim, t), *occ.getMatrixOfInertia(dim, t)] for t in tags]
    )


def _scale_free(moments: Array, dim: int) -> Array:
    length = np.abs(moments[:, 0]).sum() ** (1 / dim)
    return moments / length ** np.repeat([dim, 1, dim + 2], [1, 3, 9])


def _tuples(value: Any) -> Any:
    return tuple(map(_tuples, value)) if isinstance(value, list) else value
