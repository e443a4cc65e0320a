"""What a sweep must know of its bodies before any run: that they can be built, and how much memory they take."""

from collections.abc import Hashable
from operator import attrgetter
from typing import TYPE_CHECKING

from ....case import Case, load_case
from ....case.body import divisions
from ....case.checks import check_nodes
from ....case.embedded import Embedded
from ....case.schema import values_of
from ....simulation.saving.saved_times import most_times
from ..parcels import Parcel, pack_files
from ..plan import WORKER_BYTES, workers_in_memory

if TYPE_CHECKING:
    from ....macro.meshes.mesh import Mesh

_PART = attrgetter("stem.mesh", "surface.boundaries", "numerics.mesh_size")
_PLACES = attrgetter("stem.radius", "stem.shape", "stem.height", "probes", "tap.depth", "tap.azimuth", "tap.height")
_NODE_BYTES, _COMPOSITE_NODE_BYTES = 8e3, 20e3  # of the solver and the cells
_VALUE_BYTES = 300  # for one node at one saved time: up to about a dozen fields, and their copies as they are stored
_MOST_TIMES = 20_000  # that a run is expected to save, unless it is told how many: over a year of half hours


def check_bodies(cases: list[Case], parcels: dict[Hashable, Parcel | Embedded]) -> int | None:
    """Refuse a body that cannot be built, or a probe or tap outside it. Any meshed CAD file is added to `parcels`.

    Returns how many of the runs this machine's memory holds at once, or None if all are radial, and so are small.
    """
    parts: dict[tuple, list[Case]] = {}
    for case in cases:
        parts.setdefault(_PART(case), []).append(case)
    memory = [0.0]
    for alike in parts.values():
        part = _part(alike[0], parcels) if alike[0].stem.mesh else None
        for case in {repr(_PLACES(case)): case for case in alike}.values():
            if part or any(probe.point for probe in case.probes.values()):  # A case checks the rest by itself.
                from ....simulation.building.body_mesh import body_mesh, check_places

                check_places(case, part or body_mesh(case))
        for case in alike:
            if part:
                check_nodes(values_of(case), len(part.volumes), "stem.mesh")
                memory.append(_memory(case, len(part.volumes)))
            elif case.stem.shape in ("section", "trunk"):
                memory.append(_memory(case, divisions(values_of(case)).nodes))
    return workers_in_memory(max(memory)) if max(memory) else None


def _part(case: Case, parcels: dict[Hashable, Parcel | Embedded]) -> "Mesh":
    """A CAD file is packed first, so that it is meshed only once."""
    from ....meshing.cad.sources import is_cad
    from ....simulation.building.part import part_mesh

    meshed = {"stem.mesh": pack_files(case, parcels)["stem.mesh"]} if is_cad(case.stem.mesh) else {}
    return part_mesh(load_case(case, meshed))


def _memory(case: Case, nodes: int) -> float:
    times = case.time.outputs or min(most_times(nodes, is_radial=False), _MOST_TIMES)
    own = _COMPOSITE_NODE_BYTES if case.model == "composite" else _NODE_BYTES
    return WORKER_BYTES + nodes * (own + times * _VALUE_BYTES)
