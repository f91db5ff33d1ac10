import errno
import fcntl
import io
import itertools
import json
import os
import re
import shutil
from pathlib import Path

import jax
import numpy as np
import optax
import pytest

import moejax as mj
from moejax.operators.survival import CrowdingSurvival
from moejax.storage import atomic
from moejax.storage.container import NewerFormatError, write_arrays
from moejax.studies.running import worker
from moejax.studies.store.batch_files import read_batch, write_batch
from moejax.studies.store.folder import Folder
from tests.studies.small import assert_same_bits, assert_same_results, batches, study, sweep

SAMPLE = Path(__file__).parent / "sample_v1"


@pytest.fixture(scope="module")
def whole(tmp_path_factory):
    return study(algorithms=sweep(5, 20)).run(tmp_path_factory.mktemp("whole"))


@pytest.fixture
def folder(whole, tmp_path):
    return Path(shutil.copytree(whole.folder, tmp_path / "copy"))


def edit_cells(folder, edit):
    for path in folder.glob("runs/*/cell.json"):
        stored = json.loads(path.read_text())
        edit(stored["configuration"])
        path.write_text(json.dumps(stored))


def as_another_release(configuration):
    configuration["problem"] |= {"tracer": "jax 0.1, moejax 0.0", "code": "other"}


def test_a_run_is_the_run_of_minimize(whole):
    algorithm = mj.algorithms.nsga2(8, crossover_index=5)
    alone = mj.minimize("zdt1", algorithm, generations=5, seed=[2, 0])
    assert_same_bits(whole.runs("zdt1", whole.algorithms[0], seeds=[2, 0]), alone)
    front = mj.problems.get("zdt1").pareto_front(50)
    assert whole.frame.igd[2] == mj.indicators.igd(alone[0].front.f, front)
    assert (whole.frame.seconds > 0).all()
    assert whole.history.empty
    assert whole.table("igd").algorithms == tuple(whole.algorithms)


def test_only_what_is_missing_is_run(whole, tmp_path):
    study(seeds=[1]).run(tmp_path)
    (first,) = batches(tmp_path)
    grown = study(algorithms=sweep(5, 20), indicators=["igd", "hv"])
    assert grown.dry_run(tmp_path).runs == 5
    assert grown.run(tmp_path).frame.hv.notna().all()
    before = batches(tmp_path)
    assert first in before
    assert_same_results(study(algorithms=sweep(5, 20)).run(tmp_path), whole)
    relabelled = study(
        problems={"Z": "zdt1"}, algorithms={"A": "nsga2", "B": "nsga2"}, seeds=[2, 0]
    )
    assert relabelled.run(tmp_path).frame.igd.tolist() == whole.frame.igd[[5, 3, 5, 3]].tolist()
    assert study(generations=None, evaluations=48).dry_run(tmp_path).runs == 0
    assert study(problems=["zdt1", "zdt2"]).dry_run(tmp_path).runs == 3
    assert batches(tmp_path) == before


@pytest.mark.parametrize(
    "changes",
    [
        {"algorithms": sweep(20.001)},
        {"algorithms": [{"name": "nsga2", "bounded_crossover": True}]},
        {"algorithms": ["nsga2-tree"]},
        {"problems": [{"name": "zdt1", "n_var": 29}]},
        {"problems": {"zdt1": "zdt2"}},
        {"generations": 6},
        {"pop_size": 10},
        {"history": 2},
        {"precision": "float64"},
    ],
    ids=str,
)
def test_a_changed_study_reuses_nothing(folder, changes):
    assert study().dry_run(folder).runs == 0
    assert study(**changes).dry_run(folder).runs == 3
    edit_cells(folder, as_another_release)
    assert study(**changes).dry_run(folder).runs == 3


def test_the_sample_of_version_1_opens_and_lacks_no_run(tmp_path):
    shutil.copytree(SAMPLE, tmp_path, dirs_exist_ok=True)
    results = mj.load_study(tmp_path / "out")
    assert (results.name, results.problems, results.missing) == ("Sample", ["zdt1", "An arc"], 0)
    assert results.frame.seed.tolist() == [0, 1, 7] * 4
    assert results.frame.evaluations.tolist() == [40] * 6 + [24] * 6
    last = results.runs("An arc", "NSGA-II (crossover_index=20)")[2].front.f
    assert results.frame.igd[11] == pytest.approx(
        mj.indicators.igd(last, results.reference("An arc"))
    )
    assert len(results.history) == 6 * 3 + 6 * 2
    again = mj.Study.from_file(tmp_path / "study.toml")
    assert again.dry_run(tmp_path / "out").runs == 0
    assert_same_results(again.run(tmp_path / "out"), results)


@pytest.mark.parametrize("upgraded", [False, True])
def test_an_edited_problem_file_is_run_again_and_a_comment_is_no_edit(tmp_path, upgraded):
    shutil.copytree(SAMPLE, tmp_path, dirs_exist_ok=True)
    source = (SAMPLE / "arc.py").read_text()
    if upgraded:
        edit_cells(tmp_path / "out", as_another_release)

    def to_do(text):
        (tmp_path / "arc.py").write_text(text)
        return mj.Study.from_file(tmp_path / "study.toml").dry_run(tmp_path / "out").runs

    assert to_do(source.replace("1.5", "1.51")) == 6
    assert to_do(source.replace("upper=[1, 1]", "upper=[1, 2]")) == 6
    assert to_do(f"# A comment\n{source}") == 0
    # Once this release has seen the problem, even an edit that no stored point shows is noticed.
    mj.Study.from_file(tmp_path / "study.toml").run(tmp_path / "out")
    assert to_do(source.replace("(1 + x[1])", "(1 + jnp.minimum(x[1], 1.0))")) == 6


def test_a_setting_from_a_later_release_matches_only_at_its_default(folder):
    edit_cells(folder, lambda stored: stored["algorithm"].pop("variation.mutation.index"))
    assert study(algorithms=sweep(5, 20)).dry_run(folder).runs == 0
    assert study(algorithms=[{"name": "nsga2", "mutation_index": 5}]).dry_run(folder).runs == 3


def test_schedules_and_users_classes_are_known_by_what_they_compute(tmp_path):
    def subfolder(algorithm):
        (cell,) = study(algorithms=[algorithm]).dry_run().cells
        (name,) = Folder(tmp_path).find([cell])
        (tmp_path / "runs").mkdir(exist_ok=True)
        Folder(tmp_path).assign(name, cell)
        return name

    def scheduled(start):
        return mj.algorithms.get("ec-moead", epsilon=optax.linear_schedule(start, 0.0, 4))

    def retraced(configuration):
        configuration["problem"]["tracer"] = "jax 0.1, moejax 0.0"
        configuration["algorithm"] |= dict.fromkeys(configuration["samples"], "function 0")

    def own(reverse):
        class Own(CrowdingSurvival):
            def __call__(self, key, candidates, rank, size):
                return jax.numpy.arange(size) + reverse * size, candidates.f[:size, 0]

        return mj.algorithms.nsga2(8, survival=Own())

    first = subfolder(scheduled(1.0))
    edit_cells(tmp_path, retraced)
    assert subfolder(scheduled(2.0)) != first == subfolder(scheduled(1.0))
    assert subfolder(own(False)) == subfolder(own(False)) != subfolder(own(True))


def flip_a_bit(data):
    middle = data.rindex(b"\x93NUMPY") + 129 if b"\x93NUMPY" in data else len(data) // 2
    return data[:middle] + bytes([data[middle] ^ 128]) + data[middle + 1 :]


@pytest.mark.parametrize("damage", [lambda data: b"", lambda data: data[:-9], flip_a_bit])
@pytest.mark.parametrize(
    "pattern", ["study.json", "references/*", "runs/*/cell.json", "runs/*/seeds*", "runs/*/scores*"]
)
def test_a_damaged_piece_is_reported_and_made_again(whole, folder, pattern, damage):
    path = min(folder.glob(pattern))
    path.write_bytes(damage(path.read_bytes()))
    with pytest.warns(RuntimeWarning, match="damaged"):
        assert_same_results(study(algorithms=sweep(5, 20)).run(folder), whole)
    assert len(list(folder.glob("damaged/*"))) == ("seeds" in pattern)
    assert_same_results(study(algorithms=sweep(5, 20)).run(folder), whole)


def test_reading_a_damaged_folder_changes_nothing(folder):
    for path in [*batches(folder)[0].parent.glob("seeds*"), *folder.glob("runs/*/scores*")]:
        path.write_bytes(b"?")
    before = {path: path.read_bytes() for path in folder.rglob("*.*")}
    with pytest.warns(RuntimeWarning, match="damaged"):
        results = mj.load_study(folder)
    assert (results.missing, results.frame.igd.count()) == (3, 3)
    assert {path: path.read_bytes() for path in folder.rglob("*.*")} == before


def test_what_is_not_ours_to_change_is_refused_and_kept(folder, tmp_path):
    write_arrays(newer := batches(folder)[0], "study batch", 99, {}, {})
    with pytest.raises(NewerFormatError):
        study(algorithms=sweep(5, 20)).run(folder)
    assert newer.exists()
    (tmp_path / "study.json").write_text('{"mine": 1}')
    with pytest.raises(ValueError, match="not written by moejax"):
        study().run(tmp_path)
    assert sorted(path.name for path in tmp_path.iterdir()) == ["copy", "study.json"]
    text = (folder / "study.json").read_text()
    (folder / "study.json").write_text(text.replace('"zdt1_m2', '"../zdt1_m2'))
    with pytest.raises(ValueError, match="not a name that moejax gives"):
        mj.load_study(folder)
    with pytest.raises(FileNotFoundError, match="There is no study in"):
        mj.load_study(tmp_path / "absent")


def test_a_folder_in_use_can_be_read_but_not_written(whole, folder):
    with open(folder / "study.lock") as held:
        fcntl.flock(held, fcntl.LOCK_EX)
        with pytest.raises(RuntimeError, match="Another study is running"):
            study(seeds=4).run(folder)
        assert_same_results(mj.load_study(folder), whole)


@pytest.mark.parametrize(
    "error", [OSError(errno.ENOSPC, "No space"), KeyboardInterrupt()], ids=repr
)
def test_a_full_disk_or_ctrl_c_at_any_write_leaves_a_usable_folder(whole, tmp_path, error):
    planned = study(algorithms=sweep(5, 20))
    for failing in itertools.count():
        folder, writes = tmp_path / str(failing), itertools.count()

        def fsync(descriptor, writes=writes, failing=failing):
            if next(writes) == failing:
                raise error

        with pytest.MonkeyPatch.context() as patch:
            patch.setattr(os, "fsync", fsync)
            try:
                planned.run(folder)
                break
            except type(error) as raised:
                message = str(raised)
        assert not str(error) or "There is no room" in message
        assert not list(folder.rglob("*.tmp"))
        assert_same_results(planned.run(folder), whole)
    assert failing >= 8


def test_a_study_that_cannot_fit_on_the_disk_does_not_start(tmp_path, monkeypatch):
    usage = shutil.disk_usage(tmp_path)._replace(free=1000)
    monkeypatch.setattr(shutil, "disk_usage", lambda path: usage)
    with pytest.raises(OSError, match="MB needed"):
        study().run(tmp_path)


def test_ctrl_c_keeps_the_runs_that_wait_to_be_written(tmp_path, monkeypatch):
    def two_runs(*arguments, run_jobs=worker.run_jobs, **options):
        (chunk,) = run_jobs(*arguments, **options)
        yield chunk._replace(rows=chunk.rows[:2], result=chunk.result[:2], seconds=0.0)
        raise KeyboardInterrupt

    monkeypatch.setattr(worker, "run_jobs", two_runs)
    with pytest.raises(KeyboardInterrupt):
        study().run(tmp_path, workers=1)
    assert mj.load_study(tmp_path).frame.seed.tolist() == [0, 1]


def test_names_stay_text(tmp_path):
    names = ["../../up", "/root", "CON", "con", "a\x00\n\x1b[2J", "算法" * 200, "*?[x]", "=1+1"]
    algorithms = [mj.algorithms.nsga2(8).replace(name=name) for name in names]
    planned = study(problems={names[0]: "zdt1"}, algorithms=algorithms, name=names[4])
    assert "\x1b" not in str(planned.dry_run())
    folders = planned.dry_run(tmp_path).names
    assert len(set(folders)) == len(names)
    assert all(re.fullmatch("[a-z0-9_-]{1,90}", name) for name in folders)
    study(problems={names[0]: "zdt1"}, algorithms=dict.fromkeys(names, "nsga2")).run(tmp_path / "a")
    results = mj.load_study(tmp_path / "a")
    assert (results.problems, results.algorithms) == (names[:1], names)
    assert len(results.runs(names[0], names[4])) == 3
    assert [path.name for path in tmp_path.iterdir()] == ["a"]


@pytest.mark.parametrize("name", ["seeds-", "scores-", "references", "cell.json", "study.json"])
def test_a_read_error_is_not_damage(whole, folder, monkeypatch, name):
    class Failing(io.FileIO):
        def read(self, *_):
            raise OSError(errno.EIO, "Input/output error")

    def flaky_open(path, mode="r", *rest, real=open, **options):
        if name in str(path).removeprefix(str(folder)) and mode == "rb" and next(failures, False):
            return Failing(path)
        return real(path, mode, *rest, **options)

    def files():
        return {path: path.stat().st_ino for path in folder.glob("r*/**/*")}

    before, planned = files(), study(algorithms=sweep(5, 20))
    monkeypatch.setattr(atomic, "_PAUSES", (0, 0))
    monkeypatch.setattr("builtins.open", flaky_open)
    failures = itertools.repeat(True)
    with pytest.raises(OSError, match=f"Input/output error: .*{name}"):
        planned.run(folder)
    failures = itertools.repeat(True, 2)
    assert_same_results(planned.run(folder), whole)
    assert files() == before


def test_runs_of_an_earlier_revision_stay_shown_and_are_never_mixed_in(whole, folder, monkeypatch):
    old = batches(folder)
    with monkeypatch.context() as patch:
        patch.setattr(type(mj.algorithms.nsga2()), "revision", 2)
        assert_same_results(mj.load_study(folder), whole)
        revised = study(algorithms=sweep(5, 20), seeds=4)
        assert revised.dry_run(folder).runs == 8
        assert len(revised.run(folder).frame) == 8
    new = set(batches(folder)) - set(old)
    assert not {path.parent for path in old} & {path.parent for path in new}
    assert_same_results(study(algorithms=sweep(5, 20)).run(folder), whole)
    assert set(batches(folder)) == {*old, *new}


def test_a_folder_keeps_the_hv_that_it_was_written_with(folder):
    manifest = json.loads((folder / "study.json").read_text())
    (folder / "study.json").write_text(json.dumps(manifest | {"hv": "hv_fixed"}))
    shifted = {"name": "zdt1", "reference": [[3, 9], [9, 3]]}
    frame = study(problems=[shifted], indicators=["hv", "hv_fixed", "hv_ideal"]).run(folder).frame
    assert frame.hv.tolist() == frame.hv_fixed.tolist() != frame.hv_ideal.tolist()


def test_the_released_default_is_shown_and_does_not_count_for_the_present_one(tmp_path):
    shutil.copytree(SAMPLE.parents[1] / "runs/data/688d8a6/study", tmp_path, dirs_exist_ok=True)
    results = mj.load_study(tmp_path)
    assert (results.algorithms, results.missing, len(results.frame)) == (["auto"], 0, 4)
    assert "[G]" not in results.table("spacing").to_text()
    stored = [Folder(tmp_path)._configuration(path.name) for path in tmp_path.glob("runs/*")]
    assert {each["run"]["revision"] for each in stored} == {1} != {mj.algorithms.auto().revision}


def test_a_table_marks_the_runs_that_used_gradients(whole, folder):
    batch = read_batch(batches(folder)[0])
    batch.path.unlink()
    runs = batch.runs.replace(gradient_count=np.full(len(batch.runs), 9))
    write_batch(batch.path.parent, runs, batch.seconds, batch.header)
    results = mj.load_study(folder)
    assert sorted(results.frame.gradients) == [0, 0, 0, 9, 9, 9]
    assert results.table("igd").frame.used_gradients.sum() == 1
    assert "gradients" not in whole.frame
