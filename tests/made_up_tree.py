"""A tapped tree whose every value is known, without a solver."""

import numpy as np

import femsap
from femsap.macro.meshes.radial import CYLINDER, RadialMesh
from femsap.simulation.saving.labels import make_result

DAY = 86400


def made_up_tree(days, start=None, changes=None, swing=9, times=None):
    """Its sap flows at 1 L a day on the first day of the run, 2 on the second and so on. It thaws each afternoon."""
    case = femsap.load_case("maple", {"stem.heartwood": 0.13} | (changes or {}))
    time, x = np.linspace(0, days * DAY, times or round(48 * days) + 1), 0.2 * np.sqrt(np.linspace(0, 1, 21))
    air = -swing * np.sin(2 * np.pi * time / DAY)
    temperature = np.outer(air, np.exp(40 * (x - 0.2)))
    frozen, whole_days = (temperature < -0.2).astype(float), np.arange(np.ceil(days) + 1)
    is_open, gauge = case.tap.conductance > 0, 2e4 + 5e3 * air
    volume = 1e-3 * is_open * np.interp(time / DAY, whole_days, whole_days.cumsum())
    vessels = np.where(x < case.stem.heartwood, np.nan, 1e5 + 5e3 * temperature)
    fields = {
        "temperature": (temperature, "degC", ""),
        "frozen_fraction": (frozen, "1", ""),
        "vessel_pressure": (vessels, "Pa", ""),
        "ice_fraction": (0 * vessels, "1", ""),
    }
    series = {
        "air_temperature": (air, "degC", ""),
        "mean_frozen_fraction": (frozen.mean(axis=1), "1", ""),
        "mean_vessel_pressure": (np.nanmean(vessels, axis=1), "Pa", ""),
        "gauge_pressure": (gauge, "Pa", ""),
        "sap_volume": (volume, "m3", ""),
    }
    series |= {f"{name}_temperature": (air / (2 + n), "degC", "") for n, name in enumerate(case.probes)}
    summary = {"thaw_time_s": 0, "sap_volume_m3": volume[-1], "gauge_pressure_peak_Pa": gauge.max()}
    if swing:
        series["frost_depth"] = ((frozen * (0.2 - x)).max(axis=1), "m", "")
        summary["thaw_events"] = [
            {"start_s": (day + 0.5) * DAY, "end_s": (day + 1) * DAY, "peak_s": (day + 0.9) * DAY}
            | {"gauge_pressure_peak_Pa": gauge.max(), "sap_volume_m3": is_open * (day + 1) / 2e3}
            for day in range(int(days))
        ]
    mesh = RadialMesh(x, CYLINDER)
    return make_result(case, time, mesh, fields, series, 0 * x, summary, start=start and np.datetime64(start))
