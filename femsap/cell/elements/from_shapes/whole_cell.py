"""From the answer on a simpler geometry back to the fractions and the correctors of the user's cell."""

from collections.abc import Callable, Sequence
from dataclasses import replace
from functools import partial

import numpy as np

from ....arrays import Array
from ....meshing.simplices.field import SampledField
from ....meshing.simplices.wrapping import wrapped
from ...geometry import Cell
from ...geometry.boundaries import region_finder
from ...geometry.regions import numbers_by_name
from ...geometry.shapes import Cylinder
from ...geometry.symmetry import Mirror
from ...homogenization import Homogenization

_SAMPLES = 2**17  # points that share out a volume among its regions, to about 1e-4 of the cell
_STEP = 1.2207440846 ** -np.arange(1.0, 4)  # between those points; powers of this root of x⁴ = x + 1 spread them evenly


def reflected(answer: Homogenization, cell: Cell, mirrors: Sequence[Mirror]) -> Homogenization:
    """For the whole cell, given the `answer` on the part that lies beyond each of its `mirrors`."""
    merged = numbers_by_name(cell.names)
    fractions, sample = np.array(list(answer.fractions.values())), answer._sample_correctors
    for axis, place, regions in mirrors:
        images, moved = np.arange(len(fractions)), regions != np.arange(len(merged))
        images[merged[moved]] = merged[regions[moved]]
        fractions = (fractions + np.bincount(images, fractions, len(images))) / 2
        sample = partial(_with_image, sample, axis, place, images)
    by_name = dict(zip(answer.fractions, fractions.tolist(), strict=True))
    return replace(answer, fractions=by_name, _sample_correctors=partial(_in_own_cell, sample))


def _in_own_cell(sample: Callable[[], SampledField]) -> SampledField:
    return wrapped(sample())


def _with_image(sample: Callable[[], SampledField], axis: int, place: float, regions: Array) -> SampledField:
    """The corrector along the axis is odd about the mirror, and the others are even."""
    half = sample()
    unit = np.eye(len(half.lattice))[axis]
    signs, offset = 1 - 2 * unit, 2 * place * unit
    turned = half.cells[:, [1, 0, *range(2, half.cells.shape[1])]]  # keeps the volumes positive
    return replace(
        half,
        lattice=half.lattice * (1 + unit)[:, None],
        points=np.vstack([half.points, signs * half.points + offset]),
        cells=np.vstack([half.cells, turned + len(half.points)]),
        regions=np.append(half.regions, regions[half.regions]),
        values=np.vstack([half.values, signs * half.values]),
        edges=np.vstack([half.edges, signs * half.edges + offset]),
    )


class Struts:
    """Rods of one conductivity that cross, whatever their names, are meshed as one region.

    Their hidden boundaries would cut each joint into dozens of slivers.
    """

    def __init__(self, cell: Cell) -> None:
        rods = [shape for shape in cell.inclusions if isinstance(shape, Cylinder) and not cell.has_resistance]
        first_names: dict = {}
        for shape, name in zip(cell.inclusions, cell.names[1:], strict=True):
            directions = [rod.direction for rod in rods if rod.conductivity == shape.conductivity]
            if name != "matrix" and len(directions) > 1 and np.linalg.matrix_rank(np.array(directions)) > 1:
                first_names.setdefault(shape.conductivity, name)
        self._joined = {
            name: name if name == "matrix" else first_names.get(value, name)
            for name, value in zip(cell.names, cell.conductivities, strict=True)
        }
        self._cell = self.joined = cell
        if any(name != joined for name, joined in self._joined.items()):
            named = zip(cell.inclusions, cell.names[1:], strict=True)
            self.joined = replace(cell, inclusions=[replace(s, name=self._joined[name]) for s, name in named])
            self._counts = np.bincount(self._regions(np.arange(_SAMPLES)[:, None] * _STEP), minlength=len(self._joined))

    def parted(self, answer: Homogenization) -> Homogenization:
        """With the user's regions, given the `answer` for the `joined` cell."""
        if self.joined is self._cell:
            return answer
        joined = np.array([list(answer.fractions).index(name) for name in self._joined.values()])
        counts = self._counts + (np.bincount(joined, self._counts) == 0)[joined]
        fractions = np.array(list(answer.fractions.values()))[joined] * counts / np.bincount(joined, counts)[joined]
        return replace(
            answer,
            fractions=dict(zip(self._joined, fractions.tolist(), strict=True)),
            conductivities={name: answer.conductivities[other] for name, other in self._joined.items()},
            _sample_correctors=partial(self._relabeled, answer._sample_correctors, joined),
        )

    def _regions(self, fractions: Array) -> Array:
        return numbers_by_name(self._cell.names)[region_finder(self._cell)(fractions % 1)]

    def _relabeled(self, sample: Callable[[], SampledField], joined: Array) -> SampledField:
        field = sample()
        found = self._regions(field.points[field.cells].mean(axis=1) @ np.linalg.inv(self._cell.vectors))
        first = np.unique(joined, return_index=True)[1]  # for a straight simplex whose center is beyond the curve
        return replace(field, regions=np.where(joined[found] == field.regions, found, first[field.regions]))
