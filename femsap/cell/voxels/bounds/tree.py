"""A spanning forest of the boxes, along which the heat that an unfinished iteration leaves over is carried away."""

from math import prod
from typing import NamedTuple

import numpy as np

from ....arrays import Array
from ....kernels import compiled, kernel
from ....kernels.threads import in_parallel
from ..multigrid.network import Links, Network, grid_position, grid_steps

_ROOT, _WRAPS = 6, 8
_RANKS, _JOINED = 64, -1  # Each rank of links conducts a quarter as well as the one before; 64 stands for no link.
_BITS = 21  # for each axis, in a box's `image`
_END = 2**32 - 1
# The ranks of a box's three forward links and of the best link to the tree, and how often the path to it has crossed
# the cell's faces. They are kept together because the search is bound by its misses of the cache.
_BOX = np.dtype([("links", "i1", 3), ("rank", "i1"), ("parent", "u1"), ("image", "i8")], align=True)


class Forest(NamedTuple):
    order: Array
    """The boxes that have a parent, each before that parent, and otherwise in the order of their memory."""
    parents: Array
    """2 × axis for the previous box on that axis, 1 more for the next, 8 more across the cell's face; 6 for none."""
    spans: list[bool]
    """Whether any path leads across the cell along each axis."""


def grow_forest(network: Network, fixed: Array) -> Forest:
    """Prim's algorithm, from the fixed boxes. Within a rank of links it goes breadth first, for short paths."""
    links, size = network.links, len(network.resistances)
    boxes = np.zeros(size, _BOX)
    bits, best = links.grid.view(np.int32), links.grid.max().view(np.int32)
    in_parallel(_rank_links, network.chunks, bits, best, boxes)
    # Each link is queued at most once.
    queue, ends = np.empty((3 * size + len(fixed) + 1, 2), np.uint32), np.full((2, _RANKS), _END, np.int64)
    spans, parents = _grow(links.shape, boxes, fixed, queue, ends), boxes["parent"].copy()
    del boxes, queue
    order = np.empty(size, np.uint32)
    count = _order_leaves_first(parents, _parent_steps(links.shape), np.zeros(size, np.int8), order)
    return Forest(order[:count], parents, [bool(spans >> axis & 1) for axis in range(3)])


def drain(links: Links, forest: Forest, heat: Array) -> float:
    """Turn the heat that each box gains into what it must pass to its parent. Returns the energy of those flows."""
    return _drain(links.grid, forest.order, forest.parents, _parent_steps(links.shape), heat)


@kernel
def drains_to(parent: int, axis: int, forward: bool) -> bool:
    """Whether this entry of `parents` names the next, or else the previous, box along the axis."""
    return parent & _WRAPS - 1 == 2 * axis + forward


def _parent_steps(shape: tuple[int, int, int]) -> Array:
    """What to add to the number of a box for that of its parent, for each value in `parents`."""
    steps = np.zeros(2 * _WRAPS, np.int64)
    for axis, count in enumerate(shape):
        stride = prod(shape[axis + 1 :])
        steps[2 * axis : 2 * axis + 2] = -stride, stride
        steps[_WRAPS + 2 * axis : _WRAPS + 2 * axis + 2] = (count - 1) * stride, (1 - count) * stride
    return steps


@compiled
def _rank_links(start: int, stop: int, bits: Array, best: int, boxes: Array) -> None:
    """A link's rank comes from the exponent of its conductance, less the last bit."""
    for number in range(np.uint64(start), np.uint64(stop)):
        box = boxes[number]
        box.rank, box.parent = _RANKS, _ROOT
        for axis in range(3):
            box.links[axis] = min(best - bits[axis, number] >> 24, _RANKS - 1) if bits[axis, number] else _RANKS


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
def _grow(shape: tuple[int, int, int], boxes: Array, fixed: Array, queue: Array, ends: Array) -> int:
    """Returns a bit for each axis along which a loop winds around the cell."""
    spans = entries = rank = seed = 0
    for number in fixed:
        boxes[number].rank, entries = 0, _push(number, 0, queue, ends, entries)
    while seed < len(boxes):
        if rank == _RANKS:  # This tree is complete.
            number, entries, seed = seed, 0, seed + 1
        elif ends[0, rank] == _END:
            rank += 1
            continue
        else:
            number, ends[0, rank] = queue[ends[0, rank], 0], queue[ends[0, rank], 1]
        box = boxes[number]
        if box.rank == _JOINED:
            continue
        box.rank, position = _JOINED, grid_position(shape, number)
        for slot in range(6):
            axis, forward = slot // 2, slot % 2
            back, forth = grid_steps(shape, axis, position[axis])
            step, crossing = (forth, int(forth <= 0)) if forward else (back, -int(back >= 0))
            other, image = boxes[number + step], box.image + (crossing << _BITS * axis)
            link = box.links[axis] if forward else other.links[axis]
            if link < other.rank:
                other.rank, other.parent, other.image = link, (slot ^ 1) + _WRAPS * abs(crossing), image
                entries, rank = _push(number + step, link, queue, ends, entries), min(rank, link)
            elif (image != other.image) & (other.rank == _JOINED) & (link < _RANKS):
                winding = image - other.image
                for around in range(3):
                    turns = (winding + 2 ** (_BITS - 1)) % 2**_BITS - 2 ** (_BITS - 1)
                    spans, winding = spans | (turns != 0) << around, (winding - turns) >> _BITS
    return spans


@compiled
def _order_leaves_first(parents: Array, steps: Array, children: Array, order: Array) -> int:
    """Returns the length of `order`. A box that has to wait for a later child follows that child."""
    for child in range(len(parents)):
        if parents[child] != _ROOT:
            children[np.uint32(child + steps[parents[child]])] += 1
    count = 0
    for reached in range(len(parents)):
        box = np.uint32(reached)
        while box <= reached and not children[box] and parents[box] != _ROOT:
            order[count], count, box = box, count + 1, np.uint32(box + steps[parents[box]])
            children[box] -= 1
    return count


@compiled
def _drain(conductances: Array, order: Array, parents: Array, steps: Array, heat: Array) -> float:
    total = 0.0
    for index in range(len(order)):
        box = order[index]
        parent, axis, forward = np.uint32(box + steps[parents[box]]), parents[box] % _WRAPS // 2, parents[box] % 2
        heat[parent] += heat[box]
        total += heat[box] ** 2 / conductances[axis, box if forward else parent]
    return total
