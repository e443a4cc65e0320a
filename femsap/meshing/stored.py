"""The gmsh meshes of the built-in cases, for machines on which gmsh or pygmsh is missing or does not load."""

from collections.abc import Callable
from pathlib import Path

from .session import GmshMissing, Meshed

_PACKAGE = Path(__file__).parents[1]
# A wheel holds the folder inside the package; a checkout holds it beside the package.
FOLDER = _PACKAGE / "meshes" if (_PACKAGE / "meshes").is_dir() else _PACKAGE.parent / "meshes"


def generate_or_load(name: str, generate: Callable[[], Meshed]) -> Meshed:
    try:
        return generate()
    except GmshMissing:
        if not (FOLDER / f"{name}.msh").is_file():
            raise
        return load(name)


def load(name: str) -> Meshed:
    import meshio

    mesh = meshio.gmsh.read(FOLDER / f"{name}.msh")
    return Meshed(
        mesh.points[:, : 3 if mesh.points[:, 2].any() else 2],
        mesh.cells[0].data,
        mesh.cell_data["gmsh:physical"][0] - 1,
    )
