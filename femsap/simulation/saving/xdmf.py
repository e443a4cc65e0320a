"""A body's fields as a time series that ParaView opens: an XDMF index, and its arrays in one HDF5 file."""

import io
from math import ceil
from pathlib import Path
from typing import Any
from xml.etree.ElementTree import Element, SubElement, indent, tostring

import numpy as np
import xarray as xr

from ...arrays import Array
from ...errors import InputError
from ...files import PathLike, together, write_bytes
from .field_meshes import node_fields, points_and_elements

XDMF_SUFFIXES = (".xdmf", ".xmf")
_MOST_VALUES = 15_000_000  # of all fields together, which take 60 MB; a section's season then has a time every 3 h
_FEWEST_TIMES, _MOST_TIMES = 41, 1000  # for an animation; each time adds 2 kB to the index


def data_file(index: PathLike) -> Path:
    return Path(index).with_suffix(".h5")


def write_series(path: PathLike, mesh: xr.Dataset | None, body: xr.Dataset) -> None:
    """Both files, or neither. The mesh is stored once, and the fields in single precision."""
    import h5py

    points, elements = points_and_elements(mesh, body)
    if ":" in (name := data_file(path).name):
        raise InputError(f"{path} has a colon in its name, which XDMF does not allow. Choose another name.")
    root, buffer, fields = Element("Xdmf", Version="3.0"), io.BytesIO(), node_fields(body)
    series = SubElement(SubElement(root, "Domain"), "Grid", GridType="Collection", CollectionType="Temporal")
    with h5py.File(buffer, "w") as file:

        def stored(tag: str, key: str, values: Array, **attributes: Any) -> Element:
            file[key], element = values, Element(tag, attributes)
            kind = {"DataType": "Int" if values.dtype.kind == "i" else "Float", "Precision": str(values.itemsize)}
            item = SubElement(element, "DataItem", kind, Dimensions=" ".join(map(str, values.shape)), Format="HDF")
            item.text = f"{name}:/{key}"
            return element

        shape = "Triangle" if elements.shape[1] == 3 else "Tetrahedron"
        topology = stored("Topology", "elements", elements, TopologyType=shape, NumberOfElements=str(len(elements)))
        geometry = stored("Geometry", "points", points, GeometryType="XYZ")
        for row in _rows(body.sizes["time"], len(fields) * len(points)):
            grid = SubElement(series, "Grid", Name="body", GridType="Uniform")
            grid.extend([Element("Time", Value=repr(float(body["time"].values[row]))), topology, geometry])
            grid.extend(
                stored("Attribute", f"{number}/{row}", values[row].astype(np.float32), Name=field, Center="Node")
                for number, (field, values) in enumerate(fields.items())
            )
        if "partial" in body.attrs:
            file.attrs["partial"] = body.attrs["partial"]
    indent(root, "")
    with together():
        write_bytes(data_file(path), buffer.getvalue())
        write_bytes(path, tostring(root, "utf-8", xml_declaration=True))


def _rows(times: int, values_each: int) -> list[int]:
    """All of the saved times, or every few and the last."""
    most = min(max(_MOST_VALUES // values_each, _FEWEST_TIMES), _MOST_TIMES)
    return [*range(0, times - 1, ceil((times - 1) / (most - 1)) or 1), times - 1]
