"""The mesh of a case's own body, `stem.mesh`."""

from functools import partial

from ..case import Case
from ..case.checks import check_nodes
from ..case.embedded import Embedded
from ..case.schema import values_of
from ..errors import InputError
from ..macro.meshes.simplex import SimplexMesh
from ..meshing.part.loading import load_part
from .geometry import rebuild


def part_mesh(case: Case) -> SimplexMesh:
    source, size = case.stem.mesh, case.numerics.mesh_size
    check = partial(check_nodes, values_of(case), cause=f"numerics.mesh_size = {size:g}" if size else "the mesh")
    try:
        part = load_part(
            rebuild(source) if isinstance(source, Embedded) else source, case.surface.boundaries, size, check
        )
    except InputError as error:
        raise InputError(f"stem.mesh: {error}") from None
    return SimplexMesh(*part)
