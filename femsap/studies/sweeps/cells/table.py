"""The summaries of cells as rows of numbers."""

from itertools import combinations
from typing import Any

from ..plan import Meaning, Table

_MOST_REGIONS = 100  # with a column each. A polycrystal has thousands, which only the JSON lists.
_ENTRIES = [(axis, axis) for axis in range(3)] + list(combinations(range(3), 2))
_SIDES = ("lower", "upper")
_BOUNDS = {"wiener": "Wiener's", "hashin_shtrikman": "Hashin and Shtrikman's"}


def tabulate(runs: list[dict[str, Any]]) -> Table:
    solved = [run for run in runs if "tensor" in run]
    regions = list(dict.fromkeys(name for run in solved for name in run["fractions"]))
    regions = regions if len(regions) <= _MOST_REGIONS else []
    rows = [run | _numbers(run, regions) if "tensor" in run else run for run in runs]
    names = {f"pi_{'xyz'[i]}{'xyz'[j]}": f"Π along {'xyz'[i]}" if i == j else "Π off the diagonal" for i, j in _ENTRIES}
    names |= {f"pi_{a}{a}_{side}": f"{side} bound on Π along {a}" for a in "xyz" for side in _SIDES}
    names |= {"error_estimate": "absolute error of any entry of Π", "converged": "1 if rtol was met, or else 0"}
    names |= {f"tortuosity_{axis}": f"tortuosity along {axis}" for axis in "xyz"}
    names |= {_fraction(region): f"fraction of the region {region}" for region in regions}
    names |= {f"{name}_{side}": f"{whose} {side} bound" for name, whose in _BOUNDS.items() for side in _SIDES}
    names |= {"unknowns": "unknowns"}
    meanings = {name: Meaning("1", text) for name, text in names.items()}
    return Table(rows, meanings | {"solve_seconds": Meaning("s", "time taken to solve")})


def _numbers(run: dict[str, Any], regions: list[str]) -> dict[str, Any]:
    tensor = run["tensor"]
    row = {f"pi_{'xyz'[i]}{'xyz'[j]}": tensor[i][j] for i, j in _ENTRIES if j < len(tensor)}
    for side in _SIDES:
        row |= {f"pi_{a}{a}_{side}": bound for a, bound in zip("xyz", run["tensor_bounds"][side], strict=False)}
    row |= {f"tortuosity_{axis}": factor for axis, factor in zip("xyz", run.get("tortuosity", ()), strict=False)}
    row |= {_fraction(region): run["fractions"].get(region, 0.0) for region in regions}
    for name, pair in run["bounds"].items():
        row |= {f"{name}_{side}": bound for side, bound in zip(_SIDES, pair, strict=True)}
    return row


def _fraction(region: str) -> str:
    """NetCDF keeps the slash for groups, and takes no control character or final space in a name."""
    return "fraction_" + "".join(c if c.isprintable() and c not in "/ " else "_" for c in region)
