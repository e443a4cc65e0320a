"""Imports run one way. Those inside functions and under TYPE_CHECKING count too."""

import ast
from graphlib import TopologicalSorter
from importlib.util import resolve_name

from checks import ROOT

# From top to bottom. A part may import those in later rows, and those in its own row if no circle results.
LAYERS = [
    "__main__",
    "cli",
    "studies",
    "simulation",
    "coupling",
    "macro",
    "micro",
    "cell",
    "plots",
    "case",
    "meshing",
    "weather materials files durations progress kernels startup errors arrays _version",
]
DEPTH = {part: depth for depth, parts in enumerate(LAYERS) for part in parts.split()}

FILES = {
    ".".join(path.relative_to(ROOT).with_suffix("").parts).removesuffix(".__init__"): path
    for path in (ROOT / "femsap").rglob("*.py")
}


def imports_of(module):
    """The modules of femsap that this one names. `from package import module` names the module."""
    package = module if FILES[module].stem == "__init__" else module.rpartition(".")[0]
    found = set()
    for node in ast.walk(ast.parse(FILES[module].read_bytes())):
        if isinstance(node, ast.Import):
            found |= {alias.name for alias in node.names}
        elif isinstance(node, ast.ImportFrom):
            source = resolve_name("." * node.level + (node.module or ""), package)
            found |= {name if (name := f"{source}.{alias.name}") in FILES else source for alias in node.names}
    return found & FILES.keys()


IMPORTS = {module: imports_of(module) for module in FILES}


def depth(module):
    """The package's own `__init__` gathers the public names, so it lies above every part."""
    return -1 if module == "femsap" else DEPTH[module.split(".")[1]]


def test_lazy_and_annotation_imports_are_seen():
    assert "femsap.cli.app" in IMPORTS["femsap.cli"]  # inside a function
    assert "femsap.simulation.result" in IMPORTS["femsap"]  # under TYPE_CHECKING


def test_parts_import_only_downward():
    upward = [(module, other) for module, others in IMPORTS.items() for other in others if depth(other) < depth(module)]
    assert upward == []


def test_modules_form_no_circle():
    assert set(TopologicalSorter(IMPORTS).static_order()) == set(FILES)  # CycleError lists a circle's modules
