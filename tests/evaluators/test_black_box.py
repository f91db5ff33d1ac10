import os
import signal
import subprocess
import sys
import threading
import time

import jax
import jax.numpy as jnp
import numpy as np
import pytest

import moejax as mj
from moejax.cli import main

NSGA2 = mj.algorithms.nsga2(pop_size=8)
POINTS = np.array([[0.25, 0.5], [0.5, 0.125], [0.75, 1.0]])


def box(function, **settings):
    return mj.BlackBox(function, [0, 0], [1, 1], **({"n_obj": 2} | settings))


@pytest.mark.parametrize(
    ("function", "batched"),
    [
        (lambda x: ([x[0], x[1]], [x[0] - 1], x[1] - 0.5), False),
        (lambda x: (x, x[:1] - 1, x[1:] - 0.5), False),
        (lambda x: [x[0], x[1], x[0] - 1, x[1] - 0.5], False),
        (lambda x: ({"f2": x[1], "f1": x[0]}, x[0] - 1, x[1] - 0.5), False),
        (lambda x: (x, x[:, 0] - 1, x[:, 1:] - 0.5), True),
        (lambda x: ({"f2": x[:, 1], "f1": x[:, 0]}, x[:, 0] - 1, x[:, 1] - 0.5), True),
        (lambda x: np.hstack([x, x - [[1, 0.5]]]), True),
    ],
)
def test_each_form_of_return_gives_the_same_values(function, batched):
    problem = box(function, n_constraints=1, n_equalities=1, tolerance=0.125, batched=batched)
    f, g = problem.evaluate(POINTS)
    assert f.tolist() == POINTS.tolist()
    assert g.tolist() == [[-0.75, -0.125], [-0.5, 0.25], [-0.25, 0.375]]
    assert [values.shape for values in problem.evaluate(POINTS[0])] == [(2,), (2,)]
    assert [values.shape for values in problem.evaluate(POINTS[:0])] == [(0, 2), (0, 2)]


@pytest.mark.parametrize(
    ("function", "settings", "cause"),
    [
        (lambda x: 1 / 0, {}, r"at \[0.25 0.5 \]: ZeroDivisionError"),
        (lambda x: sys.exit(2), {}, "SystemExit: 2"),
        (lambda x: None, {}, "returned None"),
        (lambda x: np.nan, {}, "NaN or infinite"),
        (lambda x: [1, np.inf], {}, "NaN or infinite"),
        (lambda x: [1, 2, 3], {}, "but the problem has n_obj=2"),
        (lambda x: [1j, 2], {}, "not real numbers"),
        (lambda x: x, {"n_constraints": 1}, "Return f, g of those sizes"),
        (lambda x: ([1], [2, 3]), {"n_constraints": 1}, r"returned 1 \+ 2 values"),
        (lambda x: (x, x[0] > 0), {"n_constraints": 1}, "True or False for a constraint"),
        (lambda x: [x[:, 0], x[:, 1]], {"batched": True}, "a row for each point"),
    ],
)
def test_a_failure_is_nan_and_its_cause_is_shown_once(function, settings, cause):
    problem = box(function, **settings)
    with pytest.warns(RuntimeWarning, match=cause) as shown:
        f, _ = problem.evaluate(POINTS)
    problem.evaluate(POINTS)
    assert len(shown) == 1
    assert not np.isfinite(f).all(axis=1).any()


def test_the_function_may_keep_and_overwrite_its_arrays_and_never_leaves_its_bounds():
    kept = np.zeros(2)

    def function(x):
        kept[:], x[:] = x, 7
        return kept

    assert box(function).evaluate(POINTS)[0].tolist() == POINTS.tolist() != [[7, 7]] * 3
    problem = mj.BlackBox(lambda x: np.sqrt([x[0] - 0.7, 0.1 - x[1]]), [0.7, 0], [1, 0.1], n_obj=2)
    assert problem.evaluate(jnp.array([0.7, 0.1]))[0].tolist() == [0, 0]


def test_a_run_counts_failures_and_stops_only_if_all_of_the_first_population_fail():
    calls, limit = [], [0.5]

    def simulate(x):
        calls.append(x[0] > limit[0])
        if calls[-1]:
            raise OSError("no licence")
        return x[0], 1 - x[0] + x[1]

    problem = box(simulate)
    with pytest.warns(RuntimeWarning, match="'simulate' failed .* OSError: no licence") as shown:
        result = mj.minimize(problem, NSGA2, generations=10, seed=[0, 1], archive=8, history=5)
    assert len(shown) == 1
    assert (result.evaluations.sum(), result.failures.sum()) == (len(calls), sum(calls))
    assert result[0].archive.x[:, 0].max() <= 0.5
    assert "in simulate" in problem.first_failure

    calls[:], limit[0] = [], -1
    with pytest.raises(ValueError, match=r"All 8 evaluations of the first .* OSError: no licence"):
        mj.minimize(problem, NSGA2, generations=10)
    assert len(calls) == 8


def test_named_variables_data_noise_and_a_plain_python_repair(float64):
    seen = []

    def function(v, data, random):
        seen.append(v)
        return {"cost": v["size"] * data + random.random() * 1e-3, "gain": v["size"] + v["count"]}

    variables = {
        "size": mj.Real(0, 1),
        "count": mj.Integer(1, 4),
        "metal": mj.Categorical(["tin", "zinc"]),
    }
    problem = mj.BlackBox(
        function,
        variables=variables,
        objective_names=["cost", "gain"],
        maximize="gain",
        data=2.0,
        noisy=True,
        repair=lambda v, data: v | {"count": 2} if v["metal"] == "tin" else v,
    )
    result = mj.minimize(problem, NSGA2, generations=3, instances=np.array([2.0, 3.0]))
    assert {tuple(map(type, v.values())) for v in seen} == {(float, int, str)}
    assert {v["count"] for v in seen if v["metal"] == "tin"} == {2}
    noise = result.f[..., 0] - result.x[..., 0] * [[2], [3]]
    assert -1e-6 < noise.min() < noise.max() < 1.001e-3
    assert np.ptp(noise) > 1e-4
    assert result == mj.minimize(problem, NSGA2, generations=3, instances=np.array([2.0, 3.0]))


def test_it_is_refused_under_jit_and_problem_points_to_it():
    problem = box(lambda x: x)
    assert not problem.traceable
    with pytest.raises(TypeError, match="cannot be evaluated under jit"):
        jax.jit(problem.evaluate)(POINTS)
    with pytest.raises(TypeError, match="cannot be evaluated under jit"):
        jax.jit(lambda seed: mj.minimize(problem, NSGA2, seed=seed))(0)
    for function in (np.sin, lambda x: [float(x[0]), 1], lambda x: x if x[0] else -x):
        with pytest.raises(TypeError, match=r"moejax\.BlackBox"):
            mj.Problem(function, [0, 0], [1, 1])


def test_workers_give_the_run_of_one_process_and_end_with_it(tmp_path):
    def function(x):
        (tmp_path / str(os.getpid())).touch()
        return x[0], 1 - x[0] + x[1]

    result = mj.minimize(box(function, workers=2), NSGA2, generations=5)
    workers = [int(path.name) for path in tmp_path.iterdir()]
    assert workers
    assert not any(map(is_running, workers))
    assert result == mj.minimize(box(function), NSGA2, generations=5)


def test_two_workers_are_in_the_function_at_once(tmp_path):
    def meet(x):
        (tmp_path / str(os.getpid())).touch()
        while len(list(tmp_path.iterdir())) < 2:
            time.sleep(0.01)
        return x

    with box(meet, workers=2, batched=True, timeout=60) as problem:
        assert problem.evaluate(POINTS)[0].tolist() == POINTS.tolist()


@pytest.mark.parametrize(
    ("fault", "cause"),
    [
        (lambda: os._exit(3), r"crashed \(exit code 3\)"),
        (lambda: os.kill(os.getpid(), signal.SIGKILL), r"crashed \(signal 9"),
        (lambda: [][0], "IndexError"),
    ],
)
def test_a_fault_in_a_worker_costs_one_point(fault, cause):
    with box(lambda x: fault() if x[0] == 0.5 else x, workers=2) as problem:
        with pytest.warns(RuntimeWarning, match=cause):
            f, _ = problem.evaluate(POINTS)
        np.testing.assert_array_equal(f, [POINTS[0], [np.nan, np.nan], POINTS[2]])
        assert problem.evaluate(POINTS[0])[0].tolist() == POINTS[0].tolist()


def test_a_time_out_ends_the_program_that_the_function_started(tmp_path):
    def function(x):
        if x[0] == 0.5:
            program = subprocess.Popen(["sleep", "60"])
            (tmp_path / "pid").write_text(str(program.pid))
            program.wait()
        return x

    with box(function, timeout=2) as problem, pytest.warns(RuntimeWarning, match="timed out"):
        f, _ = problem.evaluate(POINTS)
    assert np.isnan(f[:, 0]).tolist() == [False, True, False]
    assert not is_running(int((tmp_path / "pid").read_text()))


def test_a_function_that_cannot_reach_a_worker_says_so():
    class Unloadable:
        def __reduce__(self):
            return __import__, ("no_such_simulator",)

    for held, cause in ((threading.Lock(), "cannot be sent"), (Unloadable(), "no_such_simulator")):
        with pytest.raises(ValueError, match=cause):
            box(lambda x, held=held: x, workers=2).evaluate(POINTS)


@pytest.mark.filterwarnings("always::RuntimeWarning")
def test_the_command_runs_a_file_with_workers(tmp_path, capsys):
    (tmp_path / "rig.py").write_text(
        "import moejax as mj\n"
        "OFFSET = 1\n"
        "def objectives(x):\n"
        "    assert x[1] < 0.6, 'too hot'\n"
        "    return x[0], OFFSET - x[0] + x[1]\n"
        "problem = mj.BlackBox(objectives, [0, 0], [1, 1], n_obj=2, workers=2)\n"
    )
    with pytest.raises(SystemExit) as ended:
        main(["run", str(tmp_path / "rig.py"), "--generations", "3", "--pop-size", "8"])
    shown = capsys.readouterr()
    assert ended.value.code == 0
    assert "auto on rig: 1 run of 32 evaluations" in shown.out
    assert "evaluations failed" in shown.out
    assert shown.err.count("too hot") == 1


def is_running(pid):
    state = subprocess.run(["ps", "-o", "stat=", "-p", str(pid)], capture_output=True, text=True)
    return state.stdout.strip()[:1] not in ("", "Z")
