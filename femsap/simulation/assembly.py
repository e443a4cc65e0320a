"""Builds the stem and its cells from a case."""

import numpy as np

from ..case import Case
from ..coupling.loop import Loop
from ..macro.air import Air
from ..macro.stem import Stem, radial_basis
from ..materials import Material, freezing_point
from ..meshing.rings import RINGS
from ..micro.annulus import Annulus
from ..micro.disc import Disc
from ..micro.hydraulics import Fiber, Hydraulics, Roots, Vessel
from ..micro.ice_bars import IceBars
from ..micro.law import CellLaw
from ..micro.sap import SapCell
from ..micro.two_phase import TwoPhaseBars


def build_loop(case: Case, pi: float, air: Air, law: CellLaw | None = None) -> Loop:
    matrix = case.matrix
    material = Material(
        matrix.conductivity * matrix.conductivity_factor,
        matrix.conductivity_frozen * matrix.conductivity_factor,
        matrix.heat_capacity,
        matrix.heat_capacity_frozen,
        matrix.latent_heat,
        matrix.plateau_capacity,
        freezing_point(case.vessel.sugar) if case.model == "sap" else 0.0,
    )
    hole = case.cell.interface_radius / case.cell.size
    basis = radial_basis(case.stem.radius, case.numerics.elements)
    power = int(case.stem.shape == "cylinder")
    stem = Stem(basis, power, material, pi, 1 - np.pi * hole**2, case.surface.heat_transfer)
    law = _law(case, material, air) if law is None else law
    return Loop(stem, law, air, case.stem.initial_temperature, case.numerics.tolerance)


def _law(case: Case, matrix: Material, air: Air) -> CellLaw:
    cell, merge = case.cell, case.cell.after_melt == "merge"
    rings = case.numerics.rings or RINGS[cell.formulation]
    if cell.formulation == "two-phase":
        disc, start = Disc(cell.interface_radius, matrix, rings), case.stem.initial_temperature
        return TwoPhaseBars(disc, cell.size, case.ice_bar.radius, merge, start, min(start, *air.extremes))
    annulus = Annulus(cell.interface_radius, matrix.conductivity, matrix.heat_capacity, rings)
    if case.model == "ice-bars":
        return IceBars(annulus, cell.size, case.ice_bar.radius, merge)
    water = Hydraulics(
        Fiber(**dict(case.fiber)),
        Vessel(**dict(case.vessel)),
        Roots(**dict(case.roots)),
        case.water.surface_tension,
        case.stem.initial_temperature,
    )
    return SapCell(annulus, cell.size, merge, water, matrix)
