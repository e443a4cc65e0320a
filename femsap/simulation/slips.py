"""Values that were probably given in another unit."""

from collections.abc import Iterator

import numpy as np

from ..case import Case
from ..case.sections import MaterialSection, MatrixSection
from ..macro.body import Body

_WIDEST_RADIUS = 1.5  # m; the largest maples reach about 1 m
_THICKEST_BARK = 0.1  # m; a maple's is a few centimetres at most
_WEAKEST_VACUUM = 100.0  # Pa; no number of kilopascals or of inches of mercury is larger
_SUGAR_IN_PERCENT, _SUCROSE = (1.0, 6.0), 29.2  # in maple sap; mol/m³ for each percent
_PER_KILOGRAM = {"heat_capacity": (100.0, 5e3), "latent_heat": (5e4, 5e5)}  # the usual values of solids and liquids
_MOST_CONDUCTIVE_GAS = 0.19  # W/(m K); only a gas has such a heat capacity per m³
_MOST_CONDUCTIVE_METAL = 500.0  # W/(m K), with a margin
_THICKEST_CELL = 10.0  # times the depth of the body's middle


def wrong_units(case: Case) -> Iterator[str]:
    radius, bark, tap, sugar = case.stem.radius, case.bark.thickness, case.tap, case.vessel.sugar
    if radius > _WIDEST_RADIUS and not case.stem.mesh:
        yield (
            f"stem.radius = {radius:g} is in metres, which makes the stem {2 * radius:g} m across. "
            f"If you meant centimetres, set it to {radius / 100:g}."
        )
    if bark > _THICKEST_BARK and case.model == "sap":
        yield f"bark.thickness = {bark:g} is in metres. If you meant centimetres, set it to {bark / 100:g}."
    if 0 < tap.vacuum <= _WEAKEST_VACUUM:
        yield (
            f"tap.vacuum = {tap.vacuum:g} is in pascals, which is next to none. For kilopascals set it to "
            f"{1000 * tap.vacuum:g}, and for inches of mercury multiply by 3386."
        )
    if _SUGAR_IN_PERCENT[0] <= sugar <= _SUGAR_IN_PERCENT[1]:
        yield f"vessel.sugar = {sugar:g} is in mol/m³. For {sugar:g}% of sucrose, set it to {_SUCROSE * sugar:.3g}."
    yield from _per_kilogram("matrix", case.matrix)
    for name, material in case.materials.items():
        yield from _per_kilogram(f"materials.{name}", material)


def _per_kilogram(table: str, material: MatrixSection | MaterialSection) -> Iterator[str]:
    for key, (low, high) in _PER_KILOGRAM.items():
        may_be_gas = key == "heat_capacity" and material.conductivity < _MOST_CONDUCTIVE_GAS
        if low <= (value := getattr(material, key)) <= high and not may_be_gas:
            yield f"{table}.{key} = {value:g} is per m³. If your value is per kilogram, multiply it by the density."


def wrong_scales(case: Case, body: Body) -> Iterator[str]:
    """Those that show once the body and its cell are known."""
    mesh, matrix, pi = body.mesh, case.matrix.conductivity, float(np.diag(body.pi).max())
    if pi > 1 and matrix > 1 and pi * matrix > _MOST_CONDUCTIVE_METAL:
        yield (
            f"the body conducts {pi * matrix:,.0f} W/(m K), because matrix.conductivity = {matrix:g} multiplies the "
            f"cell's Π of {pi:.3g}. If the cell's conductivities are in W/(m K) already, set matrix.conductivity = 1."
        )
    if case.model == "composite" and case.cell.size > _THICKEST_CELL * mesh.thickness:
        yield (
            f"cell.size = {case.cell.size:g} is in metres, which makes one cell far thicker than the body, whose "
            f"middle is {mesh.thickness:.2g} m deep. The model needs many cells across the body."
        )
    if (size := case.numerics.mesh_size or 0) > (extent := np.ptp(mesh.points, axis=0).max()):
        yield f"numerics.mesh_size = {size:g} is in metres, and the whole body is only {extent:.2g} m across."
