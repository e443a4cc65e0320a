"""femsap weather"""

from pathlib import Path
from typing import Annotated

import typer

from ..options import AsJson, Column, DayFirst, Unit
from ..terminal import print_table, to_json


def weather(
    path: Annotated[Path, typer.Argument(metavar="FILE", help="A text table, a workbook, a NetCDF or an EPW file.")],
    column: Column = None,
    unit: Unit = None,
    dayfirst: DayFirst = None,
    as_json: AsJson = False,
) -> None:
    """Show what femsap finds in a weather file."""
    from ...weather import read_weather

    summary = read_weather(path, column=column, unit=unit, dayfirst=dayfirst).summary
    if as_json:
        print(to_json(summary))
        return
    dates = f", {summary['first']} to {summary['last']}".replace("T", " ") if summary["first"] else ""
    rows = [
        ("Column", summary["column"]),
        ("Unit", summary["unit"].replace("C", "°C").replace("F", "°F")),
        ("Readings", "{readings} ({missing_values} missing, {repeats_dropped} repeats dropped)".format(**summary)),
        ("Span", f"{summary['span_h'] / 24:.4g} d{dates}"),
        ("Temperature", "{min_C:.1f} to {max_C:.1f} °C, mean {mean_C:.1f} °C".format(**summary)),
        ("Gaps", "{gaps_interpolated} interpolated; the longest step is {longest_gap_h:.4g} h".format(**summary)),
    ]
    if summary["daily_curve"]:
        rows.append(("Daily curve", summary["daily_curve"]))
    if radiation := summary["radiation"]:
        unit_of_light = radiation["unit"] or "no stated unit"
        rows.append(("Radiation", f'{radiation["column"]}, in {unit_of_light}; sun.column = "auto" uses it'))
    if site := summary["site"]:
        clock = "" if site["utc_offset"] is None else f", clock at UTC{site['utc_offset']:+g}"
        rows.append(("Site", f"latitude {site['latitude']:g}, longitude {site['longitude']:g}{clock}"))
    print_table(rows + [("Note", note) for note in summary["notes"]])
