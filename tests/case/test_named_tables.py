import pickle
import tomllib

import pytest

from femsap import Case, InputError, load_case
from femsap.case import is_built_in, parse_settings

SALT = {"conductivity": 0.5, "heat_capacity": 3e6}


def test_the_built_in_composite():
    case = load_case("composite")
    assert (case.model, case.stem.shape, case.cell.size, case.cell.geometry) == ("composite", "slab", 0.02, "")
    assert (case.matrix.latent_heat, case.matrix.conductivity_frozen) == (0, None)
    assert list(dict(case.materials["wax"]).values()) == [0.2, 0.3, 1.8e6, 1.6e6, 1.5e8, 25, None]
    assert "interface_radius" not in case.to_toml()


@pytest.mark.parametrize("name", ["Salt", "7", "a b", "a.b", "#ff0000", "glaçon", 'a "b"', "NAME", "frozen", "a/b"])
def test_a_material_of_any_name_survives_every_form(name):
    case = load_case("composite", {"materials": {name: SALT}, "probes.top.depth": 0})
    assert list(dict(case.materials[name]).values()) == [0.5, None, 3e6, None, 0, 0, None]
    flat = {f"materials.{name}.{key}": value for key, value in SALT.items()} | {"probes.top": {"depth": 0}}
    typed = parse_settings([f"materials.'{name}'.{key}={SALT[key]}" for key in SALT] + ["probes.top={depth=0}"])
    copies = [load_case("composite", flat), load_case("composite", typed), load_case(case), eval(repr(case))]
    copies += [Case(**tomllib.loads(case.to_toml())), pickle.loads(pickle.dumps(case))]
    assert {case, *copies} == {case} != {load_case("composite")}
    assert is_built_in(case, "wax")
    assert not is_built_in(case, name)


def test_the_built_in_wax_lies_under_the_users():
    case = load_case("composite", parse_settings(["materials.wax.melting_point=20", "materials.wax.frozen=false"]))
    assert (case.materials["wax"].latent_heat, case.materials["wax"].frozen) == (1.5e8, False)
    assert not is_built_in(load_case(case, {"stem.radius": 1}), "wax")


def test_a_composite_may_be_hot():
    assert load_case("composite", {"surface.air_temperature": 283.15, "materials.wax.melting_point": 1500})


def test_lists_and_flags_as_users_type_them():
    typed = parse_settings(["a=[0,0,0.1]", "b=[ .5, 1 ]", "c=True", "d=false", "e=[degC]"])
    assert typed == {"a": [0, 0, 0.1], "b": [0.5, 1], "c": True, "d": False, "e": "[degC]"}


@pytest.mark.parametrize(
    ("base", "overrides", "words"),
    [
        ("composite", {"cell.after_melt": "keep"}, ["cell.after_melt has no meaning", 'base = "sap"']),
        ("composite", {"matrix.plateau_capacity": 1e11}, ["no meaning"]),
        ("composite", {"vessel.sugar": 1}, ["no meaning"]),
        ("sap", {"materials.salt": SALT}, ["materials.salt", 'base = "composite"']),
        ("sap", {"materials.salt": {}}, ['base = "composite"']),
        ("sap", {"matrix.latent_heat": 0}, ["greater than 0"]),
        ("composite", {"materials.salt.conductivity": 1}, ["materials.salt.heat_capacity is missing"]),
        ("composite", {"materials": {"a.b": {}}}, ["materials.a.b.conductivity is missing"]),
        ("composite", {"materials.wax.conductivity": 0}, ["materials.wax.conductivity = 0", "[W/(m K)]"]),
        ("composite", {"materials.Salt.latentheat": 1}, ["mean materials.Salt.latent_heat?"]),
        ("composite", {"material.wax.latent_heat": 1}, ["mean materials.wax.latent_heat?"]),
        ("composite", {"material": {"wax": {"latent_heat": 1}}}, ["materials.wax.latent_heat"]),
        ("composite", {"materials.wax": 1}, ["is a section", "materials.wax.frozen"]),
        ("composite", {"materials": {"": SALT}}, ["blank"]),
        ("composite", {"materials.wax.frozen": False}, ["contradicts", "below materials.wax.melting_point = 25"]),
        ("composite", {"materials.wax.frozen": True, "stem.initial_temperature": 26}, ["contradicts", "above"]),
        ("composite", {"materials.wax.frozen": 1}, ["true, false or auto"]),
        ("composite", {"stem.initial_temperature": 2001}, ["between -150 and 2000"]),
        ("composite", {"surface.daily_swing": 200}, ["-150 to 2000"]),
        ("sap", {"probes.depth": 0.1}, ["mean probes.NAME.depth?"]),
        ("sap", {"probes.a.depth": 5}, ["probes.a.depth = 5", "outside the stem", "stem.radius = 0.25"]),
        ("sap", {"probes.a.depth": -0.01}, ["at least 0", "below the wood's surface"]),
        ("sap", {"probes.air.depth": 0}, ["air_temperature"]),
        ("sap", {"probes.a/b.depth": 0}, ["variable names"]),
    ],
)
def test_bad_input_names_its_cause(base, overrides, words):
    with pytest.raises(InputError) as caught:
        load_case(base, overrides)
    assert [word for word in words if word not in str(caught.value)] == [], caught.value
