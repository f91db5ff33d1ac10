"""Writing a file so that readers see the old content or the new, and never a part.

Also the patience that a shared file system, or Windows, needs with any file.
"""

import contextlib
import fnmatch
import os
import shutil
import time
import uuid
from collections.abc import Callable, Iterator
from pathlib import Path
from typing import BinaryIO, TypeVar

_T = TypeVar("_T")
_PAUSES = (0.01, 0.05, 0.2, 0.5, 1.0)  # seconds
_LASTING = FileNotFoundError, IsADirectoryError, NotADirectoryError


def retried(action: Callable[[], _T], path: str | os.PathLike[str]) -> _T:
    """Do something to a file, and again after an error that may pass. The last one names `path`.

    NFS fails a read now and then, and Windows refuses a file that another program has open.
    """
    for pause in _PAUSES:
        try:
            return action()
        except _LASTING:
            raise
        except OSError:
            time.sleep(pause)
    try:
        return action()
    except OSError as error:
        if error.errno is None:
            raise
        raise type(error)(error.errno, error.strerror, os.fspath(path)) from error


def read_bytes(path: str | os.PathLike[str]) -> bytes:
    """A file's content. An `OSError` says nothing about the file, which must be left as it is."""

    def read() -> bytes:
        with open(path, "rb") as file:
            return file.read()

    return retried(read, path)


def listed(folder: Path, pattern: str) -> list[Path]:
    """Like a sorted `folder.glob`, which would take a folder that cannot be read for empty."""
    try:
        names = retried(lambda: os.listdir(folder), folder)
    except _LASTING:
        return []
    return [folder / name for name in sorted(names) if fnmatch.fnmatchcase(name, pattern)]


@contextlib.contextmanager
def atomic_write(path: str | os.PathLike[str]) -> Iterator[BinaryIO]:
    """Yield a binary file that takes the place of `path` when the block ends without an error.

    The folder must exist. A file that is replaced keeps its permissions, and a symbolic link keeps
    pointing to it. After an error `path` is as it was.
    """
    target = Path(os.path.realpath(path))
    if target.is_dir():
        raise IsADirectoryError(f"Cannot write {path}: it is a folder. Give a file's name.")
    if not target.parent.is_dir():
        raise FileNotFoundError(f"Cannot write {path}: its folder does not exist. Create it first.")
    if target.exists() and not target.is_file():
        # A device or a pipe must be written to, not replaced.
        with open(target, "wb") as stream:
            yield stream
        return
    # Unlike the tempfile module, a plain open leaves the permissions to the umask.
    temporary = target.with_name(f".{target.name[:40]}.{uuid.uuid4().hex[:12]}.tmp")
    try:
        with open(temporary, "xb") as file:
            yield file
            file.flush()
            os.fsync(file.fileno())
        if target.exists():
            shutil.copymode(target, temporary)
        retried(lambda: os.replace(temporary, target), path)
    except BaseException as error:
        with contextlib.suppress(OSError):
            temporary.unlink()
        if isinstance(error, OSError) and error.filename == str(temporary):
            raise type(error)(error.errno, error.strerror, os.fspath(path)) from error
        raise
