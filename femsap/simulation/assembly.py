"""Builds the stem and its cells from a case."""

import numpy as np

from ..case import Case
from ..coupling.loop import Loop
from ..macro.air import Air
from ..macro.stem import Stem
from ..materials import Material, freezing_point
from ..meshing.rings import RINGS
from ..micro.annulus import assemble_annulus
from ..micro.checked_law import CheckedLaw
from ..micro.ice_bars import IceBars
from ..micro.law import CellLaw, Law
from ..micro.sap.law import SapCell
from ..micro.sap.wood import Fiber, Roots, Vessel, Wood
from ..micro.two_phase import TwoPhaseBars


def build_loop(case: Case, pi: float, air: Air, law: CellLaw | None = None) -> Loop:
    matrix = case.matrix
    material = Material(
        matrix.conductivity * matrix.conductivity_factor,
        (matrix.conductivity_frozen or matrix.conductivity) * matrix.conductivity_factor,
        matrix.heat_capacity,
        matrix.heat_capacity_frozen or matrix.heat_capacity,
        matrix.latent_heat,
        matrix.plateau_capacity,
        freezing_point(case.vessel.sugar) if case.model == "sap" else 0.0,
    )
    hole = case.cell.interface_radius / case.cell.size
    power = int(case.stem.shape == "cylinder")
    stem = Stem(
        case.stem.radius, case.numerics.elements, power, material, pi, 1 - np.pi * hole**2, case.surface.heat_transfer
    )
    cells = _built_in_law(case, material, air) if law is None else CheckedLaw(law)
    return Loop(stem, cells, air, case.stem.initial_temperature, case.numerics.tolerance)


def _built_in_law(case: Case, matrix: Material, air: Air) -> Law:
    cell, merge = case.cell, case.cell.after_melt == "merge"
    nodes = case.numerics.elements + 1
    rings = case.numerics.rings or RINGS[cell.formulation]
    if cell.formulation == "two-phase":
        start = case.stem.initial_temperature
        sizes = cell.size, cell.interface_radius, case.ice_bar.radius
        return TwoPhaseBars(matrix, rings, *sizes, merge, start, min(start, *air.extremes))
    annulus = assemble_annulus(cell.interface_radius, matrix.conductivity, matrix.heat_capacity, rings)
    if case.model == "ice-bars":
        return IceBars(annulus, nodes, cell.size, case.ice_bar.radius, merge)
    wood = Wood(
        Fiber(**dict(case.fiber)),
        Vessel(**dict(case.vessel)),
        Roots(**dict(case.roots)),
        case.water.surface_tension,
        case.stem.initial_temperature,
    )
    return SapCell(annulus, nodes, cell.size, merge, wood, matrix)
