"""A spanning forest of the boxes, along which the heat that an unfinished iteration leaves over is carried away."""

from typing import NamedTuple

import numpy as np

from ....arrays import Array
from ....kernels import compiled, kernel
from ....kernels.threads import in_parallel
from ..multigrid.network import Links, Network, grid_position, grid_steps

_ROOT = 6
_RANKS, _JOINED = 64, -1  # Each rank of links conducts a quarter as well as the one before; 64 stands for no link.
_BITS = 21  # for each axis, in a box's `image`
_END = 2**32 - 1
# The ranks of a box's three forward links and of the best link to the tree, and how often the path to it has crossed
# the cell's faces. They are kept together because the search is bound by its misses of the cache.
_BOX = np.dtype([("links", "i1", 3), ("rank", "i1"), ("parent", "u1"), ("image", "i8")], align=True)


class Forest(NamedTuple):
    order: Array
    """The boxes that have a parent, each after that parent."""
    parents: Array
    """2 × axis for the previous box along that axis, 1 more for the next, or 6 for none."""
    spans: list[bool]
    """Whether any path leads across the cell along each axis."""


def grow_forest(network: Network, fixed: Array) -> Forest:
    """Prim's algorithm, from the fixed boxes. Within a rank of links it goes breadth first, for short paths."""
    links, size = network.links, len(network.resistances)
    boxes, order = np.zeros(size, _BOX), np.empty(size, np.uint32)
    bits, best = links.grid.view(np.int32), links.grid.max().view(np.int32)

    def prepare(start: int, stop: int) -> None:
        """A link's rank comes from the exponent of its conductance, less the last bit."""
        part = boxes[start:stop]
        part["rank"], part["parent"] = _RANKS, _ROOT
        for axis, link in enumerate(bits[:, start:stop]):
            part["links"][:, axis] = np.where(link, np.minimum(best - link >> 24, _RANKS - 1), _RANKS)

    in_parallel(prepare, network.chunks)
    # Each link is queued at most once.
    queue, ends = np.empty((3 * size + len(fixed) + 1, 2), np.uint32), np.full((2, _RANKS), _END, np.int64)
    count, spans = _grow(links.shape, boxes, fixed, order, queue, ends)
    return Forest(order[:count], boxes["parent"].copy(), [bool(spans >> axis & 1) for axis in range(3)])


@kernel
def _push(box: int, rank: int, queue: Array, ends: Array, entry: int) -> int:
    """Each rank has a list of entries (box, next entry). `ends` has the first and the last of each list."""
    queue[entry, 0], queue[entry, 1] = box, _END
    if ends[0, rank] == _END:
        ends[0, rank] = entry
    else:
        queue[ends[1, rank], 1] = entry
    ends[1, rank] = entry
    return entry + 1


@compiled
def _grow(
    shape: tuple[int, int, int], boxes: Array, fixed: Array, order: Array, queue: Array, ends: Array
) -> tuple[int, int]:
    """Returns the length of `order`, and a bit for each axis along which a loop winds around the cell."""
    count = spans = entries = rank = seed = 0
    for number in fixed:
        boxes[number].rank, entries = 0, _push(number, 0, queue, ends, entries)
    while seed < len(order):
        if rank == _RANKS:  # This tree is complete.
            number, entries, seed = seed, 0, seed + 1
        elif ends[0, rank] == _END:
            rank += 1
            continue
        else:
            number, ends[0, rank] = queue[ends[0, rank], 0], queue[ends[0, rank], 1]
        box, position = boxes[number], grid_position(shape, number)
        if box.rank == _JOINED:
            continue
        box.rank = _JOINED
        if box.parent != _ROOT:
            order[count], count = number, count + 1
        for slot in range(6):
            axis, forward = slot // 2, slot % 2
            back, forth = grid_steps(shape, axis, position[axis])
            step, crossing = (forth, int(forth <= 0)) if forward else (back, -int(back >= 0))
            other, image = boxes[number + step], box.image + (crossing << _BITS * axis)
            link = box.links[axis] if forward else other.links[axis]
            if link < other.rank:
                other.rank, other.parent, other.image = link, slot ^ 1, image
                entries, rank = _push(number + step, link, queue, ends, entries), min(rank, link)
            elif (image != other.image) & (other.rank == _JOINED) & (link < _RANKS):
                winding = image - other.image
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
