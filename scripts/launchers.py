"""Run the cluster examples under a real Slurm and a real mpirun: python scripts/launchers.py

Run it as root on a machine that is no part of a cluster, with `moejax` on the path. On Debian it
needs `apt-get install slurm-wlm openmpi-bin`. Slurm gets one node on loopback and a temporary
folder, and its daemons end with the script. Name `slurm`, `gpus` or `mpi` to run only that part.
"""

import contextlib
import os
import re
import shlex
import shutil
import signal
import socket
import subprocess
import sys
import tempfile
import time
from pathlib import Path

import jax
import numpy as np

import moejax as mj

EXAMPLES = Path(__file__).resolve().parents[1] / "examples"
SMALL = ["--cpus-per-task=1", "--mem-per-cpu=2G"]
SHAPES = {
    "study.sbatch": ["--nodes=1", "--ntasks-per-node=2", *SMALL],
    "array.sbatch": ["--array=1-2", *SMALL],
}
STUDY = """
problems = ["zdt1"]
algorithms = [{name = "nsga2", grid = {crossover_index = [5, 10, 15, 20]}}]
seeds = 40
generations = 800
pop_size = 20
reference_points = 100
"""
# A problem file is run after a process has chosen its GPUs.
PROBE = """
import os, jax
given = os.environ["CUDA_VISIBLE_DEVICES"].split(",")
own = jax.config.values["jax_cuda_visible_devices"]
taken = given if own == "all" else [given[int(index)] for index in own.split(",")]
print(f"takes {','.join(taken)};", flush=True)
raise SystemExit
"""
GPU_SHARES = {
    "--ntasks=2 --gpus-per-task=1": ["0", "1"],
    "--ntasks=2 --gpus-per-task=2": ["0,1", "2,3"],
    "--ntasks=2 --gpus-per-node=4": ["0,2", "1,3"],
    "--ntasks=1 --gpus=4": ["0,1,2,3"],
}
SLURM = """
ClusterName=moejax
SlurmctldHost={host}(127.0.0.1)
SlurmctldPort={ports[0]}
SlurmdPort={ports[1]}
CommunicationParameters=NoCtldInAddrAny,NoInAddrAny
SlurmUser=root
AuthInfo=socket={home}/munge.socket
StateSaveLocation={home}/state
SlurmdSpoolDir={home}/spool
SlurmctldPidFile={home}/slurmctld.pid
SlurmdPidFile={home}/slurmd.pid
ProctrackType=proctrack/linuxproc
TaskPlugin=task/none
SelectType=select/cons_tres
SlurmdParameters=config_overrides
MailProg=/bin/true
GresTypes=gpu
NodeName=node NodeHostname={host} NodeAddr=127.0.0.1 CPUs=4 RealMemory=16000 Gres=gpu:4
PartitionName=all Nodes=node Default=YES State=UP
"""
# Slurm hands out any device files as GPUs.
GRES = "Name=gpu File=/dev/null,/dev/zero,/dev/full,/dev/random Flags=nvidia_gpu_env\n"


def output_of(*command: str, check: bool = True) -> str:
    done = subprocess.run(command, stdout=subprocess.PIPE, stderr=subprocess.STDOUT, text=True)
    if check and done.returncode:
        sys.exit(f"{' '.join(command)} ended with {done.returncode}:\n{done.stdout}")
    return done.stdout.strip()


def wait_until(what: str, happened, seconds: float = 900) -> None:
    deadline = time.monotonic() + seconds
    while not happened():
        if time.monotonic() > deadline:
            sys.exit(f"Gave up waiting for {what}.")
        time.sleep(0.1)


@contextlib.contextmanager
def started(*command: str):
    log = Path(f"{command[0]}.log")
    with log.open("w") as file, subprocess.Popen(command, stdout=file, stderr=file) as process:
        try:
            yield process
        finally:
            process.terminate()


@contextlib.contextmanager
def slurm_node():
    home, host = Path.cwd(), socket.gethostname().partition(".")[0]
    with socket.create_server(("127.0.0.1", 0)) as a, socket.create_server(("127.0.0.1", 0)) as b:
        ports = [each.getsockname()[1] for each in (a, b)]
    Path("slurm.conf").write_text(SLURM.format(home=home, host=host, ports=ports))
    Path("gres.conf").write_text(GRES)
    Path("munge.key").touch(0o600)
    Path("munge.key").write_bytes(os.urandom(128))
    os.environ["SLURM_CONF"] = str(home / "slurm.conf")
    files = [f"--{kind}-file={home}/munge.{kind}" for kind in ("key", "pid", "seed")]
    with started("munged", "--foreground", "--force", f"--socket={home}/munge.socket", *files):
        wait_until("munged", Path("munge.socket").exists, 30)
        with started("slurmctld", "-D"), started("slurmd", "-D", "-N", "node"):
            wait_until("the node", lambda: "idle" in output_of("sinfo", check=False), 60)
            try:
                yield
            finally:
                output_of("scancel", "--partition=all")
                wait_until("an empty queue", lambda: not output_of("squeue", "--noheader"))


def batches(folder: str) -> set[Path]:
    return set(Path(folder).glob("runs/*/seeds-*.npz"))


def compare(title: str, folder: str, alone: mj.StudyResults) -> None:
    results = mj.load_study(folder)
    for algorithm in alone.algorithms:
        runs = (each.runs("zdt1", algorithm) for each in (results, alone))
        jax.tree.map(np.testing.assert_array_equal, *runs)
    stored = sum(len(np.load(path)["seconds"]) for path in batches(folder))
    assert stored == len(alone.frame), f"{title}: some runs were made twice"
    print(f"{title}: {stored} runs, each made once, with the bits of one process.", flush=True)


def cancel_and_resume(title: str, folder: str, cancel, finish, alone: mj.StudyResults) -> None:
    wait_until("the first runs", lambda: batches(folder))
    cancel()
    kept, missing = batches(folder), mj.load_study(folder).missing
    assert missing, f"{title} had ended before it was cancelled. Raise the study's generations."
    saved = len(list(Path(folder).glob("checkpoints/*.npz")))
    finish()
    assert kept < batches(folder)
    left = f"{missing} runs left and {saved} chunks saved"
    compare(f"{title}, cancelled with {left}, and started again", folder, alone)


def check_example(name: str, alone: mj.StudyResults) -> None:
    def submit(folder: str, *options: str) -> str:
        words = [*SHAPES[name], *options, str(EXAMPLES / name), "study.toml", folder]
        return output_of("sbatch", "--parsable", *words)

    def cancel() -> None:
        output_of("scancel", job)
        wait_until("the job's end", lambda: not output_of("squeue", "--noheader"))
        logs = "".join(path.read_text() for path in Path().glob(f"moejax-{job}[.-]*"))
        assert "Interrupted." in logs, f"SIGTERM did not reach the study:\n{logs}"

    submit(whole := f"{name}-whole", "--wait")
    compare(name, whole, alone)
    job = submit(folder := f"{name}-cancelled")
    cancel_and_resume(name, folder, cancel, lambda: submit(folder, "--wait"), alone)
    assert "None of the" in output_of("moejax", "study", "study.toml", "--out", folder)


def check_gpus() -> None:
    Path("probe.py").write_text(PROBE)
    Path("probe.toml").write_text('problems = ["probe.py"]\nalgorithms = ["nsga2"]\n')
    for options, expected in GPU_SHARES.items():
        words = ["srun", *options.split(), "moejax", "study", "probe.toml", "--out", "probe"]
        said = output_of(*words, check=False)
        assert sorted(re.findall("takes (.*?);", said)) == expected, said
        print(f"srun {options}: the tasks take the GPUs {' and '.join(expected)}.", flush=True)


def check_shell() -> None:
    """In the shell of `srun --pty` a command is alone, and a second srun starts tasks again."""
    count = f"{sys.executable} -c 'from moejax.cli import processes as p; print(p.find_launch())'"
    lines = f"{count}; srun --overlap --ntasks=2 bash -c {shlex.quote(count + '; true')}; true"
    shell = shlex.join(
        ["srun", "--ntasks=2", "--pty", "bash", "-c", f"test -t 0 && {{ {lines}; }}"]
    )
    said = output_of("script", "--quiet", "--command", shell, "/dev/null")
    assert re.findall(r" count=(\d)", said) == ["1", "2", "2"], said
    print("srun --pty: a command in the shell is alone, and a second srun is not.", flush=True)


def check_mpirun(alone: mj.StudyResults) -> None:
    options = ["--allow-run-as-root", "--oversubscribe", "-n", "2", "--bind-to", "none"]
    command = ["mpirun", *options, "moejax", "study", "study.toml", "--workers", "1", "--out"]
    assert "2 processes share" in output_of(*command, "mpi-whole")
    compare("mpirun", "mpi-whole", alone)
    with started(*command, folder := "mpi-cancelled") as job:

        def cancel() -> None:
            job.send_signal(signal.SIGINT)
            job.wait()

        cancel_and_resume("mpirun", folder, cancel, lambda: output_of(*command, folder), alone)


def main(parts: set[str]) -> None:
    home = tempfile.mkdtemp(prefix="moejax-launchers-")
    print(f"The logs are in {home}, which is kept after a failure.", flush=True)
    with contextlib.chdir(home):
        Path("study.toml").write_text(STUDY)
        alone = mj.Study.from_file("study.toml").run("alone") if parts - {"gpus"} else None
        if parts - {"mpi"}:
            print(output_of("slurmd", "-V"), flush=True)
            with slurm_node():
                if "gpus" in parts:
                    check_gpus()
                if "slurm" in parts:
                    check_shell()
                for name in SHAPES if "slurm" in parts else ():
                    check_example(name, alone)
        if "mpi" in parts:
            print(output_of("mpirun", "--version").splitlines()[0], flush=True)
            check_mpirun(alone)
    shutil.rmtree(home)


if __name__ == "__main__":
    known = {"slurm", "gpus", "mpi"}
    if not known.issuperset(sys.argv[1:]):
        sys.exit(__doc__)
    main(set(sys.argv[1:]) or known)
