"""A file is replaced whole or not at all."""

import errno
import itertools
import os

import pytest

from moejax.storage import atomic
from moejax.storage.atomic import atomic_write, listed


def write(path, error=None):
    with atomic_write(path) as file:
        file.write(b"new")
        if error:
            raise error


def test_an_interruption_leaves_the_old_file_and_nothing_else(tmp_path):
    (tmp_path / "file").write_text("old")
    with pytest.raises(KeyboardInterrupt):
        write(tmp_path / "file", KeyboardInterrupt)
    assert {path.name: path.read_text() for path in tmp_path.iterdir()} == {"file": "old"}


def test_permissions_and_links_are_kept(tmp_path):
    target, link = tmp_path / "file", tmp_path / "link"
    target.write_text("old")
    target.chmod(0o640)
    link.symlink_to(target)
    write(link)
    assert link.is_symlink()
    assert (target.read_text(), target.stat().st_mode & 0o777) == ("new", 0o640)


def test_places_that_cannot_take_a_file(tmp_path):
    with pytest.raises(IsADirectoryError, match="it is a folder"):
        write(tmp_path)
    with pytest.raises(FileNotFoundError, match="folder does not exist"):
        write(tmp_path / "absent" / "file")


@pytest.fixture
def failing(monkeypatch):
    """Make a function of a module fail so many times, without the pauses between tries."""
    monkeypatch.setattr(atomic, "_PAUSES", (0, 0))

    def patch(module, name, number, times):
        real, calls = getattr(module, name), itertools.count()

        def flaky(*arguments):
            if next(calls) < times:
                raise OSError(number, os.strerror(number))
            return real(*arguments)

        monkeypatch.setattr(module, name, flaky)

    return patch


def test_a_file_that_windows_holds_for_a_moment_is_replaced(tmp_path, failing):
    failing(os, "replace", errno.EACCES, 2)
    write(tmp_path / "file")
    failing(os, "replace", errno.EACCES, 3)
    with pytest.raises(PermissionError, match="file'"):
        write(tmp_path / "file")
    assert {path.name: path.read_text() for path in tmp_path.iterdir()} == {"file": "new"}


def test_a_folder_that_cannot_be_listed_is_not_empty(tmp_path, failing):
    write(tmp_path / "file")
    assert listed(tmp_path / "absent", "*") == []
    failing(os, "listdir", errno.ESTALE, 4)
    with pytest.raises(OSError, match="Stale"):
        listed(tmp_path, "f*")
    assert listed(tmp_path, "f*") == [tmp_path / "file"]
