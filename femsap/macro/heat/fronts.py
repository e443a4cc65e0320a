"""How the conductance between nodes depends on the fronts that lie between them."""

import math

from ...kernels import kernel

UNCHANGED = 0.02  # of a link; only those beside a front change at all, and a smaller change is not worth a solve
UNSETTLED = "the iteration on the melting and freezing fronts did not settle"


@kernel
def front_offset(behind: float, own: float, facing: float) -> float:
    """How much further than a node itself a front in its control volume lies from the neighbour that it faces.

    The arguments are the liquid fractions of three nodes in a line. A partly frozen node is at the freezing point,
    but it is the front that has this temperature. If the links ended at the node, the front would jump from node to
    node, and the temperatures near it would go in stairs.
    """
    if not 0 < own < 1:
        return 0.0
    if facing == 1 and behind == 0:
        return own - 0.5
    if facing == 0 and behind == 1:
        return 0.5 - own
    return 0.0


@kernel
def weight_of_pi(pi: float, cold: float, warm: float, at_rest: float) -> float:
    """For an element that has merged cells and others: the weight of Π in its tensor, beside that of 1.

    The two act in series. `cold` and `warm` are the potentials at its ends, and `at_rest` is that of wood which no heat
    has reached. At a sharp front the ice takes all the heat that arrives, its node stays at rest, and the whole element
    is merged. In a broad melting zone the two ends are about equally warm, and on average half of the element is.
    """
    if cold <= at_rest:
        return 0.0
    unmerged = math.sqrt((cold - at_rest) / (warm - at_rest)) / 2
    return unmerged / (pi + unmerged * (1 - pi))
