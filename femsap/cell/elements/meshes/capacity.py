"""How large a mesh the finite elements can solve."""

from ....meshing.lagrange import node_weights

HIGHEST_ORDER = {2: 8, 3: 4}  # of the elements, by dimension; the cost of one grows steeply with it
MAX_ENTRIES = 2.4e7  # in all the element matrices of one solve, which keeps it within about 2 GB
MAX_ASPECT = 3e7  # of an element; round-off grows as its square, and beyond this leaves no digit
_LEAST_ROWS = 6  # Even at the lowest order an element counts for this many, as its other arrays take memory too.


def capacity(dim: int, order: int) -> int:
    """How many elements of this order fit in one solve."""
    facet_unknowns = (dim + 1) * len(node_weights(dim - 1, order - 1))
    return int(MAX_ENTRIES / max(facet_unknowns, _LEAST_ROWS) ** 2)
