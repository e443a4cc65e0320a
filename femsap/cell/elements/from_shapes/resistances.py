"""The resistances on the outlines of shapes, and between the regions of a cell."""

from dataclasses import replace

import numpy as np

from ....arrays import Array
from ....meshing.messages import warn
from ...geometry import Cell
from ...geometry.regions import numbers_by_name
from ..meshes.contacts import regions_beyond, with_contacts
from ..meshes.mesh import Mesh
from .part import Part

_PROBE_DEPTH = 1e-3  # of an element's height: how far from a facet the shapes that lie beneath are sought


def with_resistances(mesh: Mesh, cell: Cell, part: Part, length: float) -> Mesh:
    """The mesh of a `part` of the cell, whose unit is this `length`. Its regions still tell all the shapes apart."""
    if not cell.has_resistance:
        return mesh
    names = list(dict.fromkeys(cell.names))
    named = numbers_by_name(cell.names)
    outlines = np.array([0.0, *(shape.resistance for shape in cell.inclusions)]) / length
    resistances = _on_outlines(mesh, part, outlines, named)
    cautions = [
        f"the resistance of {names[region]} has no effect: it is a hole, or its outline meets no other region "
        "that conducts"
        for region in np.setdiff1d(named[outlines > 0], named[mesh.regions[resistances.any(axis=1)]])
    ]
    by_name = replace(mesh, regions=named[mesh.regions], resistances=resistances if resistances.any() else None)
    by_name, untouched = with_contacts(by_name, cell.contacts, length)
    for caution in (*cautions, *untouched):
        warn(caution)
    return replace(by_name, regions=mesh.regions)


def _on_outlines(mesh: Mesh, part: Part, outlines: Array, named: Array) -> Array:
    """An interface is the outline of the later shape. It is also the earlier one's, unless that goes on beneath."""
    own, beyond = np.broadcast_arrays(mesh.regions[:, None], regions_beyond(mesh))
    on_top = (own > beyond) & (named[own] != named[beyond])
    resistances = on_top * outlines[own]
    unsure, corners = on_top & (resistances == 0) & (outlines[beyond] > 0), np.eye(mesh.dim + 1)
    probes = mesh.positions((1 - _PROBE_DEPTH) * (1 - corners) / mesh.dim + _PROBE_DEPTH * corners)
    for earlier in np.unique(beyond[unsure]):
        facets = unsure & (beyond == earlier)
        alone = part._replace(shapes=[(1, shape) for region, shape in part.shapes if named[region] == named[earlier]])
        resistances[facets] = np.where(alone.regions_at(probes[facets]), 0, outlines[earlier])
    numbers = mesh.facets()[0]
    return np.bincount(numbers.ravel(), resistances.ravel())[numbers]
