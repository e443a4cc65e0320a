"""Y² as a network of nodes that hold heat, from lumped P1 elements.

    dH_i/dt + Σ_m Σ_j K^m_ij u_m(T_j) = 0,     H_i = Σ_m V^m_i e_m(T_i)

Each material m has its own enthalpy e_m and Kirchhoff potential u_m, while T is continuous. All of these are
polylines with the same knots, so every term is a polyline in the heat H_j of one node. Heats are per m³ of cell.
"""

from collections.abc import Sequence
from itertools import pairwise
from typing import NamedTuple

import numpy as np
from scipy.sparse import block_diag, coo_array, csc_array, eye_array
from skfem import Basis, MeshTet, MeshTri
from skfem.models import laplace, unit_load

from ...arrays import Array
from ...kernels import kernel
from ...kernels.sparse import Factors, analyze, slots
from ...materials import Material, liquid_fraction
from ...meshing.piece import ON_GAMMA, Piece

# The points on Γ stand for a skin of half an element. If it had the matrix's temperature, it would melt at once.
# So it is a node of its own, which lies at a quarter of the way to the next ones.
_SKIN_LINK = 4.0


class Lines(NamedTuple):
    """Polylines in a node's heat, as arrays of the shape (lines, segments)."""

    value: Array
    """At the segment's anchor: its lower end, or the upper end of the first."""
    slope: Array


class Network(NamedTuple):
    """The last node is Γ. It holds the heat `stiffness` × T₁, which stands for the matrix while a cell is solved."""

    ends: Array
    """(nodes, segments + 1): the heats at which the segments meet, from −∞ to ∞."""
    temperature: Lines
    solid: Lines
    """The share of the cell's volume that is solid at the node, and has latent heat."""
    flows: Lines
    """Σ_m K^m_ij u_m for each entry of K. The entries of a column j lie together, with the diagonal first."""
    column_starts: Array
    rows: Array
    slots: Array
    """Where each entry goes in the factors, unless it is in the row or the column of Γ."""
    stiffness: float


@kernel
def segment_at(network: Network, node: int, heat: float, segment: int) -> int:
    """The segment that holds `heat`, found by walking from `segment`."""
    while heat >= network.ends[node, segment + 1] and segment < network.ends.shape[1] - 2:
        segment += 1
    while heat < network.ends[node, segment]:
        segment -= 1
    return segment


@kernel
def anchor(network: Network, node: int, segment: int) -> float:
    return network.ends[node, max(segment, 1)]


@kernel
def along(network: Network, lines: Lines, line: int, node: int, segment: int, heat: float) -> float:
    return lines.value[line, segment] + lines.slope[line, segment] * (heat - anchor(network, node, segment))


class Assembled(NamedTuple):
    network: Network
    factors: Factors
    volumes: Array
    """(nodes but Γ, materials), as shares of the cell."""
    pieces: Sequence[Piece]
    has_latent_heat: Array
    nodes: list[Array]
    """The node of each point of each piece. That of a point on Γ is a skin."""


def assemble(pieces: Sequence[Piece], materials: Sequence[Material], cell_volume: float, stiffness: float) -> Assembled:
    numbered = [_number_nodes(piece) for piece in pieces]
    parts = [_assemble_piece(piece, nodes, len(materials)) for piece, nodes in zip(pieces, numbered, strict=True)]
    volumes = np.concatenate([volumes for volumes, _ in parts]) / cell_volume
    firsts = np.cumsum([0] + [len(volumes) for volumes, _ in parts])
    gamma = firsts[-1]
    with_gamma = np.concatenate([[*range(a, b), gamma] for a, b in pairwise(firsts)])
    conduction = [block_diag(matrices) / cell_volume for matrices in zip(*(part[1] for part in parts), strict=True)]

    pattern = _tied(sum(map(abs, conduction)), with_gamma, gamma + 1)
    places, factors = analyze(pattern[:gamma, :gamma])
    renumbered = np.append(places, gamma)[with_gamma]
    conduction = [_tied(matrix, renumbered, gamma + 1) for matrix in conduction]
    volumes = volumes[np.argsort(places)]
    nodes = [places[first + nodes] for first, nodes in zip(firsts, numbered, strict=False)]
    has_latent_heat = np.array([material.latent_heat > 0 for material in materials])
    network = _network(conduction, volumes, materials, factors, stiffness)
    return Assembled(network, factors, volumes, pieces, has_latent_heat, nodes)


def _number_nodes(piece: Piece) -> Array:
    """The node of each point, from 0. Each material has one skin, and a point on Γ joins that of one beside it."""
    material = np.empty(len(piece.points), int)
    material[piece.cells] = piece.materials[:, None]
    return np.unique(np.where(piece.unknowns == ON_GAMMA, -1 - material, piece.unknowns), return_inverse=True)[1]


def _tied(matrix: coo_array, nodes: Array, size: int) -> csc_array:
    """With the rows, and the columns, that have the same node added up."""
    entries = coo_array(matrix)
    return csc_array((entries.data, (nodes[entries.row], nodes[entries.col])), (size, size))


def _assemble_piece(piece: Piece, nodes: Array, materials: int) -> tuple[Array, list[csc_array]]:
    """For all copies: the nodes' volumes of each material, and each material's K, in which Γ is the last node."""
    mesh = (MeshTri if piece.points.shape[1] == 2 else MeshTet)(piece.points.T.copy(), piece.cells.T.copy())
    gamma, on_gamma = nodes.max() + 1, piece.unknowns == ON_GAMMA
    volumes, matrices = np.zeros((gamma, materials)), [csc_array((gamma + 1, gamma + 1))] * materials
    for material in np.unique(piece.materials):
        basis = Basis(mesh, mesh.elem(), intorder=1, elements=np.flatnonzero(piece.materials == material))
        lumped, stiffness = unit_load.assemble(basis), laplace.assemble(basis)
        volumes[:, material] = np.bincount(nodes, lumped) * piece.volumes[material] / lumped.sum()
        matrix = _tied(stiffness, np.where(on_gamma, gamma, nodes), gamma + 1)
        # In a sliver with no inner point, the skin is all there is.
        to_gamma = max(matrix[gamma, gamma], 0) if not on_gamma[piece.cells[basis.tind]].all() else stiffness.trace()
        skins = np.bincount(nodes, lumped * on_gamma)
        for skin in np.flatnonzero(skins):
            link = _SKIN_LINK * to_gamma * skins[skin] / skins.sum()
            matrix += _tied(link * np.array([[1, -1], [-1, 1]]), np.array([skin, gamma]), gamma + 1)
        matrices[material] = piece.conduction * len(piece.copies) * matrix
    return len(piece.copies) * volumes, matrices


def _network(
    conduction: list[csc_array], volumes: Array, materials: Sequence[Material], factors: Factors, stiffness: float
) -> Network:
    gamma = len(volumes)
    pattern = coo_array(sum(map(abs, conduction)) + eye_array(gamma + 1))
    order = np.lexsort((pattern.row != pattern.col, pattern.col))
    rows, columns = pattern.row[order].astype(int), pattern.col[order].astype(int)
    conductances = np.column_stack([matrix[rows, columns] for matrix in conduction])
    # The balance of the whole cell takes the place of the row of Γ.
    kept = (rows == columns) | (rows < gamma)
    rows, columns, conductances = rows[kept], columns[kept], conductances[kept]

    temperature, enthalpy, potential, solid = common_knots(materials)
    heats = np.vstack([volumes @ enthalpy, stiffness * temperature])
    flows = _lines(conductances @ potential, heats[columns])
    starts = np.searchsorted(columns, np.arange(gamma + 2))
    inside = columns < gamma
    return Network(
        np.pad(heats[:, 1:-1], [(0, 0), (1, 1)], constant_values=(-np.inf, np.inf)),
        _lines(np.broadcast_to(temperature, heats.shape), heats),
        _lines(volumes @ solid, heats[:-1]),
        flows,
        starts.astype(np.uint32),
        rows.astype(np.uint32),
        slots(factors, rows * inside, columns * inside),
        stiffness,
    )


def common_knots(materials: Sequence[Material]) -> tuple[Array, Array, Array, Array]:
    """T at the knots of all the materials, and there each one's e, u and solid fraction, as rows.

    A temperature stands twice where a material melts. e and u count from the liquid at the material's melting
    point, since a stiff cell magnifies any round-off there. The first and the last knot only give the slopes beyond.
    """
    at_zero = [material._replace(freezing_point=0.0) for material in materials]
    own = [zero.knots.temperature + material.freezing_point for zero, material in zip(at_zero, materials, strict=True)]
    corners = np.unique(np.concatenate([temperatures[1:-1] for temperatures in own]))
    melting = np.concatenate([temperatures[1:][np.diff(temperatures) == 0] for temperatures in own])
    temperature = np.sort(np.concatenate([corners, np.unique(melting), [corners[0] - 1, corners[-1] + 1]]))
    solid_side = np.append(np.diff(temperature) == 0, False)
    enthalpy, potential, solid = np.empty((3, len(materials), len(temperature)))
    for index, (material, temperatures) in enumerate(zip(at_zero, own, strict=True)):
        knots = material.knots
        melts_here = solid_side & np.isin(temperature, temperatures)
        after = np.where(melts_here, *(np.searchsorted(temperatures, temperature, side) for side in ("left", "right")))
        upper = np.clip(after, 1, len(temperatures) - 1)
        near = np.where(melts_here | (upper == 1), upper, upper - 1)
        share = (temperature - temperatures[near]) / (temperatures[upper] - temperatures[upper - 1])
        for table, values in ((enthalpy, knots.enthalpy), (potential, knots.potential)):
            table[index] = values[near] + share * (values[upper] - values[upper - 1])
        solid[index] = (1 - liquid_fraction(material, enthalpy[index])) * (material.latent_heat > 0)
    return temperature, enthalpy, potential, solid


def _lines(values: Array, heats: Array) -> Lines:
    """Through `values` at the knots. A segment of no length, on another material's plateau, is never used."""
    lengths = np.diff(heats)
    slope = np.divide(np.diff(values), lengths, out=np.zeros_like(lengths), where=lengths > 0)
    return Lines(np.ascontiguousarray(values[:, np.maximum(np.arange(slope.shape[1]), 1)]), slope)
