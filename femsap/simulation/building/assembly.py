"""Builds the stem and its cells from a case."""

import numpy as np

from ...case import Case
from ...case.body import has_flow
from ...case.schema import values_of
from ...case.sections import MaterialSection, MatrixSection
from ...coupling.loop import Loop
from ...errors import InputError
from ...macro.bark import Covering
from ...macro.bodies import MeshedBody, RadialBody
from ...macro.body import Body
from ...macro.meshes.radial import RadialMesh
from ...macro.outside import Outside
from ...macro.sap.sapwood import Sapwood, Tap
from ...materials import ZERO_CELSIUS, Material, freezing_point
from ...meshing.piece import MOST_IN_STEM
from ...meshing.rings import RINGS
from ...micro.checked_law import CheckedLaw
from ...micro.composite.law import Discretization, composite_cells
from ...micro.ice_bars import IceBars
from ...micro.law import CellLaw, Law
from ...micro.no_cells import NoCells
from ...micro.one_phase.annulus import assemble_annulus
from ...micro.sap.law import SapCell
from ...micro.sap.wood import Fiber, Roots, Vessel, Wood
from ...micro.two_phase import TwoPhaseBars
from .body_mesh import body_mesh, tap_shares
from .microstructure import Microstructure
from .surroundings import Surroundings

_STIFFNESS = 10.0  # times the matrix's heat capacity, since a node also passes heat to those beside it
_ITERATION_SHARE = 1e-4  # of a time step's error, which the iteration in 2D and 3D may add
_LEAST_SPAN = 1.0  # K; a run that starts at the air's temperature may still be warmed by its cells
_HEADROOM = 100.0  # K, by which the matrix's table reaches beyond the run's temperatures


def build_loop(case: Case, cell: Microstructure, around: Surroundings, law: CellLaw | None = None) -> Loop:
    mesh, tolerance, matrix = body_mesh(case), case.numerics.tolerance, _matrix(case)
    outside = Outside(around.air, around.sun, mesh, case.surface.heat_transfer, matrix.conductivity)
    matrix = matrix._replace(hottest=max(matrix.hottest, max(around.initial_temperature, outside.hottest) + _HEADROOM))
    properties = matrix, cell.pi, cell.fraction, outside.heat_transfer, Covering(**dict(case.bark))
    span = float(np.ptp([around.initial_temperature, *outside.extremes]))
    body: Body
    if isinstance(mesh, RadialMesh):
        body = RadialBody(mesh, *properties)
    else:
        body = MeshedBody(mesh, *properties, _ITERATION_SHARE * tolerance * max(span, _LEAST_SPAN))
    cells = _built_in_law(case, body, cell, around, span) if law is None else CheckedLaw(law)
    return Loop(body, cells, outside, around.initial_temperature, tolerance)


def _material(section: MatrixSection | MaterialSection, factor: float = 1.0) -> Material:
    return Material(
        factor * section.conductivity,
        factor * (section.conductivity_frozen or section.conductivity),
        section.heat_capacity,
        section.heat_capacity_frozen or section.heat_capacity,
        section.latent_heat,
    )


def _matrix(case: Case) -> Material:
    """With no latent heat it never freezes, and with no sugar it freezes sharply."""
    material = _material(case.matrix, case.matrix.conductivity_factor)
    sugar = case.vessel.sugar if case.model == "sap" else 0.0
    return material._replace(
        plateau_capacity=case.matrix.plateau_capacity,
        freezing_point=freezing_point(sugar) + 0.0 if material.latent_heat else -ZERO_CELSIUS,
        gradual=case.matrix.freezing == "gradual" and sugar > 0,
    )


def _built_in_law(case: Case, body: Body, microstructure: Microstructure, around: Surroundings, span: float) -> Law:
    """`span` is the range of the run's temperatures."""
    cell, matrix, start, nodes = case.cell, body.material, around.initial_temperature, len(body.volumes)
    air, slow = around.air, microstructure.slow
    discretization = Discretization(nodes, case.numerics.tolerance, _STIFFNESS * body.fraction * matrix.heat_capacity)
    if case.model == "composite":
        if not slow.pieces:
            return NoCells()
        if case.stem.mesh:
            _check_unknowns(microstructure.unknowns, nodes)
        sections = [case.materials[name] for name in slow.regions]
        materials = [_material(section)._replace(freezing_point=section.melting_point) for section in sections]
        frozen = [section.frozen is not False for section in sections]
        return composite_cells(slow, materials, frozen, start, span, discretization)
    merge, rings = cell.after_melt == "merge", case.numerics.rings or RINGS[cell.formulation]
    if cell.formulation == "two-phase":
        sizes = cell.size, cell.interface_radius, case.ice_bar.radius
        return TwoPhaseBars(matrix, rings, *sizes, merge, start, min(start, *air.extremes), discretization)
    annulus = assemble_annulus(cell.interface_radius, matrix.conductivity, matrix.heat_capacity, rings)
    if case.model == "ice-bars":
        return IceBars(annulus, nodes, cell.size, case.ice_bar.radius, merge)
    wood = wood_of(case, start)._replace(least_drive=0.0 if matrix.gradual else -np.inf)
    at_rest = case.stem.start == "rest"
    if not has_flow(values_of(case)):
        return SapCell(annulus, nodes, cell.size, merge, wood, matrix, at_rest)
    tap = Tap(case.tap.conductance, case.tap.vacuum, around.tap_start, tap_shares(case, body.mesh))
    permeability = np.array([case.flow.radial, case.flow.tangential, case.flow.axial])
    return Sapwood(annulus, cell.size, merge, wood, matrix, at_rest, body.mesh, case.stem.height, permeability, tap)


def wood_of(case: Case, initial_temperature: float) -> Wood:
    fiber, vessel, roots = Fiber(**dict(case.fiber)), Vessel(**dict(case.vessel)), Roots(**dict(case.roots))
    return Wood(fiber, vessel, roots, case.water.surface_tension, initial_temperature)


def _check_unknowns(unknowns: int, nodes: int) -> None:
    if unknowns * nodes > MOST_IN_STEM:
        raise InputError(
            f"stem.mesh has {nodes:,} nodes, each with a cell of {unknowns:,} unknowns, over the limit of "
            f"{MOST_IN_STEM:,} in all. Make the mesh coarser, or lower numerics.rings."
        )
