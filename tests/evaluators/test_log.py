"""Every call of a black box is kept, and none is made twice."""

import errno
import math
import time

import numpy as np
import pandas
import pytest

import moejax as mj
from moejax.cli import main
from moejax.storage import atomic, locks, log
from tests.evaluators.rig import NSGA2, box, line, points_in, recorded, without_seconds

pytestmark = pytest.mark.filterwarnings("ignore:An evaluation of")
LOG = "log-0-0.jsonl"


def solve(problem, evaluations=40, **settings):
    return mj.minimize(problem, NSGA2, evaluations=evaluations, **settings)


def interrupted_at(call):
    def fault(count):
        if count == call:
            raise KeyboardInterrupt

    return fault


@pytest.fixture(scope="module")
def alone():
    return solve(box())


def test_the_log_has_each_call_in_its_order_with_the_cause_of_a_failure(tmp_path):
    result = solve(box(recorded(tmp_path / "calls", lambda count: 1 / (count % 7))))
    table, x = result.log, points_in(tmp_path / "calls")
    assert list(table) == ["x1", "x2", "f1", "f2", "seconds", "failure"]
    assert table[["x1", "x2"]].to_numpy().tolist() == x.tolist()
    failed, worked = table[table.failure.notna()], table[table.failure.isna()]
    assert failed.index.tolist() == [6, 13, 20, 27, 34]
    assert set(failed.failure) == {"ZeroDivisionError: division by zero"}
    assert (worked.f2 == 1 - worked.x1 + worked.x2).all()
    assert (table.seconds > 0).all()
    mj.save(tmp_path / "result.npz", result)
    assert mj.load(tmp_path / "result.npz").log.equals(table)


@pytest.mark.parametrize("call", [5, 9, 30])
def test_ctrl_c_gives_the_front_so_far_and_loses_only_the_call_under_way(tmp_path, alone, call):
    problem = box(recorded(tmp_path / "calls", interrupted_at(call)))
    with pytest.raises(KeyboardInterrupt) as caught:
        solve(problem, checkpoint=tmp_path / "run")
    f = np.array([line(x) for x in points_in(tmp_path / "calls")[:-1]])
    best = {tuple(a) for a in f if not any((b <= a).all() and (b < a).any() for b in f)}
    assert set(map(tuple, caught.value.result.front.f)) == best
    assert mj.load(tmp_path / "run").evaluations == len(mj.load(tmp_path / "run").log) == call - 1
    resumed = solve(problem, checkpoint=tmp_path / "run")
    assert len(points_in(tmp_path / "calls")) == 41
    assert resumed.x.tolist() == alone.x.tolist()
    assert without_seconds(resumed).equals(without_seconds(alone))


def test_a_torn_last_record_and_a_damaged_one_cost_those_calls_alone(tmp_path, alone):
    problem, folder = box(recorded(tmp_path / "calls")), tmp_path / "run"
    solve(problem, checkpoint=folder)
    next(folder.glob("*.npz")).unlink()
    lines = (folder / LOG).read_bytes().splitlines(keepends=True)[:41]
    lines[12], lines[40] = lines[12].replace(b"0.", b"1.", 1), lines[40][:50]
    (folder / LOG).write_bytes(b"".join(lines))
    with pytest.warns(RuntimeWarning, match="damaged in 1 of its lines, first in line 13"):
        resumed = solve(problem, checkpoint=folder)
    x = points_in(tmp_path / "calls")
    assert x[40:].tolist() == x[[11, 39]].tolist()
    assert without_seconds(resumed).equals(without_seconds(alone))


def test_a_full_disk_stops_the_run_and_keeps_what_was_written(tmp_path, alone):
    resource = pytest.importorskip("resource")
    limits, folder = resource.getrlimit(resource.RLIMIT_FSIZE), tmp_path / "run"

    def fill(count):
        if count == 6:
            resource.setrlimit(
                resource.RLIMIT_FSIZE, ((folder / LOG).stat().st_size + 9, limits[1])
            )

    problem = box(recorded(tmp_path / "calls", fill))
    try:
        with pytest.raises(OSError, match=r"Cannot write the log .* Make room"):
            solve(problem, checkpoint=folder)
    finally:
        resource.setrlimit(resource.RLIMIT_FSIZE, limits)
    assert without_seconds(solve(problem, checkpoint=folder)).equals(without_seconds(alone))
    assert len(points_in(tmp_path / "calls")) == 41


def test_a_read_error_is_named_and_changes_no_file(tmp_path, monkeypatch, alone):
    solve(box(), 20, checkpoint=tmp_path)
    before, real_open = {path: path.read_bytes() for path in tmp_path.iterdir()}, open

    def stale(path, mode="r", *rest, **more):
        if str(path).endswith(ending) and mode == "rb":
            raise OSError(errno.ESTALE, "Stale file handle")
        return real_open(path, mode, *rest, **more)

    for ending in (LOG, ".npz"):  # noqa: B007
        with monkeypatch.context() as patch:
            patch.setattr(atomic, "_PAUSES", [0])
            patch.setattr("builtins.open", stale)
            with pytest.raises(OSError, match="Stale file handle"):
                solve(box(), checkpoint=tmp_path)
        assert {path: path.read_bytes() for path in tmp_path.iterdir()} == before
    assert without_seconds(solve(box(), checkpoint=tmp_path)).equals(without_seconds(alone))


@pytest.mark.parametrize("lock_excludes", [True, False])
def test_a_folder_in_use_can_be_read_and_refuses_a_second_run(tmp_path, monkeypatch, lock_excludes):
    if not lock_excludes:  # as between two nodes of some shared file systems
        monkeypatch.setattr(locks, "_lock", lambda *_, take: None)
        monkeypatch.setattr(locks, "_BEAT_SECONDS", 0.2)
    seen = []

    def watch(so_far):
        seen.append(len(mj.load(tmp_path).log))
        with pytest.raises(RuntimeError, match="Another process is writing"):
            solve(box(), checkpoint=tmp_path)

    solve(box(), 16, checkpoint=tmp_path, callback=watch)
    assert seen == [8, 16]


def test_the_log_of_an_edited_function_is_refused_and_kept(tmp_path):
    with pytest.raises(KeyboardInterrupt):
        solve(box(recorded(tmp_path / "calls", interrupted_at(5))), checkpoint=tmp_path)
    before = (tmp_path / LOG).read_bytes()
    with pytest.raises(ValueError, match="the problem has changed"):
        solve(box(lambda x: x), checkpoint=tmp_path)
    assert (tmp_path / LOG).read_bytes() == before


def test_beyond_its_limit_the_log_keeps_the_first_calls_and_the_run_goes_on(monkeypatch, alone):
    monkeypatch.setattr(log, "MOST_CALLS", 20)
    result = solve(box())
    assert result.evaluations == 40
    with pytest.warns(RuntimeWarning, match="has 20 of the 40 calls"):
        assert without_seconds(result).equals(without_seconds(alone)[:20])


def test_no_design_is_tried_twice_and_a_run_that_has_tried_all_ends():
    calls = []

    def function(x):
        calls.append(tuple(x))
        return line(x)

    problem = mj.BlackBox(function, variables=mj.Integer(0, 5, shape=2), n_obj=2)
    with pytest.warns(RuntimeWarning, match="tried all 36 designs"):
        result = solve(problem, 100)
    assert result.evaluations == 36
    assert sorted(calls) == [(a, b) for a in range(6) for b in range(6)]


@pytest.mark.parametrize("asynchronous", [False, True])
def test_an_outage_stops_the_run_and_the_same_call_makes_up_for_it(tmp_path, asynchronous):
    def licence(count):
        if count > 20 and not (tmp_path / "restored").exists():
            raise OSError("no licence")

    problem = box(recorded(tmp_path / "calls", licence))
    settings = {"checkpoint": tmp_path / "run", "asynchronous": asynchronous, "checkpoint_every": 0}
    with pytest.raises(RuntimeError, match=r"failed in a row, .* OSError: no licence"):
        solve(problem, 80, **settings)
    assert len(points_in(tmp_path / "calls")) == 31
    (tmp_path / "restored").touch()
    result = solve(problem, 80, **settings)
    assert (result.evaluations, result.failures, len(result.log)) == (80, 0, 80)
    assert len(points_in(tmp_path / "calls")) == 91
    assert asynchronous or result.x.tolist() == solve(box(), 80).x.tolist()


def test_many_failures_of_new_designs_are_no_outage():
    known = set()

    def function(x):
        known.update([x.tobytes()] * (len(known) < 20))
        return line(x) if x.tobytes() in known else [np.nan, np.nan]

    result = solve(box(function), 60)
    assert (result.evaluations, result.failures) == (60, 40)


@pytest.mark.parametrize("asynchronous", [False, True])
def test_no_call_starts_after_the_time_limit_even_in_the_first_population(tmp_path, asynchronous):
    problem = box(recorded(tmp_path / "calls", lambda count: time.sleep(0.5 * (count == 3))))
    result = solve(problem, math.inf, time_limit=0.5, asynchronous=asynchronous)
    assert 1 <= result.evaluations == len(points_in(tmp_path / "calls")) <= 3
    assert len(result.front)


def test_the_command_and_a_study_keep_the_log(tmp_path, alone):
    (tmp_path / "rig.py").write_text("from tests.evaluators.rig import box\nproblem = box()\n")
    options = "--algorithm", "nsga2", "--pop-size", "8", "--evaluations", "40"
    with pytest.raises(SystemExit, match="0"):
        main(["run", str(tmp_path / "rig.py"), *options, "--out", str(tmp_path)])
    written = pandas.read_csv(tmp_path / "log.csv", index_col="id")
    np.testing.assert_allclose(written.f2, alone.log.f2, rtol=1e-12)
    study = mj.Study([box(version=1)], [NSGA2], 1, evaluations=40, indicators=[], log=True)
    study.run(tmp_path / "study")
    kept = mj.load_study(tmp_path / "study").runs("rig", "nsga2")[0]
    assert without_seconds(kept).equals(without_seconds(alone))
