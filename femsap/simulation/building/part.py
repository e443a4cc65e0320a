"""The mesh of a case's own body, `stem.mesh`."""

from collections.abc import Callable
from functools import partial

from ...case import Case
from ...case.checks import check_nodes
from ...case.embedded import Embedded
from ...case.schema import values_of
from ...errors import blaming
from ...macro.meshes.simplex import SimplexMesh
from ...meshing.part.cad import mesh_cad
from ...meshing.part.loading import load_part
from ...meshing.part.splitting import Part
from .geometry import rebuild


def part_mesh(case: Case) -> SimplexMesh:
    return SimplexMesh(*part_of(case))


def part_of(case: Case) -> Part:
    with blaming("stem.mesh"):
        source = rebuild(case.stem.mesh) if isinstance(case.stem.mesh, Embedded) else case.stem.mesh
        return load_part(source, case.surface.boundaries, case.numerics.mesh_size, _node_check(case))


def meshed_cad(case: Case) -> Embedded:
    """What gmsh makes of the case's CAD file, as a value for `stem.mesh` that gives the same body."""
    with blaming("stem.mesh"):
        mesh = mesh_cad(case.stem.mesh, case.numerics.mesh_size, _node_check(case))
        return Embedded.of("meshed", f"mesh of {len(mesh.points)} nodes", mesh)


def _node_check(case: Case) -> Callable[[int], None]:
    size = case.numerics.mesh_size
    return partial(check_nodes, values_of(case), cause=f"numerics.mesh_size = {size:g}" if size else "its mesh")
