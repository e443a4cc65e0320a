"""Meshes the bodies of a CAD file or a pygmsh geometry with gmsh."""

import os
import re
from collections.abc import Callable
from pathlib import Path
from typing import Any, NamedTuple

import numpy as np
from scipy.optimize import brentq

from ...arrays import Array
from ...errors import InputError, SolverError
from ..cad.snapshot import Labels, Snapshot
from ..cad.sources import find_bodies, merge, physical_labels, take_snapshot, with_cad_file
from ..cad.step_units import is_step, step_units
from ..files.raw_mesh import Boundary, RawMesh
from ..messages import warn
from ..session import with_gmsh

_DEFAULT_NODES = {2: 3000, 3: 8000}
# The nodes in a body's volume and on its surface, when both are measured in elements' sizes.
_NODE_DENSITIES = {2: (1.155, 0.5), 3: (0.72, 0.8)}
_PER_CIRCLE = {2: 48, 3: 20}  # elements at least, as far as `_FINEST` allows
_FINEST = {2: 1 / 16, 3: 1 / 3}  # of the elements' size: no curve asks for smaller ones
_TRIAL_SIZE = 1 / 8  # of the model's size, for a mesh that only measures it
_LEAST_SIZE = 1e-5  # of the model's size: finer elements are counted as this, which is far too fine already
_LEAST_QUALITY = 0.6  # Gmsh improves the tetrahedra below this.
# Gmsh has no units, and writes every STEP file with OpenCASCADE's plain header and in millimetres. If such a file
# holds a body of only a few millimetres, that was drawn in metres.
_FEW_MILLIMETRES, _PLAIN_HEADER = 5.0, rb"FILE_NAME\('Open CASCADE Shape Model'[^;]*'Unknown'\)"
_HEADER_BYTES = 4000
_UNSET = 1e20  # gmsh's largest size, until one is given
_CELL_TYPES = {(2, 3): "triangle", (2, 4): "quad", (3, 4): "tetra", (3, 5): "pyramid", (3, 6): "wedge"}
_CELL_TYPES[3, 8] = "hexahedron"


class CadMesh(NamedTuple):
    """As gmsh made it, in metres. It holds only lists and arrays, so that a case can carry it."""

    points: Array
    blocks: list[tuple[str, Array]]
    boundaries: list[tuple[tuple[str, ...], list[Array]]]
    states_unit: bool

    def raw(self) -> RawMesh:
        groups = [Boundary(tuple(names), rows) for names, rows in self.boundaries]
        return RawMesh(self.points, [(name, cells) for name, cells in self.blocks], [], boundaries=lambda: groups)


class _Model(NamedTuple):
    """What gmsh has open."""

    dim: int
    bodies: list[int]
    sides: Labels
    unit: float
    states_unit: bool
    doubts: list[str]


class _Survey(NamedTuple):
    dim: int
    volume: float
    area: float
    own_size: float
    """The largest that a script gives its elements: inf if that is not known, and 0 if it gives none."""
    doubts: list[str]

    def nodes(self, size: float) -> float:
        inside, outside = _NODE_DENSITIES[self.dim]
        return inside * self.volume / size**self.dim + outside * self.area / size ** (self.dim - 1)


def mesh_cad(source: Any, mesh_size: float | None, check_nodes: Callable[[int], None]) -> CadMesh:
    """A script's own sizes count. `mesh_size` is an upper limit on them, and takes the place of the default."""
    is_file = isinstance(source, str | os.PathLike)
    source, run = (source, with_cad_file) if is_file else (take_snapshot(source), with_gmsh)
    survey = run(_survey, source)
    for doubt in survey.doubts:
        warn(f"stem.mesh: {source}: {doubt}")
    size, scale = mesh_size or np.inf, survey.volume ** (1 / survey.dim)
    if not (mesh_size or survey.own_size):
        size = scale * brentq(lambda share: survey.nodes(share * scale) - _DEFAULT_NODES[survey.dim], 1e-3, 1e3)
    expected = survey.nodes(max(min(size, survey.own_size or np.inf), _LEAST_SIZE * scale))
    check_nodes(int(float(f"{expected:.2g}")))
    return run(_mesh, source, size, bool(survey.own_size))


def _open(gmsh: Any, source: str | Snapshot) -> _Model:
    model, unit, states_unit, doubts = gmsh.model, 1.0, False, []
    if isinstance(source, Snapshot):
        dim, bodies, unit = source.dim, source.add(gmsh), source.unit
        sides = source.find_sides(gmsh, _faces(model, dim, bodies))
    else:
        merge(gmsh, source)
        dim, bodies = find_bodies(model)
        if is_step(source) and _is_gmsh_in_metres(source, extent := _extent(model)):
            doubts.append(
                f"it states a size of {extent:.4g} mm, which is taken as {extent:.4g} m, as Gmsh marks every STEP file "
                f"as millimetres. If it is truly {extent:.4g} mm, give a .geo file beside it with the line "
                f'`Geometry.OCCTargetUnit = "M"; Merge "{Path(source).name}";`. If it is in metres, save it as .brep '
                "to leave no doubt"
            )
        elif is_step(source):
            unit, states_unit = 1e-3, True
        labelled = set(bodies) & {tag for _, tags in physical_labels(gmsh, dim) for tag in tags}
        if labelled and (left_out := ", ".join(str(tag) for tag in bodies if tag not in labelled)):
            bodies = sorted(labelled)
            doubts.append(f"as in Gmsh, bodies in no physical group are left out: {left_out}. Add or delete them")
        sides = physical_labels(gmsh, dim - 1)
    sides = sides or tuple(((str(tag),), (tag,)) for tag in _faces(model, dim, bodies))
    return _Model(dim, *_glued(model, dim, bodies, sides), unit, states_unit, doubts)


def _is_gmsh_in_metres(path: str, extent: float) -> bool:
    with Path(path).open("rb") as stream:
        is_plain = bool(re.search(_PLAIN_HEADER, stream.read(_HEADER_BYTES)))
    return is_plain and extent <= _FEW_MILLIMETRES and step_units(path) == {1.0}


def _extent(model: Any) -> float:
    return float(np.ptp(np.reshape(model.getBoundingBox(-1, -1), (2, 3)), axis=0).max())


def _faces(model: Any, dim: int, bodies: list[int]) -> list[int]:
    return sorted({tag for _, tag in model.getBoundary([(dim, tag) for tag in bodies], False, False)})


def _is_occ(model: Any, dim: int, bodies: list[int]) -> bool:
    return set(bodies) <= {tag for _, tag in model.occ.getEntities(dim)}


def _glued(model: Any, dim: int, bodies: list[int], sides: Labels) -> tuple[list[int], Labels]:
    """Make bodies that touch or overlap share their faces. Returns the new tags. The built-in kernel cannot cut."""
    if len(bodies) == 1 or not _is_occ(model, dim, bodies) or _is_meshed(model, dim, bodies):
        return bodies, sides
    entities = [(dim, tag) for tag in bodies] + [(dim - 1, tag) for tag in _faces(model, dim, bodies)]
    pieces = dict(zip(entities, model.occ.fragment(entities, [])[1], strict=True))
    model.occ.synchronize()

    def renamed(dim: int, tags: Any) -> list[int]:
        return sorted({piece for tag in tags for _, piece in pieces.get((dim, tag), [])})

    return renamed(dim, bodies), tuple((names, tuple(renamed(dim - 1, tags))) for names, tags in sides)


def _is_meshed(model: Any, dim: int, bodies: list[int]) -> bool:
    """As it is by a script that meshes, or that merges a mesh."""
    return all(len(model.mesh.getElementTypes(dim, tag)) for tag in bodies)


def _survey(gmsh: Any, source: str | Snapshot) -> _Survey:
    dim, bodies, _, unit, _, doubts = _open(gmsh, source)
    model, faces = gmsh.model, _faces(gmsh.model, dim, bodies)
    own_size = np.inf if _is_meshed(model, dim, bodies) else _own_size(gmsh)
    if _is_occ(model, dim, bodies):
        volume, area = (
            sum(abs(model.occ.getMass(d, t)) for t in tags) for d, tags in ((dim, bodies), (dim - 1, faces))
        )
    else:
        if not _is_meshed(model, dim, bodies):
            gmsh.option.setNumber("Mesh.MeshSizeFactor", 1)
            _set_sizes(gmsh, dim, _TRIAL_SIZE * _extent(model))
            _generate(gmsh, dim, bodies)
        volume, area = (float(_measures(model, d, tags).sum()) for d, tags in ((dim, bodies), (dim - 1, faces)))
    if not volume > 0:
        raise InputError("its bodies have no volume. Draw them anew")
    return _Survey(dim, volume * unit**dim, area * unit ** (dim - 1), own_size * unit, doubts)


def _own_size(gmsh: Any) -> float:
    model, option = gmsh.model, gmsh.option
    largest = option.getNumber("Mesh.MeshSizeMax")
    if not (largest < _UNSET or len(model.mesh.field.list()) or np.any(model.mesh.getSizes(model.getEntities(0)))):
        return 0.0
    largest = largest * option.getNumber("Mesh.MeshSizeFactor") if largest < _UNSET else np.inf
    if not option.getNumber("Mesh.MeshSizeExtendFromBoundary"):
        return largest
    option.setNumber("Mesh.MeshSizeMin", max(option.getNumber("Mesh.MeshSizeMin"), _LEAST_SIZE * _extent(model)))
    model.mesh.generate(1)
    return min(largest, _measures(model, 1, [-1]).max(initial=0) or np.inf)


def _measures(model: Any, dim: int, tags: list[int]) -> Array:
    lots = (lot for tag in tags for lot in model.mesh.getElements(dim, tag)[1])
    return np.abs(np.concatenate([np.zeros(0), *(model.mesh.getElementQualities(lot, "volume") for lot in lots)]))


def _set_sizes(gmsh: Any, dim: int, size: float) -> None:
    gmsh.option.setNumber("Mesh.MeshSizeMax", size)
    gmsh.option.setNumber("Mesh.MeshSizeMin", _FINEST[dim] * size)
    gmsh.option.setNumber("Mesh.MeshSizeFromCurvature", _PER_CIRCLE[dim])


def _generate(gmsh: Any, dim: int, bodies: list[int]) -> None:
    gmsh.option.setNumber("Mesh.ElementOrder", 1)
    gmsh.model.mesh.generate(dim)
    if not _is_meshed(gmsh.model, dim, bodies):
        raise SolverError("gmsh left a part of the geometry without a mesh")


def _mesh(gmsh: Any, source: str | Snapshot, size: float, has_own_sizes: bool) -> CadMesh:
    dim, bodies, sides, unit, states_unit, _ = _open(gmsh, source)
    model, option, size = gmsh.model, gmsh.option, size / unit
    if not _is_meshed(model, dim, bodies):
        if has_own_sizes:
            size /= option.getNumber("Mesh.MeshSizeFactor")
            for name in ("Mesh.MeshSizeMin", "Mesh.MeshSizeMax"):
                option.setNumber(name, min(option.getNumber(name), size))
        else:
            _set_sizes(gmsh, dim, size)
        option.setNumber("Mesh.OptimizeThreshold", _LEAST_QUALITY)
        _generate(gmsh, dim, bodies)
    tags, coordinates, _ = model.mesh.getNodes(returnParametricCoord=False)
    order = np.argsort(tags)

    def corners(dim: int, entities: Any) -> list[Array]:
        lots = (lot for tag in entities for lot in zip(*model.mesh.getElements(dim, tag), strict=True))
        rows = (
            nodes.reshape(len(cells), -1)[:, : model.mesh.getElementProperties(kind)[5]] for kind, cells, nodes in lots
        )
        return [np.searchsorted(tags, nodes, sorter=order).astype(np.int32) for nodes in rows]

    blocks = [(_CELL_TYPES[dim, cells.shape[1]], cells) for cells in corners(dim, bodies)]
    boundaries = [(names, corners(dim - 1, members)) for names, members in sides]
    return CadMesh(unit * coordinates.reshape(-1, 3)[order], blocks, boundaries, states_unit)
