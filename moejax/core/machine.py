"""What the machine offers: cores and memory."""

import contextlib
import functools
import os
from collections.abc import Iterator
from pathlib import Path, PurePosixPath

import jax

# Where the system, or an accelerator's driver, does not say.
_ASSUMED_HOST_MEMORY = 16 * 2**30
_ASSUMED_DEVICE_MEMORY = 8 * 2**30
_CHUNK_ON_CPU = 2**28  # larger ones are no faster
_ROOT = Path("/")


def cores() -> int:
    """The cores that this process may run on."""
    if hasattr(os, "sched_getaffinity"):
        return len(os.sched_getaffinity(0))
    return os.cpu_count() or 1


@functools.cache
def host_memory() -> int:
    """The bytes that this process may use: the machine's, or its container's or job's if fewer."""
    limits = [_physical_memory()]
    for path in _limit_files():
        with contextlib.suppress(OSError, ValueError):  # it is missing, or says "max"
            limits.append(int(path.read_text()))
    return min(limits)


@functools.cache
def device_memory() -> int:
    """The bytes that one device can hold. A CPU's are the host's."""
    device = jax.local_devices()[0]
    if device.platform == "cpu":
        return host_memory()
    return int((device.memory_stats() or {}).get("bytes_limit", _ASSUMED_DEVICE_MEMORY))


def chunk_memory() -> int:
    """The bytes that the points which are evaluated at once may take, unless the user says."""
    return _CHUNK_ON_CPU if jax.default_backend() == "cpu" else device_memory() // 4


def _physical_memory() -> int:
    with contextlib.suppress(AttributeError, OSError, ValueError):
        return os.sysconf("SC_PAGE_SIZE") * os.sysconf("SC_PHYS_PAGES")
    with contextlib.suppress(ImportError):  # Windows has no sysconf
        import psutil

        return int(psutil.virtual_memory().total)
    return _ASSUMED_HOST_MEMORY


def _limit_files() -> Iterator[Path]:
    """Where this process's control groups, and all groups above them, state a memory limit.

    Slurm limits a job, and puts each task in a group some levels below it.
    """
    try:
        lines = (_ROOT / "proc/self/cgroup").read_text(errors="replace").splitlines()
    except OSError:
        return
    for line in lines:
        controllers, _, group = line.partition(":")[2].partition(":")
        path = PurePosixPath(group.lstrip("/"))
        for level in (path, *path.parents):
            if not controllers:  # version 2
                yield _ROOT / "sys/fs/cgroup" / level / "memory.max"
            elif "memory" in controllers.split(","):
                yield _ROOT / "sys/fs/cgroup/memory" / level / "memory.limit_in_bytes"
