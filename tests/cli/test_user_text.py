"""A user's text stays text in tables, figures and CSV files."""

import csv
import json
from pathlib import Path

import pytest

from femsap import homogenize

NAMES = ["=1+1", r"$\nonsense{$", "[bold]x[/red]", ":smile:", "_hidden", "@SUM(A1)"]


def geometry(names):
    shapes = (
        f'[[inclusion]]\nshape = "circle"\ncenter = [{at + 0.5}, 0.5]\nradius = 0.2\nname = {json.dumps(name)}\n'
        for at, name in enumerate(names)
    )
    return f"size = [{len(names)}, 1]\n{''.join(shapes)}"


def test_region_and_file_names(femsap):
    Path("$_$.toml").write_text(geometry(NAMES))
    done = femsap("cell $_$.toml --rtol 0.01 -o [red]out")
    assert (done.status, done.err) == (0, "")
    assert all(f"Region {name} " in done.out for name in NAMES) and "[red]out" in done.out
    (legend,) = homogenize("$_$.toml", rtol=0.01).plot()["cell"].legends
    assert [text.get_text() for text in legend.get_texts()[1:]] == [f"{name}: hole" for name in NAMES]


def write_weather(path, name):
    rows = [f"2024-03-01 {hour:02}:00,{hour - 2}" for hour in range(6)]
    Path(path).write_text("\n".join([f"Time,{name} (°C)", *rows]), encoding="utf-8")


@pytest.mark.parametrize("name", NAMES)
def test_a_weather_column_s_name(femsap, name):
    write_weather("air.csv", name)
    assert f"{name} (°C)" in femsap("weather air.csv --column 2").out


def test_a_sweep_s_values(femsap):
    files = [f"{name}.csv" for name in ("=1+1", "$_{$", "@a", "-b", "+c", "[red]")]
    for file in files:
        write_weather(file, "Temperature")
    done = femsap(f"sweep freeze-thaw --vary surface.weather={','.join(files)} --set numerics.elements=2 -o out")
    assert (done.status, done.err) == (0, "")
    assert all(file in done.out for file in files)
    cells = [row[0] for row in csv.reader(Path("out/sweep.csv").read_text(encoding="utf-8").splitlines())]
    assert cells[1:] == ["'" * (file[0] in "=@-+") + file for file in files]
