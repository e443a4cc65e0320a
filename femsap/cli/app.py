"""The list of commands. They import the numerics only when they run, so that --help answers at once."""

from typing import Annotated

import typer

from .._version import __version__
from .commands.cell import cell
from .commands.compare import compare
from .commands.converge import converge
from .commands.fit import fit
from .commands.init import init
from .commands.plot import plot
from .commands.run import run
from .commands.sweep import sweep
from .commands.weather import weather
from .groups import expand_groups

app = typer.Typer(
    no_args_is_help=True,
    add_completion=False,
    rich_markup_mode=None,
    pretty_exceptions_enable=False,
    context_settings={"help_option_names": ["-h", "--help"]},
)
for command in (run, cell, converge, sweep, compare, fit, weather, init, plot):
    app.command()(expand_groups(command))


def _print_version(asked: bool) -> None:
    if asked:
        print(f"femsap {__version__}")
        raise typer.Exit


@app.callback()
def femsap(
    version: Annotated[
        bool, typer.Option("--version", callback=_print_version, is_eager=True, help="Print the version.")
    ] = False,
) -> None:
    """Simulate heat in materials that have a fine, repeating structure, such as maple wood or a wax-filled foam.

    A cell is the small pattern that repeats. A case describes one run: a body, its cell and the air around it.

    Start with: femsap run sap
    """
