"""A cell from a STEP file keeps the file's own numbers."""

import re

import pytest
from pytest import approx

from femsap import FemsapWarning, homogenize
from femsap.meshing.session import with_gmsh

MILLIMETRE = "SI_UNIT(.MILLI.,.METRE.)"
INCH = """#9001 = LENGTH_MEASURE_WITH_UNIT(LENGTH_MEASURE(2.54E0),#9002);
#9002 = ( LENGTH_UNIT() NAMED_UNIT(*) SI_UNIT(.CENTI.,.METRE.) );
#9003 = DIMENSIONAL_EXPONENTS(1.,0.,0.,0.,0.,0.,0.);
"""


def write_layers(gmsh, path, scales):
    """Two layers across x, each 1 thick and 2 high, times its scale."""
    for start, scale in enumerate(scales):
        gmsh.model.occ.addRectangle(start * scale, 0, 0, scale, 2 * scale)
    gmsh.model.occ.synchronize()
    gmsh.write(str(path))
    return path.read_text()


def across(path):
    """A resistance of 0.5 on both interfaces gives 2 / (2 + 1)."""
    return homogenize(path, resistance={(1, 2): 0.5}).tensor[0, 0]


@pytest.mark.parametrize("prefix", [".MILLI.", "$", ".CENTI.", ".MICRO.", ".NANO."])
def test_a_resistance_is_in_the_file_s_metric_unit(prefix, tmp_path):
    text = with_gmsh(write_layers, path := tmp_path / "cell.step", [1, 1])
    path.write_text(text.replace(MILLIMETRE, f"SI_UNIT ( {prefix},\n .METRE. )"))
    assert across(path) == approx(2 / 3)


def write_ball(gmsh, path):
    gmsh.model.occ.addBox(0, 0, 0, 2, 2, 2)
    gmsh.model.occ.addSphere(1, 1, 1, 0.6)
    gmsh.model.occ.fragment([(3, 1)], [(3, 2)])
    gmsh.model.occ.synchronize()
    gmsh.write(str(path))
    return path.read_text()


def test_a_ball_of_nanometres_keeps_its_contact(tmp_path):
    text = with_gmsh(write_ball, path := tmp_path / "cell.step")
    path.write_text(text.replace(".MILLI.", ".NANO."))
    neutral = 0.6 * (1 - 1 / 10)  # This resistance hides the ball.
    found = homogenize(path, conductivity={1: 10}, resistance={(1, 2): neutral})
    assert found.tensor[0, 0] == approx(1, abs=1e-3)


def test_a_resistance_is_in_inches(tmp_path):
    text = with_gmsh(write_layers, path := tmp_path / "cell.step", [1, 1])
    metric, inch = f"LENGTH_UNIT() NAMED_UNIT(*) {MILLIMETRE}", "CONVERSION_BASED_UNIT('INCH',#9001) LENGTH_UNIT()"
    assert metric in text
    path.write_text(text.replace(metric, f"{inch} NAMED_UNIT(#9003)").replace("DATA;\n", f"DATA;\n{INCH}"))
    assert across(path) == approx(2 / 3)


def test_parts_in_different_units_become_millimetres(tmp_path):
    text = with_gmsh(write_layers, path := tmp_path / "cell.step", [1, 0.1])
    path.write_text(re.sub(r"(?s)(.*)\.MILLI\.", r"\1.CENTI.", text))
    with pytest.warns(FemsapWarning, match="different units, so all are converted to millimetres"):
        assert across(path) == approx(2 / 3)
