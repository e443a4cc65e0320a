"""Figures and pyplot. Each script has a process of its own, and a backend whose `show` prints the open figures."""

import os
import subprocess
import sys

from checks import ROOT

BACKEND = """
from matplotlib.backends.backend_agg import FigureCanvasAgg as FigureCanvas

def show(*_, **__):
    from matplotlib import pyplot
    for figure in map(pyplot.figure, pyplot.get_fignums()):
        figure.canvas.draw()
        print(len(figure.axes))
"""
START = f"""
import femsap
result = femsap.load_result({str(ROOT / "tests/stored/format-1/ice-bars.nc")!r})
"""


def printed(script, folder, backend="module://screen"):
    (folder / "screen.py").write_text(BACKEND)
    command, env = [sys.executable, "-W", "error", "-c", START + script], os.environ | {"MPLBACKEND": backend}
    return subprocess.run(command, cwd=folder, env=env, stdout=subprocess.PIPE, text=True, check=True).stdout.split()


def test_show_finds_the_figures_even_if_pyplot_is_imported_later(tmp_path):
    script = """
result.plot()
import matplotlib.pyplot as plt
result.plot("figures")
plt.show()
"""
    panels = printed(script, tmp_path)
    assert len(panels) == 4 and "0" not in panels


def test_pyplot_keeps_the_users_figure_and_does_not_fill_up(tmp_path):
    script = """
import matplotlib.pyplot as plt
own, kept = plt.figure(), result.plot()
for _ in range(10):
    result.plot()
assert plt.gcf() is own and all(plt.fignum_exists(figure.number) for figure in kept.values())
print(len(plt.get_fignums()))
"""
    assert printed(script, tmp_path) == [str(1 + 2 + 12)]


def test_figures_need_no_working_backend(tmp_path):
    printed('result.plot()["profiles"].savefig("a.pdf")', tmp_path, backend="module://missing")
    assert (tmp_path / "a.pdf").read_bytes().startswith(b"%PDF")
