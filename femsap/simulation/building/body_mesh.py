"""The mesh of a case's body, and the places in it that the case names."""

from collections.abc import Iterator
from contextlib import contextmanager

import numpy as np

from ...arrays import Array
from ...case import Case
from ...case.body import divisions, has_flow
from ...case.messages import literal
from ...case.schema import values_of
from ...case.sections import ProbeSection
from ...errors import InputError
from ...macro.meshes.mesh import Mesh, Place
from ...macro.meshes.polar import polar_mesh
from ...macro.meshes.radial import CYLINDER, SLAB, SPHERE, radial_mesh

_DEFAULT_PLACE = 0.6  # of the radius, from the axis, unless that is heartwood


def body_mesh(case: Case) -> Mesh:
    stem, values = case.stem, values_of(case)
    if stem.mesh:
        from .part import part_mesh

        return part_mesh(case)
    elements, sectors, layers = divisions(values)
    power = {"slab": SLAB, "sphere": SPHERE}.get(stem.shape, CYLINDER)
    radial = radial_mesh(stem.radius, elements, power, stem.heartwood, has_flow(values))
    return polar_mesh(radial, sectors, layers, stem.height, _tap(case), case.tap.reach) if sectors else radial


def _tap(case: Case) -> Place:
    return Place(case.tap.depth, case.tap.azimuth, case.tap.height)


def tap_shares(case: Case, mesh: Mesh) -> Array:
    """Of each node in the tap's hole."""
    if not case.tap.depth:
        return np.zeros(len(mesh.volumes))
    with _naming_place("tap", _tap(case), mesh, "Move it, or set tap.depth = 0 for no tap."):
        return mesh.shares_of_hole(_tap(case), case.tap.reach)


def probe_weights(case: Case, mesh: Mesh) -> Array:
    """(nodes, probes). A case without probes has one inside its sapwood."""
    weights = [_weights(f"probes.{name}", probe, mesh) for name, probe in case.probes.items()]
    return np.column_stack(weights or [_default_weights(case, mesh)])


def probe_points(case: Case, mesh: Mesh) -> Array:
    """(probes, dim), with the one of a case that names none."""
    points = [probe_point(probe, mesh) for probe in case.probes.values()]
    return np.array([point[: mesh.dim] for point in points] or [_default_weights(case, mesh) @ mesh.points])


def probe_point(probe: ProbeSection, mesh: Mesh) -> Array:
    return mesh.point_at(_place(probe)) if probe.point is None else np.array(probe.point)


def _place(probe: ProbeSection) -> Place:
    return Place(probe.depth or 0.0, probe.azimuth, probe.height)


def tap_ends(case: Case, mesh: Mesh) -> Array:
    """(2, dim): the mouth of the hole, and its end."""
    mouth, bearing = mesh.point_at(_tap(case)._replace(depth=0.0)), np.radians(case.tap.azimuth)
    return np.array([mouth, mouth - case.tap.depth * np.array([np.sin(bearing), np.cos(bearing), 0])[: mesh.dim]])


def check_places(case: Case, mesh: Mesh) -> None:
    """Refuse a probe or a tap that lies outside the body."""
    probe_weights(case, mesh)
    tap_shares(case, mesh)


def _weights(name: str, probe: ProbeSection, mesh: Mesh) -> Array:
    if probe.point is None:
        with _naming_place(name, _place(probe), mesh, f"Move it, or give {name}.point."):
            return mesh.hats(probe_point(probe, mesh))
    setting = f"{name}.point = {literal(probe.point)}"
    if len(probe.point) < mesh.dim:
        raise InputError(f"{setting} needs three coordinates, as the body is 3D.")
    try:
        return mesh.hats(np.array(probe.point))
    except InputError as error:
        raise InputError(f"{setting} {error}. Give it in metres.") from None


def _default_weights(case: Case, mesh: Mesh) -> Array:
    depth = min((1 - _DEFAULT_PLACE) * mesh.depths.max(), mesh.depths[mesh.sapwood > 0].max())
    if case.stem.mesh:  # It may have any shape, so take a node.
        return 1.0 * (np.arange(len(mesh.depths)) == np.abs(mesh.depths - depth).argmin())
    return mesh.hats(mesh.point_at(Place(depth, height=min(ProbeSection().height, mesh.heights.max() / 2))))


@contextmanager
def _naming_place(table: str, place: Place, mesh: Mesh, remedy: str) -> Iterator[None]:
    try:
        yield
    except InputError as error:
        keys = ", ".join(f"{table}.{key} = {value:g}" for key, value in list(place._asdict().items())[: mesh.dim])
        raise InputError(f"The place at {keys} {error}. {remedy}") from None
