"""The outcome of a cell problem."""

from collections.abc import Callable
from dataclasses import dataclass
from functools import cached_property
from typing import TYPE_CHECKING, Any

import numpy as np

from ..arrays import Array
from ..files import PathLike, atomic
from ..meshing.simplices.field import SampledField
from .classical_bounds import classical_bounds
from .geometry.conductivity import as_matrices

if TYPE_CHECKING:
    from matplotlib.figure import Figure


@dataclass(frozen=True, repr=False, eq=False)
class Homogenization:
    """The effective conductivity of a cell."""

    tensor: Array
    error_estimate: float
    """Absolute, for any entry of the tensor."""
    converged: bool
    """Whether the estimate met `rtol`."""
    fractions: dict[str, float]
    conductivities: dict[str, Any]
    """A number for each region, or a list if it is anisotropic."""
    unknowns: int
    _sample_correctors: Callable[[], SampledField]
    """Called on first use, since only figures and files need the correctors."""
    solve_seconds: float = 0.0
    pixel_size: tuple[float, ...] | None = None
    """Along each axis, if the cell is an image whose file states it."""
    pixel_unit: str = ""
    _wiener: list[float] | None = None
    """Wiener's bounds, if a grid has missed thin layers, so that `fractions` do not give them."""
    boundary: str = "periodic"
    _axis_errors: Array | None = None
    """Of each entry on the diagonal, if they are known apart."""
    _accepted: bool = False
    """The solver stopped short of the default `rtol` by design, so no warning is due."""

    @property
    def tensor_bounds(self) -> dict[str, list[float]]:
        """The `lower` and `upper` limits of the diagonal. Those of finite differences are only estimates."""
        errors = self.error_estimate if self._axis_errors is None else self._axis_errors
        diagonal = np.diag(self.tensor)
        return {"lower": np.maximum(diagonal - errors, 0).tolist(), "upper": (diagonal + errors).tolist()}

    @property
    def tortuosity(self) -> list[float | None] | None:
        """φ k / Π along each axis, if one phase conducts, with fraction φ and conductivity k. None where Π is 0."""
        conducting = {name: value for name, value in self.conductivities.items() if np.any(value)}
        if any(np.ndim(value) for value in conducting.values()) or len(set(conducting.values())) != 1:
            return None
        straight = sum(self.fractions[name] * value for name, value in conducting.items())
        return [straight / entry if entry > 0 else None for entry in np.diag(self.tensor).tolist()]

    @property
    def bounds(self) -> dict[str, list[float]]:
        """[lower, upper] by Wiener, and by Hashin and Shtrikman if the tensor is isotropic."""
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
        """What `femsap cell --json` prints."""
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
        """Write the correctors and the conductivity as a VTU file, for ParaView."""
        import meshio

        sampled = self.correctors
        dim = len(self.tensor)
        kind = {(2, 3): "triangle", (3, 4): "tetra"}[dim, sampled.cells.shape[1]]
        conductivity = self._region_matrices[sampled.regions]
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
        """The mesh and the correctors, by name. They are saved as PNG files if a folder is given."""
        from ..plots.cell import plot_cell

        return plot_cell(self.correctors, self.conductivities, self.tensor, self.error_estimate, self.converged, folder)

    def __repr__(self) -> str:
        rows = [[float(f"{entry:.10g}") for entry in row] for row in self.tensor]
        return f"Homogenization(tensor={rows}, error_estimate={self.error_estimate:.1e}, converged={self.converged})"
