"""The conductivity of each element, from the arrays that `field` and `orientation` name."""

from typing import NamedTuple

import numpy as np

from ....arrays import Array
from ....errors import InputError
from ....meshing.files.raw_mesh import RawMesh
from ....meshing.files.selection import cell_array
from ....meshing.messages import warn
from ....meshing.simplices.frame import plane_axes
from ...geometry.conductivity import as_matrices, first_fault, is_isotropic
from ...geometry.regions import Regions
from ...options import CellOptions

_SYMMETRIC = [[0, 3, 5], [3, 1, 4], [5, 4, 2]]  # where VTK keeps each entry among six components


class Materials(NamedTuple):
    means: Array
    """For each region, over its volume and all directions."""
    tensors: Array
    """As `Mesh.tensors`, and 0 in a hole."""
    varying: frozenset[str]
    """The regions whose elements do not all have the conductivity that is shown for them."""


class CellArrays:
    """The field and the directions of a mesh's cells, either of which may be None."""

    def __init__(self, raw: RawMesh, options: CellOptions) -> None:
        self.field = cell_array(raw, "field", options.field)
        self.directions = cell_array(raw, "orientation", options.orientation)
        self._raw = raw

    def first_alike(self) -> Array:
        """For each cell, the first that has the same values."""
        rows = np.hstack([values for values in (self.field, self.directions) if values is not None])
        _, firsts, alike = np.unique(rows, axis=0, return_index=True, return_inverse=True)
        return firsts[alike.ravel()]

    def materials(self, known: Regions, regions: Array, cells: Array, volumes: Array, dim: int) -> Materials:
        """From the region, the cell and the volume of each simplex. A region that is given a value keeps it."""
        values = [known.anisotropic.get(*pair) for pair in zip(known.names, known.conductivities.tolist(), strict=True)]
        matrices = as_matrices(known.names, values, dim, oriented=self.directions is not None)[regions]
        matrices = matrices if matrices.ndim > 1 else matrices[:, None, None] * np.eye(dim)
        from_field = known.not_given[regions] & (self.field is not None)
        if from_field.any():
            matrices[from_field] = self._field_matrices(cells[from_field], dim)
        elif self.field is not None:
            warn("the field is not used, since each region is given a conductivity")
        if not matrices.any():
            raise InputError("nothing in the cell conducts: the field is 0 in every element")
        sizes = np.einsum("eii->e", matrices) / dim
        shown = np.unique(known.names, return_inverse=True)[1]
        totals, weights = (np.bincount(shown[regions], w, len(shown))[shown] for w in (sizes * volumes, volumes))
        means, in_field = known.conductivities.copy(), np.isin(shown, shown[regions[from_field]])
        means[in_field] = totals[in_field] / weights[in_field]
        differs = ~np.isclose(matrices, means[regions, None, None] * np.eye(dim), 1e-12, 0).all(axis=(1, 2))
        varying = {known.names[region] for region in np.unique(regions[differs & from_field])}
        if self.directions is not None:
            matrices = self._turned(matrices, cells)
            varying |= known.anisotropic.keys()
        return Materials(means, matrices / np.where(means, means, 1)[regions, None, None], frozenset(varying))

    def _field_matrices(self, cells: Array, dim: int) -> Array:
        assert self.field is not None
        values, axes = self.field[cells], self._axes(dim)
        count, order = values.shape[1], ""
        if count == 1:
            diagonal = np.repeat(values, dim, axis=1)
        elif self.directions is not None:
            if count != 2:
                raise InputError(f"with an orientation the field needs 2 components, along and across, not {count}")
            diagonal = values[:, [0, 1, 1][:dim]]
        elif count == dim or (count == 3 and not np.delete(values, axes, axis=1).any()):
            diagonal = values if count == dim else values[:, axes]
        elif count == 3:
            raise InputError(
                "in a plane mesh, a field's 3 components could be xx, yy, zz or xx, yy, xy. Give 2 along the axes, "
                "or the matrix as 4, 6 or 9"
            )
        elif count not in (dim**2, 6, 9):
            raise InputError(f"the field has {count} components; a {dim}D conductivity has 1, {dim}, 6 or 9")
        if count <= 3:
            matrices = np.where(np.eye(dim), diagonal[:, None], 0)
        elif count == dim**2:
            matrices = values.reshape(-1, dim, dim)
        else:
            matrices = (values[:, _SYMMETRIC] if count == 6 else values.reshape(-1, 3, 3))[:, axes][:, :, axes]
            order = ". Six components are read as xx, yy, zz, xy, yz, xz" * (count == 6)
        if fault := first_fault(matrices):
            index, cause = fault
            cause = "is negative" if count == 1 and values[index, 0] < 0 else cause
            shown = ", ".join(f"{value:.6g}" for value in values[index])
            raise InputError(f"the field in cell {cells[index]}, counted from 0, is {shown}, which {cause}{order}")
        return (matrices + matrices.swapaxes(1, 2)) / 2

    def _turned(self, matrices: Array, cells: Array) -> Array:
        """From diag(along, across, ...). A direction may leave the plane of a 2D mesh."""
        assert self.directions is not None
        dim, count = matrices.shape[1], self.directions.shape[1]
        if count not in (dim, 3):
            raise InputError(f"the orientation has {count} components; it must be a direction, as x, y and z")
        if is_isotropic(matrices):
            warn("the orientation has no effect. Give a region two values, along and across it, as in yarn=10,1")
        along, across = matrices[:, :1, :1], matrices[:, 1:2, 1:2]
        directions = np.where((along != across)[:, 0], self.directions[cells], 1)
        lengths = np.linalg.norm(directions, axis=1, keepdims=True)
        if len(lost := np.flatnonzero(~np.isfinite(lengths) | (lengths == 0))):
            raise InputError(
                f"the orientation in cell {cells[lost[0]]}, counted from 0, is {directions[lost[0]].tolist()}, which "
                "is no direction. Only a region with one conductivity can do without"
            )
        units = (directions / lengths)[:, self._axes(dim) if count > dim else slice(None)]
        return across * np.eye(dim) + (along - across) * units[:, :, None] * units[:, None]

    def _axes(self, dim: int) -> list[int]:
        """Those of the file along which the mesh extends."""
        return plane_axes(self._raw.points[self._raw.used_nodes()], dim)
