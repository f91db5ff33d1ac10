"""One command at a time writes to a study's folder, or any number of shards."""

import contextlib
import time
import uuid
from collections.abc import Iterable, Iterator
from pathlib import Path

from moejax.storage.atomic import listed, read_bytes
from moejax.studies.store.heartbeat import announce, beating

_BEAT_SECONDS = 1.0
_DEAD_AFTER_BEATS = 15
_QUIET_BEATS = 3


@contextlib.contextmanager
def locked(folder: Path, *, shared: bool) -> Iterator[None]:
    """Hold the folder, or refuse. A process that dies holds nothing."""
    with contextlib.ExitStack() as held:
        file = held.enter_context(open(folder / "study.lock", "a+b"))
        try:
            import fcntl

            fcntl.flock(file, (fcntl.LOCK_SH if shared else fcntl.LOCK_EX) | fcntl.LOCK_NB)
            held.callback(fcntl.flock, file, fcntl.LOCK_UN)  # a fork may keep the file open
            free = True
        except BlockingIOError:
            free = False
        except (ImportError, OSError):  # Windows, or a file system without locks
            free = True
        # On GPFS, and on some Lustre and NFS mounts, a lock excludes nobody on another node.
        if free:
            own = folder / f".running-{'shard' if shared else 'whole'}-{uuid.uuid4().hex}"
            held.enter_context(beating(own, _BEAT_SECONDS))
            rivals = listed(folder, ".running-whole-*" if shared else ".running-*")
            free = _all_dead(set(rivals) - {own})
        if not free:
            raise RuntimeError(
                f"Another study is running in {folder}. Wait for it to end, or use another "
                "folder. load_study and `moejax report` can read it meanwhile."
            )
        yield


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
                f"study that left {min(now)} has ended."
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
