"""Puts the resistances between regions on the facets of a mesh."""

from collections.abc import Sequence
from dataclasses import replace

import numpy as np

from ....arrays import Array
from ....errors import InputError
from ...geometry.resistance import Contact, wildcards
from ..unmatched_faces.seam import find_seams
from .mesh import Mesh

_RIM_SHARE = 0.25  # of a facet: less than this opposite another region comes of a rim that the two faces draw apart


def regions_beyond(mesh: Mesh) -> Array:
    """(elements, dim + 1): the region across each facet, or the element's own if there is none."""
    facets, own = mesh.facets()[0], np.repeat(mesh.regions[:, None], mesh.dim + 1, axis=1)
    sums = np.bincount(facets.ravel(), own.ravel())[facets].astype(int)
    return np.where(np.bincount(facets.ravel())[facets] == 2, sums - own, own)


def with_contacts(mesh: Mesh, contacts: Sequence[Contact], length: float) -> tuple[Mesh, tuple[str, ...]]:
    """The mesh with these resistances in place of its own, and a caution for each that has no facet.

    `length` is the mesh's unit of length, in the user's.
    """
    if not contacts:
        return mesh, ()
    own, beyond = np.broadcast_arrays(mesh.regions[:, None], regions_beyond(mesh))
    between = own != beyond
    own, beyond, setters = own[between], beyond[between], np.full(between.sum(), -1)
    cautions = []
    for index, contact in enumerate(contacts):
        _refuse_in_seams(mesh, contact)
        if not (met := _joins(contact, own, beyond)).any() and contact.resistance:
            cautions.append(f"resistance {contact.pair} has no effect: those regions never touch, or one is a hole")
        for earlier in (contacts[setter] for setter in np.unique(setters[met]) if setter >= 0):
            if earlier.resistance != contact.resistance and wildcards(earlier.pair) == wildcards(contact.pair):
                raise InputError(
                    f"the resistances {earlier.pair} = {earlier.resistance:g} and {contact.pair} = "
                    f"{contact.resistance:g} are for the same interface. Keep one"
                )
        setters[met] = index
    resistances = np.zeros(between.shape) if mesh.resistances is None else mesh.resistances.copy()
    values = np.array([contact.resistance for contact in contacts]) / length
    resistances[between] = np.where(setters >= 0, values[setters], resistances[between])
    return replace(mesh, resistances=resistances if resistances.any() else None), tuple(cautions)


def _joins(contact: Contact, one: Array, other: Array) -> Array:
    forward = np.isin(one, contact.first) & np.isin(other, contact.second)
    return (one != other) & (forward | (np.isin(one, contact.second) & np.isin(other, contact.first)))


def _refuse_in_seams(mesh: Mesh, contact: Contact) -> None:
    """An interface may cross faces that do not match, but it may not lie in them."""
    for far, near, _ in find_seams(mesh) if contact.resistance else ():
        across = _joins(contact, mesh.regions[far.facets // 4], mesh.regions[near.facets // 4])
        if min(np.bincount(side.facets, side.shares * across).max() for side in (far, near)) > 1 - _RIM_SHARE:
            raise InputError(
                f"resistance {contact.pair} lies in opposite faces of the cell whose triangles do not match. Mesh "
                "them alike (in Gmsh: Periodic Surface), or cut the cell so that the interface is inside it"
            )
