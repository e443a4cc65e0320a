import json

import pytest
from checks import ROOT

from femsap import read_weather

FOLDER = ROOT.parent / "shared/data/weather"
EXPECTED = json.loads((FOLDER / "expected.json").read_text(encoding="utf-8")) if FOLDER.exists() else {}


@pytest.mark.parametrize("name", EXPECTED)
def test_real_file_reads_without_options(name):
    summary = read_weather(FOLDER / name).summary
    assert {key: summary[key] for key in EXPECTED[name]} == pytest.approx(EXPECTED[name], abs=1e-4)
