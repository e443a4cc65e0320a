"""Arguments and options that several commands share."""

from typing import Annotated

import typer

CaseName = Annotated[str, typer.Argument(metavar="CASE", help="sap, ice-bars, freeze-thaw, or a case file.")]
Settings = Annotated[
    list[str] | None,
    typer.Option("--set", metavar="KEY=VALUE", help="Change a key, as in stem.radius=0.1. May be repeated."),
]
AsJson = Annotated[bool, typer.Option("--json", help="Print one JSON object instead of the table.")]
