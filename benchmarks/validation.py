"""`maple` against two sites' measurements, beside trivial baselines: python benchmarks/validation.py FOLDER

docs/theory/validation.md says which four files the folder must hold, and where they come from.
"""

import sys
import warnings
from pathlib import Path

import numpy as np
import pandas as pd
from scipy.optimize import minimize_scalar
from scipy.signal import lfilter

from femsap import fit, load_case, simulate

FILES = ("durham_maple_2023.csv", "durham_air_2023.csv", "harvard_sap_2012.csv", "harvard_weather_2012.csv")
FREEZING = (-1.0, -0.2)  # °C, where latent heat holds the wood


def read(path):
    return pd.read_csv(path, index_col=0, parse_dates=True)


def at(dates, series):
    return np.interp(*(np.asarray(index, "M8[s]").astype(float) for index in (dates, series.index)), series)


def modelled(case, variable, dates):
    return at(dates, simulate(case).dataset[variable].swap_dims(time="date").to_series())


def regressed(columns, measured, used):
    """The combination of the columns that is closest to the readings `used`."""
    columns = np.column_stack(columns)
    return columns @ np.linalg.lstsq(columns[used], measured[used])[0]


def rmse(errors):
    return np.sqrt(np.mean(errors**2))


def fitted(case, file, match, vary, until, **options):
    """The case with the keys estimated from the readings before `until`. Prints them, and the fit's doubts."""
    with warnings.catch_warnings(record=True, action="always") as doubts:
        outcome = fit(case, file, match, vary, until=until, **options)
    for key, estimate in outcome.parameters.items():
        error = estimate["standard_error"]
        print(f"  {key} = {estimate['value']:.3g} ± {'?' if error is None else format(error, '.2g')}")
    for doubt in doubts:
        print(f"  Warning: {doubt.message}")
    return load_case(case, {key: estimate["value"] for key, estimate in outcome.parameters.items()})


def print_errors(predictions, measured, before, **more):
    """`more` gives further columns, as functions of a prediction."""
    rows = {
        name: {
            "RMSE": rmse(values - measured),
            "RMSE before": rmse((values - measured)[before]),
            "RMSE after": rmse((values - measured)[~before]),
        }
        | {heading: column(values) for heading, column in more.items()}
        for name, values in predictions.items()
    }
    print(pd.DataFrame(rows).T.to_string(float_format="%.2f", na_rep="-"), end="\n\n")


def lagged_air(air, dates, measured, used):
    """The hourly air through a first-order lag, with the best time constant, gain and offset."""

    def prediction(hours):
        kept = np.exp(-1 / hours)
        lagged = pd.Series(lfilter([1 - kept], [1, -kept], air), air.index)
        return regressed([at(dates, lagged), np.ones(len(dates))], measured, used)

    return prediction(minimize_scalar(lambda hours: rmse((prediction(hours) - measured)[used]), bounds=(0.1, 48)).x)


def durham(wood_file, air_file, until="2023-02-15"):
    wood, air = read(wood_file)["wood_temperature_C"].dropna(), read(air_file)["air_temperature_C"]
    dates, measured, before = wood.index, wood.to_numpy(), wood.index < until
    settings = {"stem.radius": 0.15, "probes.sensor.depth": 0.01}
    settings |= {"surface.weather": air_file, "time.start": "2023-01-24", "time.end": "2023-02-24"}
    maple, variable = load_case("maple", settings), "sensor_temperature"

    def freezing(values):
        return np.mean((values > FREEZING[0]) & (values < FREEZING[1]))

    print(f"Durham, in K: {before.sum()} readings before {until} and {(~before).sum()} after.")
    print(f"  {freezing(measured):.2f} of them lie between {FREEZING[0]} and {FREEZING[1]} °C.")
    keys = {"surface.heat_transfer": (2, 100), "matrix.latent_heat": (1e7, 2e8), "stem.radius": (0.06, 0.5)}
    best = fitted(maple, wood_file, {"wood_temperature_C": variable}, keys, until)
    predictions = {
        "the air itself": at(dates, air),
        "a lag, fitted to all": lagged_air(air, dates, measured, slice(None)),
        "a lag, fitted before": lagged_air(air, dates, measured, before),
        "freeze-thaw": modelled(load_case("freeze-thaw", settings), variable, dates),
        "maple": modelled(maple, variable, dates),
        "maple, fitted before": modelled(best, variable, dates),
    }
    print_errors(predictions, measured, before, bias=lambda values: np.mean(values - measured), freezing=freezing)


def harvard(sap_file, weather_file, until="2012-03-01"):
    sap, weather = read(sap_file)["sap_kg"], read(weather_file)
    dates, measured, before = sap.index, sap.to_numpy(), sap.index < until
    maple = load_case("maple", {"surface.weather": weather_file, "tap.start": "2012-02-15", "time.end": "2012-03-20"})

    def collected(case):
        return 1000 * np.diff(modelled(case, "sap_volume", dates), prepend=0)

    def correlation(values):
        return np.corrcoef(values, measured)[0, 1] if np.ptp(values) else np.nan

    print(f"Harvard Forest, in L: {before.sum()} collections before {until} and {(~before).sum()} after.")
    print(f"  They hold {measured.sum():.1f} L.")
    gauge = simulate(maple).dataset["gauge_pressure"] / 1000
    print(f"  The model's gauge stays between {gauge.min():.0f} and {gauge.max():.0f} kPa.")
    keys = {"stem.radius": (0.1, 0.6), "tap.conductance": (1e-13, 1e-10)}
    best = fitted(maple, sap_file, {"sap_kg": "sap_volume"}, keys, until, collected=True)

    def warmth_after_frost(days):
        rule = weather["air_max_C"].clip(lower=0) * (weather["air_min_C"].rolling(days).min() < 0)
        return regressed([rule[dates.normalize()], np.ones(len(dates))], measured, before)

    predictions = {
        "the mean, fitted before": np.full(len(measured), measured[before].mean()),
        **{f"warmth after frost within {days} d": warmth_after_frost(days) for days in (1, 2, 3)},
        "maple": collected(maple),
        "maple, from the day of tapping": collected(load_case(maple, {"time.start": "2012-02-15"})),
        "maple, 0.3 m by 20 m": collected(load_case(maple, {"stem.radius": 0.3, "stem.height": 20})),
        "maple, fitted before": collected(best),
    }
    print_errors(predictions, measured, before, total=np.sum, correlation=correlation)


if __name__ == "__main__":
    if len(sys.argv) != 2:
        sys.exit(__doc__)
    paths = [Path(sys.argv[1], name) for name in FILES]
    if missing := [path.name for path in paths if not path.is_file()]:
        sys.exit(f"{sys.argv[1]} lacks {', '.join(missing)}. docs/theory/validation.md says where the data come from.")
    durham(*paths[:2])
    harvard(*paths[2:])
