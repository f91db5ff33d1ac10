"""A file is replaced whole or not at all."""

import pytest

from moejax.storage.atomic import atomic_write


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
