"""Builds the stem and its cells from a case."""

import numpy as np

from ..case import Case
from ..case.sections import MaterialSection, MatrixSection
from ..coupling.loop import Loop
from ..macro.meshes.radial import radial_mesh
from ..macro.sap.sapwood import Sapwood, Tap
from ..macro.stem import Stem
from ..materials import ZERO_CELSIUS, Material, freezing_point
from ..meshing.piece import SlowPart
from ..meshing.rings import RINGS
from ..micro.annulus import assemble_annulus
from ..micro.checked_law import CheckedLaw
from ..micro.composite.law import Discretization, composite_cells
from ..micro.ice_bars import IceBars
from ..micro.law import CellLaw, Law
from ..micro.no_cells import NoCells
from ..micro.sap.law import SapCell
from ..micro.sap.wood import Fiber, Roots, Vessel, Wood
from ..micro.two_phase import TwoPhaseBars
from .microstructure import Microstructure
from .surroundings import Surroundings

_STIFFNESS = 10.0  # times the matrix's heat capacity, since a node also passes heat to those beside it
_HEADROOM = 100.0  # K, by which the matrix's table reaches beyond the run's temperatures


def build_loop(case: Case, cell: Microstructure, around: Surroundings, law: CellLaw | None = None) -> Loop:
    shape, bark = case.stem, case.bark
    mesh = radial_mesh(
        shape.radius, case.numerics.elements, int(shape.shape == "cylinder"), shape.heartwood, _has_flow(case)
    )
    covering = bark.thickness, bark.conductivity, bark.heat_capacity
    stem = Stem(mesh, _matrix(case, around), cell.pi, cell.fraction, case.surface.heat_transfer, covering)
    cells = _built_in_law(case, stem, cell.slow, around) if law is None else CheckedLaw(law)
    return Loop(stem, cells, around.air, around.initial_temperature, case.numerics.tolerance)


def _has_flow(case: Case) -> bool:
    return bool(case.flow.radial or case.tap.depth)


def _material(section: MatrixSection | MaterialSection, factor: float = 1.0) -> Material:
    return Material(
        factor * section.conductivity,
        factor * (section.conductivity_frozen or section.conductivity),
        section.heat_capacity,
        section.heat_capacity_frozen or section.heat_capacity,
        section.latent_heat,
    )


def _matrix(case: Case, around: Surroundings) -> Material:
    """With no latent heat it never freezes, and with no sugar it freezes sharply."""
    material = _material(case.matrix, case.matrix.conductivity_factor)
    sugar = case.vessel.sugar if case.model == "sap" else 0.0
    return material._replace(
        plateau_capacity=case.matrix.plateau_capacity,
        freezing_point=freezing_point(sugar) + 0.0 if material.latent_heat else -ZERO_CELSIUS,
        hottest=max(material.hottest, max(around.initial_temperature, *around.air.extremes) + _HEADROOM),
        gradual=case.matrix.freezing == "gradual" and sugar > 0,
    )


def _built_in_law(case: Case, stem: Stem, slow: SlowPart, around: Surroundings) -> Law:
    cell, matrix, start, nodes = case.cell, stem.material, around.initial_temperature, len(stem.x)
    air = around.air
    discretization = Discretization(nodes, case.numerics.tolerance, _STIFFNESS * stem.fraction * matrix.heat_capacity)
    if case.model == "composite":
        if not slow.pieces:
            return NoCells()
        sections = [case.materials[name] for name in slow.regions]
        materials = [_material(section)._replace(freezing_point=section.melting_point) for section in sections]
        frozen = [section.frozen is not False for section in sections]
        return composite_cells(slow, materials, frozen, start, float(np.ptp([start, *air.extremes])), discretization)
    merge, rings = cell.after_melt == "merge", case.numerics.rings or RINGS[cell.formulation]
    if cell.formulation == "two-phase":
        sizes = cell.size, cell.interface_radius, case.ice_bar.radius
        return TwoPhaseBars(matrix, rings, *sizes, merge, start, min(start, *air.extremes), discretization)
    annulus = assemble_annulus(cell.interface_radius, matrix.conductivity, matrix.heat_capacity, rings)
    if case.model == "ice-bars":
        return IceBars(annulus, nodes, cell.size, case.ice_bar.radius, merge)
    fiber, vessel, roots = Fiber(**dict(case.fiber)), Vessel(**dict(case.vessel)), Roots(**dict(case.roots))
    wood = Wood(fiber, vessel, roots, case.water.surface_tension, start, 0.0 if matrix.gradual else -np.inf)
    at_rest = case.stem.start == "rest"
    if not _has_flow(case):
        return SapCell(annulus, nodes, cell.size, merge, wood, matrix, at_rest)
    tap = Tap(case.tap.conductance, case.tap.depth, case.tap.vacuum, around.tap_start)
    return Sapwood(annulus, cell.size, merge, wood, matrix, at_rest, stem.mesh, case.stem.height, case.flow.radial, tap)
