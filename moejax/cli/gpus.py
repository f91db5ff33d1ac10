"""The GPUs that a process can see, and its share of them. Nothing here starts a JAX backend."""

import contextlib
import math
import os
import re
import socket
import subprocess
from pathlib import Path

import jax

from moejax.cli.processes import Launch
from moejax.studies.running.cluster import Cluster

_MASKS = "CUDA_VISIBLE_DEVICES", "HIP_VISIBLE_DEVICES", "ROCR_VISIBLE_DEVICES"
_SETTINGS = "jax_cuda_visible_devices", "jax_rocm_visible_devices"
_FRACTIONS = "XLA_CLIENT_MEM_FRACTION", "XLA_PYTHON_CLIENT_MEM_FRACTION"  # the present name first
_JAX_FRACTION = 0.75  # of a GPU's memory, which JAX takes at its start


def nvidia_gpus() -> list[tuple[str, str]]:
    """The name and the driver's version of each."""
    query = ["nvidia-smi", "--query-gpu=name,driver_version", "--format=csv,noheader"]
    try:
        listed = subprocess.run(query, capture_output=True, text=True, timeout=60, check=True)
    except (OSError, subprocess.SubprocessError):
        return []
    return re.findall(r"^(.+), ([\d.]+)$", listed.stdout, re.MULTILINE)


def amd_gpu_count() -> int:
    with contextlib.suppress(OSError, ValueError):
        nodes = Path("/sys/class/kfd/kfd/topology/nodes").glob("*/gpu_id")
        return sum(int(node.read_text()) != 0 for node in nodes)  # a CPU is a node too
    return 0


def mask() -> tuple[str, str] | None:
    """The variable that limits the GPUs of this process, with its value."""
    return next(((name, os.environ[name]) for name in _MASKS if name in os.environ), None)


def visible_count() -> int:
    if (limit := mask()) is None:
        return len(nvidia_gpus()) or amd_gpu_count()
    return sum(entry.strip() not in ("", "-1", "NoDevFiles") for entry in limit[1].split(","))


def take_share(launch: Launch, cluster: Cluster) -> None:
    """Keep JAX to this process's share of the GPUs that it sees together with others."""
    place, sharers = launch.local_index, launch.local_count
    if cluster.count > 1:
        views = cluster.gather("gpus", [socket.gethostname(), mask()])
        own = views[cluster.index]
        place, sharers = views[: cluster.index].count(own), views.count(own)
    if any(jax.config.values[name] != "all" for name in _SETTINGS):
        return
    chosen = os.environ.get("JAX_LOCAL_DEVICE_IDS")
    if not chosen and sharers > 1 and (count := visible_count()) and not _bound_by_slurm(count):
        chosen = ",".join(map(str, range(place % count, count, sharers)))
        if sharers > count and not any(name in os.environ for name in _FRACTIONS):
            os.environ[_FRACTIONS[0]] = f"{_JAX_FRACTION / math.ceil(sharers / count):.3f}"
    for name in _SETTINGS if chosen else ():
        jax.config.update(name, chosen)


def _bound_by_slurm(visible: int) -> bool:
    """Whether a task's GPUs are its own. Their numbers do not tell: each task's may start at 0."""
    on_node = int(os.environ.get("SLURM_GPUS_ON_NODE", 0))
    asked = os.environ.get("SLURM_GPUS_PER_TASK", "").rpartition(":")[2]  # as in a100:2
    return "SLURM_STEP_NODELIST" in os.environ and (visible < on_node or asked == str(visible))
