"""The cache of compiled code, on a copy of the package to which two small files are added."""

import os
import shutil
import subprocess
import sys

import pytest
from checks import ROOT

CONSTANT = "from femsap.kernels import kernel\n@kernel\ndef factor():\n    return {}\n"
CALLER = """
from femsap.constant import factor
from femsap.kernels import compiled
@compiled
def scale(x):
    return factor() * x
print(scale(1.0), "loaded" if scale.stats.cache_hits else "compiled")
"""


class Install:
    def __init__(self, folder):
        self.folder, self.package, self.home = folder, folder / "femsap", folder / "home"
        shutil.copytree(ROOT / "femsap", self.package, ignore=shutil.ignore_patterns("__pycache__"))
        (self.package / "constant.py").write_text(CONSTANT.format(2))
        (self.package / "caller.py").write_text(CALLER)

    def start(self, stderr=subprocess.PIPE, **settings):
        env = {name: value for name, value in os.environ.items() if not name.startswith(("NUMBA_", "XDG_"))}
        env |= {"HOME": str(self.home), "PYTHONPATH": str(self.folder), **settings}
        command = [sys.executable, "-B", "-c", "import femsap.caller"]
        return subprocess.Popen(command, cwd=self.folder, env=env, stdout=subprocess.PIPE, stderr=stderr, text=True)

    def run(self, **settings):
        out, err = self.start(**settings).communicate()
        assert not err
        return out.strip()

    def stored(self):
        return list(self.folder.rglob("kernels-*/femsap.*"))


@pytest.fixture
def install(tmp_path):
    return Install(tmp_path)


def test_a_change_in_another_file_is_never_served_stale(install):
    assert [install.run(), install.run()] == ["2.0 compiled", "2.0 loaded"]
    before = (constant := install.package / "constant.py").stat()
    constant.write_text(CONSTANT.format(3))
    os.utime(constant, ns=(before.st_atime_ns, before.st_mtime_ns))
    assert install.run() == "3.0 compiled"


def test_parallel_starts_leave_one_good_file_and_a_damaged_one_is_replaced(install):
    assert {process.communicate()[0].split()[0] for process in [install.start() for _ in range(3)]} == {"2.0"}
    assert install.run() == "2.0 loaded"
    [file] = install.stored()
    file.write_bytes(file.read_bytes()[:-9])
    assert [install.run(), install.run()] == ["2.0 compiled", "2.0 loaded"]


@pytest.mark.skipif(os.name != "posix", reason="sets HOME")
@pytest.mark.parametrize("with_home", [True, False])
def test_a_read_only_install(install, with_home):
    """A file stands where the folder would be made, since permissions do not stop root."""
    for path in [install.package / "__pycache__"] + [install.home] * (not with_home):
        path.touch()
    (scratch := install.folder / "scratch").mkdir()
    assert [install.run(TMPDIR=str(scratch)) for _ in range(2)] == ["2.0 compiled", "2.0 loaded"]
    assert install.stored()[0].is_relative_to(install.home if with_home else scratch)


@pytest.mark.skipif(os.name != "posix", reason="needs a pseudo-terminal")
def test_only_a_run_that_compiles_says_so_on_a_terminal(install):
    def shown():
        screen, terminal = os.openpty()
        install.start(terminal, NUMBA_CACHE_DIR=str(install.folder / "chosen")).communicate()
        os.write(terminal, b"end")
        text = b""
        while not text.endswith(b"end"):
            text += os.read(screen, 4096)
        os.close(screen)
        os.close(terminal)
        return text.decode()

    assert shown().count("Compiling") == 1
    assert shown() == "end"
    assert install.stored()[0].is_relative_to(install.folder / "chosen")
