"""Sparse LU for a matrix whose values change in every iteration, while its symmetric pattern stays.

SciPy orders the unknowns and finds the fill once. Its own factorization cannot reuse either, nor be called from a
kernel. There is no pivoting, which a matrix with a dominant diagonal does not need.
"""

from typing import NamedTuple

import numpy as np
from scipy.sparse import coo_array, csc_array, diags_array, sparray, tril
from scipy.sparse.linalg import splu

from ..arrays import Array
from . import compiled, kernel

_INDEX = np.uint32  # Signed indices would be checked for counting from the end.
_LOWER, _UPPER = 0, 1


class Factors(NamedTuple):
    """Each entry (i, j) below the diagonal is stored beside its mirror image (j, i), column after column."""

    column_starts: Array
    rows: Array
    row_starts: Array
    row_entries: Array
    """The entries again, row after row."""
    row_columns: Array
    values: Array
    """The matrix, which `factorize` overwrites with L and U. The next two are its parts."""
    pairs: Array
    diagonal: Array
    """Is inverted by `factorize`."""
    work: Array


def analyze(pattern: sparray) -> tuple[Array, Factors]:
    """The place of each unknown in an order with little fill, and room for the factors of the matrix in that order."""
    size = pattern.shape[0]
    links = csc_array((pattern != 0) * 1.0)
    # In the factors of this matrix nothing cancels, so they show all the fill.
    stand_in = csc_array(diags_array(links.sum(axis=0) * (1 + 1e-3) + 1e-3) - links)
    found = splu(stand_in, "MMD_AT_PLUS_A", diag_pivot_thresh=0, options={"SymmetricMode": True})
    lower = csc_array(tril(found.L, -1)).sorted_indices()
    lower.data = np.arange(lower.nnz)
    by_rows = lower.tocsr()
    indices = lower.indptr, lower.indices, by_rows.indptr, by_rows.data, by_rows.indices
    return found.perm_c, Factors._make((*(array.astype(_INDEX) for array in indices), *_room(lower.nnz, size)))


def with_own_values(factors: Factors) -> Factors:
    """Room for the factors of another matrix with the same pattern."""
    values, pairs, diagonal, work = _room(len(factors.rows), len(factors.work))
    return factors._replace(values=values, pairs=pairs, diagonal=diagonal, work=work)


def _room(entries: int, size: int) -> tuple[Array, Array, Array, Array]:
    """`values`, `pairs`, `diagonal` and `work`, for so many entries below the diagonal."""
    values = np.zeros(2 * entries + size)
    return values, values[:-size].reshape(-1, 2), values[-size:], np.zeros((size, 2))


def slots(factors: Factors, rows: Array, columns: Array) -> Array:
    """Where these entries of the matrix go in `values`."""
    size = len(factors.work)
    keys = np.repeat(np.arange(size), np.diff(factors.column_starts)) * size + factors.rows
    entries = np.searchsorted(keys, np.minimum(rows, columns) * size + np.maximum(rows, columns))
    return np.where(rows == columns, 2 * len(keys) + rows, 2 * entries + (rows < columns)).astype(_INDEX)


@kernel
def factorize(factors: Factors) -> None:
    """Each row of L, with its column of U, follows from those before it by a sparse triangular solve."""
    pairs, diagonal, work = factors.pairs, factors.diagonal, factors.work
    for row in range(len(work)):
        first, beyond = factors.row_starts[row], factors.row_starts[row + 1]
        for index in range(first, beyond):
            entry, column = factors.row_entries[index], factors.row_columns[index]
            work[column, _LOWER], work[column, _UPPER] = pairs[entry, _LOWER], pairs[entry, _UPPER]
        pivot = diagonal[row]
        for index in range(first, beyond):
            entry, column = factors.row_entries[index], factors.row_columns[index]
            lower, upper = work[column, _LOWER] * diagonal[column], work[column, _UPPER]
            for earlier in range(factors.column_starts[column], entry):
                other = factors.rows[earlier]
                work[other, _LOWER] -= lower * pairs[earlier, _UPPER]
                work[other, _UPPER] -= upper * pairs[earlier, _LOWER]
            pairs[entry, _LOWER], pairs[entry, _UPPER] = lower, upper
            pivot -= lower * upper
        diagonal[row] = 1 / pivot


@kernel
def solve_two(factors: Factors, sides: Array) -> None:
    """Overwrite the two columns of `sides` with their solutions."""
    pairs, diagonal = factors.pairs, factors.diagonal
    for column in range(len(factors.work)):
        first, second = sides[column, 0], sides[column, 1]
        for entry in range(factors.column_starts[column], factors.column_starts[column + 1]):
            row, lower = factors.rows[entry], pairs[entry, _LOWER]
            sides[row, 0] -= lower * first
            sides[row, 1] -= lower * second
    for row in range(len(factors.work) - 1, -1, -1):
        first, second = sides[row, 0], sides[row, 1]
        for entry in range(factors.column_starts[row], factors.column_starts[row + 1]):
            column, upper = factors.rows[entry], pairs[entry, _UPPER]
            first -= upper * sides[column, 0]
            second -= upper * sides[column, 1]
        sides[row, 0], sides[row, 1] = first * diagonal[row], second * diagonal[row]


class Symmetric(NamedTuple):
    """The factors of a network's matrix, which has a link on each edge and a leak at each node."""

    edges: Array
    places: Array
    """Of the nodes in the factors."""
    slots: Array
    """(edges, 2): of each edge's two entries."""
    factors: Factors
    sides: Array


def analyze_network(edges: Array, nodes: int) -> Symmetric:
    pattern = coo_array((np.ones(len(edges)), tuple(edges.T)), (nodes, nodes))
    places, factors = analyze(pattern + pattern.T)
    entries = slots(factors, places[edges], places[edges[:, ::-1]])
    return Symmetric(edges, places.astype(_INDEX), entries, factors, np.zeros((nodes, 2)))


@compiled
def factorize_network(network: Symmetric, links: Array, leaks: Array) -> None:
    factors, places = network.factors, network.places
    for slot in range(len(factors.values)):
        factors.values[slot] = 0.0
    for node in range(len(leaks)):
        factors.diagonal[places[node]] = leaks[node]
    for edge in range(len(links)):
        for end in range(2):
            factors.values[network.slots[edge, end]] = -links[edge]
            factors.diagonal[places[network.edges[edge, end]]] += links[edge]
    factorize(factors)


@kernel
def solve_network(network: Symmetric, sides: Array, solution: Array) -> None:
    for node in range(len(sides)):
        network.sides[network.places[node], 0] = sides[node]
    solve_two(network.factors, network.sides)
    for node in range(len(sides)):
        solution[node] = network.sides[network.places[node], 0]
