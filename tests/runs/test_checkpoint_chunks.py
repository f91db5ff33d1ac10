"""A checkpoint keeps runs by the chunk, whatever chunks a later call makes of them."""

import shutil
import signal
import subprocess
import sys
from pathlib import Path

import numpy as np
import pytest

import moejax as mj
from moejax.storage import checkpoints
from moejax.storage.container import read_arrays
from tests.runs.samples import ALGORITHM, ARGUMENTS, PROBLEM

SAMPLES = Path(__file__).parent / "data"
SMALL = mj.algorithms.nsga2(12)


def solve(**arguments):
    return mj.minimize("zdt1", SMALL, history=2, **arguments)


def test_runs_saved_at_different_steps_in_different_chunks_resume(tmp_path):
    solve(generations=3, seed=range(5), workers=2, checkpoint=tmp_path)
    solve(generations=6, seed=[1, 4, 8], workers=1, checkpoint=tmp_path)
    seeds = [8, 7, 4, 3, 2, 1, 0]
    assert solve(generations=9, seed=seeds, workers=1, checkpoint=tmp_path) == solve(
        generations=9, seed=seeds
    )
    kept = [read_arrays(file, "checkpoint", checkpoints.VERSION) for file in tmp_path.iterdir()]
    assert {header["step"] for header, _ in kept} == {9}
    assert sorted(seed for _, arrays in kept for seed in arrays["runs"][:, 1]) == sorted(seeds)


def test_a_finished_call_writes_nothing_again(tmp_path):
    first = solve(generations=3, seed=[2, 5, 2], checkpoint=tmp_path)
    written = {file: file.stat().st_mtime_ns for file in tmp_path.iterdir()}
    assert solve(generations=3, seed=[2, 5, 2], checkpoint=tmp_path) == first
    assert first == solve(generations=3, seed=[2, 5, 2])
    assert {file: file.stat().st_mtime_ns for file in tmp_path.iterdir()} == written


def test_the_sample_of_version_2_resumes(tmp_path):
    folder = shutil.copytree(SAMPLES / "version-2/checkpoint", tmp_path / "copy")
    (stored,) = (
        read_arrays(file, "checkpoint", checkpoints.VERSION)[1] for file in folder.iterdir()
    )
    resumed = mj.minimize(PROBLEM, ALGORITHM, generations=9, checkpoint=folder, **ARGUMENTS)
    np.testing.assert_array_equal(resumed.history.f[:, :2], stored["value.history.f"])
    assert resumed.evaluations.tolist() == [60, 60]


@pytest.mark.skipif(sys.platform == "win32", reason="needs SIGTERM")
def test_sigterm_under_vmap_saves_the_runs_and_then_ends_the_process(tmp_path):
    program = (
        "import sys, moejax as mj; from moejax.runs import observers\n"
        "see = observers.Saver.see\n"
        "observers.Saver.see = lambda *given: (see(*given), given[1] and print(flush=True))\n"
        "mj.minimize('zdt1', mj.algorithms.nsga2(12), generations=10**8, seed=range(5), "
        "batching='vmap', checkpoint=sys.argv[1], checkpoint_every=600, time_limit=100)"
    )
    with subprocess.Popen([sys.executable, "-c", program, tmp_path], stdout=subprocess.PIPE) as run:
        run.stdout.readline()
        run.terminate()
        assert run.wait() == -signal.SIGTERM
    (file,) = tmp_path.iterdir()
    header, arrays = read_arrays(file, "checkpoint", checkpoints.VERSION)
    assert header["step"] > 0
    assert arrays["value.run.state.generation"].tolist() == [header["step"]] * 5
