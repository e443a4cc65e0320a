"""The docstrings of the Python reference describe every argument, and their examples run."""

import doctest
import inspect
import re
from operator import attrgetter

import pytest
from checks import ROOT

import femsap


def entries():
    """Each name in the reference, and whether a user may call it. "Result()" marks a class that is only returned."""
    page = (ROOT / "docs/reference/api.md").read_text(encoding="utf-8")
    for name, bare, members in re.findall(r":: femsap\.(\w+)(\(\))?(?:\n +:members: (.*))?", page):
        yield name, not bare
        yield from ((f"{name}.{member}", True) for member in re.findall(r"\w+", members))


CALLED = dict(entries())
OBJECTS = {name: attrgetter(name)(femsap) for name in CALLED}
CALLABLES = [
    name
    for name, found in OBJECTS.items()
    if CALLED[name] and callable(found) and not name.endswith(("Error", "Warning"))
]
# The example of CellLaw shows the whole protocol at work.
PROTOCOL = ("CellLaw.", "Step", "Exchange", "Variable")
NEED_EXAMPLES = {"CellLaw", *(name for name in CALLABLES if not name.startswith(PROTOCOL))}
WITH_EXAMPLES = {name for name, found in OBJECTS.items() if ">>>" in found.__doc__}


@pytest.mark.parametrize("name", CALLABLES)
def test_every_argument_is_described(name):
    text = inspect.getdoc(OBJECTS[name])
    arguments = text.partition("\nArgs:\n")[2].partition("\n\n")[0]
    parameters = [parameter for parameter in inspect.signature(OBJECTS[name]).parameters if parameter != "self"]
    assert re.findall(r"(?m)^    \**(\w+): \S", arguments) == parameters
    if inspect.isfunction(OBJECTS[name]):
        assert ("\nReturns:\n" in text) == (OBJECTS[name].__annotations__["return"] is not None)


@pytest.mark.parametrize("name", sorted(NEED_EXAMPLES | WITH_EXAMPLES))
def test_example(name, tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    test = doctest.DocTestParser().get_doctest(inspect.getdoc(OBJECTS[name]), {"femsap": femsap}, name, None, 0)
    assert any(example.want for example in test.examples), "it needs an example that shows some output"
    report = []
    outcome = doctest.DocTestRunner(verbose=False).run(test, out=report.append)
    assert not outcome.failed, "".join(report)
