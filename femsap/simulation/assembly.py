"""Builds the stem and its cells from a case."""

import numpy as np

from ..case import Case
from ..case.sections import MaterialSection, MatrixSection
from ..coupling.loop import Loop
from ..macro.air import Air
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

_STIFFNESS = 10.0  # times the matrix's heat capacity, since a node also passes heat to those beside it
_HEADROOM = 100.0  # K, by which the matrix's table reaches beyond the run's temperatures


def build_loop(case: Case, cell: Microstructure, air: Air, law: CellLaw | None = None) -> Loop:
    material, power = _matrix(case, air), int(case.stem.shape == "cylinder")
    stem = Stem(
        case.stem.radius, case.numerics.elements, power, material, cell.pi, cell.fraction, case.surface.heat_transfer
    )
    cells = _built_in_law(case, stem, cell.slow, air) if law is None else CheckedLaw(law)
    return Loop(stem, cells, air, case.stem.initial_temperature, case.numerics.tolerance)


def _material(section: MatrixSection | MaterialSection, factor: float = 1.0) -> Material:
    return Material(
        factor * section.conductivity,
        factor * (section.conductivity_frozen or section.conductivity),
        section.heat_capacity,
        section.heat_capacity_frozen or section.heat_capacity,
        section.latent_heat,
    )


def _matrix(case: Case, air: Air) -> Material:
    """With no latent heat it never freezes."""
    material = _material(case.matrix, case.matrix.conductivity_factor)
    sugar = case.vessel.sugar if case.model == "sap" else 0.0
    return material._replace(
        plateau_capacity=case.matrix.plateau_capacity,
        freezing_point=freezing_point(sugar) + 0.0 if material.latent_heat else -ZERO_CELSIUS,
        hottest=max(material.hottest, max(case.stem.initial_temperature, *air.extremes) + _HEADROOM),
    )


def _built_in_law(case: Case, stem: Stem, slow: SlowPart, air: Air) -> Law:
    cell, matrix, start, nodes = case.cell, stem.material, case.stem.initial_temperature, len(stem.x)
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
    return SapCell(
        annulus, nodes, cell.size, merge, Wood(fiber, vessel, roots, case.water.surface_tension, start), matrix
    )
