"""A lock on a file, which the system releases when its holder ends."""

import contextlib
import errno
import sys
import time
from collections.abc import Iterator
from pathlib import Path

_HELD = errno.EAGAIN, errno.EACCES


@contextlib.contextmanager
def exclusive(path: Path, wait: float = 0.0) -> Iterator[bool]:
    """Try for so many seconds to take the lock, and say whether it was free."""
    deadline = time.monotonic() + wait
    with open(path, "a+b") as file:
        while not (is_free := _took(file.fileno())) and time.monotonic() < deadline:
            time.sleep(0.02)
        try:
            yield is_free
        finally:
            with contextlib.suppress(OSError):  # a fork may keep the file open
                _lock(file.fileno(), False)


def _took(descriptor: int) -> bool:
    try:
        _lock(descriptor, True)
    except OSError as error:
        return error.errno not in _HELD  # a file system without locks cannot tell
    return True


def _lock(descriptor: int, take: bool) -> None:
    if sys.platform == "win32":
        import msvcrt
        import os

        os.lseek(descriptor, 2**31 - 2, os.SEEK_SET)  # a locked byte cannot be read
        msvcrt.locking(descriptor, msvcrt.LK_NBLCK if take else msvcrt.LK_UNLCK, 1)
    else:
        import fcntl

        fcntl.flock(descriptor, fcntl.LOCK_EX | fcntl.LOCK_NB if take else fcntl.LOCK_UN)
