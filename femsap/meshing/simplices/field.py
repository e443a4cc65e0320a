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


@dataclass(frozen=True, repr=False)
class Slice:
    """A plane of an image's voxels. Its arrays are [row, column], with the first row at the bottom."""

    axes: str
    """The names of the axes along a row and along a column."""
    size: Array
    place: str
    """Where the plane lies, or nothing for a 2D image."""
    regions: Array
    field: Array | None
    """Each voxel's conductivity, if its region does not give it."""
    corrector: Array | None
    """One component, in the middle of each voxel or of equal parts of it, and NaN in holes. None if not yet solved."""
