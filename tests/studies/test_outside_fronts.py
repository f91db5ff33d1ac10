"""Runs from elsewhere in a study's results. The study is the stored sample, so nothing runs."""

import json
import shutil
from pathlib import Path

import moocore
import numpy as np
import pandas
import pytest
from scipy.io import savemat

import moejax as mj
from moejax.cli import main

SAMPLE = Path(__file__).parent / "sample_v1" / "out"
RUNS = [np.array([[0.0, 1 + k], [0.5, 0.5], [1, k / 8]]) for k in range(11)]


@pytest.fixture(scope="module")
def results():
    return mj.load_study(SAMPLE)


def scores_of(results, name="theirs", indicator="igd"):
    return results.frame.query("algorithm == @name")[indicator].tolist()


def expected(results, runs):
    fronts = map(moocore.filter_dominated, runs)
    return pytest.approx([moocore.igd(front, results.reference("zdt1")) for front in fronts])


def test_a_studys_own_runs_score_the_same_from_outside(results):
    label = results.algorithms[0]
    for problem in results.problems:
        runs = results.runs(problem, label)
        own = results.frame.query("algorithm == @label and problem == @problem")
        fronts = [run.front for run in runs]
        reordered = [front.frame.iloc[:, ::-1] for front in fronts]
        for given in [runs, fronts, reordered, [front.f.tolist() for front in fronts]]:
            added = results.with_fronts("theirs", {problem: given})
            for indicator in results.indicators:
                assert scores_of(added, "theirs", indicator) == pytest.approx(list(own[indicator]))


def test_missing_cells_empty_runs_and_unequal_counts_show(results):
    added = results.with_fronts("theirs", {"ZDT1": [*RUNS[:3], None, [[np.nan, 0]]]})
    assert scores_of(added)[:3] == expected(results, RUNS[:3])
    table = added.table("igd")
    assert "[3/5]" in table.to_text()
    assert "not run" in table.to_text()
    assert (table.control, added.missing) == (results.algorithms[-1], 0)
    assert "theirs" not in results.algorithms
    assert set(added.table("seconds").frame.algorithm) == set(results.algorithms)
    assert added.runs("zdt1", "theirs", seeds=[0])[0].front.f.tolist() == RUNS[0].tolist()
    for one in [RUNS[0], RUNS[0].tolist(), RUNS[0][None]]:
        assert scores_of(results.with_fronts("theirs", {"zdt1": one})) == scores_of(added)[:1]


def test_outside_runs_join_the_best_of_all_runs(results):
    problem, label = "An arc", results.algorithms[0]
    run = results.runs(problem, label)[0]
    best = results.reference(problem) - np.where(run.description.maximize, -1, 1)[None]
    added = results.with_fronts("theirs", {problem: [best]})
    assert added.reference(problem).tolist() == best.tolist()
    assert scores_of(added) == [0]
    assert scores_of(added, label)[3] == pytest.approx(mj.indicators.igd(run.front.f, best))
    twice = added.with_fronts("more", {"zdt1": RUNS})
    assert scores_of(twice, label) == scores_of(added, label)


def write_runs(folder, pattern, runs=RUNS):
    for number, f in enumerate(runs):
        path = folder / pattern.format(number)
        path.parent.mkdir(parents=True, exist_ok=True)
        if path.suffix == ".mat":
            savemat(path, {"objs": f})
        else:
            np.savetxt(path, f, delimiter="," if path.suffix == ".csv" else " ")
    return folder


@pytest.mark.parametrize(
    "patterns",
    [
        ["ZDT1/FUN{}.csv", "ZDT1/VAR{}.csv", "ZDT1/BEST_HV_FUN.csv", "ZDT1/HV.txt"],
        ["ZDT1/FUN.{}.tsv", "ZDT1/VAR.{}.tsv", "ZDT1/TIME.{}"],
        ["NSGAII_ZDT1_M2_D4_{}.mat"],
        ["zdt1_run{}.csv", "README.txt"],
        ["zdt1/seed{}/front.txt"],
    ],
)
def test_folders(results, tmp_path, patterns):
    for pattern in patterns:
        write_runs(tmp_path, pattern)
    assert scores_of(results.with_fronts("theirs", tmp_path)) == expected(results, RUNS)


def test_a_file_of_several_runs(results, tmp_path):
    (tmp_path / "all.dat").write_text("0 1\n0.5 0.5\n1 0\n\n0 2\n0.5 0.5\n1 0.125\n")
    added = results.with_fronts("theirs", {"zdt1": tmp_path / "all.dat"})
    assert scores_of(added) == expected(results, RUNS[:2])
    (tmp_path / "one.dat").write_text("0 1\n1 0\n")
    with pytest.warns(RuntimeWarning, match="all.dat is read as 2 runs, and other files as one"):
        results.with_fronts("theirs", {"zdt1": tmp_path})


@pytest.mark.parametrize(
    ("other", "message"),
    [
        ("ZDT10/FUN{}.csv", "Left out 11 files"),
        ("C1_ZDT1_{}.csv", "Left out 11 files"),
        ("A_ZDT1_M3_D4_{}.mat", "Left out 11 files"),
        ("spea_zdt1_{}.csv", "all count as runs of one algorithm"),
    ],
)
def test_files_that_may_not_belong(results, tmp_path, other, message):
    write_runs(write_runs(tmp_path, "zdt1_{}.csv"), other)
    with pytest.warns(RuntimeWarning, match=message):
        added = results.with_fronts("theirs", tmp_path)
    assert len(scores_of(added)) == (11 if "Left" in message else 22)


def test_refusals(results, tmp_path):
    write_runs(write_runs(tmp_path / "two", "NSGA2/ZDT1/FUN{}.csv"), "NSGA3/ZDT1/FUN{}.csv")
    for fronts, message in [
        ({"zdt2": RUNS}, "Did you mean 'zdt1'"),
        ({"zdt1": [RUNS[0].T]}, r"shape \(2, 3\), but 'zdt1' has 2 objectives"),
        ({"zdt1": pandas.DataFrame(np.eye(3), columns=["f1", "f2", "f3"])}, r"shape \(3, 3\)"),
        ({"zdt1": []}, "hold no run"),
        (tmp_path / "two", "do not look like runs of one algorithm"),
        (write_runs(tmp_path / "nameless", "run{}.csv"), "has a problem of this study in its path"),
    ]:
        with pytest.raises(ValueError, match=message):
            results.with_fronts("theirs", fronts)
    with pytest.raises(TypeError, match="a dict with a list of runs"):
        results.with_fronts("theirs", RUNS)
    with pytest.raises(ValueError, match="another name"):
        results.with_fronts(results.algorithms[0], {"zdt1": RUNS})
    with pytest.raises(ValueError, match="already"):
        results.with_fronts("a", {"zdt1": RUNS}).with_fronts("a", {"zdt1": RUNS})


def test_the_report_shows_them_everywhere_and_their_name_as_text(results, tmp_path):
    study, name = shutil.copytree(SAMPLE, tmp_path / "study"), "=<b>a_b=1"
    folder = write_runs(tmp_path / "a=b", "ZDT1/FUN{}.csv")
    with pytest.raises(SystemExit) as stop:
        main(["report", str(study), "--with", f"{name}={folder}", "--problem", "zdt1"])
    assert stop.value.code == 0
    page = (study / "report.html").read_text("utf-8")
    assert name not in page
    for title in ["Front of", "Attainment of"]:
        assert f'alt="{title} =&lt;b&gt;a_b=1' in page
    assert r"=\textless{}b\textgreater{}a\_b=1" in (study / "tables" / "igd.tex").read_text()
    row = pandas.read_csv(study / "tables" / "igd.csv").set_index("algorithm").loc[f"'{name}"]
    assert (row.runs, row.mark, row.a12) == (11, "better", 1)
    assert mj.load_study(study).algorithms == results.algorithms


@pytest.mark.parametrize("indicator", ["igd", "hv"])
def test_the_same_fronts_in_other_digits_are_no_different(tmp_path, indicator):
    shutil.copytree(SAMPLE, tmp_path, dirs_exist_ok=True)
    manifest = json.loads((tmp_path / "study.json").read_text())
    (tmp_path / "study.json").write_text(json.dumps(manifest | {"indicators": [indicator]}))
    results = mj.load_study(tmp_path)
    f = results.reference("zdt1")[::3] + 0.01 / 3
    printed = np.char.mod("%g", f).astype(float)
    fronts = {"exact": f, "single": f.astype(np.float32), "printed": printed, "worse": f + 1e-3}
    for name, front in fronts.items():
        results = results.with_fronts(name, {"zdt1": [front] * 10})
    rows = results.table(indicator, control="exact").frame.set_index("algorithm").loc[[*fronts]]
    assert rows["mean"].nunique() == 4
    assert (rows["mark"].tolist(), rows["rank"].tolist()) == (["", "=", "=", "-"], [2, 2, 2, 4])


def test_a_penalty_stays_out_of_the_best_of_all_runs(results):
    best = results.reference("An arc")
    signs = np.where(results.runs("An arc", results.algorithms[0]).description.maximize, -1, 1)
    penalised = np.array([(best[:, 0] * signs[0]).min() - 0.01, 1e10]) * signs
    added = results.with_fronts("theirs", {"An arc": [penalised[None]]})
    np.testing.assert_array_equal(added.reference("An arc"), best)
