"""`convergence_study`: solve a cell or a stem case ever more finely, and say what the values tend to."""

import warnings
from collections.abc import Callable, Mapping, Sequence
from dataclasses import asdict, dataclass, fields
from functools import partial
from numbers import Integral
from typing import TYPE_CHECKING, Any, Literal

from ...case import load_case
from ...cell.geometry.regions import Conductivities
from ...errors import FemsapWarning, InputError
from ...files import PathLike
from ...progress import Progress, reporting
from ..subject import check_no_law, is_case
from .richardson import extrapolate
from .series import Series, check_choice

if TYPE_CHECKING:
    from matplotlib.figure import Figure

    from ...micro.law import CellLaw

_MOST_LEVELS = 12


@dataclass(frozen=True, repr=False)
class Convergence:
    """The outcome of a convergence study, which `convergence_study` returns.

    Attributes:
        quantity: The name of the quantity that was followed.
        h_meaning: What h, the measure of a level's coarseness, stands for in this study.
        levels: A dictionary for each level, from coarse to fine. It holds `h`, the quantity's `value`, the level's
            settings and the `observed_order` so far.
        observed_order: The order p in value = limit + C hᵖ, from the last three levels. None if they do not converge.
        extrapolated: The limit as h → 0, or the finest value if the values show no order.
        error_estimate: The absolute error of both the extrapolated and the finest value, in the quantity's unit.
        asymptotic: Whether the order is confirmed, so that the limit and its error can be trusted.
        verdict: A sentence that says so, or says why not.
    """

    quantity: str
    h_meaning: str
    levels: list[dict[str, Any]]
    observed_order: float | None
    extrapolated: float
    error_estimate: float
    asymptotic: bool
    verdict: str

    @property
    def summary(self) -> dict[str, Any]:
        """A dictionary of what `femsap converge --json` prints."""
        return asdict(self)

    def plot(self, folder: PathLike | None = None) -> dict[str, "Figure"]:
        """Draw the error against h, on logarithmic axes.

        Args:
            folder: If given, each figure is also written there as a PNG file of the same name.

        Returns:
            A dictionary of matplotlib figures by name.

        Example:
            >>> cell = femsap.Cell((1, 1), [femsap.Circle((0.5, 0.5), 0.2)])
            >>> list(femsap.convergence_study(cell, straight=True, levels=4).plot())
            ['convergence']
        """
        from ...plots.convergence import plot_convergence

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
    """Solve a case or a cell ever more finely, and estimate the limit of one quantity and its error.

    A `FemsapWarning` says so if the values do not converge at a steady order.

    Args:
        source: A case, as `load_case` takes it, or a cell, as `homogenize` takes it.
        overrides: For a case, the keys to change first, as in `load_case`.
        law: For a case, your own `CellLaw`, as in `simulate`. The inside of its cells is not refined.
        refine: What to refine. A case takes any of `"space"`, `"time"` and `"cell"` (also called `"annulus"`), by
            default all three. A cell takes `"space"`, the default, or `"order"` to raise the order of its elements.
        levels: How many times to solve, from 3 to 12. The default is 3 to 5, depending on the problem's size.
        quantity: What to follow. For a cell it is an entry of Π, by default `"pi_xx"`. For a case it is a name such
            as `"thaw_time_s"` or `"sap_volume_m3"`, which ends in its unit, and the default depends on the case.
        order: For a cell, the polynomial order of its curved elements. The default is 2, or 1 for a large mesh.
            If the order is refined, this is the first one, by default 1.
        straight: For a cell, whether to use linear elements with straight sides instead.
        conductivity: For a cell, the conductivities by region, as in `homogenize`.
        threshold: For an image, the gray level that splits it in two, as in `homogenize`.
        progress: True for a bar on standard error. Or a function, which is called with the share of the work that
            is done, from 0 to 1.
        method: For a cell, `"fe"`, `"fd"` or `"fd-staircase"`, as in `homogenize`.
        resolution: For finite differences, the first grid's points along the longest edge. Each level doubles them.
        **options: For a cell, the keywords `boundary`, `voxel`, `shape`, `dtype`, `field`, `orientation` and
            `resistance` of `homogenize`.

    Returns:
        A `Convergence`. Its error estimate covers only the parts that were refined.

    Raises:
        InputError: The source cannot be used, or an argument does not apply to it.
        SolverError: A solver found no answer.

    Example:
        Linear elements converge at second order.

        >>> cell = femsap.Cell((1, 1), [femsap.Circle((0.5, 0.5), 0.2)])
        >>> study = femsap.convergence_study(cell, straight=True, levels=4)
        >>> print(f"{study.observed_order:.0f} {study.extrapolated:.4f} {study.asymptotic}")
        2 0.7767 True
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
        from ...cell.loading import load_geometry
        from ...cell.options import CellOptions
        from ...cell.problem import check_method
        from .cell_levels import cell_series
        from .grid_levels import grid_series

        check_no_law(law)
        if overrides:
            raise InputError(f"{', '.join(overrides)} can be set in a stem case only. A cell takes conductivity.")
        for name in options:
            check_choice("the keyword", name, [field.name for field in fields(CellOptions)], "a study")
        problem = CellOptions(**options)
        check_method(None, method, resolution)
        if method != "fe" and (order is not None or straight or parts not in ([], ["space"])):
            raise InputError(f"method {method} refines its grid only. Leave out order, straight and refine.")
        geometry = load_geometry(source, problem)
        if method == "fe":
            solve = partial(cell_series, geometry, parts, levels, order, straight, quantity)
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
