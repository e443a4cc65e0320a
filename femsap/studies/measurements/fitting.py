"""`fit`: the values of some keys that bring a case nearest to measurements."""

import math
import warnings
from collections.abc import Iterable, Mapping
from datetime import datetime
from typing import Any

import numpy as np
import xarray as xr
from pydantic import TypeAdapter, ValidationError

from ...case import Case, load_case
from ...case.value_types import LONGEST_RUN, AutoMoment
from ...durations import DAY
from ...errors import FemsapWarning, InputError, SolverError
from ...files import PathLike, check_writable, make_folder
from ...progress import Progress, reporting
from ...simulation.building.surroundings import Surroundings, surroundings
from ...weather.notes import COLUMN, DATE_ORDER, UNIT
from ..sweeps.cases.bodies import check_bodies
from ..sweeps.parcels import pack_files
from .matching import Period, Series, align, read_matches
from .outcome import Fit, doubts_about, save_fit
from .parameters import Bounds, make_parameters
from .search import Search
from .trials import Trial, Trials, pool_for

_HALF_HOUR = 1800.0  # s; a run that ends on one saves the same times as a longer one


def fit(
    case: PathLike | Case,
    file: Any,
    match: Mapping[Any, str],
    vary: Iterable[str] | Mapping[str, Bounds | None],
    *,
    collected: bool = False,
    dayfirst: bool | None = None,
    until: Any = None,
    overrides: Mapping[str, Any] | None = None,
    output: PathLike | None = None,
    workers: int | None = None,
    scheduler: str | None = None,
    progress: Progress | bool | None = None,
) -> Fit:
    """Estimate numeric keys of a case from measurements, by least squares.

    The search is local, so it depends on the first guess. A `FemsapWarning` names whatever makes an estimate doubtful.

    Args:
        case: A case, as `load_case` takes it. Its values are the first guess.
        file: The measurements, as a pandas DataFrame or the path of a table, as in `compare`.
        match: The variable that each column measures, as in `compare`.
        vary: The keys to estimate, as a list. Or a dictionary that gives each key None or its bounds (low, high) in
            SI units and °C, such as `{"stem.radius": (0.1, 0.3)}`.
        collected: Whether each reading of a volume is the amount since the reading before it, as from a bucket.
        dayfirst: True if 01/02/2024 in `file` is in February, and False if it is in January.
        until: A date, or a time since the start such as `"7 d"`. Only the readings before it are fitted, and the
            rest test the fit.
        overrides: The keys to change first, as in `load_case`.
        output: A folder for the fitted case file, the figure and the summary. Without it, nothing is kept on the disk.
        workers: How many local processes to use. The default is one for each core. With 1, no process is started.
        scheduler: The address of a Dask scheduler to run on instead.
        progress: True for a bar on standard error. Or a function, which is called after each run with a guess of the
            share of the work that is done, from 0 to 1.

    Returns:
        A `Fit`.

    Raises:
        InputError: The case, the measurements or a key cannot be used, or there are too few readings.
        SolverError: The case fails to run as it is given, at the first guess, or as it is fitted.

    Example:
        Make up noisy readings from a tree whose surface passes 25 W/(m² K), and recover that value from a guess of 15.

        >>> import numpy as np
        >>> import pandas as pd
        >>> case = femsap.load_case("maple", {"probes.wood.depth": 0.01, "time.end": "1 d"})
        >>> true = femsap.simulate(femsap.load_case(case, {"surface.heat_transfer": 25})).dataset
        >>> noise = np.random.default_rng(0).normal(0, 0.01, true["time"].size)
        >>> logger = pd.DataFrame({"time (s)": true["time"], "wood (°C)": true["wood_temperature"] + noise})
        >>> found = femsap.fit(case, logger, {"wood": "wood_temperature"}, ["surface.heat_transfer"], workers=1)
        >>> round(found.case.surface.heat_transfer)
        25
    """
    case = load_case(case, overrides)
    parameters, around = make_parameters(case, vary), _surroundings(case)
    open_ended = case.time.end is None and not case.surface.weather
    period = Period(around.start, LONGEST_RUN if open_ended else around.end or 0, around.utc_offset)
    matches, cut = read_matches(file, match, dayfirst, case, period), _seconds_until(until, period)
    if output is not None:
        check_writable(output)

    def ending_after(seconds: float) -> dict[str, float]:
        needed = max(seconds, around.tap_start + 1)
        return {
            "time.end": min(_HALF_HOUR * math.ceil(needed / _HALF_HOUR) if needed > DAY else needed, period.seconds)
        }

    whole = ending_after(max(one.last_needed(period.seconds) for one in matches))
    packed: dict = {}
    most_workers = check_bodies([case], packed)
    with reporting(progress, "Fitting") as report, pool_for(workers, scheduler, len(parameters), most_workers) as pool:
        trials = Trials(case, pack_files(case, packed), pool, len(parameters), report)
        before = _run_of(trials([whole])[0], "The case cannot be run as it is given")
        series = align(matches, before, collected)
        training = [part for one in series if len((part := one.where(one.seconds < cut)).values)]
        _check_counts(training, series, cut, len(parameters))
        shortened = ending_after(max(one.seconds[-1] for one in training)) if until is not None else whole
        _run_of(trials([shortened | {p.key: p.start for p in parameters}])[0], "The first guess cannot be run")
        estimate = Search(parameters, training, trials, shortened).run()
        (last,) = trials([whole | estimate.values])
        after = _run_of(last, f"The fitted case, with {estimate.values}, cannot be run to the last reading")
        if report:
            report(1.0)

    fitted = load_case(case, estimate.values | (whole if open_ended else {}))
    outcome = Fit(fitted, trials.runs, None, parameters, estimate, series, cut, before, after)
    for doubt in (*last.warnings, *doubts_about(outcome)):
        warnings.warn(doubt, FemsapWarning, stacklevel=2)
    return outcome if output is None else save_fit(outcome, make_folder(output))


def _surroundings(case: Case) -> Surroundings:
    """A fit has no options for the weather's column, unit and dates, so its complaints name the keys."""
    try:
        return surroundings(case)
    except InputError as error:
        message = str(error)
    for option, key in {COLUMN: "column", UNIT: "unit", DATE_ORDER: "dates=dayfirst or monthfirst"}.items():
        message = message.replace(option, f"--set surface.weather_{key}")
    raise InputError(message)


def _seconds_until(until: Any, period: Period) -> float:
    try:
        moment = TypeAdapter(AutoMoment).validate_python(str(until) if isinstance(until, np.datetime64) else until)
    except ValidationError as error:
        raise InputError(f"--until {until}: {error.errors()[0]['msg'].replace('Value error,', 'that')}.") from None
    if not isinstance(moment, datetime):
        return math.inf if moment is None else moment
    if period.start is None:
        raise InputError(
            f'--until {until} is a date, but the run has none. Give a time since its start, such as "7 d".'
        )
    return float((np.datetime64(moment) - period.start) / np.timedelta64(1, "s"))


def _check_counts(training: list[Series], series: list[Series], cut: float, keys: int) -> None:
    fitted, readings = (sum(len(one.values) for one in part) for part in (training, series))
    if fitted <= keys:
        where, cure = (" before --until", "Give a later date") if cut < math.inf else ("", "Give more readings")
        raise InputError(
            f"The run has {fitted} readings{where}, and a fit needs more of them than keys. {cure}, or vary fewer keys."
        )
    if fitted == readings and cut < math.inf:
        raise InputError("No reading within the run follows --until, so none can test the fit. Give an earlier date.")


def _run_of(trial: Trial, complaint: str) -> xr.Dataset:
    if trial.run is None:
        raise (InputError if trial.refused else SolverError)(f"{complaint}: {trial.error}")
    return trial.run
