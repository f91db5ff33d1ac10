"""A study that is stopped inside its runs goes on from there."""

import shutil
import signal
import subprocess
import sys
from pathlib import Path

import numpy as np
import pytest

import moejax as mj
from moejax.runs import observers
from moejax.runs.engines import fused, host, split
from moejax.studies.running import worker
from moejax.studies.running.work import Work
from moejax.studies.store.batch_files import read_batch
from tests.studies.small import assert_same_results, batches, study, sweep

SAMPLE = Path(__file__).parent / "sample_unfinished"
ROOT = Path(__file__).parents[2]


def line_study(scratch="a"):
    """Two runs of a black box. It reads `scratch`, which changes its hash and not its values."""

    def objectives(x):
        return np.column_stack([x[:, 0], len(scratch) - x[:, 0] + x[:, 1]])

    problem = mj.BlackBox(objectives, [0, 0], [1, 1], n_obj=2, batched=True, name="line", version=1)
    return mj.Study([problem], ["nsga2"], 2, generations=6, pop_size=8, history=2, indicators=[])


def checkpoints(folder):
    return sorted(folder.glob("checkpoints/*"))


class Steps:
    """Notes each step of the engines, and calls `stop` in place of the one numbered `limit`."""

    def __init__(self, patch, limit=None, stop=None):
        self.made, self.limit, self.stop = [], limit, stop
        patch.setattr(observers, "_GROWTH", 0)  # a step at a time
        for engine in (fused.FusedEngine, split.SplitEngine, host.HostEngine):
            patch.setattr(engine, "advance", self.noting(engine.advance))

    def noting(self, advance):
        def noted(engine, chunk, run, start, stop):
            if len(self.made) == self.limit:
                self.stop()
            self.made.append((engine.width, start))
            return advance(engine, chunk, run, start, stop)

        return noted


def ctrl_c():
    raise KeyboardInterrupt


@pytest.fixture
def steps(monkeypatch):
    return Steps(monkeypatch, stop=ctrl_c)


def test_ctrl_c_under_vmap_loses_no_step_and_any_shard_finds_its_runs(tmp_path, steps):
    planned = study(algorithms=sweep(5, 20))
    whole = planned.run(tmp_path / "whole", batching="vmap")
    steps.made, steps.limit = [], 3
    with pytest.raises(KeyboardInterrupt):
        planned.run(folder := tmp_path / "stopped", batching="vmap")
    assert (len(checkpoints(folder)), batches(folder)) == (1, [])
    shutil.copytree(folder, copy := tmp_path / "copy")
    steps.limit = None
    assert_same_results(planned.run(folder, batching="vmap"), whole)
    assert steps.made == [(6, step) for step in range(5)]
    assert not (folder / "checkpoints").exists()

    planned.run(copy, shard="1/2")
    assert len(checkpoints(copy)) == 1
    planned.run(copy, shard="2/2")
    assert planned.run(copy).frame.evaluations.tolist() == [48] * 6
    assert not (copy / "checkpoints").exists()


def test_the_tasks_of_a_program_have_one_width(tmp_path, steps, monkeypatch):
    prepared, prepare = set(), fused.FusedEngine._compile

    def noted(self, own):
        prepared.add(tuple(programs := prepare(self, own)))
        return programs

    monkeypatch.setattr(fused.FusedEngine, "_compile", noted)
    monkeypatch.setattr(Work, "task_size", lambda *_: 6)
    results = study(algorithms=sweep(5, 20), seeds=8).run(tmp_path, batching="vmap")
    assert [width for width, start in steps.made if start == 0] == [6, 6, 6]
    assert (len(prepared), results.missing) == (1, 0)


@pytest.mark.parametrize(("number", "every"), [(signal.SIGTERM, 60), (signal.SIGKILL, 0)])
def test_a_signal_inside_a_run_costs_no_finished_generation(tmp_path, steps, number, every):
    program = f"""
import os, pytest
from tests.studies.test_durability import Steps, line_study
Steps(pytest.MonkeyPatch(), 3, lambda: os.kill(os.getpid(), {int(number)}))
line_study("b").run({str(tmp_path / "stopped")!r}, checkpoint_every={every})
"""
    whole = line_study().run(tmp_path / "whole")
    everything, steps.made = steps.made, []
    assert subprocess.run([sys.executable, "-c", program], cwd=ROOT).returncode == -number
    assert_same_results(line_study().run(tmp_path / "stopped"), whole)
    assert steps.made == everything[3:]


def test_the_sample_goes_on_where_it_stopped(tmp_path, steps):
    """One run has finished, and the other has made 3 of its 6 generations in 1,000 seconds."""
    shutil.copytree(SAMPLE, tmp_path, dirs_exist_ok=True)
    results = line_study().run(tmp_path)
    assert [start for _, start in steps.made] == [3, 4, 5]
    assert results.frame.evaluations.tolist() == [56, 56]
    assert results.history.generation.tolist() == [0, 2, 4, 6] * 2
    assert results.frame.seconds[1] > 1000
    assert not checkpoints(tmp_path)


def test_a_damaged_checkpoint_costs_only_its_own_runs(tmp_path, steps):
    shutil.copytree(SAMPLE, tmp_path, dirs_exist_ok=True)
    (path,) = checkpoints(tmp_path)
    path.write_bytes(path.read_bytes()[:-9])
    with pytest.warns(RuntimeWarning, match="damaged. Its runs start again"):
        assert line_study().run(tmp_path).missing == 0
    assert len(steps.made) == 6


def test_another_study_in_the_folder_leaves_the_checkpoints_alone(tmp_path):
    shutil.copytree(SAMPLE, tmp_path, dirs_exist_ok=True)
    before = checkpoints(tmp_path)
    study().run(tmp_path)
    assert checkpoints(tmp_path) == before != []


def test_short_runs_write_no_checkpoint_and_a_large_chunk_is_divided(tmp_path, monkeypatch):
    planned = study(algorithms=sweep(5, 20))
    monkeypatch.setattr(worker.Unfinished, "write", lambda *_: pytest.fail("A needless write."))
    monkeypatch.setattr(worker, "_BATCH_BYTES", planned.dry_run().cells[0].run_bytes)
    assert planned.run(tmp_path, batching="vmap", checkpoint_every=1e4).missing == 0
    assert [len(read_batch(path).runs) for path in batches(tmp_path)] == [1] * 6


def test_cells_of_one_algorithm_and_shape_follow_one_another():
    work = study(problems=["zdt1", "zdt4", "zdt2"], algorithms=["nsga2", "spea2"]).dry_run()
    cells = [work.cells[index] for task in work.tasks(100) for index in task.seeds]
    assert [(cell.label, cell.entry.label) for cell in cells[:4]] == [
        (algorithm, problem) for algorithm in ("nsga2", "spea2") for problem in ("zdt1", "zdt2")
    ]
