"""A file of any format as sheets of rows: text, workbooks and NetCDF, each perhaps packed by gzip."""

import gzip
import re
import warnings
import zipfile
from collections.abc import Iterable, Iterator
from datetime import datetime, timedelta
from io import BytesIO, StringIO
from math import prod
from pathlib import Path
from typing import Any

from ...errors import InputError
from ...files import decode
from ..vocabulary import is_time
from .rows import COLUMN_LIMIT, ROW_LIMIT, Row, Rows, check_limit, text_rows

BYTE_LIMIT = 300_000_000
CELL_LIMIT = 20_000_000  # of a workbook, with the blank ones before each row's last, or of a NetCDF file
_CONVERT = 'Convert it, as with xarray\'s convert_calendar("standard", align_on="year").'
_DESCRIPTIONS = "standard_name", "long_name", "description"


def read_sheets(path: Path) -> list[tuple[Rows, str]]:
    """The rows of each sheet, as a function that runs through them, with the delimiter of their cells."""
    _check_size(path.stat().st_size)
    with path.open("rb") as stream:
        data = stream.read(BYTE_LIMIT + 1)
    kind = "gzip file"
    try:
        if data.startswith(b"\x1f\x8b") and len(data) <= BYTE_LIMIT:
            data = gzip.GzipFile(fileobj=BytesIO(data)).read(BYTE_LIMIT + 1)
        _check_size(len(data))  # once unpacked, or from a pipe, which states no size
        for kind, (signature, sheets) in _BINARY.items():  # noqa: B007 (the error below names the kind)
            if re.match(signature, data):
                with warnings.catch_warnings(action="ignore"):  # about styles and attributes, which hold no values
                    return [(sheet.__iter__, "") for sheet in _within_limits(sheets(data))]
    except (InputError, ImportError):
        raise
    except Exception as error:  # the libraries pass on whatever their parsers raise
        raise InputError(f"this is not a sound {kind} ({error}). Unpack it, or save its table as CSV.") from None
    if re.search(rb"(?i)<table|<workbook", data[:5000]):  # as some sites send under the name .xls
        raise InputError("this is HTML or XML. Open it in a spreadsheet, and save it as .xlsx or CSV.")
    return [text_rows(decode(data.rstrip(b"\x1a")).replace("\ufeff", ""))]


def _check_size(size: int) -> None:
    check_limit(size / 1e6, BYTE_LIMIT / 1e6, "MB")


def _within_limits(sheets: Iterable[Iterable[Row]]) -> Iterator[list[Row]]:
    cells = 0
    for sheet in sheets:
        rows = []
        for row in sheet:
            rows.append(row)
            check_limit(len(rows), ROW_LIMIT, "rows")
            check_limit(cells := cells + len(row), CELL_LIMIT, "cells")
        yield rows


def _text(value: object, style: str = "") -> str:
    """A workbook's cell as text. A date has no time of day unless it holds one or its style shows one."""
    if isinstance(value, datetime):
        text = (value + timedelta(seconds=0.5)).isoformat(" ", "seconds")  # a spreadsheet's times are rounded days
        return text if "h" in style.lower() else text.removesuffix(" 00:00:00")
    if isinstance(value, timedelta):
        minutes, seconds = divmod(round(value.total_seconds()), 60)
        return f"{minutes // 60}:{minutes % 60:02}:{seconds:02}"
    return "" if value is None else str(value).removesuffix(".0") if isinstance(value, float) else str(value)


def _xlsx(data: bytes) -> Iterator[Iterable[Row]]:
    from openpyxl import load_workbook

    _check_size(sum(part.file_size for part in zipfile.ZipFile(BytesIO(data)).infolist()))
    for sheet in load_workbook(BytesIO(data), read_only=True, data_only=True).worksheets:
        sheet.reset_dimensions()  # which some programs state wrongly
        rows = (row[: COLUMN_LIMIT + 1] for row in sheet.iter_rows())
        yield (["" if cell.value is None else _text(cell.value, cell.number_format) for cell in row] for row in rows)


def _xls(data: bytes) -> Iterator[Iterable[Row]]:
    import xlrd

    def text(cell: Any) -> str:
        if cell.ctype != xlrd.XL_CELL_DATE:
            return xlrd.error_text_from_code[cell.value] if cell.ctype == xlrd.XL_CELL_ERROR else _text(cell.value)
        style = book.format_map[book.xf_list[cell.xf_index].format_key].format_str
        timeless = cell.value < 1 or "[h" in style.lower()  # a time of day or a duration
        return _text(timedelta(cell.value) if timeless else xlrd.xldate_as_datetime(cell.value, book.datemode), style)

    book = xlrd.open_workbook(file_contents=data, logfile=StringIO(), formatting_info=True, on_demand=True)
    for sheet in book:
        yield (list(map(text, row)) for row in sheet.get_rows())


def _netcdf(data: bytes) -> Iterator[Iterable[Row]]:
    """One table with a legend, a column for each variable that changes in time, and a row for each time and place."""
    import xarray as xr

    engine = "scipy" if data.startswith(b"CDF") else "h5netcdf"
    with xr.open_dataset(BytesIO(data), engine=engine, decode_cf=False, create_default_indexes=False) as file:
        check_limit(sum(variable.size for variable in file.variables.values()), CELL_LIMIT, "cells")
        decoded = xr.decode_cf(file.load(), decode_timedelta=False)
    bounds = [variable.attrs.get("bounds") for variable in decoded.variables.values()]
    dated = [n for n, v in decoded.variables.items() if " since " in v.encoding.get("units", "") and n not in bounds]
    if not (clocks := dated or [name for name in decoded.variables if is_time(str(name))]):
        raise InputError('no variable is a time. Give one a unit such as "hours since 2024-02-01".')
    clock = max(clocks, key=lambda name: (decoded[name].size, name == "valid_time"))
    along = set(decoded[clock].dims)
    names = [n for n, v in decoded.data_vars.items() if along <= set(v.dims) and n not in clocks + bounds]
    table = decoded.set_coords(clock)[[*names, clock]]
    check_limit(size := prod(table.sizes.values()), ROW_LIMIT, "rows")
    check_limit(size * len(names), CELL_LIMIT, "cells")
    if dated:
        times = table[clock].dt.round("s").dt.strftime("%Y-%m-%d %H:%M:%S")
        if (calendar := table[clock].dt.calendar) in ("360_day", "all_leap") and times.str.contains(
            "-02-29|-02-30"
        ).any():
            raise InputError(f"its {calendar} calendar has dates that real years lack. {_CONVERT}")
        whole_days = times.str.endswith("00:00:00").all()  # which in CF begin at their stamp
        table = table.assign_coords({clock: times.str[:10] if whole_days else times})
    frame = table.to_dataframe().reset_index().dropna(how="all", subset=names).astype(str).fillna("")
    # ERA5 splits one series into final and preliminary versions, which are no places.
    places = frame[[dim for dim in table.dims if dim not in {*along, "expver"} and table.sizes[dim] > 1]].to_numpy()
    legend = [[f"{name}:", *(table[name].attrs.get(key, "") for key in _DESCRIPTIONS)] for name in names]
    site = [name for name in ("latitude", "lat", "longitude", "lon") if name in decoded and decoded[name].size == 1]
    legend += [[f"{name}:", decoded[name].item()] for name in site]
    units = [str(table[name].attrs.get("units", "")) for name in (clock, *names)]
    header = [["time", *map(str, names), "location"], [*units, ""]]
    rows = zip(frame[[clock, *names]].to_numpy().tolist(), places, strict=True)
    yield [[" ".join(map(str, line))] for line in legend] + header + [[*row, "/".join(place)] for row, place in rows]


_BINARY = {
    ".xlsx workbook": (rb"PK\x03\x04", _xlsx),
    ".xls workbook": (rb"\xd0\xcf\x11\xe0", _xls),
    "NetCDF file": (rb"CDF[\x01\x02\x05]|\x89HDF", _netcdf),
}
