"""A spanning forest of the boxes, along which the heat that an unfinished iteration leaves over is carried away."""

from typing import NamedTuple

import numpy as np

from ....arrays import Array
from ....kernels import compiled, kernel
from ..multigrid.network import Links, Network, grid_position, grid_steps

_ROOT = 6
_CLASSES, _UNSEEN, _JOINED = 64, 65, -1  # Each class of links conducts a quarter as well as the one before.
_BITS = 21  # for each axis, in an integer that counts how often a path has crossed the cell's faces
_END = 2**32 - 1


class Forest(NamedTuple):
    order: Array
    """The boxes that have a parent, each after that parent."""
    parents: Array
    """2 × axis for the previous box along that axis, 1 more for the next, or 6 for none."""
    spans: list[bool]
    """Whether any path leads across the cell along each axis."""


def grow_forest(network: Network, fixed: Array) -> Forest:
    """Prim's algorithm, from the fixed boxes. Within a class of links it goes breadth first, for short paths."""
    links, size = network.links, len(network.resistances)
    order, parents = np.empty(size, np.uint32), np.full(size, _ROOT, np.uint8)
    classes, images = np.full(size, _UNSEEN, np.int8), np.zeros(size, np.int64)
    exponents = (links.grid.view(np.int32), int(links.grid.max().view(np.int32)))
    # Each link is queued at most once.
    queue, ends = np.empty((3 * size + len(fixed) + 1, 2), np.uint32), np.full((2, _CLASSES), _END, np.int64)
    count, spans = _grow(links, *exponents, fixed, order, parents, classes, images, queue, ends)
    return Forest(order[:count], parents, [bool(spans >> axis & 1) for axis in range(3)])


@kernel
def _push(box: int, rank: int, queue: Array, ends: Array, entry: int) -> int:
    """Each class has a list of entries (box, next entry). `ends` has the first and the last of each list."""
    queue[entry, 0], queue[entry, 1] = box, _END
    if ends[0, rank] == _END:
        ends[0, rank] = entry
    else:
        queue[ends[1, rank], 1] = entry
    ends[1, rank] = entry
    return entry + 1


@compiled
def _grow(
    links: Links,
    bits: Array,
    best: int,
    fixed: Array,
    order: Array,
    parents: Array,
    classes: Array,
    images: Array,
    queue: Array,
    ends: Array,
) -> tuple[int, int]:
    """Returns the length of `order`, and a bit for each axis along which a loop winds around the cell.

    `bits` are those of the conductances, whose exponents give their classes, and `best` are those of the largest.
    """
    count = spans = entries = rank = seed = 0
    for box in fixed:
        classes[box], entries = 0, _push(box, 0, queue, ends, entries)
    while seed < len(order):
        if rank == _CLASSES:  # This tree is complete.
            box, entries, seed = seed, 0, seed + 1
        elif ends[0, rank] == _END:
            rank += 1
            continue
        else:
            box, ends[0, rank] = queue[ends[0, rank], 0], queue[ends[0, rank], 1]
        if classes[box] == _JOINED:
            continue
        classes[box], position = _JOINED, grid_position(links.shape, box)
        if parents[box] != _ROOT:
            order[count], count = box, count + 1
        for slot in range(6):
            axis, forward = slot // 2, slot % 2
            step = grid_steps(links.shape, axis, position[axis])[forward]
            other, link = box + step, bits[axis, box if forward else box + step]
            if not link:
                continue
            crossing = int(step <= 0) if forward else -int(step >= 0)
            image, quality = images[box] + (crossing << _BITS * axis), min((best - link) >> 24, _CLASSES - 1)
            if quality < classes[other]:
                classes[other], parents[other], images[other] = quality, slot ^ 1, image
                entries, rank = _push(other, quality, queue, ends, entries), min(rank, quality)
            elif classes[other] == _JOINED and image != images[other]:
                winding = image - images[other]
                for around in range(3):
                    turns = (winding + 2 ** (_BITS - 1)) % 2**_BITS - 2 ** (_BITS - 1)
                    spans, winding = spans | (turns != 0) << around, (winding - turns) >> _BITS
    return count, spans


@compiled
def drain(links: Links, order: Array, parents: Array, heat: Array) -> float:
    """Turn the heat that each box gains into what it must pass to its parent. Returns the energy of those flows."""
    total = 0.0
    for index in range(len(order) - 1, -1, -1):
        box = order[index]
        axis, forward = parents[box] // 2, parents[box] % 2
        parent = box + grid_steps(links.shape, axis, grid_position(links.shape, box)[axis])[forward]
        heat[parent] += heat[box]
        total += heat[box] ** 2 / links.grid[axis, box if forward else parent]
    return total
