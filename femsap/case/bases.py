"""The built-in cases, and the keys that each model has."""

from typing import Any, Literal, NamedTuple

Model = Literal["sap", "ice-bars", "composite"]


class Base(NamedTuple):
    model: Model
    values: dict[str, Any]
    """Where it differs from the defaults of the sections."""


_GREEN_WOOD = {
    "stem.radius": 0.04,
    "surface.air_temperature": 1.0,
    "surface.daily_swing": 9.0,
    "surface.heat_transfer": 10.0,
    "cell.after_melt": "keep",
    "matrix.conductivity": 0.44,
    "matrix.conductivity_frozen": 0.57,
    "matrix.conductivity_factor": 1.0,
    "matrix.heat_capacity": 2.36e6,
    "matrix.heat_capacity_frozen": 1.87e6,
    "matrix.latent_heat": 7.8e7,
    "roots.conductance": 3e-22,
    "numerics.elements": 100,
    "numerics.tolerance": 1e-2,
}

BASES = {
    "sap": Base("sap", {}),
    "ice-bars": Base("ice-bars", {"matrix.conductivity_factor": 1.0}),
    "freeze-thaw": Base("sap", _GREEN_WOOD),
    "maple": Base(
        "sap",
        _GREEN_WOOD
        | {
            "stem.radius": 0.2,
            "stem.start": "rest",
            "stem.initial_temperature": None,
            "surface.heat_transfer": 15.0,
            "matrix.freezing": "gradual",
            "bark.thickness": 0.005,
            "flow.radial": 1e-13,
            "flow.tangential": 1e-13,
            "flow.axial": 5e-10,
            "tap.depth": 0.05,
            "numerics.tolerance": 5e-3,
        },
    ),
    "composite": Base(
        "composite",
        {
            "stem.radius": 0.1,
            "stem.shape": "slab",
            "stem.initial_temperature": 20.0,
            "surface.air_temperature": 45.0,
            "surface.heat_transfer": 2000.0,
            "cell.size": 0.02,
            "matrix.conductivity": 50.0,
            "matrix.conductivity_frozen": None,
            "matrix.conductivity_factor": 1.0,
            "matrix.heat_capacity": 2.4e6,
            "matrix.heat_capacity_frozen": None,
            "matrix.latent_heat": 0.0,
            "materials.wax.conductivity": 0.2,
            "materials.wax.conductivity_frozen": 0.3,
            "materials.wax.heat_capacity": 1.8e6,
            "materials.wax.heat_capacity_frozen": 1.6e6,
            "materials.wax.latent_heat": 1.5e8,
            "materials.wax.melting_point": 25.0,
            "numerics.elements": 20,
            "numerics.tolerance": 1e-3,
        },
    ),
}

# The sections and keys that only some models have. Every model has the rest.
_ONLY_IN: dict[str, tuple[Model, ...]] = {
    "stem.heartwood": ("sap",),
    "stem.start": ("sap",),
    "cell.interface_radius": ("sap", "ice-bars"),
    "cell.after_melt": ("sap", "ice-bars"),
    "cell.formulation": ("sap", "ice-bars"),
    "matrix.plateau_capacity": ("sap", "ice-bars"),
    "matrix.freezing": ("sap",),
    "materials": ("composite",),
    "ice_bar": ("ice-bars",),
    "fiber": ("sap",),
    "vessel": ("sap",),
    "water": ("sap",),
    "roots": ("sap",),
    "flow": ("sap",),
    "tap": ("sap",),
}


# A shape with many nodes starts from fewer elements along its radius. Their thaw time is within 0.7% of the limit.
_BY_SHAPE: dict[str, dict[str, Any]] = {
    "section": {"numerics.elements": 40},
    "trunk": {"numerics.elements": 20, "stem.height": 4.0},
}


def defaults_of_shape(base: str, shape: Any) -> dict[str, Any]:
    """Where a body of this shape differs from its base. A default only ever falls."""
    own = _BY_SHAPE.get(str(shape).strip().lower(), {})
    return {name: min(value, BASES[base].values.get(name, value)) for name, value in own.items()}


def has_key(base: str, name: str) -> bool:
    """Whether a case with this base has the key or section."""
    models = _ONLY_IN.get(name) or _ONLY_IN.get(name.partition(".")[0])
    return models is None or BASES[base].model in models
