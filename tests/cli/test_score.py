"""`moejax score`, against moocore and numbers small enough to work out."""

from pathlib import Path

import moocore
import numpy as np
import pandas as pd
import pytest

import moejax as mj

KNAPSACK = Path(__file__).parents[2] / "problems" / "knapsack.py"
FILES = {
    "one.txt": "0 2\n",
    "line.txt": "0 2\n1 1\n2 0\n",
    "wide.txt": "7 0 2\n7 1 1\n7 2 0\n",
    "column.txt": "1\n2\n",
    "hole.txt": "0 2\nnan 1\n",
    "named.csv": "cost;gain\n1,5;4\n",
    "swapped.csv": "gain,cost\n4,1.5\n7,5.5\n",
    "runs.csv": (
        "seed,metal,x1,f1,f2,g1,violation,feasible\n"
        "5,tin,9,0,2,-1,0,True\n5,tin,9,1,1,3,3,False\n"
        "2,iron,9,1,1,0,0,True\n2,tin,9,nan,0,0,0,True\n2,tin,9,1,3,0,0,True\n"
    ),
    "pooled.csv": "seed,f1,f2,cv\n0,0,2,0\n0,0,0,1\n1,1,1,0\n1,1,3,0\n",
    "infeasible.csv": "seed,f1,f2,cv\n0,1,1,0\n1,0,0,2\n",
}


@pytest.fixture
def command(command, tmp_path, monkeypatch):
    """The shared fixture in a folder of FILES. Returns the rows by first word, and the remarks."""
    monkeypatch.chdir(tmp_path)
    for name, text in FILES.items():
        Path(name).write_text(text)

    def parsed(line, *more, status=0):
        code, out, remarks = command(*line.split(), *more)
        assert code == status, remarks
        rows = filter(None, map(str.split, out.splitlines()))
        return {name: cells for name, *cells in rows}, remarks

    return parsed


@pytest.mark.parametrize(("name", "n_obj"), [("zdt1", 2), ("DTLZ2", 5)])
def test_a_plain_front_against_a_benchmark(command, name, n_obj):
    front = mj.problems.get(name, n_obj=n_obj).pareto_front()
    f = front[::500] + 0.01
    np.savetxt("f.txt", f)
    printed, remarks = command(f"score f.txt --problem {name}")
    expected = {
        "igd": moocore.igd(f, front),
        "igd_plus": moocore.igd_plus(f, front),
        "gd": moocore.igd(front, f),
        "hv": moocore.hypervolume((f - front.min(axis=0)) / (1.1 * np.ptp(front, axis=0)), ref=1),
    }
    assert {key: float(value) for key, (value,) in printed.items()} == pytest.approx(expected)
    assert f"{len(front)} points of the front of {name.lower()}" in remarks


@pytest.mark.parametrize(
    ("line", "expected"),
    [
        ("one.txt --reference line.txt --indicator IGD", {"igd": 2**0.5}),
        ("hole.txt --reference line.txt --indicator gd,igd+", {"gd": 0, "igd_plus": 1}),
        ("line.txt", {"spacing": 0, "max_spread": 8**0.5}),
        ("line.txt --reference-point 3,4", {"hypervolume": 9}),
        ("line.txt --reference-point -1 --maximize all", {"hypervolume": 6}),
        ("named.csv --reference-point 2,1 --maximize gain", {"hypervolume": 1.5}),
        ("named.csv --reference swapped.csv --indicator igd", {"igd": 2.5}),
        ("wide.txt --columns 2,3 --reference line.txt --indicator igd", {"igd": 0}),
        ("wide.txt --columns 2,3 --reference wide.txt --indicator igd", {"igd": 0}),
        # Of several runs, the feasible non-dominated rows make the reference set.
        ("one.txt --reference pooled.csv --indicator igd", {"igd": 2**0.5 / 2}),
    ],
)
def test_options(command, line, expected):
    printed, _ = command(f"score {line}")
    assert {key: float(value) for key, (value,) in printed.items()} == pytest.approx(expected)


def test_each_seed_is_scored_on_its_feasible_rows(command):
    printed, remarks = command("score runs.csv --reference line.txt --indicator gd --out s.csv")
    assert list(printed) == ["seed", "5", "2", "mean", "std"]
    assert [float(printed[row][1]) for row in ("mean", "std")] == pytest.approx([0.5**1.5, 0.5])
    assert "1 of 5 rows as infeasible, first on line 3" in remarks
    assert "1 of 5 rows as missing or not finite, first on line 5" in remarks
    saved = pd.read_csv("s.csv").to_dict("list")
    assert saved == {"seed": [5, 2], "points": [1, 2], "gd": pytest.approx([0, 0.5**0.5])}
    printed, _ = command("score runs.csv --reference line.txt --indicator gd --non-dominated")
    assert printed["2"] == ["1", "0"]


def test_a_run_without_a_feasible_row_is_counted(command):
    printed, remarks = command("score infeasible.csv --reference line.txt --indicator igd,hv")
    assert printed["1"] == ["0", "inf", "0"]
    assert printed["mean"][1] == printed["std"][1] == "inf"
    assert "No point is left in 1 of 2 runs" in remarks


def test_the_fronts_of_a_run_with_named_and_maximised_objectives(command):
    command("run --seeds 2 --generations 3 --out out", KNAPSACK)
    printed, _ = command("score out/fronts.csv --reference-point 0 --problem", KNAPSACK)
    rows = pd.read_csv("out/fronts.csv").query("feasible")
    assert len(set(rows.seed)) == 2
    for seed, run in rows.groupby("seed"):
        f = run[["first_profit", "second_profit"]].to_numpy()
        assert float(printed[str(seed)][1]) == moocore.hypervolume(f, ref=0, maximise=True)
    _, remarks = command("score out/fronts.csv --reference out/fronts.csv --problem", KNAPSACK)
    assert "first_profit (maximised)" in remarks


def test_hv_prefers_the_better_set_below_zero(command):
    Path("best.txt").write_text("-4 -1\n-1 -4\n")
    Path("sets.txt").write_text("-4 -1\n-1 -4\n\n-1.5 -1.5\n")
    printed, remarks = command("score sets.txt --reference best.txt --indicator hv,hv_platemo")
    areas = [(2 * 3.3 * 0.3 - 0.3**2) / 3.3**2, 0.8**2 / 3.3**2]
    assert [float(printed[run][1]) for run in "12"] == pytest.approx(areas)
    assert float(printed["2"][2]) == 1
    assert "2 blocks. Each is scored alone" in remarks


def test_the_directions_that_a_file_states(command):
    header = "# NumberOfObjectives=2\n# Objective.1.Definition=Minimize\n"
    Path("a.set").write_text(f"{header}# Objective.2.Definition=Maximize\n1 3\n#\n")
    assert command("score a.set --reference-point 2,1")[0] == {"hypervolume": ["2"]}
    assert "maximises other objectives" in command("score a.set --problem zdt1", status=1)[1]


@pytest.mark.parametrize(
    ("line", "message"),
    [
        ("absent.txt", "There is no file absent.txt"),
        ("column.txt", "at least two"),
        ("line.txt --indicator igdd", "Did you mean 'igd'"),
        ("line.txt --indicator igd", "Give --reference FILE"),
        ("line.txt --problem kur --n-var 5 --indicator igd", "whose front is known"),
        ("wide.txt --problem zdt1", "Found 3 objectives in wide.txt, but zdt1 has 2"),
        ("line.txt --problem dtlz2 --n-obj 3", "but dtlz2 has 3"),
        ("line.txt --n-obj 2", "Give --problem"),
        ("line.txt --problem zdt1 --maximize 1", "Leave --maximize out"),
        ("named.csv --maximize gian", "Did you mean 'gain'"),
        ("line.txt --reference wide.txt", "but 3 in wide.txt"),
        ("line.txt --reference hole.txt", "hole.txt, line 2"),
        ("line.txt --reference-point 1,2,3", "must be 2 numbers"),
        ("line.txt --reference-point 1,x", "must be 2 numbers"),
        ("line.txt --reference-point 3 --indicator spacing", "applies to hv alone"),
        ("line.txt --out ./line.txt", "would overwrite the input"),
    ],
)
def test_refusals(command, line, message):
    printed, remarks = command(f"score {line}", status=1)
    assert not printed
    assert message in remarks
    assert Path("line.txt").read_text() == FILES["line.txt"]
