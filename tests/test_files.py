import errno
import os
import stat
from pathlib import Path

import pytest

from femsap import FemsapWarning, InputError, files

TEXT = '# 10 °C, “thaw”\nbase = "sap"\n'


@pytest.mark.parametrize("newline", ["\n", "\r\n", "\r"])
@pytest.mark.parametrize(
    ("mark", "encoding"),
    [("", "cp1252"), ("\ufeff", "utf-32-le")]
    + [(mark, encoding) for mark in ("", "\ufeff") for encoding in ("utf-8", "utf-16-le", "utf-16-be")],
)
def test_every_encoding_gives_the_same_text(mark, encoding, newline):
    assert files.decode((mark + TEXT).replace("\n", newline).encode(encoding)) == TEXT


@pytest.mark.parametrize(
    ("content", "cause"),
    [
        (b"\x89PNG\r\n\x1a\n\0\0\0\rIHDR\0\0\0\0", "not text"),
        (TEXT.encode("utf-16")[:-1], "not text"),
        (b"a = 1\nb = 0,5\n", "line 2"),
        (b"a = " + b"[" * 5000, "not valid TOML"),
        (b" " * (files.TEXT_LIMIT + 1), "limit of 10 MB"),
    ],
    ids=["binary", "cut", "comma", "nested", "huge"],
)
def test_a_broken_file_is_named_with_its_fault(tmp_path, content, cause):
    (tmp_path / "a.toml").write_bytes(content)
    with pytest.raises(InputError, match=rf"a\.toml.*{cause}"):
        files.read_toml(tmp_path / "a.toml")


@pytest.mark.parametrize(("name", "cause"), [("gone", "does not exist"), (".", "folder"), ("n" * 300, "too long")])
def test_a_path_that_is_no_file_is_refused(tmp_path, name, cause):
    with pytest.raises(InputError, match=cause):
        files.read_text(tmp_path / name)


def test_pasted_spaces_are_plain_ones_except_in_text(tmp_path):
    pasted = """# it's "\n\xa0a\xa0=\u202f"b\xa0\\"\xa0#"\nc =\xa0['d\xa0e',\u200b1]\xa0\n"""
    (tmp_path / "a.toml").write_text(pasted, encoding="utf-8")
    assert files.read_toml(tmp_path / "a.toml") == {"a": 'b\xa0"\xa0#', "c": ["d\xa0e", 1]}


def test_a_guessed_code_page_is_reported_where_it_matters(tmp_path):
    (tmp_path / "a.toml").write_text(TEXT, encoding="cp1252")
    assert files.read_toml(tmp_path / "a.toml") == {"base": "sap"}
    (tmp_path / "a.toml").write_text('name = "Дуб"', encoding="cp1251")
    with pytest.warns(FemsapWarning, match='"Äóá".*UTF-8'):
        files.read_toml(tmp_path / "a.toml")


def test_an_atomic_file_has_ordinary_permissions(tmp_path):
    files.write_text(tmp_path / "atomic", "new")
    (tmp_path / "plain").write_text("new")
    assert (tmp_path / "atomic").read_text() == "new"
    assert (tmp_path / "atomic").stat().st_mode == (tmp_path / "plain").stat().st_mode


def test_an_interrupted_write_leaves_the_earlier_file(tmp_path):
    target = tmp_path / "a.txt"
    target.write_text("earlier")
    with pytest.raises(KeyboardInterrupt), files.atomic(target) as draft:
        draft.write_text("half")
        raise KeyboardInterrupt
    assert {path.name: path.read_text() for path in tmp_path.iterdir()} == {"a.txt": "earlier"}


def test_checking_a_folder_leaves_nothing(tmp_path):
    files.check_writable(tmp_path / "not" / "yet")
    assert not list(tmp_path.iterdir())


def test_new_folders_are_never_shared(tmp_path):
    folders = {files.new_folder(tmp_path / "results", "sap") for _ in range(5)}
    assert len(folders) == 5
    assert folders == set((tmp_path / "results").iterdir())


@pytest.mark.parametrize("hard_links", [True, False])
@pytest.mark.parametrize("locked", ["first", "last"])
def test_a_locked_file_leaves_every_file_as_it_was(tmp_path, monkeypatch, lock, locked, hard_links):
    def unsupported(*_):
        raise OSError(errno.EPERM, "Operation not permitted")

    earlier = {"first": "1", "stale": "2", "last": "3"}
    for name, text in earlier.items():
        (tmp_path / name).write_text(text)
    if not hard_links:
        monkeypatch.setattr(Path, "hardlink_to", unsupported)
    lock(locked)
    with pytest.raises(InputError, match=f"{locked}.*Close any program"), files.together():
        files.write_text(tmp_path / "first", "new")
        files.write_text(tmp_path / "added", "new")
        files.remove(tmp_path / "stale")
        files.write_text(tmp_path / "last", "new")
    assert {path.name: path.read_text() for path in tmp_path.iterdir()} == earlier


def test_a_folder_in_the_place_of_one_file_stops_all(tmp_path):
    (tmp_path / "b").mkdir()
    with pytest.raises(InputError, match="b: it is a folder"), files.together():
        files.write_text(tmp_path / "a", "new")
        files.write_text(tmp_path / "b", "new")
    assert list(tmp_path.iterdir()) == [tmp_path / "b"]


@pytest.mark.skipif(os.name != "posix", reason="needs links and modes")
@pytest.mark.parametrize("mode", [0o600, 0o664, 0o444])
def test_saving_keeps_links_and_modes(tmp_path, mode):
    store = files.make_folder(tmp_path / "store")
    (store / "old").write_text("earlier")
    (store / "old").chmod(mode)
    with files.together():
        for name in ("old", "new"):
            (tmp_path / name).symlink_to(f"store/{name}")
            files.write_text(tmp_path / name, "later")
    assert (tmp_path / "old").is_symlink() and (tmp_path / "new").is_symlink()
    assert {path.name: path.read_text() for path in store.iterdir()} == {"old": "later", "new": "later"}
    assert stat.S_IMODE((store / "old").stat().st_mode) == mode
