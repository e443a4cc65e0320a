"""Periodic homogenization and two-scale simulation of thawing maple stems."""

from importlib import import_module
from typing import TYPE_CHECKING, Any

from ._version import __version__
from .errors import FemsapError, FemsapWarning, InputError, SolverError

if TYPE_CHECKING:
    from .case import Case, load_case
    from .cell.geometry import Cell
    from .cell.homogenization import Homogenization
    from .cell.problem import homogenize
    from .cell.shapes import Circle
    from .result import Result, load_result
    from .simulation import simulate

# Imported on first use, so that the command line starts without SciPy or xarray.
_MODULES = {
    "case": ["Case", "load_case"],
    "cell.geometry": ["Cell"],
    "cell.homogenization": ["Homogenization"],
    "cell.problem": ["homogenize"],
    "cell.shapes": ["Circle"],
    "result": ["Result", "load_result"],
    "simulation": ["simulate"],
}

__all__ = [
    "Case",
    "Cell",
    "Circle",
    "FemsapError",
    "FemsapWarning",
    "Homogenization",
    "InputError",
    "Result",
    "SolverError",
    "__version__",
    "homogenize",
    "load_case",
    "load_result",
    "simulate",
]


def __getattr__(name: str) -> Any:
    for module, names in _MODULES.items():
        if name in names:
            return getattr(import_module(f".{module}", __name__), name)
    raise AttributeError(f"module 'femsap' has no attribute {name!r}")


def __dir__() -> list[str]:
    return __all__
