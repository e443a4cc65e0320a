"""Runs a case from its start to its end, or as far as it gets."""

import signal
import threading
import warnings
from collections.abc import Callable, Iterator
from contextlib import contextmanager, suppress
from time import perf_counter
from types import FrameType

from ..case import Case, load_case
from ..coupling.loop import Loop
from ..durations import DAY
from ..errors import FemsapWarning, SolverError, describe_error
from ..kernels.threads import threads
from ..micro.law import CellLaw
from ..progress import Progress, reporting
from .building.assembly import build_loop
from .building.microstructure import Microstructure, microstructure
from .building.surroundings import surroundings
from .doubts import doubts_about, doubts_about_body, size_notice
from .result import Result
from .saving.outputs import Outputs

_LONGEST = 365 * DAY  # of a run that is given no end
_PAST_THAW = 1.05  # the run's length over its thaw time, so that the figures show the thaw's end
_ENERGY_LOST = 1e-6  # a residual that round-off cannot explain


def simulate(case: Case, *, law: CellLaw | None = None, progress: Progress | bool | None = None) -> Result:
    """Run a case from its start to its end. No file is written.

    Args:
        case: The `Case` to run, from `load_case`.
        law: Your own `CellLaw`, which replaces the case's law for what happens inside each cell.
        progress: True for a bar on standard error. Or a function, which is called after each step with the share of
            the work that is done, from 0 to 1.

    Returns:
        A `Result`.

    Raises:
        InputError: The case, a file that it names, or the law cannot be used.
        SolverError: A step found no answer. The error's `result` is a partial `Result` of what the run reached, or
            None if no step was taken.
        KeyboardInterrupt: You pressed Ctrl-C. This exception has the same `result`.

    Example:
        A frozen stem of radius 5 cm thaws in air at 10 °C. No energy is lost, and the wood ends between 0 and 10 °C.

        >>> result = femsap.simulate(femsap.load_case("ice-bars", {"stem.radius": 0.05}))
        >>> round(result.thaw_time / 3600, 1)  # hours
        0.5
        >>> result.summary["energy_residual"] < 1e-9
        True
        >>> last = result.dataset["temperature"].isel(time=-1)
        >>> bool(0 < last.min() < last.max() < 10)
        True
    """
    case = load_case(case)
    started = perf_counter()
    try:
        with reporting(progress, "Solving") as report:
            return solve_stem(case, microstructure(case), law, report, perf_counter() - started)
    except (SolverError, KeyboardInterrupt) as error:
        vars(error).setdefault("result", None)
        raise


def solve_stem(
    case: Case, cell: Microstructure, law: CellLaw | None = None, progress: Progress | None = None, spent: float = 0.0
) -> Result:
    """Run a case whose microstructure is known, and took `spent` seconds to find."""
    started = perf_counter() - spent
    around = surroundings(case)
    loop = build_loop(case, cell, around, law)
    record = Outputs(case, loop, cell.slow, around, law)
    for doubt in [
        *doubts_about(case, around.air, around.end, law is None),
        *doubts_about_body(case, loop.body, law is None),
        *size_notice(len(record.field_names), record.saved_times.count(around.end or _LONGEST), len(loop.body.volumes)),
    ]:
        warnings.warn(doubt, FemsapWarning, stacklevel=3)
    try:
        _step_to_end(loop, record, around.end, case.model == "composite", progress)
    except BaseException as error:
        if loop.history.steps:
            with suppress(Exception):  # A broken cell law may fail again, and its first error is the one to show.
                record.stop()
                reason = "interrupted" if isinstance(error, KeyboardInterrupt) else describe_error(error)
                vars(error)["result"] = record.result(perf_counter() - started, reason)
        raise
    whole = record.result(perf_counter() - started)
    if (residual := whole.summary["energy_residual"]) > _ENERGY_LOST:
        message = f"energy is not conserved (residual {residual:.1e}): the cells do not store the heat that they take"
        warnings.warn(message, FemsapWarning, stacklevel=3)
    return whole


def _step_to_end(loop: Loop, record: Outputs, end: float | None, may_settle: bool, progress: Progress | None) -> None:
    """Without an `end`, the run first goes on until it has found its own."""

    def stop_after_this_step() -> None:
        nonlocal progress
        progress = _interrupt

    with _on_ctrl_c(loop, stop_after_this_step), threads():
        if end is None:
            for level in loop.levels(_LONGEST):
                record.add(level)
                if progress:
                    progress(max(level.time / _LONGEST, loop.clock.thawed_share**2 / _PAST_THAW))
                if end := _own_end(loop, may_settle):
                    break
            end = min(end or _LONGEST, _LONGEST)
        record.schedule(end)
        for level in loop.levels(end):
            record.add(level)
            if progress:
                progress(level.time / end)
        record.flush()
    if progress is _interrupt:  # Ctrl-C came after the last step.
        raise KeyboardInterrupt


def _own_end(loop: Loop, may_settle: bool) -> float | None:
    """The end of a run that is given none, once that is known: just after the thaw, or when all has settled."""
    if loop.clock.thaw_time:
        return _PAST_THAW * loop.clock.thaw_time
    if not may_settle:
        return None if loop.clock.thaw_time is None else _LONGEST
    return loop.history.now.time if loop.has_settled() else None


def _interrupt(_: float) -> None:
    raise KeyboardInterrupt


@contextmanager
def _on_ctrl_c(loop: Loop, defer: Callable[[], None]) -> Iterator[None]:
    """Call `defer` at the first Ctrl-C, since within a step the loop and the recorder are only half updated.

    Ctrl-C acts at once before the first step, which may be compiling, and at the second press.
    A caller's own handler is left in place.
    """

    def handle(_: int, __: FrameType | None) -> None:
        if not loop.history.steps:
            raise KeyboardInterrupt
        signal.signal(signal.SIGINT, signal.default_int_handler)
        defer()

    in_main_thread = threading.current_thread() is threading.main_thread()
    if not in_main_thread or signal.getsignal(signal.SIGINT) is not signal.default_int_handler:
        yield
        return
    signal.signal(signal.SIGINT, handle)
    try:
        yield
    finally:
        signal.signal(signal.SIGINT, signal.default_int_handler)
