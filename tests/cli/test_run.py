import inspect
import os
import subprocess
import sys
from pathlib import Path

import numpy as np
import pandas
import pytest

import moejax as mj

BEAM = Path(__file__).parents[2] / "problems/welded_beam.py"
QUICK = ["--pop-size", 12, "--generations", 20]


def test_a_problem_file_gives_a_summary_named_columns_and_a_plot(command, tmp_path):
    code, output, errors = command("run", BEAM, "--seeds", 3, *QUICK, "--out", tmp_path / "a/b")
    assert (code, errors) == (0, "")
    assert "3 of 3 runs have a feasible front" in output
    fronts = pandas.read_csv(tmp_path / "a/b/fronts.csv")
    assert list(fronts)[:7] == [
        "seed",
        "weld_size",
        "weld_length",
        "height",
        "width",
        "cost",
        "deflection",
    ]
    np.testing.assert_allclose(fronts.deflection, 2.1952 / fronts.width / fronts.height**3, 1e-5)
    summary = pandas.read_csv(tmp_path / "a/b/summary.csv")
    np.testing.assert_allclose(summary["lowest cost"], fronts.groupby("seed").cost.min(), 1e-6)
    assert (tmp_path / "a/b/front.png").read_bytes().startswith(b"\x89PNG")
    assert "the best of 3 runs together" in (tmp_path / "a/b/front.html").read_text("utf-8")
    assert mj.load(tmp_path / "a/b/result.npz").seed.tolist() == [0, 1, 2]


def test_a_benchmark_is_scored_against_its_front(command):
    _, output, _ = command("run", "ZDT1", *QUICK, "--set", "crossover_index=5", "--first-seed", 4)
    run = mj.minimize("zdt1", mj.algorithms.auto(12, crossover_index=5), generations=20, seed=4)
    igd = float(mj.indicators.igd(run.front.f, mj.problems.get("zdt1").pareto_front()))
    (line,) = [line for line in output.splitlines() if line.startswith("igd")]
    assert float(line.split()[1]) == pytest.approx(igd, rel=1e-3)


def test_a_setting_that_auto_lacks_keeps_the_released_default(command):
    code, output, _ = command("run", "zdt1", *QUICK, "--set", "survival=crowding")
    assert (code, output.startswith("nsga2 on zdt1")) == (0, True)


def test_a_problem_with_nothing_feasible_is_reported(command, tmp_path):
    (tmp_path / "never.py").write_text(
        "import moejax as mj\n"
        "problem = mj.Problem(lambda x: x, [-1, 0], [1, 1], constraints=lambda x: 1 + x[0] ** 2)"
    )
    code, output, _ = command("run", tmp_path / "never.py", *QUICK, "--out", tmp_path)
    assert code == 0
    assert "on never" in output
    assert "0 of 1 runs have a feasible front" in output
    assert not pandas.read_csv(tmp_path / "fronts.csv").feasible.any()


def test_list_names_everything(command):
    listed = {line.split()[0] for line in command("list")[1].splitlines() if line[:1] == " "}
    algorithms = mj.algorithms.names(gradients=True)
    assert listed == {*algorithms, *mj.problems.names(), *mj.indicators.names()}


@pytest.mark.parametrize(
    ("arguments", "message"),
    [
        (["zdt11"], "Did you mean 'zdt1'"),
        (["zdt1", "--algorithm", "nsag2"], "Did you mean 'nsga"),
        (["zdt1", "--seeds", 0], "--seeds must be at least 1"),
        (["zdt1", "--set", "crossover_rate=2"], "crossover_rate must be"),
        (["zdt1", "--set", "crossover_rate"], "NAME=VALUE"),
        (["zdt1", "--n-obj", 3], "fixed number of objectives"),
        (["zdt1", "--out", BEAM], "Cannot write into"),
        ([BEAM, "--n-var", 9], "applies to benchmarks"),
        (["missing.py"], "There is no file missing.py"),
    ],
)
def test_a_mistake_is_one_line_and_a_failure(command, arguments, message):
    code, output, errors = command("run", *arguments)
    assert (code, output, errors.count("\n")) == (1, "", 1)
    assert message in errors


@pytest.mark.parametrize(
    ("source", "message"),
    [
        ("x = 1", "must set `problem`"),
        ("def f(:", "SyntaxError"),
        ("raise SystemExit(0)", "line 2: SystemExit"),
        ("problem = mj.Problem(lambda x: x, [0, 2], [1, 1])", "Variable x2"),
        ("def f(x):\n    return [float(x[0]), 1]\nproblem = mj.Problem(f, [0], [1])", "line 3"),
    ],
)
def test_a_faulty_problem_file_is_one_line_too(command, tmp_path, source, message):
    (tmp_path / "faulty.py").write_text(f"import moejax as mj\n{source}")
    code, _, errors = command("run", tmp_path / "faulty.py")
    assert (code, errors.count("\n")) == (1, 1)
    assert message in errors


def test_the_command_sets_the_precision_and_keeps_what_it_compiles(tmp_path):
    environment = {k: v for k, v in os.environ.items() if not k.startswith(("JAX_", "MOEJAX_"))}
    arguments = ["run", "sch", *map(str, QUICK), "--x64", "--out", tmp_path]
    done = subprocess.run(
        [sys.executable, "-m", "moejax", *arguments],
        env=environment | {"XDG_CACHE_HOME": str(tmp_path), "JAX_PLATFORMS": "cpu"},
        capture_output=True,
        check=False,
    )
    assert done.returncode == 0, done.stderr
    assert mj.load(tmp_path / "result.npz").f.dtype == np.float64
    assert list(tmp_path.glob("moejax/programs/*"))


def test_the_command_hands_on_every_option_of_minimize(command, monkeypatch):
    given = {}

    def record(*_, **options):
        given.update(options)
        raise ValueError("Far enough.")

    monkeypatch.setattr("moejax.cli.run.minimize", record)
    wanted = {"history": 2, "archive": 7, "tolerance": 0.5, "checkpoint_every": 9}
    wanted |= {"batching": "vmap"}
    words = [f"--{name.replace('_', '-')}={value}" for name, value in wanted.items()]
    command("run", "zdt1", "--no-progress", *words)
    assert given.items() >= (wanted | {"progress": False}).items()
    python_only = {"problem", "algorithm", "instances", "callback", "callback_every"}
    assert set(inspect.signature(mj.minimize).parameters) - python_only == set(given)
