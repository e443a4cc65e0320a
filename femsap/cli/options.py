"""Arguments and options that several commands share."""

from pathlib import Path
from typing import Annotated, Any

import typer

from ..errors import InputError

CaseName = Annotated[
    str, typer.Argument(metavar="CASE", help="sap, ice-bars, freeze-thaw, maple, composite, or a case file.")
]
Settings = Annotated[
    list[str] | None,
    typer.Option("--set", metavar="KEY=VALUE", help="Change a key, as in stem.radius=0.1. May be repeated."),
]
AsJson = Annotated[bool, typer.Option("--json", help="Print one JSON object instead of the table.")]
Conductivities = Annotated[
    list[str] | None,
    typer.Option(
        "--conductivity", metavar="REGION=K", help="A region's conductivity, where 0 is a hole. May be repeated."
    ),
]
Radius = Annotated[float | None, typer.Option(metavar="A", help="Take a unit square with a hole of this radius.")]
Threshold = Annotated[float | None, typer.Option(metavar="LEVEL", help="Split a gray image in two at this level.")]
WeatherFile = Annotated[
    Path | None, typer.Option(metavar="FILE", help="A weather file, whose air temperature drives the run.")
]
Column = Annotated[
    str | None,
    typer.Option(metavar="NAME", help="The air temperature's column, by name or number. Add @STATION to pick one."),
]
Unit = Annotated[str | None, typer.Option(metavar="C|F|K", help="That column's unit; 0.1C for tenths.")]
DayFirst = Annotated[
    bool | None, typer.Option("--dayfirst/--monthfirst", help="How to read a date such as 01/02/2024.")
]
Measurements = Annotated[Path, typer.Argument(metavar="FILE", help="A table of measurements, with their times.")]
Matches = Annotated[
    list[str] | None,
    typer.Option(
        "--match",
        metavar="COLUMN=VARIABLE",
        help="A column of FILE and the variable that it measures. Add :UNIT if its header has none. May be repeated.",
    ),
]
Collected = Annotated[
    bool, typer.Option("--collected", help="Each reading of a volume is the amount since the one before.")
]
Workers = Annotated[
    int | None, typer.Option(metavar="N", help="How many local processes; by default one for each core.")
]
Scheduler = Annotated[
    str | None, typer.Option(metavar="ADDRESS", help="Run on the Dask cluster of this scheduler instead.")
]


def weather_settings(
    file: Path | None, column: str | None = None, unit: str | None = None, dayfirst: bool | None = None
) -> dict[str, Any]:
    """The case keys that the weather options set."""
    order = None if dayfirst is None else "dayfirst" if dayfirst else "monthfirst"
    options = {"weather": file, "weather_column": column, "weather_unit": unit, "weather_dates": order}
    return {f"surface.{key}": value for key, value in options.items() if value is not None}


def parse_conductivities(texts: list[str] | None) -> dict[str, float] | None:
    """The table that REGION=K texts give."""
    table: dict[str, float] = {}
    for text in texts or []:
        region, _, number = (part.strip() for part in text.rpartition("="))
        try:
            value = float(number if region else "")
        except ValueError:
            raise InputError(f"--conductivity {text}: write REGION=K, such as --conductivity fiber=0.5.") from None
        if region in table and table[region] != value:
            raise InputError(f"--conductivity gives {region} both {table[region]:g} and {value:g}. Keep one.")
        table[region] = value
    return table or None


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


def check_radius(radius: float, source: object) -> None:
    """Refuse a hole that does not fit, or that comes with another geometry."""
    if source is not None:
        raise InputError(f"--radius {radius} and {source} are two different cells. Give one of them.")
    if not 0 < radius < 0.5:
        raise InputError(f"--radius {radius} must lie between 0 and 0.5, ends excluded: the cell's side is 1.")
