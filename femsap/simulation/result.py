"""The outcome of a run: an xarray dataset that carries its own case and summary."""

import json
import os
import tomllib
from contextlib import suppress
from functools import cached_property
from pathlib import Path
from typing import IO, TYPE_CHECKING, Any

import numpy as np
import xarray as xr

from .._version import __version__
from ..case import Case
from ..case.checks import SAVED_VALUES
from ..errors import InputError
from ..files import RESULT_FILE, PathLike, reading, write_bytes
from .saving.conventions import with_cf_coordinates, without_cf_coordinates
from .saving.days import sap_by_day
from .saving.field_meshes import body_field, cell_field
from .saving.netcdf import Encoder
from .saving.xdmf import XDMF_SUFFIXES, data_file, write_series

if TYPE_CHECKING:
    import meshio
    from matplotlib.figure import Figure

FORMAT = 3
_CELL_GROUP, _MESH_GROUP = "cell", "mesh"


class Result:
    """The outcome of a run, which `simulate` and `load_result` return.

    Attributes:
        dataset: The saved variables, as an `xarray.Dataset`. Each has the attributes `units` and `long_name`.
            The coordinate `time` is in seconds from the start. In a 1D stem, `x` is in metres from the axis.
    """

    def __init__(self, dataset: xr.Dataset) -> None:
        self.dataset = dataset
        self._mesh: xr.Dataset | None = None
        """The `elements` of a body in 2D or 3D, as triangles or tetrahedra of nodes, and what its maps mark."""

    @cached_property
    def _cell(self) -> xr.Dataset | None:
        """The fields inside the cells, which a run leaves to be made on first use.

        They are no part of `dataset`, whose dimensions theirs would multiply in `to_dataframe` and the like.
        """
        make = vars(self).pop("_make_cell", None)
        return make and make()

    def __getstate__(self) -> dict[str, Any]:
        return {"dataset": self.dataset, "_cell": self._cell, "_mesh": self._mesh}

    @property
    def case(self) -> Case:
        """The `Case` that was run."""
        return Case(**tomllib.loads(self.dataset.attrs["case"]))

    @property
    def summary(self) -> dict[str, Any]:
        """A dictionary of the figures that `femsap run --json` prints, in SI units."""
        return json.loads(self.dataset.attrs["summary"])

    @property
    def thaw_time(self) -> float | None:
        """The time in seconds when the last ice, or a composite's last solid, is first gone. None if it never is."""
        return self.summary["thaw_time_s"]

    @property
    def partial(self) -> bool:
        """Whether the run failed or was interrupted, so that the result holds only what the run reached."""
        return "partial" in self.dataset.attrs

    def cell_field(self, time: Any, probe: str | None = None) -> "meshio.Mesh":
        """Look inside the cell at a probe, which is a point of the body that the case names in `probes`.

        Args:
            time: Seconds from the start, or a date if the run has dates. Saved times are interpolated.
            probe: The probe's name. The default is the first probe, or without probes a point at 60% of the radius.

        Returns:
            A `meshio.Mesh` of the cell's slow regions, those that lag behind the matrix, in metres. Its point data
            are `temperature` in °C, `solid_fraction` and, for sap, `gas_fraction`. Its cell data `region` are
            numbers, which its `field_data` names.

        Raises:
            InputError: The time is outside the run, or the probe is unknown. Or the run saved no such fields, as
                with a cell law of your own.

        Example:
            The wax of the built-in composite starts solid, at 20 °C.

            >>> result = femsap.simulate(femsap.load_case("composite", {"time.end": 10}))
            >>> inside = result.cell_field(time=0).point_data
            >>> print(inside["temperature"].mean().round(6), inside["solid_fraction"].mean().round(6))
            20.0 1.0
        """
        return cell_field(self._cell, self.dataset, list(self.case.probes), time, probe)

    def body_field(self, time: Any) -> "meshio.Mesh":
        """Give a 2D or 3D body with its fields at one time.

        Args:
            time: Seconds from the start, or a date if the run has dates. Saved times are interpolated.

        Returns:
            A `meshio.Mesh` of the body, in metres. Its point data are the fields of `dataset`, in the same units.

        Raises:
            InputError: The time is outside the run, or the body is 1D.

        Example:
            The warmest wood is on the surface, which is here held at the air's 10 °C.

            >>> changes = {"stem.shape": "section", "surface.heat_transfer": float("inf"), "time.end": 60}
            >>> result = femsap.simulate(femsap.load_case("ice-bars", changes))
            >>> print(result.body_field(time=60).point_data["temperature"].max().round(3))
            10.0
        """
        return body_field(self._mesh, self.dataset, time)

    def save(self, path: PathLike) -> None:
        """Write the result as a compressed NetCDF-4 file, which `load_result` reads back without loss.

        The file appears whole or not at all.

        Args:
            path: The file to write. If its name ends in .xdmf, the time series of a 2D or 3D body is written for
                ParaView instead, with the data in an .h5 file beside it.

        Raises:
            InputError: The file cannot be written, or a partial result would replace a complete one.

        Example:
            >>> result = femsap.simulate(femsap.load_case("ice-bars", {"numerics.elements": 10}))
            >>> result.save("thaw.nc")
            >>> femsap.load_result("thaw.nc").dataset.equals(result.dataset)
            True
        """
        is_series = Path(path).suffix.lower() in XDMF_SUFFIXES
        if self.partial and holds_complete_result(data_file(path) if is_series else path):
            raise InputError(f"{path} holds a complete result, and this one is partial. Choose another name.")
        if is_series:
            write_series(path, self._mesh, self.dataset)
        else:
            write_bytes(path, Encoder().encode(stored_groups(self)))

    def plot(self, folder: PathLike | None = None) -> dict[str, "Figure"]:
        """Draw the run's figures.

        Args:
            folder: If given, each figure is also written there as a PNG file of the same name.

        Returns:
            A dictionary of matplotlib figures by name. Which ones are drawn depends on the case.

        Example:
            >>> result = femsap.simulate(femsap.load_case("ice-bars", {"numerics.elements": 10}))
            >>> sorted(result.plot())
            ['cell', 'histories', 'profiles']
        """
        from ..plots.stem.figures import plot_result

        days = sap_by_day(self.dataset, self.summary.get("thaw_events", ()))
        return plot_result(self.dataset, self.summary, self.case, self._cell, self._mesh, days, folder)

    def __repr__(self) -> str:
        thaw = "not thawed" if self.thaw_time is None else f"thawed in {self.thaw_time / 3600:.5g} h"
        kind, sizes = "Partial result" if self.partial else "Result", self.dataset.sizes
        return f"<{kind} of {self.case!r}: {thaw}, {sizes['time']} times at {self.dataset['x'].size} nodes>"


def stored_groups(result: Result) -> dict[str, xr.Dataset]:
    """The datasets of a result's file, by the names of their groups."""
    groups = {"/": with_cf_coordinates(result.dataset), _CELL_GROUP: result._cell, _MESH_GROUP: result._mesh}
    return {name: dataset for name, dataset in groups.items() if dataset is not None}


def load_result(path: PathLike) -> Result:
    """Read a saved result into memory.

    Args:
        path: A NetCDF file from `Result.save`, or the folder that `femsap run` wrote.

    Returns:
        The `Result`, with all that it had when it was saved.

    Raises:
        InputError: The file is missing, is damaged, is not a result, or has a newer format than this femsap reads.

    Example:
        >>> case = femsap.load_case("ice-bars", {"numerics.elements": 10})
        >>> femsap.simulate(case).save("thaw.nc")
        >>> femsap.load_result("thaw.nc").case == case
        True
    """
    with reading(result_file(path)) as file, file.open("rb") as stream:
        try:
            with xr.open_dataset(stream, engine="h5netcdf", phony_dims="access", decode_cf=False) as dataset:
                _check(file, dataset)
                result = Result(xr.decode_cf(without_cf_coordinates(dataset)).load())
            result._cell, result._mesh = (_load_group(file, stream, name) for name in (_CELL_GROUP, _MESH_GROUP))
            return result
        except InputError:
            raise
        except (OSError, ValueError, KeyError, RuntimeError, TypeError):
            raise InputError(
                f"{file} is damaged or not a NetCDF-4 file. Give the {RESULT_FILE} that `femsap run` wrote."
            ) from None


def _load_group(file: Path, stream: IO[bytes], name: str) -> xr.Dataset | None:
    import h5py

    with h5py.File(stream) as groups:
        if name not in groups:
            return None
    with xr.open_dataset(stream, engine="h5netcdf", group=name) as group:
        _check_sizes(file, group)
        return group.load()


def holds_complete_result(path: PathLike) -> bool:
    """Whether there is a file that is not marked as partial. One that cannot be read gets the benefit of the doubt."""
    import h5py

    if not os.path.isfile(path):  # noqa: PTH113 (Path's may raise)
        return False
    with suppress(OSError), Path(path).open("rb") as stream, h5py.File(stream) as file:
        return "partial" not in file.attrs
    return bool(Path(path).stat().st_size)


def _check(file: Path, dataset: xr.Dataset) -> None:
    """Refuse a file before its values are read, since compressed ones may be of any size."""
    version = dataset.attrs.get("femsap_format")
    if isinstance(version, int | np.integer) and version > FORMAT:
        raise InputError(
            f"{file} has femsap_format = {version}, but femsap {__version__} reads formats up to {FORMAT}. "
            "Upgrade femsap to open it."
        )
    missing = [name for name in ("femsap_format", "case", "summary") if name not in dataset.attrs]
    missing += [name for name in ("time", "x", "temperature", "thaw_time") if name not in dataset.variables]
    if missing:
        raise InputError(
            f"{file} is not a femsap result: it lacks {', '.join(missing)}. "
            f"Give the {RESULT_FILE} that `femsap run` wrote."
        )
    _check_sizes(file, dataset)


def _check_sizes(file: Path, dataset: xr.Dataset) -> None:
    for name, variable in dataset.variables.items():
        if variable.size > SAVED_VALUES:
            raise InputError(
                f"{file} holds {variable.size:,} values of {name}, over the limit of {SAVED_VALUES:,} that a run "
                "can save. Open it with xarray.open_dataset, which reads only what is used."
            )


def result_file(path: PathLike) -> Path:
    """The result's file, when `path` is either that or a run's folder."""
    # Unlike Path.is_dir, this never raises, which leaves every complaint to the reader.
    return Path(path, RESULT_FILE) if os.path.isdir(path) else Path(path)  # noqa: PTH112
