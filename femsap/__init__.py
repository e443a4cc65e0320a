"""Periodic homogenization and two-scale simulation of thawing maple stems.

`homogenize` finds the effective conductivity Π of a cell, the small pattern that repeats throughout a material.
`simulate` follows the heat in a stem, or in another body, that has such a cell at every point.

The names in `femsap.__all__` are public, with the members that the manual's Python reference lists. All other
modules and attributes are private. Values are in SI units and °C. A path is a string or a `pathlib.Path`. Cases,
cells and results can be pickled. The examples in the docstrings assume `import femsap`.

`femsap.__version__` is the version, as text.
"""

from importlib import import_module
from typing import TYPE_CHECKING, Any

from ._version import __version__
from .errors import FemsapError, FemsapWarning, InputError, SolverError

if TYPE_CHECKING:
    from .case import Case, load_case
    from .cell.geometry import Cell
    from .cell.geometry.shapes import Box, Circle, Cylinder, Ellipse, Polygon, Rectangle, Sphere
    from .cell.homogenization import Homogenization
    from .cell.problem import homogenize
    from .micro.law import CellLaw, Exchange, Step, Variable
    from .simulation.result import Result, load_result
    from .simulation.run import simulate
    from .studies.measurements.comparison import Comparison, compare
    from .studies.measurements.fitting import fit
    from .studies.measurements.outcome import Fit
    from .studies.refinement.convergence import Convergence, convergence_study
    from .studies.sweeps.driver import sweep
    from .studies.sweeps.outcome import Sweep
    from .weather import Weather, read_weather

# Imported on first use, so that the command line starts without SciPy or xarray.
_MODULES = {
    "case": ["Case", "load_case"],
    "cell.geometry": ["Cell"],
    "cell.homogenization": ["Homogenization"],
    "cell.problem": ["homogenize"],
    "cell.geometry.shapes": ["Box", "Circle", "Cylinder", "Ellipse", "Polygon", "Rectangle", "Sphere"],
    "micro.law": ["CellLaw", "Exchange", "Step", "Variable"],
    "simulation.result": ["Result", "load_result"],
    "simulation.run": ["simulate"],
    "studies.refinement.convergence": ["Convergence", "convergence_study"],
    "studies.measurements.comparison": ["Comparison", "compare"],
    "studies.measurements.fitting": ["fit"],
    "studies.measurements.outcome": ["Fit"],
    "studies.sweeps.driver": ["sweep"],
    "studies.sweeps.outcome": ["Sweep"],
    "weather": ["Weather", "read_weather"],
}

__all__ = [
    "Box",
    "Case",
    "Cell",
    "CellLaw",
    "Circle",
    "Comparison",
    "Convergence",
    "Cylinder",
    "Ellipse",
    "Exchange",
    "FemsapError",
    "FemsapWarning",
    "Fit",
    "Homogenization",
    "InputError",
    "Polygon",
    "Rectangle",
    "Result",
    "SolverError",
    "Sphere",
    "Step",
    "Sweep",
    "Variable",
    "Weather",
    "__version__",
    "compare",
    "convergence_study",
    "fit",
    "homogenize",
    "load_case",
    "load_result",
    "read_weather",
    "simulate",
    "sweep",
]


def __getattr__(name: str) -> Any:
    for module, names in _MODULES.items():
        if name in names:
            return getattr(import_module(f".{module}", __name__), name)
    raise AttributeError(f"module 'femsap' has no attribute {name!r}")


def __dir__() -> list[str]:
    return __all__
