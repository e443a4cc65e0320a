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
        "--conductivity",
        metavar="REGION=K",
        help="A region's conductivity: 0 for a hole, or K1,K2[,K3] along the axes. May be repeated.",
    ),
]
Radius = Annotated[float | None, typer.Option(metavar="A", help="Take a unit square with a hole of this radius.")]
Threshold = Annotated[float | None, typer.Option(metavar="LEVEL", help="Split a gray image in two at this level.")]
Boundary = Annotated[
    str, typer.Option(metavar="periodic|mirror", help="Repeat the cell, or reflect a sample that is not periodic.")
]
Voxel = Annotated[str | None, typer.Option(metavar="DX,DY[,DZ]", help="The edges of an image's pixel or voxel.")]
Shape = Annotated[str | None, typer.Option(metavar="NX,NY[,NZ]", help="A raw file's voxels along each axis.")]
Dtype = Annotated[str | None, typer.Option(metavar="TYPE", help="A raw file's numbers, such as uint8 or >u2.")]
Field = Annotated[str | None, typer.Option(metavar="ARRAY", help="The array that holds each element's conductivity.")]
Orientation = Annotated[
    str | None,
    typer.Option(metavar="ARRAY", help="The array of directions. A region's K1,K2 are then along and across them."),
]
Resistances = Annotated[
    list[str] | None,
    typer.Option("--resistance", metavar="A,B=R", help="The resistance between two regions. May be repeated."),
]
Rtol = Annotated[float | None, typer.Option(metavar="TOL", help="Relative accuracy of the tensor.")]
Method = Annotated[
    str, typer.Option(metavar="fe|fd|fd-staircase", help="Finite elements, or differences with or without cut cells.")
]
Resolution = Annotated[
    int | None, typer.Option(metavar="N", help="Grid points along the longest edge, for finite differences.")
]
TimeLimit = Annotated[
    str | None, typer.Option(metavar="TIME", help='Give the best answer so far after this long, such as 30 or "5 min".')
]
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


def cell_keywords(
    conductivity: list[str] | None,
    threshold: float | None,
    boundary: str,
    voxel: str | None,
    shape: str | None,
    dtype: str | None,
    field: str | None,
    orientation: str | None,
    resistance: list[str] | None,
) -> dict[str, Any]:
    """The fields of `CellOptions` that the flags of the same names give."""
    return {
        "conductivity": parse_conductivities(conductivity),
        "threshold": threshold,
        "boundary": boundary,
        "voxel": _parse_list("--voxel", voxel, float, "a length for each axis, such as 1,1,2.5"),
        "shape": _parse_list("--shape", shape, int, "a whole number for each axis, such as 200,200,150"),
        "dtype": dtype,
        "field": field,
        "orientation": orientation,
        "resistance": _parse_table("--resistance", resistance, "REGION,REGION=R", "fiber,matrix=0.01"),
    }


def without_defaults(keywords: dict[str, Any]) -> dict[str, Any]:
    """The cell options that the user gave, for a command that also takes cases."""
    defaults = {"boundary": "periodic", "method": "fe"}
    return {name: value for name, value in keywords.items() if value != defaults.get(name)}


def parse_conductivities(texts: list[str] | None) -> dict[str, Any] | None:
    return _parse_table("--conductivity", texts, "REGION=K", "fiber=0.5")


def _parse_table(flag: str, texts: list[str] | None, form: str, example: str) -> dict[str, Any] | None:
    """The table that NAME=VALUE texts give. A value is a number, or several with commas between them."""
    table: dict[str, Any] = {}
    for text in texts or []:
        name, _, numbers = (part.strip() for part in text.rpartition("="))
        try:
            values = [float(number) for number in (numbers if name else "").split(",")]
        except ValueError:
            raise InputError(f"{flag} {text}: write {form}, such as {flag} {example}.") from None
        if name in table and table[name] != values:
            first, second = (",".join(f"{number:g}" for number in given) for given in (table[name], values))
            raise InputError(f"{flag} gives {name} both {first} and {second}. Keep one.")
        table[name] = values
    return {name: values if len(values) > 1 else values[0] for name, values in table.items()} or None


def _parse_list(flag: str, text: str | None, kind: type, wanted: str) -> tuple[Any, ...] | None:
    try:
        return None if text is None else tuple(kind(entry) for entry in text.replace("x", ",").split(","))
    except ValueError:
        raise InputError(f"{flag} {text}: write {wanted}.") from None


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
