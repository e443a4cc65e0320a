"""What users' programs rely on. Add to these lists, and never remove from them."""

import inspect
import json
import re

import pytest
import typer.main
from checks import ROOT

import femsap
from femsap.cli import main
from femsap.cli.app import app

SHAPE = "*, conductivity=0.0, name=None, resistance=0.0"
SIGNATURES = {
    "load_case": "source, overrides=None",
    "simulate": "case, *, law=None, progress=None",
    "load_result": "path",
    "homogenize": "geometry, *, conductivity=None, rtol=None, method='fe', resolution=None, threshold=None, "
    "boundary='periodic', voxel=None, shape=None, dtype=None, field=None, orientation=None, resistance=None, "
    "time_limit=None, progress=None",
    "read_weather": "path, *, column=None, unit=None, dayfirst=None",
    "convergence_study": "source, overrides=None, *, law=None, refine=(), levels=None, quantity=None, order=None, "
    "straight=False, conductivity=None, threshold=None, progress=None, method='fe', resolution=None, **options",
    "sweep": "case, vary=None, *, overrides=None, law=None, output=None, workers=None, scheduler=None, executor=None, "
    "progress=None, **options",
    "compare": "result, file, match, *, collected=False, dayfirst=None",
    "fit": "case, file, match, vary, *, collected=False, dayfirst=None, until=None, overrides=None, "
    "output=None, workers=None, scheduler=None, progress=None",
    "Cell": "size=None, inclusions=(), conductivity=1.0, lattice=None, *, resistance=None",
    "Circle": f"center, radius, {SHAPE}",
    "Ellipse": f"center, radii, angle=0.0, {SHAPE}",
    "Rectangle": f"center, size, angle=0.0, {SHAPE}",
    "Polygon": f"points, {SHAPE}",
    "Sphere": f"center, radius, {SHAPE}",
    "Box": f"center, size, {SHAPE}",
    "Cylinder": f"center, radius, axis='z', {SHAPE}",
    "Step": "state, dt, before, duration, expected",
    "Exchange": "heat, corners, advance, merges_above=None",
    "Variable": "values, units, long_name",
    "Case.to_toml": "",
    "Cell.save": "path",
    "Result.save": "path",
    "Result.cell_field": "time, probe=None",
    "Result.body_field": "time",
    "Homogenization.save": "path",
    **{
        f"{owner}.plot": "folder=None"
        for owner in ("Result", "Homogenization", "Convergence", "Sweep", "Comparison", "Fit")
    },
    "CellLaw.initial": "temperature, enthalpy",
    "CellLaw.exchange": "step",
    "CellLaw.energy": "state",
    "CellLaw.ice_fraction": "state",
    "CellLaw.variables": "state, temperature",
}
ATTRIBUTES = {
    "Case": "base model",
    "Result": "dataset thaw_time partial case summary",
    "Homogenization": "tensor error_estimate converged fractions conductivities bounds unknowns solve_seconds summary "
    "tensor_bounds tortuosity",
    "Weather": "seconds temperature start column unit summary",
    "Convergence": "quantity h_meaning levels observed_order extrapolated error_estimate asymptotic verdict summary",
    "Sweep": "runs dataset reused output summary",
    "Comparison": "matches summary",
    "Fit": "parameters case runs output summary",
    "CellLaw": "scale",
}
ERRORS = {
    "FemsapError": {Exception},
    "InputError": {femsap.FemsapError, ValueError},
    "SolverError": {femsap.FemsapError, RuntimeError},
    "FemsapWarning": {UserWarning},
}
OPTIONS = {
    "run": "--set --weather --column --unit --dayfirst --monthfirst -o --output --no-plots --json",
    "cell": "--radius --conductivity --rtol --method --resolution --threshold -o --output --json "
    "--boundary --voxel --shape --dtype --field --orientation --resistance --time-limit",
    "converge": "--set --refine --levels --quantity --order --straight --radius --conductivity --threshold "
    "--boundary --voxel --shape --dtype --field --orientation --resistance --method --resolution -o --output --json",
    "sweep": "--vary --set --weather --column --unit --dayfirst --monthfirst --workers --scheduler "
    "--boundary --voxel --shape --dtype --field --orientation --resistance --method --resolution "
    "--conductivity --threshold --rtol --time-limit -o --output --no-plots --json",
    "compare": "--match --collected --dayfirst --monthfirst -o --output --json",
    "fit": "--match --vary --collected --dayfirst --monthfirst --until --set --weather --workers --scheduler "
    "-o --output --json",
    "weather": "--column --unit --dayfirst --monthfirst --json",
    "init": "",
    "plot": "-o --output",
}
RUN = "thaw_time_s pi matrix_fraction energy_residual steps solve_seconds output"
SAP = f"{RUN} vessel_pressure_initial_Pa vessel_pressure_final_Pa vessel_pressure_peak_Pa"
QUICK = "--set numerics.elements=4 --set numerics.tolerance=0.1 --no-plots"
# By command: the keys of its object, and of the objects in its lists.
JSON_KEYS = {
    f"run ice-bars {QUICK}": {"": RUN},
    f"run freeze-thaw --weather air.csv {QUICK}": {
        "": f"{SAP} thaw_events",
        "thaw_events": "start_s end_s peak_s start end peak peak_pressure_Pa",
    },
    f"sweep composite --vary stem.radius=0.1 --set time.end=900 {QUICK}": {
        "runs": f"stem.radius status {RUN} half_time_s axis_temperature_final_C solid_fraction_final"
    },
    "cell": {
        "": "tensor error_estimate converged fractions conductivities bounds unknowns solve_seconds "
        "tensor_bounds tortuosity boundary"
    },
    "converge --radius 0.2 --straight --levels 4": {
        "": "quantity h_meaning levels observed_order extrapolated error_estimate asymptotic verdict",
        "levels": "h value order elements unknowns observed_order",
    },
    f"sweep sap --vary stem.radius=0.1 {QUICK}": {"": "runs reused output", "runs": f"stem.radius status {SAP}"},
    "weather air.csv": {
        "": "column unit readings first last min_C mean_C max_C longest_gap_h span_h missing_values "
        "gaps_interpolated repeats_dropped daily_curve radiation site notes warnings"
    },
}
MEMBERS = [f"{owner}.{name}" for owner, names in ATTRIBUTES.items() for name in names.split()]


def signature(name):
    owner, _, method = name.partition(".")
    found = inspect.signature(getattr(getattr(femsap, owner), method) if method else getattr(femsap, owner))
    bare = [part.replace(annotation=part.empty) for part in found.parameters.values() if part.name != "self"]
    return str(inspect.Signature(bare))[1:-1]


def test_names_and_signatures():
    assert set(femsap.__all__) == {name.split(".")[0] for name in [*SIGNATURES, *ATTRIBUTES, *ERRORS, "__version__"]}
    assert {name: signature(name) for name in SIGNATURES} == SIGNATURES
    assert {name: set(getattr(femsap, name).__bases__) for name in ERRORS} == ERRORS


@pytest.mark.parametrize("name", ATTRIBUTES)
def test_attributes(name):
    owner = getattr(femsap, name)
    assert set(ATTRIBUTES[name].split()) <= {*dir(owner), *inspect.get_annotations(owner), *signature(name).split()}


def test_the_reference_shows_exactly_these():
    """It shows the members that a directive names, and those under "Attributes:" in the class's docstring."""
    page = (ROOT / "docs/reference/api.md").read_text(encoding="utf-8")
    shown, with_signature = set(), set()
    for name, bare, options in re.findall(r"(?m)^\.\. auto\w+:: femsap\.(\w+)(\(\))?\n((?: +:.*\n)*)", page):
        assert re.fullmatch(r"( +:members: \w+(, \w+)*\n)?", options), "any other option may show private members"
        attributes = inspect.getdoc(getattr(femsap, name)).partition("\nAttributes:\n")[2].partition("\n\n")[0]
        members = re.findall(r"\w+", options.replace(":members:", "")) + re.findall(r"(?m)^    (\w+):", attributes)
        shown |= {name, *(f"{name}.{member}" for member in members)}
        with_signature |= set() if bare else {name}
    assert shown == {*SIGNATURES, *ATTRIBUTES, *MEMBERS, *ERRORS}
    assert with_signature == {name for name in [*SIGNATURES, *ERRORS] if "." not in name}
    assert re.findall(r"(?m)^\.\. automodule:: (.*)\n(.*)", page) == [("femsap", "```")]
    assert "__version__" in femsap.__doc__


def test_commands_and_options():
    found = {
        name: {flag for part in command.params for flag in part.opts + part.secondary_opts if flag.startswith("-")}
        for name, command in typer.main.get_command(app).commands.items()
    }
    assert found == {name: set(flags.split()) for name, flags in OPTIONS.items()}


@pytest.mark.parametrize("line", JSON_KEYS)
def test_json_keys(line, tmp_path, monkeypatch, capfd):
    monkeypatch.chdir(tmp_path)
    (tmp_path / "air.csv").write_bytes((ROOT / "tests/stored/format-1/weather.csv").read_bytes())
    with pytest.raises(SystemExit, match="0"):
        main([*line.split(), "--json"])
    printed = json.loads(capfd.readouterr().out)
    for within, keys in JSON_KEYS[line].items():
        assert set(printed[within][0] if within else printed) == set(keys.split())
