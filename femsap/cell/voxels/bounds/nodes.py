"""The network on the corners of the boxes.

The boxes around a grid point share a node only if faces join them, so no heat passes through a corner or an edge. The
largest such group has the point's own node. Any other gets an extra node, whose links are listed.
"""

from functools import cache
from typing import NamedTuple

import numpy as np
from scipy import ndimage

from ....arrays import Array
from ....kernels.threads import in_parallel
from ..grid import box_corners
from ..multigrid.network import Links, single_precision
from .medium import Medium

_CORNERS = box_corners(3)


class Nodes(NamedTuple):
    patterns: Array
    """For each point, a bit for each corner: whether the box that has this corner there conducts."""
    groups: Array
    """(pattern, corner): that box's group, from 0."""
    extras: Array
    """The point of each extra node, in order. These nodes are numbered after the points."""

    def unknowns(self) -> int:
        return int(np.count_nonzero(self.patterns)) + len(self.extras)

    def at(self, points: Array, corner: int) -> Array:
        """The nodes of the boxes that have this corner at these points."""
        groups = self.groups[self.patterns[points], corner]
        return np.where(groups, len(self.patterns) + np.searchsorted(self.extras, points) + groups - 1, points)


def find_nodes(medium: Medium) -> Nodes:
    patterns, groups = medium.conducts().view(np.uint8), _face_connected_groups()
    for axis in (2, 1, 0):
        patterns = patterns | np.roll(patterns, 1, axis) << 2 ** (2 - axis)
    patterns, counts = patterns.ravel(), groups.max(axis=1)
    split = np.flatnonzero(counts[patterns])
    return Nodes(patterns, groups, np.repeat(split, counts[patterns[split]]))


def node_links(medium: Medium, nodes: Nodes) -> Links:
    """Each box gives a quarter of its conductance along an axis to each of its four edges along that axis."""
    shape, grid = medium.shape, np.zeros((3, *medium.shape), np.float32)
    is_split = nodes.groups.max(axis=1) > 0

    def fill(start: int, stop: int) -> list[tuple[Array, ...]]:
        quarters, listed = medium.conductances(start - 1, stop) / 4, []
        split = is_split[nodes.patterns.reshape(shape).take(range(start, stop + 1), axis=0, mode="wrap")]
        for axis in medium.axes:
            total = quarters[axis]
            for other in {0, 1, 2} - {axis}:
                total = total + np.roll(total, 1, other)
            places = np.unravel_index(np.flatnonzero((split | np.roll(split, -1, axis))[:-1]), total[1:].shape)
            shared = np.zeros(len(places[0]))
            position = np.add(places, [[start], [0], [0]])
            tails = np.ravel_multi_index(tuple(position), shape)
            heads = np.ravel_multi_index(tuple(position + _CORNERS[4 >> axis, :, None]), shape, mode="wrap")
            for corner in np.flatnonzero(_CORNERS[:, axis] == 0).tolist():
                shares = quarters[axis][tuple(places - (_CORNERS[corner] - [1, 0, 0])[:, None])]
                ends = nodes.at(tails, corner), nodes.at(heads, corner + (4 >> axis))
                extra = (shares > 0) & ((ends[0] != tails) | (ends[1] != heads))
                shared += shares * ~extra
                crossings = np.int8(axis + 1) * (heads <= tails)[extra]
                listed.append(
                    (*(end[extra].astype(np.uint32) for end in ends), single_precision(shares[extra]), crossings)
                )
            total[1:][places] = shared
            grid[axis, start:stop] = single_precision(total[1:])
        return listed

    parts = (part for slab in in_parallel(fill, medium.slabs) for part in slab)
    tails, heads, conductances, crossings = map(np.concatenate, zip(*parts, strict=True))
    owners = np.concatenate([tails, heads])
    starts = np.zeros(medium.points + len(nodes.extras) + 1, np.uint32)
    np.add.at(starts[1:], owners, np.uint32(1))
    order = np.argsort(owners, kind="stable")
    pairs = (heads, tails), (conductances, conductances), (crossings, -crossings)
    listed = (np.concatenate(pair)[order] for pair in pairs)
    return Links(shape, grid.reshape(3, -1), np.cumsum(starts, out=starts), *listed)


@cache
def _face_connected_groups() -> Array:
    groups = np.zeros((256, 8), np.uint8)
    for pattern in range(1, 256):
        labels = ndimage.label((pattern >> np.arange(8) & 1).reshape(2, 2, 2))[0].ravel()
        ranks = np.argsort(np.argsort(-np.bincount(labels)[1:], kind="stable"))
        groups[pattern] = np.append(0, ranks)[labels]
    return groups
