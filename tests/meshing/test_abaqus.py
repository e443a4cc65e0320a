"""Abaqus input files are read by the rules of Abaqus."""

import numpy as np
import pytest
from meshing.sample_meshes import FAULTS, assert_laminate

import femsap
from femsap import FemsapWarning, InputError
from femsap.cell.elements.from_mesh.loading import load_mesh
from femsap.cell.options import CellOptions
from femsap.meshing.files.formats import read_mesh

ABAQUS = """*Heading
A laminate, from two instances of a part
*Part, name=Half
*Node
 10, 0., 0.
 20, 0.5, 0.
 30, 0.5, 1.
 40, 0., 1.
 50, 0.5, 0.5
 60, 0., 0.5
*Element, type=DC2D4
1, 10, 20,
   50, 60
** a comment
*ELEMENT, TYPE=CPE3T
3, 60, 50, 30
5, 60, 30, 40
*Elset, elset=Everything, generate
1, 5, 2
*End Part
*Assembly, name=Assembly
*Instance, name=Left, part=Half
*End Instance
*Instance, name=Right, part=half
0.5, 0., 0.
0.75, 0.5, 0., 0.75, 0.5, 1., 180.
*End Instance
*Elset, elset="Hard wood", instance=Right
1, 3
*Elset, elset="Hard wood"
Right.5
*End Assembly
"""


@pytest.mark.parametrize("encoding", ["utf-8", "utf-8-sig", "utf-16"])
def test_an_abaqus_assembly_as_windows_saves_it(tmp_path, encoding):
    (path := tmp_path / "CELL.INP").write_text(ABAQUS, encoding=encoding, newline="\r\n")
    assert assert_laminate(path, "hard wood").conductivities == {"Hard wood": 10, "rest of Everything": 1}


def test_an_abaqus_file_that_includes_another(tmp_path):
    (tmp_path / "mesh.inp").write_text(ABAQUS)
    (tmp_path / "job.inp").write_text("*Include, input=mesh.inp\n*Step\n*End Step\n")
    assert_laminate(tmp_path / "job.inp", "Hard wood")


NODES = "1,0,0\n2,.5,0\n3,.5,1\n4,0,1\n5,1,0\n6,1,1\n"
ELEMENTS = "1,1,2,3,4\n2,2,5,6,3\n"
MESH = f"*Node\n{NODES}*Element, type=DC2D4\n{ELEMENTS}"
FLAT = MESH + "*Elset, elset=A\n1\n*Elset, elset=B\n2\n"
HALF = "*Node\n1,0,0\n2,.5,0\n3,.5,1\n4,0,1\n*Element, type=DC2D4\n1,1,2,3,4\n"


@pytest.fixture
def inp(tmp_path):
    def write(text, name="a.inp"):
        (tmp_path / name).write_text(text)
        return tmp_path / name

    return write


def instance(name, part, data=""):
    return f"*Instance, name={name}, part={part}\n{data}*End Instance\n"


def assembly(parts, body):
    defined = "".join(f"*Part, name={name}\n{text}*End Part\n" for name, text in parts.items())
    return f"{defined}*Assembly, name=Assembly\n{body}*End Assembly\n"


@pytest.mark.parametrize(
    "name, region",
    [
        ("abbreviated", "FIBER"),
        ("blanks", "FIBER"),
        ("orientation", "FIBER"),
        ("part_instance", "B"),
        ("scopes", "P-1.Set-1"),
    ],
)
def test_files_that_are_easily_misread(name, region):
    assert_laminate(FAULTS / f"{name}.inp", region)


@pytest.mark.parametrize(
    "cards",
    [
        "*ELS, EL = hard, GEN\n2, 2\n",
        "* el set , el set = ha rd\n2,\n",
        "*Elset,\n elset=hard,\n generate\n2, 999999999999, 5\n",
        "*Elset, elset=hard, internal,\n2\n",
        '*Elset, elset="b, c"\n2\n*Elset, elset=hard\n"B, C"\n',
        "*Solid Sec, els=b, mat=Hard\n,\n*Elset, elset=B\n2\n",
        "*Elset, elset=hard\n2\n*Step\n*El Print, elset=hard\n*Element Output\nHFL\n*Node Print\nNT\n*End Step\n*End",
        "*Elset, elset=hard\n2\n*Mass, elset=m\n1\n*Surface, name=s\nhard, S1\n*Tie, name=t\ns, s\n*Equation\n2\n",
    ],
)
def test_spellings(inp, cards):
    assert_laminate(inp(MESH + cards), "hard")


def test_abbreviated_parts_and_included_data(inp):
    inp(NODES, "my nodes.txt")
    inp(ELEMENTS, "elements.txt")
    inp("*Nod, inp=my nodes.txt\n*Elem, inp=elements.txt,\n ty=DC2D4\n", "mesh.txt")
    text = (
        "*Par, n=P\n*Inc, i=mesh.txt\n*EndPart\n*Assem\n*Inst, n=I, p=P\n*End Inst\n*Els, els=B, inst=I\n2\n*End Ass\n"
    )
    assert_laminate(inp(text), "B")


def test_an_assembly_s_set_is_not_its_part_s():
    with pytest.warns(FemsapWarning, match="Set-1 is taken as the assembly's set, not as P-1.Set-1"):
        result = femsap.homogenize(FAULTS / "scopes.inp", conductivity={"set-1": 10})
    assert result.fractions == pytest.approx({"Set-1": 1 / 8, "P-1.Set-1": 1 / 2, "untagged": 3 / 8})
    assert result.conductivities == {"Set-1": 10, "P-1.Set-1": 1, "untagged": 1}


def test_two_parts_with_sets_of_one_name(inp):
    parts = {name: HALF + f"*Elset, elset=Set-1\n1\n*Solid Section, elset=Set-1, material=M{name}\n" for name in "PQ"}
    body = instance("P-1", "P") + instance("Q-1", "Q", ".5\n") + "*Elset, elset=Picked\nQ-1.Set-1\n"
    path = inp(assembly(parts, body))
    for region in ("Q-1.Set-1", "Q.Set-1", "MQ", "Picked"):
        assert_laminate(path, region)
    with pytest.warns(FemsapWarning, match="all of P-1.Set-1, Q-1.Set-1"):
        assert set(load_mesh(path, CellOptions({"Set-1": 3})).conductivities) == {3}


def test_one_instance_of_a_part_s_set(inp):
    assert_laminate(inp(ABAQUS), "Right.Everything")
    with pytest.raises(InputError, match=r"no region 'Middle.Everything'.*also name.*Left.Everything"):
        load_mesh(inp(ABAQUS), CellOptions({"Middle.Everything": 2}))
    body = instance("L", "P") + instance("R", "P", ".5,0\n*Elset, elset=Own\n1\n")
    path = inp(assembly({"P": HALF}, body) + "*Solid Section, elset=Assembly.R.Own, material=M\n")
    for region in ("Own", "R.Own", "M"):
        assert_laminate(path, region)


@pytest.mark.parametrize(
    "data, corner",
    [
        ("1., 2.\n1., 0., 0., 1., 0., 5., 90.\n", [-2, 0.5, 0]),  # Shifted to (1.5, 3), then turned anticlockwise.
        ("0., 0., 0.\n0., 0., 0., 1., 1., 1., 120.\n", [0, 0.5, 1]),  # x goes to y, and y to z.
        ("0., 0., 0., 0., 0., 1., -90.\n", [1, -0.5, 0]),
        (", 1.D0,\n", [0.5, 2, 0]),
    ],
)
def test_an_instance_is_shifted_and_then_turned_by_the_right_hand_rule(inp, data, corner):
    assert read_mesh(inp(assembly({"P": HALF}, instance("I", "P", data)))).points[2] == pytest.approx(corner)


def test_a_turned_instance_turns_the_tensor(inp):
    turned = instance("I", "P", "0,0,0\n0,0,0,0,0,1,30\n")
    tensor = femsap.homogenize(inp(assembly({"P": FLAT}, turned)), conductivity={"B": 10}).tensor
    across = np.array([np.sqrt(3) / 2, 1 / 2])
    assert tensor @ across == pytest.approx(20 / 11 * across)


@pytest.mark.parametrize(
    "cards, point",
    [
        ("*Node, system=C\n3, 2, 30, 5\n", [np.sqrt(3), 1, 5]),
        ("*Node, sys=rectangular\n3, 2, , 5\n", [2, 0, 5]),
        ("*System\n1, 2, 3\n*Node\n3, 1, 1\n", [2, 3, 3]),
        ("*System\n1, 0, 0, 1, 4, 9\n*Node\n3, 2, 1, 1\n", [0, 2, 1]),
        ("*System\n0, 0, 0, 0, 2, 0\n0, 1, 1\n*Node\n3, 1, 2, 3\n", [3, 1, 2]),
        ("*System\n1, 2, 3\n*System\n*Node\n3, 7, 8\n", [7, 8, 0]),
    ],
)
def test_a_node_s_last_definition_holds_in_its_system(inp, cards, point):
    assert read_mesh(inp(HALF + cards)).points[2] == pytest.approx(point)


@pytest.mark.parametrize(
    "cards, message",
    [
        ("*gap cond\n1,0\n", r"\*Gap Conductance is ignored"),
        ("*Contact Pair, interaction=G\nSA, SB\n", "perfect contact"),
        ("*Gap Radiation\n1,1\n", "Gap Radiation"),
        ("*Step\n*Model Change, remove\nA\n*End Step\n", "every element stays"),
        ("*Material, name=Oak\n*Cond\n0.2,\n", r"in \*Conductivity, are not used"),
        ("*User Material, type=THERMAL, constants=1\n2\n", r"in \*User Material, are not used"),
        ("*Solid Section, elset=A, material=M\n,\n*Solid Section, elset=B, material=N\n2.,\n", "thicknesses"),
        ("*Solid Section, elset=A, composite\n", "layers"),
        ("*Element, type=DC1D2\n9, 1, 6\n**", "DC1D2 elements are ignored"),
        ("*Element, type=T2D2, elset=T\n9, 1, 6\n*Solid Section, elset=T, material=M\n.1\n", "T2D2 elements"),
    ],
)
def test_what_is_ignored_and_would_change_the_answer_gets_a_warning(inp, cards, message):
    with pytest.warns(FemsapWarning, match=message):
        assert_laminate(inp(FLAT + cards), "B")


def test_warnings_that_hold_though_every_region_has_a_value(inp):
    with pytest.warns(FemsapWarning, match="Gap Conductance"):
        load_mesh(FAULTS / "gap.inp", CellOptions({"A": 1, "B": 2}))
    with pytest.warns(FemsapWarning, match="type=ORTHO is ignored"):
        load_mesh(inp(FLAT + "*Conductivity, type=ortho\n1,2,3\n"), CellOptions({"A": 1, "B": 2}))
    apart = assembly({"P": HALF}, instance("L", "P") + instance("R", "P", ".6\n") + "*Tie, name=T\nSA, SB\n")
    with pytest.warns(FemsapWarning, match=r"\*Tie is ignored"):
        load_mesh(inp(apart), CellOptions({"matrix": 1}))


@pytest.mark.parametrize(
    "cards, message",
    [
        ("*El, elset=C\n1\n", "may stand for.*Spell it out"),
        ("*Elset, elset=C\nD\n", "lists D, which is no set"),
        ("*Elset, elset=C, instance=I\n1\n", "instance I, which the file does not define"),
        ("*Elset\n1\n", "lacks elset="),
        ("*Node\n7, <width>, 0\n", "parameter"),
        ("*Node, system=S\n7, 1, 0, 0\n", "system=S is not read"),
        ("*N gen\n1, 5\n", "Ngen is not read"),
        ("*Include, input=a.inp\n", "includes itself"),
    ],
)
def test_what_cannot_be_read_is_named(inp, cards, message):
    with pytest.raises(InputError, match=message) as error:
        load_mesh(inp(FLAT + cards))
    assert "damaged" not in str(error.value)
