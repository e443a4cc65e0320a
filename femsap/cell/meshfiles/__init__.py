"""A user's mesh, from a file or from meshio, as a periodic mesh of simplices."""

import os
from dataclasses import replace
from typing import Any

import numpy as np

from ...arrays import Array
from ...errors import InputError
from ...files import reading
from ..domain import Domain
from ..periodicity import periodic_mesh
from ..regions import Conductivities
from .drawing import Drawing, Group, from_meshio
from .faces import matched
from .formats import read_drawing
from .frame import Frame, clusters, find_frame, flattened, snapped
from .naming import conductivities_of, partition
from .simplices import Simplices, assemble, check_whole, numbered
from .sizes import check_simplices
from .splitting import KINDS, kind_of, split


def load_mesh(source: Any, conductivity: Conductivities | None = None) -> Domain:
    """From a path or a meshio mesh, which is left as it is."""
    if not isinstance(source, str | os.PathLike):
        return _domain(from_meshio(source), conductivity)
    with reading(source) as path:
        try:
            return _domain(read_drawing(path), conductivity)
        except InputError as error:
            raise InputError(f"{source}: {error}") from None


def _domain(drawing: Drawing, given: Conductivities | None) -> Domain:
    simplices, names, frame = _simplices(drawing)
    void = bool(simplices.bare.any())
    simplices, loose = matched(simplices, frame)
    check_simplices(len(simplices.cells), simplices.dim)
    shown, conductivities = conductivities_of(names, void, given, drawing.conductivities)
    if void and conductivities[-1]:
        raise InputError(f"{shown[-1]} has no elements, so it cannot conduct. Mesh it, or leave its conductivity 0")
    volumes = np.bincount(simplices.regions, simplices.volumes(), len(shown))
    volumes[-1] += void * max(1 - volumes.sum(), 0)
    holes = volumes * (conductivities == 0)
    length = float(abs(np.linalg.det(frame.edges)) ** (1 / simplices.dim))
    lattice, kept = frame.edges / length, conductivities[simplices.regions] > 0
    mesh = periodic_mesh(lattice, simplices.points @ lattice, simplices.cells, simplices.regions, loose)
    nodes = (simplices.nodes - simplices.nodes[:, :1]) @ lattice
    mesh = replace(mesh, degree=simplices.degree, nodes=nodes).take(kept)
    if holes.any():
        mesh, holes = mesh.unpinched(), holes / holes.sum()
    return Domain(mesh, shown, conductivities, holes, length, frame.origin)


def _simplices(drawing: Drawing) -> tuple[Simplices, list[list[str]], Frame]:
    for name, cells in drawing.blocks:
        kind = kind_of(name)
        if cells.shape[1:] != (len(kind.powers),):
            raise InputError(f"cells of type {name} have {len(kind.powers)} nodes each, not {cells.shape[-1]}")
        if cells.min() < 0 or cells.max() >= len(drawing.points):
            raise InputError(f"a {name} has a node that is not among the {len(drawing.points)} listed. Export it again")
    # Gmsh 2.2 repeats a cell for each of its groups.
    once, _ = _distinct(drawing.blocks, [])
    check_simplices(sum(KINDS[name].pieces * len(cells) for name, cells in once.items()), kind.dim)
    used = np.unique(np.concatenate([cells.ravel() for _, cells in drawing.blocks]).astype(int))
    points = flattened(drawing.points[used], kind.dim)
    blocks = [(name, np.searchsorted(used, cells)) for name, cells in drawing.blocks]
    links = np.concatenate([KINDS[name].links(cells) for name, cells in blocks])
    frame = find_frame(points, links)
    points = snapped(frame.fractions(points), frame.tolerance)
    lengths = np.abs(points[links[:, 0]] - points[links[:, 1]]).max(axis=1)
    merged = clusters(points, min(frame.tolerance, lengths[lengths > 0].min(initial=1) / 20))
    distinct, groups = _distinct([(name, merged[cells]) for name, cells in blocks], drawing.groups)
    regions, names = partition(groups, sum(map(len, distinct.values())))
    pieces = [split(KINDS[name], cells, points, frame.edges) for name, cells in distinct.items()]
    simplices = assemble(pieces, points, regions, frame)
    if drawing.open_ended:
        check_whole(simplices, len(drawing.points) - len(used), frame)
    return simplices, names, frame


def _distinct(blocks: list[tuple[str, Array]], groups: list[Group]) -> tuple[dict[str, Array], list[Group]]:
    """The cells by type, each once, and the groups renumbered to suit."""
    types = np.repeat([list(KINDS).index(name) for name, _ in blocks], [len(cells) for _, cells in blocks])
    renumbered, distinct = np.empty(len(types), int), dict[str, Array]()
    for name in dict(blocks):
        cells = np.concatenate([cells for other, cells in blocks if other == name])
        _, firsts, numbers = np.unique(numbered(cells), return_index=True, return_inverse=True)
        renumbered[types == list(KINDS).index(name)] = sum(map(len, distinct.values())) + numbers
        distinct[name] = cells[firsts]
    return distinct, [group._replace(members=renumbered[group.members]) for group in groups]
