"""A multifrontal Cholesky factorization, by nested dissection of the mesh.

The mesh is halved again and again. Going back up, each part eliminates the unknowns that lie wholly within it, and
passes on a dense matrix, its front, for those on its surface. Nearly all the work is then in dense products, and thin
elements or a high contrast cost nothing extra.
"""

from itertools import product
from typing import NamedTuple

import numpy as np
from scipy.linalg.blas import dsyrk, dtrsm
from scipy.linalg.lapack import dpotrf

from ....arrays import Array
from ...deadline import check_time
from ..meshes.mesh import Mesh

_LEAF_ROWS = 700  # in all the element matrices of a part that is not halved
_LEAST_SHARE = 5  # A half has at least one in this many of the elements.
_DIRECTIONS = np.array([row for row in product((1, 0, -1), repeat=3) if row > (0, 0, 0)])  # across which to cut


class Part(NamedTuple):
    elements: Array
    """Empty unless it is a leaf. Otherwise its halves are the last two parts that no other has taken up."""
    unknowns: Array
    """Those of its front, in the order of elimination."""
    inner: int
    """How many of them it eliminates."""


class Dissection:
    """`numbers` are the unknowns of each element, and may go on with rows that join elements to each other."""

    def __init__(self, mesh: Mesh, numbers: Array, count: int) -> None:
        order, spans = _halvings(mesh, max(_LEAF_ROWS // numbers.shape[1], _LEAST_SHARE))
        places, owners = np.argsort(order), np.zeros(count, int)
        owners[numbers[: len(mesh)]] = places[:, None]
        places = np.append(places, owners[numbers[len(mesh) :, 0]])
        first, last = np.full(count, len(mesh)), np.zeros(count, int)
        np.minimum.at(first, numbers.ravel(), np.repeat(places, numbers.shape[1]))
        np.maximum.at(last, numbers.ravel(), np.repeat(places, numbers.shape[1]))
        order = np.argsort(places, kind="stable")
        starts = np.searchsorted(places[order], spans[:, :2])
        fronts, inner = [], []
        waiting: list[Array] = []
        for (start, end, is_leaf), rows in zip(spans.tolist(), starts, strict=True):
            elements = order[slice(*rows)] if is_leaf else order[:0]
            front = np.unique(numbers[elements] if is_leaf else np.append(waiting.pop(), waiting.pop()))
            within = (first[front] >= start) & (last[front] < end)
            # In this order, the unknowns that a part shares with one neighbor follow each other.
            inner.append(front[within][np.argsort(first[front[within]], kind="stable")])
            waiting.append(front[~within])
            fronts.append((elements, front))
        self._ranks = np.argsort(np.concatenate(inner))
        self._numbers = self._ranks[numbers]
        self._parts = [
            Part(elements, np.sort(self._ranks[front]), len(own))
            for (elements, front), own in zip(fronts, inner, strict=True)
        ]
        sizes, pivots = np.array([(len(part.unknowns), part.inner) for part in self._parts], float).T
        self.entries = float(sizes @ pivots + 2 * sizes.max() ** 2)
        """How many numbers a solve holds at once."""
        self.operations = float((sizes**3 - (sizes - pivots) ** 3).sum() / 3)

    def solve(self, matrices: Array, loads: Array) -> Array | None:
        """The solution, or None if round-off at an extreme contrast makes a pivot negative."""
        values, factors = np.empty_like(loads), []
        values[self._ranks] = loads
        waiting: list[tuple[Array, Array]] = []
        for elements, unknowns, inner in self._parts:
            check_time()
            size = len(unknowns)
            if len(elements):
                local = np.searchsorted(unknowns, self._numbers[elements])
                places = (size * local[:, :, None] + local[:, None]).ravel()
                front: Array = np.bincount(places, matrices[elements].ravel(), size**2).reshape(size, size)
            else:
                front = np.zeros((size, size))
                for surface, update in waiting.pop(), waiting.pop():
                    _add_upper(front, np.searchsorted(unknowns, surface), update)
            own, surface, update = unknowns[:inner], unknowns[inner:], front[inner:, inner:]
            if inner:  # Transposed, the upper triangle is LAPACK's lower one.
                lower, failed = dpotrf(front[:inner, :inner].T, lower=True, clean=False)
                if failed:
                    return None
                below = dtrsm(1.0, lower, front[:inner, inner:].T, side=True, lower=True, trans_a=True)
                if len(surface):
                    update = dsyrk(-1.0, below, 1.0, update.T, lower=True).T
                values[own] = dtrsm(1.0, lower, values[own], lower=True)
                values[surface] -= below @ values[own]
                factors.append((own, surface, lower, below))
            waiting.append((surface, update))
        for own, surface, lower, below in reversed(factors):
            values[own] = dtrsm(1.0, lower, values[own] - below.T @ values[surface], lower=True, trans_a=True)
        return values[self._ranks]


def _add_upper(front: Array, places: Array, update: Array) -> None:
    """Add the upper triangle at these rising rows and columns. Runs of consecutive columns go at once."""
    ends = (np.flatnonzero(np.diff(places, append=-1) != 1) + 1).tolist()
    for start, end in zip([0, *ends], ends, strict=False):
        front[places[:end], places[start] : places[start] + end - start] += update[:end, start:end]


def _halvings(mesh: Mesh, leaf_size: int) -> tuple[Array, Array]:
    """An order of the elements, and each part's start and end in it and whether it is a leaf, halves before wholes."""
    heights = _DIRECTIONS @ (mesh.origins + mesh.nodes[:, : mesh.dim + 1].mean(axis=1)).T
    leaves: list[Array] = []
    spans: list[tuple[int, int, bool]] = []

    def halve(elements: Array, pairs: Array, start: int) -> None:
        size = len(elements)
        if size <= leaf_size:
            leaves.append(elements)
        else:
            check_time()
            places, middle = _best_cut(heights[:, elements], pairs)
            elements, pairs = elements[np.argsort(places)], places[pairs]
            halve(elements[:middle], pairs[:, (pairs < middle).all(axis=0)], start)
            halve(elements[middle:], pairs[:, (pairs >= middle).all(axis=0)] - middle, start + middle)
        spans.append((start, start + size, size <= leaf_size))

    halve(np.arange(len(mesh)), mesh.shared_facets() // (mesh.dim + 1), 0)
    return np.concatenate(leaves), np.array(spans)


def _best_cut(heights: Array, pairs: Array) -> tuple[Array, int]:
    """Each element's place along the best direction, and how many lie before the cut that parts the fewest `pairs`."""
    count, size = heights.shape
    places, rows = np.empty(heights.shape, int), np.arange(count)[:, None]
    places[rows, np.argsort(heights)] = np.arange(size)
    first, second = places[:, pairs[0]] + size * rows, places[:, pairs[1]] + size * rows
    opened, closed = (
        np.bincount(end(first, second).ravel(), minlength=places.size) for end in (np.minimum, np.maximum)
    )
    before = np.arange(size // _LEAST_SHARE, size - size // _LEAST_SHARE + 1)
    parted = np.cumsum(opened - closed).reshape(count, size)[:, before - 1]
    direction, best = divmod(int(((parted + 1) / (before * (size - before))).argmin()), len(before))
    return places[direction], int(before[best])
