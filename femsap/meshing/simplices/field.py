"""A field on a periodic cell, in the plain form that figures and VTU files need."""

from dataclasses import dataclass

from ...arrays import Array


@dataclass(frozen=True, repr=False)
class SampledField:
    """Values at the corners of straight triangles or tetrahedra. Lengths are in the user's units."""

    lattice: Array
    """The periodic cell's edges, as rows."""
    points: Array
    cells: Array
    """(simplices, dim + 1): indices into `points`."""
    regions: Array
    """For each simplex, an index into the regions."""
    values: Array
    """(points, components). The correctors μ have a component for each axis."""
    edges: Array
    """(edges, points along an edge, dim): the outlines of the finite elements in 2D, and otherwise empty."""
    conductivities: Array | None = None
    """A number or a matrix for each simplex, if its region does not give it."""
