"""The variables are those that Slurm 22.05 and Open MPI 4.1 set; see scripts/launchers.py."""

import os
import socket

import jax
import pytest

from moejax.cli import gpus
from moejax.cli.processes import cluster_of, find_launch
from moejax.studies.running.cluster import Cluster


def slurm(masks, on_node):
    step = {"SLURM_STEP_NODELIST": "node", "SLURM_STEP_NUM_TASKS": len(masks)}
    step |= {"SLURM_GTIDS": ",".join(map(str, range(len(masks)))), "SLURM_GPUS_ON_NODE": on_node}
    return [
        step | {"SLURM_PROCID": rank, "SLURM_LOCALID": rank, "CUDA_VISIBLE_DEVICES": mask}
        for rank, mask in enumerate(masks)
    ]


def open_mpi(count, local_count):
    sizes = {"OMPI_COMM_WORLD_SIZE": count, "OMPI_COMM_WORLD_LOCAL_SIZE": local_count}
    return [
        sizes
        | {"OMPI_COMM_WORLD_RANK": rank, "OMPI_COMM_WORLD_LOCAL_RANK": rank % local_count}
        | {"HOST": rank // local_count}
        for rank in range(count)
    ]


@pytest.fixture
def shares(monkeypatch):
    """What each process of a job tells JAX, on machines with four GPUs."""
    monkeypatch.setattr(gpus, "nvidia_gpus", lambda: [("L4", "580")] * 4)
    monkeypatch.setattr(socket, "gethostname", lambda: os.environ.get("HOST"))

    def shares(job, processes=None):
        views = [[str(e["HOST"]) if "HOST" in e else None, None] for e in job]
        for view, told in zip(views, job, strict=True):
            if "CUDA_VISIBLE_DEVICES" in told:
                view[1] = ("CUDA_VISIBLE_DEVICES", told["CUDA_VISIBLE_DEVICES"])
        found = []
        for index, told in enumerate(job):

            def gather(self, stage, view):
                assert view == views[self.index]
                return views

            settings = {}
            monkeypatch.setattr(Cluster, "gather", gather)
            monkeypatch.setattr(jax.config, "update", settings.__setitem__)
            monkeypatch.setattr(os, "environ", {name: str(v) for name, v in told.items()})
            launch = find_launch()
            gpus.take_share(launch, cluster_of(launch, None, processes, processes and index, 60))
            fraction = os.environ.get("XLA_CLIENT_MEM_FRACTION")
            share = settings.get("jax_cuda_visible_devices", "all")
            found.append(f"{share} at {fraction}" if fraction else share)
        return found

    return shares


@pytest.mark.parametrize("processes", [None, 1], ids=["together", "each on its own"])
@pytest.mark.parametrize(
    ("job", "expected"),
    [
        pytest.param(slurm(["0", "1"], 2), ["all", "all"], id="--gpus-per-task=1"),
        pytest.param(slurm(["0", "0"], 2), ["all", "all"], id="the same, with ConstrainDevices"),
        pytest.param(slurm(["0,1", "0,1"], 4), ["all", "all"], id="--gpus-per-task=2"),
        pytest.param(slurm(["0,1,2,3"] * 4, 4), ["0", "1", "2", "3"], id="--gpus-per-node=4"),
        pytest.param(slurm(["2,3"] * 2, 2), ["0", "1"], id="a part of a node"),
        pytest.param(slurm(["0,1,2,3"], 4), ["all"], id="one task with four"),
        pytest.param(slurm(["0"] * 3, 1), ["0 at 0.250"] * 3, id="three tasks with one"),
        pytest.param(open_mpi(4, 2), ["0,2", "1,3"] * 2, id="mpirun on two machines"),
        pytest.param(open_mpi(2, 1), ["all", "all"], id="mpirun with a process a machine"),
    ],
)
def test_every_gpu_of_a_job_has_a_process_and_none_is_overfilled(shares, job, expected, processes):
    assert shares(job, processes) == expected


def test_processes_that_were_started_by_hand_divide_their_machines(shares):
    assert shares([{"HOST": "a"}, {"HOST": "b"}, {"HOST": "a"}], 3) == ["0,2", "all", "1,3"]
    assert shares([{"CUDA_VISIBLE_DEVICES": mask} for mask in "01"], 2) == ["all", "all"]
    assert shares([{"JAX_LOCAL_DEVICE_IDS": ids} for ids in ("3", "0,1")], 2) == ["3", "0,1"]


def test_a_batch_script_is_alone(shares):
    assert shares([{"SLURM_JOB_ID": 1, "SLURM_NTASKS": 4, "SLURM_LOCALID": 0}]) == ["all"]
    assert find_launch().count == 1


@pytest.mark.parametrize(
    ("task", "rank", "reads", "count"),
    [
        pytest.param(1, 0, "/dev/pts/3", 1, id="typed in the shell"),
        pytest.param(1, 0, "pipe:[7]", 2, id="a script under a second srun"),
        pytest.param(1, 1, "/dev/null", 2, id="another task"),
        pytest.param(None, 0, "/dev/pts/3", 2, id="the command itself has the terminal"),
    ],
)
def test_an_interactive_shell_is_alone(monkeypatch, task, rank, reads, count):
    told = slurm("01", 2)[rank] | {"SLURM_PTY_PORT": 4000, "SLURM_TASK_PID": task or os.getpid()}
    monkeypatch.setattr(os, "environ", {name: str(value) for name, value in told.items()})
    monkeypatch.setattr(os, "readlink", lambda _: reads)
    assert find_launch().count == count
