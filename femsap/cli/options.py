"""Arguments and options that several commands share."""

from pathlib import Path
from typing import Annotated, Any

import typer

from ..errors import InputError
from ..files import make_folder, new_folder
from .groups import Group

RESULTS = Path("results")

CaseName = Annotated[
    str,
    typer.Argument(
        metavar="CASE", help="A case file, or a built-in case: sap, ice-bars, freeze-thaw, maple or composite."
    ),
]
Settings = Annotated[
    list[str] | None,
    typer.Option(
        "--set",
        metavar="KEY=VALUE",
        help="Change a key, as in stem.radius=0.1. `femsap init CASE` lists the keys. May be repeated.",
    ),
]
AsJson = Annotated[bool, typer.Option("--json", help="Print one JSON object instead of the table.")]
NoPlots = Annotated[bool, typer.Option("--no-plots", help="Draw no figures.")]
SavedResult = Annotated[Path, typer.Argument(metavar="RESULT", help="A run's result.nc, or the folder that holds it.")]
WeatherFile = Annotated[
    Path | None, typer.Option(metavar="FILE", help="A weather file, whose air temperature drives the run.")
]
Column = Annotated[
    str | None,
    typer.Option(
        metavar="NAME",
        help="The column of air temperature, by name or number. Add @STATION to pick one station's rows.",
    ),
]
Unit = Annotated[str | None, typer.Option(metavar="C|F|K", help="That column's unit, or 0.1C for tenths of a degree.")]
DayFirst = Annotated[
    bool | None, typer.Option("--dayfirst/--monthfirst", help="How to read a date such as 01/02/2024.")
]
Measurements = Annotated[Path, typer.Argument(metavar="FILE", help="A table of measurements, with their times.")]
Matches = Annotated[
    list[str] | None,
    typer.Option(
        "--match",
        metavar="COLUMN=VARIABLE",
        help="A column of FILE and the result's variable that it measures, as in wood=sensor_temperature. "
        "Add :UNIT if its header has none. May be repeated.",
    ),
]
Collected = Annotated[
    bool,
    typer.Option("--collected", help="Each reading of a volume is the amount since the one before, and not a total."),
]
Workers = Annotated[
    int | None, typer.Option(metavar="N", help="How many processes to run at once; by default one for each core.")
]
Scheduler = Annotated[
    str | None, typer.Option(metavar="ADDRESS", help="Run on the Dask cluster of this scheduler instead.")
]


def output_option(meaning: str = "Where to write; by default a new folder in results/.") -> Any:
    return typer.Option("--output", "-o", metavar="DIR", help=meaning)


def output_folder(output: Path | None, name: str) -> Path:
    """Make the folder that -o gives, or else a new one in results/ that begins with the name."""
    return make_folder(output) if output else new_folder(RESULTS, name)


def case_overrides(
    settings: Settings = None,
    weather: WeatherFile = None,
    column: Column = None,
    unit: Unit = None,
    dayfirst: DayFirst = None,
) -> dict[str, Any]:
    """The keys of a case that these options change. The weather's options override --set."""
    from ..case import parse_settings

    order = None if dayfirst is None else "dayfirst" if dayfirst else "monthfirst"
    options = {"weather": weather, "weather_column": column, "weather_unit": unit, "weather_dates": order}
    given = {f"surface.{key}": value for key, value in options.items() if value is not None}
    return parse_settings(settings or []) | given


CaseOverrides = Annotated[dict[str, Any], Group(case_overrides)]


def parse_matches(texts: list[str] | None) -> dict[str, str]:
    """The table that COLUMN=VARIABLE texts give. Only a column's name may hold an equals sign."""
    if not texts:
        raise InputError("Name a column and the variable that it measures, such as --match wood=sensor_temperature.")
    table: dict[str, str] = {}
    for text in texts:
        column, _, variable = (part.strip() for part in text.rpartition("="))
        if not column or not variable:
            raise InputError(f"--match {text}: write COLUMN=VARIABLE, such as --match wood=sensor_temperature.")
        if table.setdefault(column, variable) != variable:
            raise InputError(f"--match sets {column} beside both {table[column]} and {variable}. Keep one.")
    return table
