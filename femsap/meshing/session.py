"""Safe use of gmsh, whose state is global and whose system libraries may be missing."""

from collections.abc import Iterator
from contextlib import ExitStack, contextmanager
from threading import Lock
from typing import Any, NamedTuple

import numpy as np

from ..arrays import Array
from ..errors import SolverError

_INSTALL = "sudo apt-get install libglu1-mesa libgl1 libxrender1 libxcursor1 libxfixes3 libxft2 libxinerama1 libgomp1"
_LOCK = Lock()


class GmshMissing(SolverError):
    """gmsh cannot be loaded on this machine."""


class Meshed(NamedTuple):
    """Simplices, each with a region. Second-order ones list their edge nodes after their corners."""

    points: Array
    cells: Array
    regions: Array
    holes: tuple[tuple[int, float], ...] = ()
    """The region and the volume of each piece that has no mesh."""


@contextmanager
def session(options: dict[str, float]) -> Iterator[Any]:
    """gmsh with an empty model and these options. A caller's own gmsh session is left as it was."""
    try:
        import gmsh
    except (ImportError, OSError) as error:
        raise GmshMissing(
            f"this geometry must be meshed, but gmsh does not load ({error}). On Debian or Ubuntu run: {_INSTALL}"
        ) from None

    with _LOCK, ExitStack() as undo:
        borrowed = gmsh.isInitialized()
        if borrowed:
            undo.callback(gmsh.model.setCurrent, gmsh.model.getCurrent())
        else:  # Left interruptible, gmsh takes over SIGINT and fails outside the main thread.
            gmsh.initialize(readConfigFiles=False, interruptible=False)
            undo.callback(gmsh.finalize)
        plain = {
            "General.Terminal": 0,
            "General.NumThreads": 1,
            "Mesh.ElementOrder": 1,
            "Mesh.RecombineAll": 0,
        }
        for name, value in (plain | options).items():
            if borrowed:
                undo.callback(gmsh.option.setNumber, name, gmsh.option.getNumber(name))
            gmsh.option.setNumber(name, value)
        if borrowed:
            gmsh.model.add("femsap")
            undo.callback(gmsh.model.remove)
        try:
            yield gmsh
        except Exception as error:
            if type(error) is not Exception:  # gmsh raises nothing more specific
                raise
            raise SolverError(f"gmsh could not mesh the geometry: {error}") from None


def extract(gmsh: Any, dim: int, regions: dict[int, int]) -> Meshed:
    """The mesh of the entities whose tags are the keys of `regions`."""
    blocks = []
    for tag in regions:
        _, elements, nodes = gmsh.model.mesh.getElements(dim, tag)
        if len(elements) != 1:
            raise SolverError("gmsh left a part of the geometry without a mesh")
        blocks.append(nodes[0].reshape(len(elements[0]), -1))
    used, cells = np.unique(np.concatenate(blocks), return_inverse=True)
    tags, coordinates, _ = gmsh.model.mesh.getNodes(returnParametricCoord=False)
    order = np.argsort(tags)
    points = coordinates.reshape(-1, 3)[order[np.searchsorted(tags[order], used)], :dim]
    labels = np.repeat(list(regions.values()), [len(block) for block in blocks])
    return Meshed(points, cells.reshape(len(labels), -1), labels)
