import pytest

from femsap import read_weather


@pytest.fixture
def read(tmp_path):
    """Read text as a weather file. Lines may be separated by " / "."""

    def call(text, encoding="utf-8", **options):
        path = tmp_path / "weather.csv"
        path.write_text(text.replace(" / ", "\n") + "\n", encoding=encoding)
        return read_weather(path, **options)

    return call
