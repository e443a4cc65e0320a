"""A cell of pixels or voxels, sorted into regions."""

from dataclasses import dataclass, replace
from functools import cached_property
from typing import Any

import numpy as np

from ...arrays import Array
from ..geometry.conductivity import is_isotropic
from .files.levels import blocks, count_levels
from .files.pixels import PixelSize


@dataclass(frozen=True, eq=False)
class Image:
    """A cell of pixels or voxels."""

    labels: Array
    """[x, y(, z)]: an index into the regions, of the smallest unsigned type. x runs fastest in memory."""
    names: list[str]
    conductivities: Array
    """(regions,), or (regions, dim, dim) if any region is anisotropic."""
    pixel_size: PixelSize | None = None
    """As the file or the user states it."""
    mirrored: bool = False
    """Whether the sample is reflected in its faces, rather than repeated."""
    field: Array | None = None
    """[x, y(, z)]: each voxel's conductivity, if they are too many to be regions. A region then has its mean."""
    directions: Array | None = None
    """[x, y(, z), dim]: unit vectors. A region's matrix is then diag(along, across, ...), in each voxel's own axes."""

    @property
    def spacing(self) -> Array:
        """A pixel's length along each axis, which is 1 unless the file or the user states it."""
        return np.array(self.pixel_size.lengths) if self.pixel_size else np.ones(self.labels.ndim)

    @property
    def along_axes(self) -> Array:
        """(regions, dim): the diagonal of each region's conductivity."""
        if self.conductivities.ndim == 1:
            return np.repeat(self.conductivities[:, None], self.labels.ndim, axis=1)
        return np.einsum("rii->ri", self.conductivities)

    @property
    def mean_conductivities(self) -> Array:
        """Over all directions."""
        return self.conductivities if self.conductivities.ndim == 1 else self.along_axes.mean(axis=1)

    @cached_property
    def fractions(self) -> Array:
        present, counts = count_levels(self.labels.T)
        if counts.sum() < self.labels.size:  # too many regions for that
            return np.bincount(self.labels.ravel("K"), minlength=len(self.names)) / self.labels.size
        return np.bincount(present, counts, len(self.names)) / self.labels.size

    @property
    def wiener_bounds(self) -> list[float] | None:
        """Those of a `field`, which its regions do not give."""
        if self.field is None:
            return None
        mean, values = float(self.fractions @ self.conductivities), self.field.T
        if not self.conductivities.all():
            return [0.0, mean]
        resistance = sum(np.reciprocal(values[block], dtype=float).sum() for block in blocks(values.shape))
        return [float(values.size / resistance), mean]

    def by_name(self) -> tuple[dict[str, float], dict[str, Any]]:
        """The fraction and the conductivity of each region."""
        values = self.conductivities.tolist()
        if self.conductivities.ndim > 1:
            values = [_plainest(matrix) for matrix in self.conductivities]
        return dict(zip(self.names, self.fractions.tolist(), strict=True)), dict(zip(self.names, values, strict=True))

    def without_field(self) -> "Image":
        """With a region for each value of the field, for the solvers that know only regions."""
        if self.field is None:
            return self
        values, labels = np.unique(self.field, return_inverse=True)
        names = [str(value).removesuffix(".0") for value in values]
        return replace(
            self, labels=labels.reshape(self.field.shape), names=names, conductivities=values.astype(float), field=None
        )


def _plainest(matrix: Array) -> Any:
    """A number if that will do, or else the values along the axes, or else the matrix."""
    if is_isotropic(matrix):
        return float(matrix[0, 0])
    diagonal = np.diag(matrix)
    return matrix.tolist() if (matrix != np.diag(diagonal)).any() else diagonal.tolist()
