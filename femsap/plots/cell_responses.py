"""What the figures of a sweep of cells show: the entries of Π side by side, with their bounds."""

import numpy as np
import xarray as xr

NAMES = ("pi", "pi_off_diagonal", "tortuosity")
_UNSEEN = 1e-3  # the relative difference that a figure cannot show


def cell_responses(dataset: xr.Dataset) -> dict[str, xr.Dataset]:
    """Each has `value`, with a last dimension for the entries, and Π has `lower` and `upper` too."""
    error = dataset["error_estimate"]
    diagonal: dict[str, str] = {}  # from the first of some entries that agree in every run, to the names of them all
    for entry in (entry for entry in ("xx", "yy", "zz") if f"pi_{entry}" in dataset):
        twin = next((first for first in diagonal if _agree(dataset, first, entry)), None)
        diagonal[twin or entry] = f"{diagonal[twin]} = {entry}" if twin else entry
    known = [entry for entry in ("xy", "xz", "yz") if f"pi_{entry}" in dataset]
    off = {entry: entry for entry in known if (abs(dataset[f"pi_{entry}"]) > error).any()}
    paths = {entry[0]: " = ".join(name[0] for name in label.split(" = ")) for entry, label in diagonal.items()}
    paths = {axis: label for axis, label in paths.items() if (dataset.get(f"tortuosity_{axis}", 0 * error) > 0).any()}

    def stacked(form: str, entries: dict[str, str], dim: str, title: str = "") -> xr.DataArray:
        arrays = [dataset[form.format(entry)] for entry in entries]
        stack = xr.concat(arrays, dim).assign_coords({dim: list(entries.values())}).transpose(..., dim)
        return stack.assign_attrs(long_name=title)

    bounds = {side: stacked("pi_{}_" + side, diagonal, "entry") for side in ("lower", "upper")}
    responses = {"pi": {"value": stacked("pi_{}", diagonal, "entry", "effective conductivity Π"), **bounds}}
    if off:
        value = stacked("pi_{}", off, "entry", "coupling between the axes")
        responses["pi_off_diagonal"] = {"value": value, "lower": value - error, "upper": value + error}
    if paths:
        responses["tortuosity"] = {"value": stacked("tortuosity_{}", paths, "axis", "tortuosity")}
    return {name: xr.Dataset(parts) for name, parts in responses.items()}


def _agree(dataset: xr.Dataset, first: str, second: str) -> bool:
    """Whether two entries would be drawn on top of each other. A 2D cell among 3D ones has no third."""
    a, b = (dataset[f"pi_{entry}"].values for entry in (first, second))
    return bool(np.allclose(a, b, rtol=_UNSEEN, atol=0, equal_nan=True))
