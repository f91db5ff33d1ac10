"""A lock on a file, which the system releases when its holder ends."""

import contextlib
import errno
import sys
from collections.abc import Iterator
from pathlib import Path

_HELD = errno.EAGAIN, errno.EACCES


@contextlib.contextmanager
def exclusive(path: Path) -> Iterator[bool]:
    """Try to take the lock, and say whether it was free. Without locks it always is."""
    with open(path, "a+b") as file:
        try:
            _lock(file.fileno(), True)
        except OSError as error:
            is_free = error.errno not in _HELD
        else:
            is_free = True
        try:
            yield is_free
        finally:
            with contextlib.suppress(OSError):  # a fork may keep the file open
                _lock(file.fileno(), False)


def _lock(descriptor: int, take: bool) -> None:
    if sys.platform == "win32":
        import msvcrt
        import os

        os.lseek(descriptor, 2**31 - 2, os.SEEK_SET)  # a locked byte cannot be read
        msvcrt.locking(descriptor, msvcrt.LK_NBLCK if take else msvcrt.LK_UNLCK, 1)
    else:
        import fcntl

        fcntl.flock(descriptor, fcntl.LOCK_EX | fcntl.LOCK_NB if take else fcntl.LOCK_UN)
