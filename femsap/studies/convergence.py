"""`convergence_study`: solve a cell or a stem case ever more finely, and say what the values tend to."""

import os
import warnings
from collections.abc import Mapping, Sequence
from dataclasses import asdict, dataclass
from functools import partial
from numbers import Integral
from pathlib import Path
from typing import TYPE_CHECKING, Any

from ..case import Case, load_case
from ..case.load import CASE_FILE_LIMIT
from ..cell.geometry.regions import Conductivities
from ..errors import FemsapWarning, InputError
from ..files import PathLike, read_toml
from ..progress import Progress, reporting
from .richardson import extrapolate

if TYPE_CHECKING:
    from matplotlib.figure import Figure

    from ..micro.law import CellLaw

_MOST_LEVELS = 12


@dataclass(frozen=True, repr=False)
class Convergence:
    """What `convergence_study` returns."""

    quantity: str
    h_meaning: str
    levels: list[dict[str, Any]]
    """From coarse to fine: `h`, `value`, the level's settings and the `observed_order` so far."""
    observed_order: float | None
    extrapolated: float
    """The limit as h → 0, or the finest value if the values show no order."""
    error_estimate: float
    """Absolute, of both the extrapolated and the finest value."""
    asymptotic: bool
    verdict: str

    @property
    def summary(self) -> dict[str, Any]:
        """What `femsap converge --json` prints."""
        return asdict(self)

    def plot(self, folder: PathLike | None = None) -> dict[str, "Figure"]:
        """The log-log figure, by name. It is saved as a PNG file if a folder is given."""
        from ..plots.convergence import plot_convergence

        return plot_convergence(self.summary, folder)

    def __repr__(self) -> str:
        order = f"order {self.observed_order:.2f}" if self.observed_order else "no order"
        return (
            f"<Convergence of {self.quantity} to {self.extrapolated:.10g} ± {self.error_estimate:.1e}: "
            f"{len(self.levels)} levels, {order}, {'' if self.asymptotic else 'not '}asymptotic>"
        )


def convergence_study(
    source: Any,
    overrides: Mapping[str, Any] | None = None,
    *,
    law: "CellLaw | None" = None,
    refine: str | Sequence[str] = (),
    levels: int | None = None,
    quantity: str | None = None,
    order: int | None = None,
    straight: bool = False,
    conductivity: Conductivities | None = None,
    threshold: float | None = None,
    progress: Progress | bool | None = None,
) -> Convergence:
    """Refine a stem case (as for `load_case`) or a cell (as for `homogenize`), and extrapolate `quantity`.

    A stem refines any of "space", "time" and "annulus", by default all; with its own `law` it has no annulus.
    A cell refines "space", with curved elements of `order` or `straight` P1 ones, or else "order".
    A sequence that is not asymptotic gives a warning.
    """
    if levels is not None and not (isinstance(levels, Integral) and 3 <= levels <= _MOST_LEVELS):
        raise InputError(f"levels = {levels!r} must be a whole number from 3, which an order needs, to {_MOST_LEVELS}.")
    words = [refine] if isinstance(refine, str) else refine or ()
    parts = [part for word in words for part in str(word).replace(",", " ").split()]
    if _is_case(source):
        from .stem_levels import stem_series

        case = load_case(source, overrides)
        if order is not None or straight or conductivity or threshold is not None:
            raise InputError(
                f"order, straight, conductivity and threshold apply to a cell, but {source} is a stem case."
            )
        solve = partial(stem_series, case, law, parts, levels, quantity)
    else:
        from ..cell.loading import load_geometry
        from ..cell.options import CellOptions
        from .cell_levels import cell_series

        if law is not None:
            raise InputError("law applies to a stem case only. A cell's tensor does not depend on it.")
        if overrides:
            raise InputError(f"{', '.join(overrides)} can be set in a stem case only. A cell takes conductivity.")
        geometry = load_geometry(source, CellOptions(conductivity, threshold))
        solve = partial(cell_series, geometry, parts, levels, order, straight, quantity)
    with reporting(progress, "Refining") as report:
        series = solve(report or (lambda _: None))

    h, values = ([level[name] for level in series.levels] for name in ("h", "value"))
    limit = extrapolate(h, values, series.noise, series.theory)
    if limit.doubt:
        warnings.warn(limit.doubt, FemsapWarning, stacklevel=2)
    rows = [level | {"observed_order": seen} for level, seen in zip(series.levels, limit.orders, strict=True)]
    error, verdict = limit.error + series.bias, limit.doubt or "the sequence is asymptotic"
    return Convergence(
        series.quantity, series.h_meaning, rows, limit.order, limit.value, error, not limit.doubt, verdict
    )


def _is_case(source: Any) -> bool:
    """A TOML file is a case unless it has a key that only a geometry file has."""
    if not isinstance(source, str | os.PathLike):
        return isinstance(source, Case)
    suffix = Path(source).suffix.lower()
    if suffix != ".toml":
        return not suffix
    return not {"size", "lattice", "inclusion"} & set(read_toml(source, CASE_FILE_LIMIT))
