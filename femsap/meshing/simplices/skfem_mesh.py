"""A scikit-fem mesh as a `RawMesh`."""

from typing import Any

import numpy as np

from ...errors import InputError
from ..files.raw_mesh import Boundary, Group, RawMesh
from .splitting import CELL_TYPES


def from_skfem(mesh: Any) -> RawMesh:
    """Its subdomains are the groups."""
    places = np.asarray(mesh.elem.doflocs)
    names = [name for name, kind in CELL_TYPES.items() if kind.powers.shape == places.shape]
    if not names:
        raise InputError(f"a {type(mesh).__name__} is no cell; give a 2D or 3D mesh of first or second order")
    # scikit-fem orders a cell's nodes in its own way, on a reference cell that runs from 0 to 1.
    nodes = CELL_TYPES[names[0]].nodes
    nodes = (nodes - nodes.min(axis=0)) / np.ptp(nodes, axis=0)
    order = np.abs(nodes[:, None] - places).sum(axis=2).argmin(axis=1)
    cells = np.arange(mesh.nelements)
    groups = [Group((str(name),), cells[members]) for name, members in (mesh.subdomains or {}).items()]

    def boundaries() -> list[Boundary]:
        return [Boundary((str(name),), [mesh.facets.T[facets]]) for name, facets in (mesh.boundaries or {}).items()]

    blocks = [(names[0], mesh.dofs.element_dofs[order].T)]
    return RawMesh(np.array(mesh.doflocs.T, float), blocks, groups, boundaries=boundaries)
