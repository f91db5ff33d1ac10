import types

import jax
import pytest

from moejax.core import machine

MIB = 2**20


@pytest.mark.parametrize(
    ("groups", "limits"),
    [
        pytest.param("0::/\n", {"memory.max": 300 * MIB}, id="container"),
        pytest.param(
            "0::/slurm/job_7/step_0/task_1\n",
            {
                "slurm/memory.max": 900 * MIB,
                "slurm/job_7/memory.max": 300 * MIB,
                "slurm/job_7/step_0/task_1/memory.max": "max",
                "slurm/job_8/memory.max": 100 * MIB,
            },
            id="nested",
        ),
        pytest.param(
            "5:cpu,cpuacct:/other\n4:memory:/slurm/job_7/step_0\n0::/\n",
            {
                "memory/memory.limit_in_bytes": 9223372036854771712,
                "memory/slurm/job_7/memory.limit_in_bytes": 300 * MIB,
                "memory/other/memory.limit_in_bytes": 100 * MIB,
            },
            id="version 1",
        ),
        pytest.param(
            "4:memory:/docker/ab12\n",
            {"memory/memory.limit_in_bytes": 300 * MIB},
            id="version 1, mounted at the container's own group",
        ),
    ],
)
def test_the_host_memory_is_the_tightest_limit_above_the_process(
    groups, limits, tmp_path, monkeypatch
):
    files = {f"sys/fs/cgroup/{name}": f"{limit}\n" for name, limit in limits.items()}
    for name, text in (files | {"proc/self/cgroup": groups}).items():
        (tmp_path / name).parent.mkdir(parents=True, exist_ok=True)
        (tmp_path / name).write_text(text)
    monkeypatch.setattr(machine, "_ROOT", tmp_path)
    assert machine.host_memory.__wrapped__() == 300 * MIB


@pytest.mark.parametrize(("statistics", "gib"), [({"bytes_limit": 60 * 2**30}, 60), (None, 8)])
def test_an_accelerator_is_never_given_the_memory_of_its_host(statistics, gib, monkeypatch):
    device = types.SimpleNamespace(platform="gpu", memory_stats=lambda: statistics)
    monkeypatch.setattr(jax, "local_devices", lambda: [device])
    monkeypatch.setattr(machine, "host_memory", lambda: 2**40)
    assert machine.device_memory.__wrapped__() == gib * 2**30


def test_the_memory_is_known_without_sysconf_as_on_windows(monkeypatch):
    pytest.importorskip("psutil")
    known = machine._physical_memory()
    monkeypatch.delattr("os.sysconf")
    assert machine._physical_memory() == pytest.approx(known, rel=0.01)
