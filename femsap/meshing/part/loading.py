"""`load_part`: from any source to the elements of a body and its facets that meet the air."""

import os
from collections.abc import Callable, Iterator, Sequence
from contextlib import contextmanager
from pathlib import Path
from typing import Any

import numpy as np

from ...arrays import Array
from ...errors import InputError
from ...files import reading
from ..cad.sources import is_cad
from ..files.cell_data import from_meshio
from ..files.formats import has_mesh_suffix, read_mesh
from ..files.raw_mesh import RawMesh
from ..messages import warn
from ..simplices.skfem_mesh import from_skfem
from .boundaries import exposed_facets
from .cad import CadMesh, mesh_cad
from .refinement import refined
from .splitting import Part, to_part

# A body that is wider than a great tree, or longer than that is tall, is likelier to be drawn in millimetres.
_WIDEST, _LONGEST = 5.0, 50.0  # m
_SMALLEST = 2e-3  # m: a STEP file with a smaller body is likelier to state the wrong unit
_GMSH_SLACK = 2.0  # gmsh's largest elements exceed the size that it is given, but by less than this factor


def load_part(
    source: Any, boundaries: Sequence[str] | None, mesh_size: float | None, check_nodes: Callable[[int], None]
) -> Part:
    """From a path, a meshio or scikit-fem mesh, a pygmsh geometry, its `Snapshot`, or a `CadMesh`.

    `check_nodes(count)` is called before the nodes are made, and raises if they are too many.
    """
    name = source
    if is_cad(source):
        source = mesh_cad(source, mesh_size, check_nodes)
    with _naming(name):
        raw = _read(source)
        part, middles, numbers = to_part(raw, check_nodes)
        _warn_of_units(np.ptp(part.points, axis=0), isinstance(source, CadMesh) and source.states_unit)
        if boundaries:
            part = part._replace(facets=exposed_facets(part.points, part.facets, numbers, raw.boundaries(), boundaries))
        for caution in raw.cautions:
            if not caution.startswith("*Conductivity"):  # A body takes all its properties from the case.
                warn(f"stem.mesh: {caution}")
        size = (mesh_size or np.inf) * (_GMSH_SLACK if isinstance(source, CadMesh) else 1)
        return refined(part, middles, size, check_nodes)


@contextmanager
def _naming(source: Any) -> Iterator[None]:
    try:
        yield
    except InputError as error:
        if isinstance(source, str | os.PathLike) and str(source) not in str(error):
            raise InputError(f"{source}: {error}") from None
        raise


def _read(source: Any) -> RawMesh:
    if isinstance(source, CadMesh):
        return source.raw()
    if not isinstance(source, str | os.PathLike):
        return from_skfem(source) if hasattr(source, "doflocs") else from_meshio(source)
    with reading(source) as path:
        if path.is_file() and not has_mesh_suffix(path):
            raise InputError(
                f"the suffix {Path(source).suffix!r} is not that of a CAD file (.geo, .step, .brep) or a mesh "
                "(.msh, .mesh, .vtk, .vtu, .inp and others that meshio reads)"
            )
        return read_mesh(path)


def _warn_of_units(extents: Array, states_unit: bool) -> None:
    size = " by ".join(f"{extent:.4g}" for extent in extents)
    if states_unit and extents.max() < _SMALLEST:
        doubt = "in the unit that its STEP file states. If it was drawn in metres, export it with that unit"
    elif not states_unit and (np.sort(extents)[-2] > _WIDEST or extents.max() > _LONGEST):
        doubt = (
            "so it seems to be in millimetres, but its coordinates are read as metres. If so, multiply them by 0.001 "
            "(in meshio: mesh.points *= 0.001), or give a STEP file, which states its unit"
        )
    else:
        return
    warn(f"stem.mesh measures {size} m, {doubt}")
