"""Which process of its job this one is, by its options or by what srun or mpirun has set."""

import contextlib
import dataclasses
import os
import re

from moejax.core import checks
from moejax.studies.running.cluster import Cluster


@dataclasses.dataclass(frozen=True)
class Launch:
    """A process's place among those of its job, and among those of them on its machine."""

    launcher: str | None = None
    job: str = ""
    index: int = 0
    count: int = 1
    local_index: int = 0
    local_count: int = 1


def find_launch() -> Launch:
    """A batch script or an interactive shell is alone, whatever its job has been given."""
    told = os.environ
    if "OMPI_COMM_WORLD_SIZE" in told:  # first, since mpirun may have used srun for its daemons
        names = "RANK", "SIZE", "LOCAL_RANK", "LOCAL_SIZE"
        index, count, local, beside = (told.get(f"OMPI_COMM_WORLD_{name}") for name in names)
        launcher, job = "Open MPI", told.get("PMIX_NAMESPACE", "")
    elif "SLURM_STEP_NODELIST" in told and not _is_typed_in_a_shell():
        index, local = told.get("SLURM_PROCID"), told.get("SLURM_LOCALID")
        count = told.get("SLURM_STEP_NUM_TASKS", told.get("SLURM_NTASKS"))
        beside = str(len(told["SLURM_GTIDS"].split(","))) if "SLURM_GTIDS" in told else count
        launcher, job = "Slurm", f"{told.get('SLURM_JOB_ID')}.{told.get('SLURM_STEP_ID')}"
    else:
        return Launch()
    return Launch(
        launcher, job, int(index or 0), int(count or 1), int(local or 0), int(beside or 1)
    )


def _is_typed_in_a_shell() -> bool:
    """Under `srun -n 16 --pty bash`, only the first task has a terminal. The others have ended."""
    told, task = os.environ, os.environ.get("SLURM_TASK_PID")
    if "SLURM_PTY_PORT" not in told or int(told.get("SLURM_PROCID", 0)) or task == str(os.getpid()):
        return False
    # An srun in that shell passes the variable on to tasks that do exist, and read from a pipe.
    with contextlib.suppress(OSError):
        return os.readlink(f"/proc/{task}/fd/0").startswith("/dev/pts/")
    return True


def cluster_of(
    launch: Launch, coordinator: str | None, count: int | None, index: int | None, patience: int
) -> Cluster:
    """The options of `moejax study` come before what the launcher says."""
    if count == 1:
        return Cluster()
    given = any(option is not None for option in (coordinator, count, index))
    if given and launch.count == 1 and None in (count, index):
        raise ValueError(
            "Outside srun and mpirun, --processes and --process-index go together. Give both to "
            "every process."
        )
    count = checks.whole("--processes", launch.count if count is None else count, 1)
    index = checks.whole("--process-index", launch.index if index is None else index, 0, count - 1)
    if coordinator is not None and not re.fullmatch(r".+:\d+", coordinator):
        raise ValueError(f"--coordinator takes HOST:PORT, not {coordinator!r}. It may be left out.")
    # Processes that were numbered by hand may come from different jobs of the launcher.
    job = launch.job if count == launch.count else ""
    if coordinator is not None:
        job = coordinator.rpartition(":")[2]  # each may have its own name for the host
    return Cluster(index, count, job, checks.whole("--heartbeat-timeout", patience, 2))
