"""Safe use of gmsh, whose state is global and which may be missing."""

import platform
from collections.abc import Callable, Iterator
from contextlib import contextmanager
from importlib import import_module
from threading import Lock
from typing import Any, NamedTuple, TypeVar

import numpy as np

from ...arrays import Array
from ...errors import SolverError
from .process_state import process_state_kept, resources_kept

_LIBRARIES = "libglu1-mesa libgl1 libxrender1 libxcursor1 libxfixes3 libxft2 libxinerama1 libgomp1"
_LOCK = Lock()
Result = TypeVar("Result")


class GmshMissing(SolverError):
    """gmsh or pygmsh cannot be loaded on this machine."""


class Meshed(NamedTuple):
    """Simplices, each with a region. Second-order ones list their edge nodes after their corners."""

    points: Array
    cells: Array
    regions: Array
    holes: tuple[tuple[int, float], ...] = ()
    """The region and the volume of each piece that has no mesh."""


def require(package: str) -> Any:
    """Import gmsh or pygmsh, or say how to get it."""
    try:
        return import_module(package)
    except (ImportError, OSError) as error:
        if not isinstance(error, ModuleNotFoundError):
            cause = f"does not load ({error}). On Debian or Ubuntu run: sudo apt-get install {_LIBRARIES}"
        elif error.name != package:
            cause = f"needs {error.name}, which is not installed. Run: pip install {error.name}"
        elif platform.system() == "Linux" and platform.machine().startswith(("arm", "aarch")):
            cause = (
                "is not installed, as pip has no gmsh for Linux on ARM. Install gmsh with its Python module another "
                "way (on Debian or Ubuntu: python3-gmsh), and then run: pip install --no-deps pygmsh"
            )
        else:
            cause = "is not installed. Run: pip install gmsh pygmsh"
        raise GmshMissing(
            f"this geometry must be meshed, but {package} {cause}\nThe built-in cases with their own radius and "
            "rings, mesh files, images and --method fd need no meshing"
        ) from None


def with_gmsh(job: Callable[..., Result], *arguments: Any, apart: bool = False) -> Result:
    """`job(gmsh, *arguments)` in a fresh gmsh session. The job, its arguments and its result must pickle.

    A process has room for one session, and its options, bounding box and log cannot all be read and set again.
    If the caller has one open, the job therefore runs in a second process, as it always does with `apart`.
    """
    gmsh = require("gmsh")
    with _LOCK:
        if apart or gmsh.isInitialized():
            from .second_process import call

            return call(with_gmsh, job, *arguments)
        with _session(gmsh):
            return job(gmsh, *arguments)


@contextmanager
def _session(gmsh: Any) -> Iterator[None]:
    with resources_kept(gmsh.lib):
        try:
            with process_state_kept():  # Left interruptible, gmsh takes over SIGINT and fails outside the main thread.
                gmsh.initialize(readConfigFiles=False, interruptible=False)
            gmsh.option.setNumber("General.Terminal", 0)
            gmsh.option.setNumber("General.NumThreads", 1)
            yield
        except Exception as error:
            if type(error) is not Exception:  # gmsh raises nothing more specific
                raise
            raise SolverError(f"gmsh could not mesh the geometry: {error}") from None
        finally:
            gmsh.finalize()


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
