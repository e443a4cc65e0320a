"""The outcome of a cell problem."""

from collections.abc import Callable
from dataclasses import dataclass
from functools import cached_property
from typing import TYPE_CHECKING, Any

import numpy as np

from ..arrays import Array
from ..files import PathLike, atomic
from ..meshing.simplices.field import SampledField, Slice
from .classical_bounds import classical_bounds
from .geometry.conductivity import as_matrices

if TYPE_CHECKING:
    from matplotlib.figure import Figure


@dataclass(frozen=True, repr=False, eq=False)
class Homogenization:
    """The effective conductivity of a cell, which `homogenize` returns.

    Attributes:
        tensor: Π, as a 2 × 2 or 3 × 3 array, in the unit of the conductivities.
        error_estimate: The absolute error of any entry of Π. It is a bound, except with finite differences.
        converged: Whether the error estimate met `rtol`.
        fractions: Each region's share of the cell's volume, by name.
        conductivities: Each region's conductivity, by name. It is a number, or a list if the region is anisotropic.
        unknowns: The number of unknowns that were solved for.
        solve_seconds: How long the solve took, in seconds.
    """

    tensor: Array
    error_estimate: float
    converged: bool
    fractions: dict[str, float]
    conductivities: dict[str, Any]
    unknowns: int
    _sample_correctors: Callable[[], SampledField]
    """Called on first use, since only figures and files need the correctors."""
    solve_seconds: float = 0.0
    pixel_size: tuple[float, ...] | None = None
    """Along each axis, if the cell is an image whose file or user states it."""
    pixel_unit: str = ""
    _wiener: list[float] | None = None
    """Wiener's bounds, if the regions' `fractions` and `conductivities` do not give them."""
    _matrix: str | None = None
    """The name of the region that also answers to `matrix`."""
    _varying: frozenset[str] = frozenset()
    """The regions that follow a field, and show its mean, or an orientation, and show the values along and across."""
    boundary: str = "periodic"
    _axis_errors: Array | None = None
    """Of each entry on the diagonal, if they are known apart."""
    _accepted: bool = False
    """The solver stopped short of the default `rtol` by design, so no warning is due."""
    _slices: Callable[[], list[Slice]] | None = None
    """Of a scan, at full resolution, which `correctors` does not keep."""

    @property
    def tensor_bounds(self) -> dict[str, list[float]]:
        """The limits of Π's diagonal, as lists under the keys `"lower"` and `"upper"`.

        With finite differences they are only estimates.
        """
        errors = self.error_estimate if self._axis_errors is None else self._axis_errors
        diagonal = np.diag(self.tensor)
        return {"lower": np.maximum(diagonal - errors, 0).tolist(), "upper": (diagonal + errors).tolist()}

    @property
    def tortuosity(self) -> list[float | None] | None:
        """A list of φ k / Π along each axis, if just one phase conducts, and otherwise None.

        φ is that phase's share of the cell and k is its conductivity. An entry is None where Π is 0.
        """
        conducting = {name: value for name, value in self.conductivities.items() if np.any(value)}
        if self._varying or any(np.ndim(value) for value in conducting.values()) or len(set(conducting.values())) != 1:
            return None
        straight = sum(self.fractions[name] * value for name, value in conducting.items())
        return [straight / entry if entry > 0 else None for entry in np.diag(self.tensor).tolist()]

    @property
    def bounds(self) -> dict[str, list[float]]:
        """The classical bounds on Π by name, each as [lower, upper].

        `"wiener"` is always there. `"hashin_shtrikman"` is there only if Π and the regions are isotropic, and no
        interface has a resistance.
        """
        if self._wiener:
            return {"wiener": self._wiener}
        fractions = np.array(list(self.fractions.values()))
        return classical_bounds(fractions, self._region_matrices, self.tensor, self.error_estimate)

    @property
    def _region_matrices(self) -> Array:
        return as_matrices(list(self.conductivities), list(self.conductivities.values()), len(self.tensor))

    @cached_property
    def correctors(self) -> SampledField:
        """μ_k, the periodic part of the temperature under a unit mean gradient along axis k."""
        return self._sample_correctors()

    @property
    def summary(self) -> dict[str, Any]:
        """A dictionary of what `femsap cell --json` prints."""
        names = (
            "error_estimate",
            "converged",
            "tensor_bounds",
            *(("tortuosity",) if self.tortuosity else ()),
            "boundary",
            "fractions",
            "conductivities",
            "bounds",
            "unknowns",
            "solve_seconds",
            *(("pixel_size", "pixel_unit") if self.pixel_size else ()),
        )
        return {"tensor": self.tensor.tolist()} | {name: getattr(self, name) for name in names}

    def save(self, path: PathLike) -> None:
        """Write the correctors, the regions and the conductivity as a VTU file, for ParaView.

        A corrector is the periodic part of the temperature under a unit mean gradient along one axis.

        Args:
            path: The file to write.

        Example:
            >>> import meshio
            >>> cell = femsap.Cell((1, 1), [femsap.Circle((0.5, 0.5), 0.2)])
            >>> femsap.homogenize(cell).save("correctors.vtu")
            >>> list(meshio.read("correctors.vtu").point_data)
            ['corrector_x', 'corrector_y']
        """
        import meshio

        sampled = self.correctors
        dim = len(self.tensor)
        kind = {(2, 3): "triangle", (3, 4): "tetra"}[dim, sampled.cells.shape[1]]
        conductivity = sampled.conductivities
        conductivity = self._region_matrices[sampled.regions] if conductivity is None else conductivity
        if conductivity.ndim > 1:  # ParaView takes nine components for a tensor.
            conductivity = np.pad(conductivity, [(0, 0), (0, 3 - dim), (0, 3 - dim)]).reshape(-1, 9)
        mesh = meshio.Mesh(
            np.pad(sampled.points, [(0, 0), (0, 3 - dim)]),
            [(kind, sampled.cells)],
            point_data={f"corrector_{axis}": mu for axis, mu in zip("xyz", sampled.values.T, strict=False)},
            cell_data={"region": [sampled.regions], "conductivity": [conductivity]},
        )
        with atomic(path) as temporary:
            meshio.vtu.write(temporary, mesh)

    def plot(self, folder: PathLike | None = None) -> dict[str, "Figure"]:
        """Draw the cell's regions and its correctors. A 3D cell is shown as plane cuts.

        Args:
            folder: If given, each figure is also written there as a PNG file of the same name.

        Returns:
            A dictionary of matplotlib figures by name.

        Example:
            >>> cell = femsap.Cell((1, 1), [femsap.Circle((0.5, 0.5), 0.2)])
            >>> list(femsap.homogenize(cell).plot())
            ['cell']
        """
        from ..plots.cell import plot_cell, plot_scan

        answer = self.conductivities, self.tensor, self.error_estimate, self.converged or self._accepted
        if self._slices:
            return plot_scan(self._slices(), *answer, folder)
        return plot_cell(self.correctors, *answer, folder)

    def __repr__(self) -> str:
        rows = [[float(f"{entry:.10g}") for entry in row] for row in self.tensor]
        return f"Homogenization(tensor={rows}, error_estimate={self.error_estimate:.1e}, converged={self.converged})"
