"""`convergence_study`: solve a cell or a stem case ever more finely, and say what the values tend to."""

import warnings
from collections.abc import Callable, Mapping, Sequence
from dataclasses import asdict, dataclass, fields
from functools import partial
from numbers import Integral
from typing import TYPE_CHECKING, Any, Literal

from ..case import load_case
from ..cell.geometry.regions import Conductivities
from ..errors import FemsapWarning, InputError
from ..files import PathLike
from ..progress import Progress, reporting
from .richardson import extrapolate
from .series import Series, check_choice
from .subject import is_case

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
    method: Literal["fe", "fd", "fd-staircase"] = "fe",
    resolution: int | None = None,
    **options: Any,
) -> Convergence:
    """Refine a stem case (as for `load_case`) or a cell (as for `homogenize`), and extrapolate `quantity`.

    A stem refines any of "space", "time" and "annulus", by default all; with its own `law` it has no annulus.
    A cell refines "space", with curved elements of `order` or `straight` P1 ones, or else "order". With finite
    differences as its `method`, it doubles the grid from `resolution`. `options` are the other keywords by which
    `homogenize` defines a cell, such as `boundary`.
    A sequence that is not asymptotic gives a warning.
    """
    if levels is not None and not (isinstance(levels, Integral) and 3 <= levels <= _MOST_LEVELS):
        raise InputError(f"levels = {levels!r} must be a whole number from 3, which an order needs, to {_MOST_LEVELS}.")
    words = [refine] if isinstance(refine, str) else refine or ()
    parts = [part for word in words for part in str(word).replace(",", " ").split()]
    options |= {"conductivity": conductivity, "threshold": threshold}
    if is_case(source):
        from .stem_levels import stem_series

        case = load_case(source, overrides)
        given = options | {"order": order, "straight": straight or None, "resolution": resolution}
        names = [name for name, value in given.items() if value is not None] + ["method"] * (method != "fe")
        if names:
            raise InputError(f"{', '.join(names)}: such options apply to a cell, but {source} is a stem case.")
        solve: Callable[[Progress], Series] = partial(stem_series, case, law, parts, levels, quantity)
    else:
        from ..cell.loading import load_geometry
        from ..cell.options import CellOptions
        from ..cell.problem import check_method
        from .cell_levels import cell_series
        from .grid_levels import grid_series

        if law is not None:
            raise InputError("law applies to a stem case only. A cell's tensor does not depend on it.")
        if overrides:
            raise InputError(f"{', '.join(overrides)} can be set in a stem case only. A cell takes conductivity.")
        for name in options:
            check_choice("the keyword", name, [field.name for field in fields(CellOptions)], "a study")
        check_method(problem := CellOptions(**options), None, method, resolution)
        if method != "fe" and (order is not None or straight or parts not in ([], ["space"])):
            raise InputError(f"method {method} refines its grid only. Leave out order, straight and refine.")
        geometry = load_geometry(source, problem)
        if method == "fe":
            solve = partial(cell_series, geometry, problem.mirrored, parts, levels, order, straight, quantity)
        else:
            solve = partial(grid_series, geometry, method == "fd", levels, resolution, quantity)
    with reporting(progress, "Refining") as report:
        series = solve(report or (lambda _: None))

    h, values = ([level[name] for level in series.levels] for name in ("h", "value"))
    limit = extrapolate(h, values, series.noise, series.theory)
    if doubt := series.doubt or limit.doubt:
        warnings.warn(doubt, FemsapWarning, stacklevel=2)
    rows = [level | {"observed_order": seen} for level, seen in zip(series.levels, limit.orders, strict=True)]
    error = max(limit.error, series.finest_error + abs(limit.value - values[-1])) + series.bias
    verdict = doubt or "the sequence is asymptotic"
    return Convergence(series.quantity, series.h_meaning, rows, limit.order, limit.value, error, not doubt, verdict)
