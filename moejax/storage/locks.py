"""A lock on a file that ends with its holder, on any file system."""

import contextlib
import errno
import os
import sys
import time
import uuid
from collections.abc import Iterable, Iterator
from pathlib import Path

from moejax.storage.atomic import listed, read_bytes
from moejax.storage.heartbeat import announce, beating

_HELD = errno.EAGAIN, errno.EACCES
_BEAT_SECONDS = 1.0
_DEAD_AFTER_BEATS = 15
_QUIET_BEATS = 3


@contextlib.contextmanager
def holding(path: Path, beats: str, *, shared: bool = False, wait: float = 0.0) -> Iterator[bool]:
    """Try for so many seconds to take the lock, and say whether it was free.

    On GPFS, and on some Lustre and NFS mounts, the system's lock excludes nobody on another node.
    So each holder also keeps a heartbeat beside the file, whose name begins with `beats`.
    """
    deadline = time.monotonic() + wait
    while True:
        with contextlib.ExitStack() as held:
            if is_free := held.enter_context(_system_lock(path, shared)):
                own = path.with_name(f"{beats}-{'shard' if shared else 'whole'}-{uuid.uuid4().hex}")
                held.enter_context(beating(own, _BEAT_SECONDS))
                rivals = listed(path.parent, f"{beats}-whole-*" if shared else f"{beats}-*")
                is_free = _all_dead(set(rivals) - {own})
            if is_free or time.monotonic() >= deadline:
                yield is_free
                return
        time.sleep(os.urandom(1)[0] / 1000)  # or two that saw each other would meet again


@contextlib.contextmanager
def _system_lock(path: Path, shared: bool) -> Iterator[bool]:
    with open(path, "a+b") as file:
        try:
            _lock(file.fileno(), shared, take=True)
            is_free = True
        except OSError as error:
            is_free = error.errno not in _HELD  # a file system without locks cannot tell
        try:
            yield is_free
        finally:
            with contextlib.suppress(OSError):  # a fork may keep the file open
                _lock(file.fileno(), shared, take=False)


def _lock(descriptor: int, shared: bool, take: bool) -> None:
    if sys.platform != "win32":
        import fcntl

        kind = fcntl.LOCK_SH if shared else fcntl.LOCK_EX
        fcntl.flock(descriptor, kind | fcntl.LOCK_NB if take else fcntl.LOCK_UN)
    elif not shared:  # Windows has no shared lock
        import msvcrt

        msvcrt.locking(descriptor, msvcrt.LK_NBLCK if take else msvcrt.LK_UNLCK, 1)


def _all_dead(heartbeats: set[Path]) -> bool:
    first = _beats(heartbeats)
    for waited in range(_DEAD_AFTER_BEATS):
        if not (now := _beats(first)):
            break
        if any(beat != first[path] for path, beat in now.items()):
            return False
        if waited == _QUIET_BEATS:
            announce(
                f"Waiting up to {_DEAD_AFTER_BEATS * _BEAT_SECONDS:g} seconds, to be sure that the "
                f"process that left {min(now)} has ended."
            )
        time.sleep(_BEAT_SECONDS)
    for path in first:
        path.unlink(missing_ok=True)
    return True


def _beats(heartbeats: Iterable[Path]) -> dict[Path, bytes]:
    """Those that still exist. One that cannot be read is an error, and no sign of death."""
    found = {}
    for path in heartbeats:
        with contextlib.suppress(FileNotFoundError):
            found[path] = read_bytes(path)
    return found
