from types import SimpleNamespace

import pytest

from femsap.cli import main


@pytest.fixture
def femsap(tmp_path, monkeypatch, capfd):
    """Run a command line in an empty folder, and give its status and what it printed."""
    monkeypatch.chdir(tmp_path)

    def call(line):
        with pytest.raises(SystemExit) as stop:
            main(line.split())
        out, err = capfd.readouterr()
        return SimpleNamespace(status=stop.value.code, out=out, err=err)

    return call
