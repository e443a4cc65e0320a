"""Every key of a case, with its type, unit and meaning."""

import re
from math import inf, sqrt
from typing import Annotated, Literal

from .value_types import (
    ANY_CASE,
    REQUIRED,
    AutoBoundary,
    AutoCelsius,
    AutoCount,
    AutoDate,
    AutoDateOrder,
    AutoDurationOrDate,
    AutoFlag,
    AutoMoment,
    AutoName,
    AutoNames,
    AutoNumber,
    AutoPoint,
    AutoPositive,
    AutoSides,
    AutoUnit,
    Azimuth,
    ByRegion,
    Celsius,
    File,
    Name,
    NamedSection,
    NonNegative,
    OptionalFile,
    Positive,
    Section,
    key,
)


class StemSection(Section):
    radius: Positive = key(0.25, "m", "radius of the stem, or half the thickness of a slab")
    shape: Annotated[Literal["cylinder", "slab", "sphere", "section", "trunk"], ANY_CASE] = key(
        "cylinder", "", "cylinder, slab or sphere in 1D; section in 2D; trunk in 3D"
    )
    mesh: OptionalFile = key(None, "", "2D or 3D mesh or CAD file, in metres, in place of the shape")
    height: Positive = key(15.0, "m", "height of a trunk, or of the stem that feeds the tap")
    heartwood: NonNegative = key(0.0, "m", "radius of the heartwood, which has no cells and no flow")
    start: Annotated[Literal["given", "rest"], ANY_CASE] = key(
        "given", "", "given starts with the fibers' ice as given; rest shares out the water so that none flows"
    )
    initial_temperature: AutoCelsius = key(0.0, "°C", "temperature at the start; auto is the first day's mean air")


class BarkSection(Section):
    thickness: NonNegative = key(0.0, "m", "thickness of the bark, outside stem.radius; 0 is none")
    conductivity: Positive = key(0.15, "W/(m K)", "thermal conductivity of the bark")
    heat_capacity: Positive = key(1.5e6, "J/(m³ K)", "heat capacity of the bark")


class SurfaceSection(Section):
    air_temperature: Celsius = key(10.0, "°C", "mean temperature of the air")
    daily_swing: NonNegative = key(0.0, "K", "amplitude of the air's daily sine, which falls first")
    heat_transfer: float = key(
        1e4, "W/(m² K)", "heat transfer coefficient; inf holds the surface at the air's temperature",
        ge=0, allow_inf_nan=True,
    )  # fmt: skip
    weather: OptionalFile = key(None, "", "weather file, which replaces air_temperature and daily_swing")
    weather_column: AutoName = key(None, "", "the weather file's column of air temperature; auto detects it")
    weather_unit: AutoUnit = key(None, "", "that column's unit: C, F, K, or 0.1C or 0.1F for tenths; auto detects it")
    weather_dates: AutoDateOrder = key(None, "", "dayfirst or monthfirst, for dates like 01/02/2024; auto detects it")
    boundaries: AutoNames = key(None, "", "list of the mesh's boundary groups that meet the air; auto is all")


class SunSection(Section):
    beam: NonNegative = key(0.0, "W/m²", "irradiance of a steady horizontal beam; 0 is none")
    azimuth: Azimuth = key(180.0, "degrees", "direction from which that beam comes, clockwise from north")
    column: Name = key("", "", "the weather file's column of global radiation; auto finds it; empty is no sun")
    absorptance: NonNegative = key(0.7, "", "share of the light that the surface absorbs", le=1)
    shade: NonNegative = key(0.0, "", "share of the weather file's radiation that does not reach the stem", le=1)
    ground_albedo: NonNegative = key(0.5, "", "share of the light that the ground reflects", le=1)


class SiteSection(Section):
    latitude: AutoNumber = key(None, "degrees", "north of the equator; auto is the weather file's", ge=-90, le=90)
    longitude: AutoNumber = key(None, "degrees", "east of Greenwich; auto is the weather file's", ge=-180, le=180)
    utc_offset: AutoNumber = key(
        None, "h", "by how much the weather file's clock is ahead of UTC; auto is as the file says", ge=-12, le=14
    )


class CellSection(Section):
    size: Positive = key(4.33e-5, "m", "side of the periodic cell, along its first edge")
    interface_radius: Positive = key(7.88e-6, "m", "radius of the circle between the matrix and the disc")
    after_melt: Annotated[Literal["merge", "keep"], ANY_CASE] = key(
        "merge", "", "merge a melted disc with the matrix, or keep it"
    )
    formulation: Annotated[Literal["one-phase", "two-phase"], ANY_CASE] = key(
        "one-phase", "", "one-phase, or two-phase for ice bars"
    )
    geometry: File = key("", "", "geometry file, mesh or image: a composite's cell, or else only its Pi")
    geometry_conductivity: ByRegion = key({}, "", "table of region = conductivity, relative to the matrix's")
    geometry_threshold: AutoNumber = key(None, "", "gray level that splits an image in two; auto splits none")
    geometry_boundary: AutoBoundary = key(None, "", "periodic, or mirror for a sample that is not; auto is periodic")
    geometry_voxel: AutoSides = key(None, "", "list of a voxel's edges; auto is as the file says, or else equal")
    geometry_shape: AutoSides = key(None, "", "list of a raw file's numbers of voxels along x, y and z")
    geometry_dtype: AutoName = key(None, "", "type of a raw file's values, such as uint8")
    geometry_field: AutoName = key(None, "", "the file's array of each element's conductivity; auto uses regions")
    geometry_orientation: AutoName = key(None, "", "the file's array of each element's direction; auto uses none")


class MatrixSection(Section):
    conductivity: Positive = key(0.556, "W/(m K)", "thermal conductivity when thawed")
    conductivity_frozen: AutoPositive = key(2.22 / 0.917, "W/(m K)", "conductivity when frozen; auto is as when thawed")
    conductivity_factor: Positive = key(10.0, "", "multiplies both conductivities of the matrix")
    heat_capacity: Positive = key(4.18e6, "J/(m³ K)", "heat capacity when thawed")
    heat_capacity_frozen: AutoPositive = key(2.1e6, "J/(m³ K)", "heat capacity when frozen; auto is as when thawed")
    latent_heat: NonNegative = key(3.33e8, "J/m³", "latent heat of the matrix, which freezes near 0 °C")
    freezing: Annotated[Literal["sharp", "gradual"], ANY_CASE] = key(
        "sharp", "", "sharp freezes the sap at one temperature; gradual leaves the sugar in the liquid"
    )
    plateau_capacity: float = key(
        inf, "J/(m³ K)", "heat capacity while freezing; inf is a sharp plateau", gt=0, allow_inf_nan=True
    )


class MaterialSection(NamedSection):
    needs = "conductivity and heat_capacity"
    purpose = "for each slow region of the geometry"
    most = 1000

    conductivity: Positive = key(REQUIRED, "W/(m K)", "thermal conductivity when melted")
    conductivity_frozen: AutoPositive = key(None, "W/(m K)", "conductivity when solid; auto is as when melted")
    heat_capacity: Positive = key(REQUIRED, "J/(m³ K)", "heat capacity when melted")
    heat_capacity_frozen: AutoPositive = key(None, "J/(m³ K)", "heat capacity when solid; auto is as when melted")
    latent_heat: NonNegative = key(0.0, "J/m³", "heat taken up in melting")
    melting_point: Celsius = key(0.0, "°C", "temperature at which it melts")
    frozen: AutoFlag = key(None, "", "whether it starts solid; auto is true at or below the melting point")


class IceBarSection(Section):
    radius: Positive = key(3.5e-6 / sqrt(2), "m", "radius of the ice at the start")


class FiberSection(Section):
    radius: Positive = key(3.5e-6, "m", "radius of a fiber")
    length: Positive = key(1e-3, "m", "length of a fiber")
    gas_radius: Positive = key(3.5e-6 / sqrt(2), "m", "radius of the gas inside the ice at the start")
    gas_pressure: Positive = key(2e5, "Pa", "absolute pressure of the fiber's gas at the start")
    wall_conductivity: NonNegative = key(5.54e-13, "m/(s Pa)", "hydraulic conductivity of the fiber's wall")


class VesselSection(Section):
    radius: Positive = key(2e-5, "m", "radius of a vessel")
    length: Positive = key(5e-4, "m", "length of a vessel")
    bubble_radius: Positive = key(6e-6, "m", "radius of the vessel's gas bubble at the start")
    gas_pressure: Positive = key(1e5, "Pa", "absolute pressure of the bubble's gas at the start")
    sugar: NonNegative = key(58.4, "mol/m³", "concentration of sugar in the sap")
    fibers: Positive = key(16.0, "", "number of fibers that share one vessel")
    henry: NonNegative = key(0.0, "", "Henry's constant, dissolved over free gas; 0 dissolves none")


class WaterSection(Section):
    surface_tension: NonNegative = key(0.076, "N/m", "surface tension against gas")


class RootsSection(Section):
    conductance: NonNegative = key(0.0, "m³/(s Pa)", "root conductance for one vessel; 0 is no roots")
    backflow: NonNegative = key(0.2, "", "outward conductance as a fraction of the inward one", le=1)
    soil_pressure: float = key(1e5, "Pa", "absolute pressure of the soil's water")


class FlowSection(Section):
    radial: NonNegative = key(0.0, "m²/(Pa s)", "hydraulic conductivity of the wood along the radius; 0 is no flow")
    tangential: NonNegative = key(0.0, "m²/(Pa s)", "hydraulic conductivity around the stem")
    axial: NonNegative = key(0.0, "m²/(Pa s)", "hydraulic conductivity along the stem")


class TapSection(Section):
    depth: NonNegative = key(0.0, "m", "depth of the hole in the wood; 0 is no tap and no gauge")
    conductance: NonNegative = key(3e-12, "m³/(s Pa)", "flow of sap for each pascal above the air; 0 is a closed gauge")
    vacuum: NonNegative = key(0.0, "Pa", "suction on the tap, below the air's pressure; 0 is a bucket", le=1e5)
    start: AutoMoment = key(None, "s", 'when the tap is opened, such as "2 d" or a date; auto is the start of the run')
    azimuth: Azimuth = key(180.0, "degrees", "side of the tap in 2D and 3D, clockwise from north")
    height: NonNegative = key(1.3, "m", "height of the tap above the base, in 3D")
    reach: Positive = key(0.02, "m", "distance from its hole within which the tap draws, in 2D and 3D")


class ProbeSection(NamedSection):
    needs = "depth"
    purpose = "for each place to record"
    most = 100

    depth: AutoNumber = key(None, "m", "distance below the wood's surface", ge=0)
    azimuth: Azimuth = key(180.0, "degrees", "side of the probe in 2D and 3D, clockwise from north")
    height: NonNegative = key(1.3, "m", "height of the probe above the base, in 3D")
    point: AutoPoint = key(None, "m", "[x, y] or [x, y, z], in place of the depth; x is east, y north and z up")

    @staticmethod
    def fault_of_name(name: str) -> str | None:
        if not re.fullmatch(r"[^\W_][\w-]{0,63}", name):
            return (
                "becomes part of variable names such as NAME_temperature. "
                "Use up to 64 letters, digits, _ and -, and begin with a letter or digit"
            )
        if name in ("air", "mean", "cell"):
            return f"is reserved, as {name}_temperature would not mean a probe. Choose another"
        return None


class TimeSection(Section):
    start: AutoDate = key(None, "", "date in the weather file, such as 2024-03-01; auto is its first reading")
    end: AutoDurationOrDate = key(
        None, "s", 'length of the run, or such as "6 h", or a date; auto follows the weather or the thaw'
    )
    outputs: AutoCount = key(None, "", "number of saved times; auto is enough for smooth curves", ge=2)


class NumericsSection(Section):
    elements: int = key(200, "", "P1 elements along the radius", ge=2, le=20_000)
    sectors: AutoCount = key(None, "", "elements around a section or a trunk; auto grows with the elements", ge=4)
    layers: AutoCount = key(None, "", "elements up a trunk; auto grows with the elements", ge=1)
    mesh_size: AutoPositive = key(None, "m", "size of the elements of stem.mesh; auto keeps a mesh as it is")
    tolerance: float = key(1e-3, "", "local error allowed in a time step", ge=1e-8, le=0.1)
    rings: AutoCount = key(
        None, "", "elements across the annulus, or the radius or half-thickness of each slow piece", ge=2, le=256
    )


# The keys that name a file. An empty one names none.
FILE_KEYS = ("cell.geometry", "surface.weather", "stem.mesh")
