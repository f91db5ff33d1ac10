"""A file that keeps changing while this process lives. It needs no lock and no common clock."""

import contextlib
import subprocess
import sys
from collections.abc import Iterator
from pathlib import Path

# A process and not a thread, since a user's simulation may hold the interpreter for minutes. Its
# input closes when its parent ends, unless a fork of the parent holds it open.
_BEATING = """
import contextlib, itertools, os, signal, sys, threading
signal.signal(signal.SIGINT, signal.SIG_IGN)
signal.signal(signal.SIGTERM, signal.SIG_IGN)
path, period, parent, ended = sys.argv[1], float(sys.argv[2]), os.getppid(), threading.Event()
threading.Thread(target=lambda: (os.read(0, 1), ended.set()), daemon=True).start()
for count in itertools.count():
    with contextlib.suppress(OSError), open(path, "r+") as file:
        file.write(str(count))
    if ended.wait(period) or os.getppid() != parent:
        break
with contextlib.suppress(OSError):
    os.remove(path)
"""


@contextlib.contextmanager
def beating(path: Path, period: float) -> Iterator[None]:
    """Change the file every `period` seconds, and remove it at the end."""
    path.touch()
    command = [sys.executable, "-I", "-S", "-c", _BEATING, str(path), str(period)]
    # In a session of its own it outlives a kill of this process's group, and removes the file.
    with subprocess.Popen(command, stdin=subprocess.PIPE, start_new_session=True) as child:
        try:
            yield
        finally:
            child.communicate(b"end")


def last_beat(path: Path) -> bytes | None:
    """The content, because a network file system may answer with an old modification time."""
    try:
        return path.read_bytes()
    except OSError:
        return None


def announce(wait: str) -> None:
    """Say what this process waits for, so that it does not seem to hang."""
    if sys.stderr is not None:
        print(wait, file=sys.stderr, flush=True)
