"""What the stem is told of a cell: the heat Q that it takes, as a rising polyline in T₁.

The true response has a corner wherever a node starts or ends melting. The polyline has the piece of it on which the
cell was last solved, and goes on with that tangent. Where the cell has been solved on other pieces in this step, it
runs to the nearest on each side instead, which keeps the iteration between stem and cell from cycling.
"""

from ...arrays import Array
from ...kernels import Record, kernel, record
from .network import Network

CORNERS = 4
_BELOW, _LOW, _HIGH, _ABOVE = range(CORNERS)  # The piece runs from `_LOW` to `_HIGH`.
_REACH = 100.0  # K; a piece with no end is cut off about this far away

RESPONSE = record(
    "stored",  # the cell's heat at the start of the step
    "total",  # the heat for which it was last solved, with Γ's
    "liquid_span",
    "slope",  # dQ/dT₁ on the piece
    "slope_below",
    "slope_above",
    integers=("solved_below", "solved_above"),
)


@kernel
def note_piece(
    network: Network,
    segments: Array,
    heats: Array,
    tangent: Array,
    way: float,
    response: Record,
    temperatures: Array,
    taken: Array,
) -> None:
    """Set the corners `temperatures` and `taken` for a new solution. `way` is its side of the last, or 0 if first."""
    if not way:
        response.solved_below = response.solved_above = 0
    elif way > 0:
        temperatures[_BELOW], taken[_BELOW] = temperatures[_HIGH], taken[_HIGH]
        response.solved_below, response.slope_below = 1, response.slope
    else:
        temperatures[_ABOVE], taken[_ABOVE] = temperatures[_LOW], taken[_LOW]
        response.solved_above, response.slope_above = 1, response.slope

    gain, uptake = uptake_of(response, heats, tangent)
    low, high = _extent(network, segments, heats, tangent)
    response.slope = network.stiffness * uptake / tangent[-1]
    for corner, change in ((_LOW, low), (_HIGH, high)):
        temperatures[corner] = (heats[-1] + change * tangent[-1]) / network.stiffness
        taken[corner] = gain + change * uptake

    if not response.solved_below or (way < 0 and temperatures[_BELOW] > temperatures[_LOW]):
        temperatures[_BELOW], taken[_BELOW], response.slope_below = temperatures[_LOW], taken[_LOW], response.slope
    if not response.solved_above or (way > 0 and temperatures[_ABOVE] < temperatures[_HIGH]):
        temperatures[_ABOVE], taken[_ABOVE], response.slope_above = temperatures[_HIGH], taken[_HIGH], response.slope
    # Neighbouring pieces overlap a little, as the cell is solved only to its slack.
    temperatures[_BELOW] = min(temperatures[_BELOW], temperatures[_LOW])
    temperatures[_ABOVE] = max(temperatures[_ABOVE], temperatures[_HIGH])
    taken[_BELOW], taken[_ABOVE] = min(taken[_BELOW], taken[_LOW]), max(taken[_ABOVE], taken[_HIGH])


@kernel
def uptake_of(response: Record, heats: Array, tangent: Array) -> tuple[float, float]:
    """Q, and its derivative in the total heat."""
    gain, uptake = -response.stored, 0.0
    for node in range(len(heats) - 1):
        gain += heats[node]
        uptake += tangent[node]
    return gain, uptake


@kernel
def piece_starts_at(temperatures: Array) -> float:
    return temperatures[_LOW]


@kernel
def _extent(network: Network, segments: Array, heats: Array, tangent: Array) -> tuple[float, float]:
    """How far the total heat can fall and rise until one more node leaves its segment."""
    high = _REACH * network.stiffness
    low = -high
    for node in range(len(heats)):
        for end in (segments[node], segments[node] + 1):
            room = network.ends[node, end] - heats[node]
            leaves_upward = (end > segments[node]) == (tangent[node] > 0)
            if leaves_upward and 0 <= room / tangent[node] < high:
                high = room / tangent[node]
            elif not leaves_upward and low < room / tangent[node] <= 0:
                low = room / tangent[node]
    return low, high


@kernel
def heat_taken(response: Record, temperatures: Array, taken: Array, temperature: float) -> float:
    if temperature <= temperatures[_BELOW]:
        return taken[_BELOW] + response.slope_below * (temperature - temperatures[_BELOW])
    for corner in range(_ABOVE):
        if temperature <= temperatures[corner + 1]:
            share = (temperature - temperatures[corner]) / (temperatures[corner + 1] - temperatures[corner])
            return taken[corner] + share * (taken[corner + 1] - taken[corner])
    return taken[_ABOVE] + response.slope_above * (temperature - temperatures[_ABOVE])
