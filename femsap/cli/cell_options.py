"""The options that describe a cell, and say how to solve it."""

from typing import Annotated, Any

from typer import Option

from ..errors import InputError
from .groups import Group

Radius = Annotated[
    float | None, Option(metavar="A", help="In place of a file, take a unit square with a round hole of this radius.")
]
Rtol = Annotated[
    float | None,
    Option(metavar="TOL", help="The relative accuracy to reach; by default 1e-6 in 2D, or 1e-3 in 3D and images."),
]
Method = Annotated[
    str,
    Option(
        metavar="fe|fd|fd-staircase",
        help="Finite elements, or as a check finite differences, which follow the outlines or make steps of them.",
    ),
]
Resolution = Annotated[
    int | None, Option(metavar="N", help="For finite differences, the grid points along the cell's longest edge.")
]
TimeLimit = Annotated[
    str | None, Option(metavar="TIME", help='Give the best answer so far after this long, such as 30 or "5 min".')
]


def _cell_keywords(
    conductivity: Annotated[
        list[str] | None,
        Option(
            metavar="REGION=K",
            help="The conductivity of one region of the cell: 0 for a hole, or K1,K2[,K3] along the axes. "
            "May be repeated.",
        ),
    ] = None,
    resistance: Annotated[
        list[str] | None,
        Option(metavar="A,B=R", help="The contact resistance between the regions A and B. May be repeated."),
    ] = None,
    boundary: Annotated[
        str, Option(metavar="periodic|mirror", help="Repeat the cell, or reflect a sample that does not repeat.")
    ] = "periodic",
    threshold: Annotated[
        float | None, Option(metavar="LEVEL", help="Split a gray image into two regions at this level.")
    ] = None,
    voxel: Annotated[
        str | None, Option(metavar="DX,DY[,DZ]", help="The size of an image's pixel or voxel along each axis.")
    ] = None,
    shape: Annotated[
        str | None, Option(metavar="NX,NY[,NZ]", help="How many voxels a .raw file has along each axis.")
    ] = None,
    dtype: Annotated[
        str | None, Option(metavar="TYPE", help="The type of a .raw file's numbers, such as uint8 or >u2.")
    ] = None,
    field: Annotated[
        str | None, Option(metavar="ARRAY", help="The array in the file that holds each element's conductivity.")
    ] = None,
    orientation: Annotated[
        str | None,
        Option(
            metavar="ARRAY",
            help="The array that holds each element's direction, as of a fiber. K1,K2 are then along and across it.",
        ),
    ] = None,
) -> dict[str, Any]:
    """The fields of `CellOptions`, from the options of the same names."""
    return {
        "conductivity": _parse_table("--conductivity", conductivity, "REGION=K", "fiber=0.5"),
        "threshold": threshold,
        "boundary": boundary,
        "voxel": _parse_list("--voxel", voxel, float, "a length for each axis, such as 1,1,2.5"),
        "shape": _parse_list("--shape", shape, int, "a whole number for each axis, such as 200,200,150"),
        "dtype": dtype,
        "field": field,
        "orientation": orientation,
        "resistance": _parse_table("--resistance", resistance, "REGION,REGION=R", "fiber,matrix=0.01"),
    }


CellKeywords = Annotated[dict[str, Any], Group(_cell_keywords)]


def without_defaults(keywords: dict[str, Any]) -> dict[str, Any]:
    """The cell options that the user gave, for a command that also takes cases."""
    defaults = {"boundary": "periodic", "method": "fe"}
    return {name: value for name, value in keywords.items() if value != defaults.get(name)}


def check_radius(radius: float, source: object) -> None:
    """Refuse a hole that does not fit, or that comes with another geometry."""
    if source is not None:
        raise InputError(f"--radius {radius} and {source} are two different cells. Give one of them.")
    if not 0 < radius < 0.5:
        raise InputError(f"--radius {radius} must lie between 0 and 0.5, ends excluded: the cell's side is 1.")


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
