"""The keys that have no effect in a case, because of its other keys. A sweep refuses to vary them."""

from typing import NamedTuple

from ..case import Case
from ..case.body import has_sun, kind_of_body
from ..case.schema import values_of


class Idle(NamedTuple):
    keys: tuple[str, ...]
    reason: str
    """Completes "... has no effect", and may add the remedy."""
    harmless: bool = False
    """Whether a sound case may well set them, such as one that also runs on another body. Otherwise a run warns."""


def idle_keys(case: Case) -> list[Idle]:
    values = values_of(case)
    kind = kind_of_body(values)
    of_daylight = "sun.shade", "sun.ground_albedo", "site.latitude", "site.longitude"
    of_steady_air = "surface.air_temperature", "surface.daily_swing"
    azimuths = tuple(key for key in values if key.endswith(".azimuth") and key != "sun.azimuth")
    same_all_around = f"on a {kind}, which is the same on all sides. Add --set stem.shape=section"
    rules = [
        (not case.sun.column, Idle(of_daylight, 'without the weather file\'s sun. Set sun.column = "auto"')),
        (not has_sun(values), Idle(("sun.azimuth",), "without sun.beam")),
        (case.sun.column, Idle(("sun.azimuth",), "with sun.column, whose sun follows the date and the site")),
        (kind == "mesh", Idle(("numerics.elements",), "on stem.mesh. Set numerics.mesh_size")),
        (kind not in ("section", "trunk"), Idle(("numerics.sectors",), "but in a section or a trunk")),
        (kind != "trunk", Idle(("numerics.layers",), "but in a trunk")),
        (kind in ("cylinder", "sphere"), Idle(azimuths, same_all_around, harmless=not has_sun(values))),
    ]
    harmless = [
        (case.surface.weather, of_steady_air, "with surface.weather, which replaces it. Vary the file instead"),
        (not has_sun(values), ("sun.absorptance",), "without a sun. Set sun.column or sun.beam"),
        (kind in ("cylinder", "sphere"), ("sun.azimuth",), same_all_around),
        (kind == "mesh", ("stem.shape", "stem.radius"), "on stem.mesh. Vary that, or numerics.mesh_size"),
    ]
    rules += [(applies, Idle(keys, reason, harmless=True)) for applies, keys, reason in harmless]
    return [idle for applies, idle in rules if applies]
