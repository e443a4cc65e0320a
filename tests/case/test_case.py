import pickle
import re
from math import inf, nan
from pathlib import Path

import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

from femsap import Case, InputError, load_case
from femsap.case import parse_settings
from femsap.case.bases import BASES, has_key
from femsap.case.messages import describe
from femsap.case.schema import KEYS, values_of


@pytest.mark.parametrize(
    ("base", "model", "factor", "end"),
    [("sap", "sap", 10, None), ("ice-bars", "ice-bars", 1, None), ("freeze-thaw", "sap", 1, None)],
)
def test_built_in_cases(base, model, factor, end):
    case = load_case(base)
    assert (case.base, case.model, case.matrix.conductivity_factor, case.time.end) == (
        base,
        model,
        factor,
        end,
    )
    assert pickle.loads(pickle.dumps(case)) == case == Case(base)


def test_overrides_beat_the_file_which_beats_the_base(tmp_path):
    path = tmp_path / "case.toml"
    path.write_text('base = "freeze-thaw"\n[stem]\nradius = 1\nshape = "slab"\n[time]\nend = "6 h"\n')
    case = load_case(path, {"stem.radius": np.float32(0.5), "numerics": {"elements": np.int64(40)}})
    assert (case.stem.radius, case.numerics.elements) == (0.5, 40)
    assert (case.stem.shape, case.time.end, case.cell.after_melt) == ("slab", 21_600, "keep")
    assert load_case(case, {"stem.radius": 1, "numerics.elements": 100}) == load_case(path)


def test_a_case_is_frozen_and_its_repr_rebuilds_it():
    case = load_case("ice-bars", {"stem.radius": 0.1})
    assert repr(case) == "load_case('ice-bars', {'stem.radius': 0.1})"
    with pytest.raises(ValueError, match="frozen"):
        case.stem.radius = 1


@settings(derandomize=True, database=None, deadline=None, max_examples=40)
@given(
    base=st.sampled_from(list(BASES)),
    radius=st.floats(1e-9, 1e9),
    transfer=st.floats(0, inf),
    end=st.none() | st.floats(1e-3, 1e9),
)
def test_the_printed_case_reads_back_exactly(tmp_path_factory, base, radius, transfer, end):
    tap = {"tap.depth": radius / 3, "tap.start": end and end / 3} if has_key(base, "tap") else {}
    case = load_case(base, {"stem.radius": radius, "surface.heat_transfer": transfer, "time.end": end} | tap)
    path = tmp_path_factory.getbasetemp() / "printed.toml"
    path.write_text(case.to_toml(), encoding="ascii")
    assert load_case(path) == case


@pytest.mark.parametrize(
    ("name", "typed", "value"),
    [
        ("surface.heat_transfer", "inf", inf),
        ("cell.after_melt", "keep", "keep"),
        ("cell.after_melt", "'keep'", "keep"),
        ("stem.shape", "SLAB", "slab"),
        ("cell.after_melt", "Keep", "keep"),
        ("time.outputs", "Auto", None),
        ("numerics.tolerance", " 1e-4", 1e-4),
        ("numerics.elements", "50", 50),
        ("stem.radius", ".5", 0.5),
        ("time.end", "6h", 21_600),
        ("time.end", '"6 h"', 21_600),
        ("time.end", "1.5 min", 90),
        ("time.end", "2d", 172_800),
        ("time.end", "1e3", 1000),
        ("time.end", "auto", None),
        ("tap.start", "0", 0),
        ("tap.start", "2 d", 172_800),
        ("stem.initial_temperature", "auto", None),
    ],
)
def test_settings_as_users_type_them(name, typed, value):
    assert values_of(load_case("sap", parse_settings([f"{name}={typed}"])))[name] == value


@pytest.mark.parametrize("value", [nan, -inf, True, "much", [1.0], {"a": 1}])
def test_no_key_takes_nonsense(value):
    for name in (
        listed.replace("NAME", "wax") for listed in KEYS if (listed, value) != ("materials.NAME.frozen", True)
    ):
        with pytest.raises(InputError, match=f"^{name} = "):
            load_case(next(base for base in BASES if has_key(base, name)), {name: value})


@pytest.mark.parametrize(
    ("base", "overrides", "words"),
    [
        ("sap", {"stem.radus": 1}, ["stem.radus", "mean stem.radius?"]),
        ("sap", {"stem.sugar": 1}, ["mean vessel.sugar?"]),
        ("sap", {"stem": 1}, ["section", "stem.radius"]),
        ("sap", {"base": "ice-bars"}, ["base"]),
        ("sap", {"ice_bar.radius": 1e-6}, ["ice_bar.radius", 'base = "ice-bars"']),
        ("ice-bars", {"vessel.sugar": 0}, ["vessel.sugar", 'base = "sap"']),
        ("sap", {"stem.radius": -1}, ["stem.radius = -1", "greater than 0", "[m]"]),
        ("sap", {"stem.radius": inf}, ["finite"]),
        ("sap", {"matrix.conductivity": 0}, ["greater than 0"]),
        ("sap", {"numerics.elements": 2.5}, ["whole number"]),
        ("sap", {"numerics.elements": 10**9}, ["at most 20000"]),
        ("sap", {"time.end": "6 m"}, ["duration"]),
        ("sap", {"time.end": "-1 h"}, ["greater than 0"]),
        ("sap", {"time.outputs": 10**6}, ["time.outputs", "numerics.elements", "20,000,000"]),
        ("sap", {"surface.air_temperature": 283.15}, ["kelvin", "that is 10."]),
        ("sap", {"stem.initial_temperature": -101}, ["between -100 and 100"]),
        ("sap", {"surface.daily_swing": 95}, ["surface.air_temperature", "surface.daily_swing"]),
        ("sap", {"surface.weather_unit": "F"}, ["no effect without surface.weather."]),
        ("sap", {"surface.weather_dates": "dmy"}, ["'dayfirst' or 'monthfirst'"]),
        ("sap", {"cell.size": 2 * 7.88e-6}, ["cell.interface_radius", "cell.size"]),
        ("sap", {"fiber.radius": 8e-6}, ["fiber.radius", "cell.interface_radius"]),
        ("sap", {"fiber.gas_radius": 3.5e-6}, ["fiber.gas_radius", "fiber.radius"]),
        ("sap", {"vessel.bubble_radius": 2e-5}, ["vessel.bubble_radius", "vessel.radius"]),
        ("sap", {"matrix.plateau_capacity": 3e6}, ["matrix.plateau_capacity", "matrix.heat_capacity"]),
        ("maple", {"stem.heartwood": 0.16}, ["tap.depth = 0.05", "0.04 m thick", "stem.heartwood = 0.16"]),
        ("maple", {"tap.depth": 5}, ["tap.depth = 5", "deeper than the sapwood", "metres"]),
        ("maple", {"stem.heartwood": 0.2}, ["stem.heartwood = 0.2 must be less than stem.radius"]),
        ("maple", {"tap.vacuum": 1.1e5}, ["tap.vacuum", "at most 100000"]),
        ("maple", {"matrix.plateau_capacity": 1e9}, ["matrix.plateau_capacity", "gradual"]),
        ("maple", {"stem.shape": "slab"}, ["Set tap.depth and flow.radial to 0"]),
        ("sap", {"stem.shape": "slab", "flow.radial": 1e-13}, ["Set flow.radial to 0"]),
        ("maple", {"tap.start": "2024-03-01"}, ["tap.start = 2024-03-01", "weather"]),
        ("maple", {"tap.start": -1}, ["tap.start", "at least 0"]),
        ("maple", {"stem.initial_temperature": 275}, ["kelvin"]),
        ("composite", {"tap.depth": 0.01}, ["tap.depth", 'base = "maple"']),
        ("ice-bars", {"ice_bar.radius": 8e-6}, ["ice_bar.radius", "cell.interface_radius"]),
        ("ice-bars", {"stem.initial_temperature": -1}, ["stem.initial_temperature", '"two-phase"']),
        ("ice-bars", {"surface.daily_swing": 11}, ["surface.daily_swing", '"two-phase"']),
    ],
)
def test_bad_input_names_its_cause(base, overrides, words):
    with pytest.raises(InputError) as caught:
        load_case(base, overrides)
    assert [word for word in words if word not in str(caught.value)] == []


def test_a_tap_may_reach_the_heartwood():
    assert load_case("maple", {"stem.radius": 0.3, "stem.heartwood": 0.2, "tap.depth": 0.1}).tap.depth > 0.3 - 0.2


def test_weather_added_later_sets_the_length_unless_the_user_did(tmp_path):
    (weather := tmp_path / "air.csv").touch()
    (printed := tmp_path / "case.toml").write_text(load_case("freeze-thaw").to_toml())
    assert 'weather = ""' in printed.read_text()
    assert load_case(printed).surface.weather is None
    for source in ("freeze-thaw", load_case("freeze-thaw"), printed):
        case = load_case(source, {"surface.weather": weather})
        assert (case.surface.weather, case.time.end) == (str(weather), None)
    assert load_case(load_case("freeze-thaw", {"time.end": "5 d"}), {"surface.weather": weather}).time.end == 432_000


def test_weather_lies_beside_the_case_file_and_replaces_the_daily_cycle(tmp_path):
    (path := tmp_path / "case.toml").write_text(
        'base = "ice-bars"\n[surface]\nweather = "air.csv"\ndaily_swing = 95\nweather_column = 2\nweather_unit = "0.1c"'
    )
    with pytest.raises(InputError, match=r'surface\.weather = "air\.csv"'):
        load_case(path)
    (tmp_path / "air.csv").touch()
    case = load_case(path)
    assert (case.surface.weather, case.surface.weather_column) == (str(tmp_path / "air.csv"), "2")
    assert case.surface.weather_unit == "0.1C"
    path.write_text(case.to_toml())
    assert load_case(path) == case


def test_the_other_models_geometry_is_no_obstacle():
    assert load_case("ice-bars", {"cell.interface_radius": 3e-6}).cell.interface_radius == 3e-6


@pytest.mark.parametrize(
    ("text", "cause"),
    [
        ("# nothing\n", "is empty"),
        ('base = "oak"', '"oak" is not a built-in case'),
        ('[stem]\nbase = "sap"', "above the first section"),
        ("[stem]\nradius = '0.1'", "plain number"),
    ],
)
def test_errors_in_a_file_name_the_file(tmp_path, text, cause):
    (tmp_path / "mine.toml").write_text(text)
    with pytest.raises(InputError, match=rf"mine\.toml.*{cause}"):
        load_case(tmp_path / "mine.toml")


def test_the_manual_lists_every_key_with_its_meaning():
    page = (Path(__file__).parents[2] / "docs/reference/case-file.md").read_text(encoding="utf-8")
    keys, _ = page.split("## The built-in cases")
    listed = dict(re.findall(r"^\| `(\w+\.[\w.]+)` \| (.*?) \| ", keys, re.MULTILINE))
    assert listed == {name: describe(field) for name, field in KEYS.items()}
