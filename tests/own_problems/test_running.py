"""Warm starts, archives, stopping, and runs by ask and tell."""

import subprocess
import sys

import jax
import jax.numpy as jnp
import numpy as np
import pytest

import moejax as mj
from moejax.core.population import from_evaluations
from moejax.runs.archive import empty_archive, updated_archive
from moejax.runs.stagnation import has_improved
from moejax.runs.warm_start import starts_for
from tests.own_problems import mixed

NSGA2 = mj.algorithms.nsga2(pop_size=6)
CALLS = []


def line(x):
    CALLS.append(x.tolist())
    return {"cost": x[0], "gain": x[0] - x[1]}


LINE = mj.BlackBox(
    line, [0, 0], [1, 1], objective_names=["cost", "gain"], maximize="gain", version=1
)
POINTS = np.array([[i / 8, 0.5 * (i % 4 == 1)] for i in range(8)])


def members(f, violation=0.0):
    f = jnp.asarray(f, float)
    return from_evaluations(f, f, jnp.full((len(f), 1), violation))


@pytest.mark.parametrize(
    ("count", "evaluated", "cost"), [(1, False, 6), (1, True, 5), (8, False, 8), (8, True, 0)]
)
def test_a_warm_start_evaluates_only_what_is_missing(count, evaluated, cost):
    x = POINTS[:count]
    initial = (x, LINE.evaluate(x)[0]) if evaluated else x
    CALLS.clear()
    result = mj.minimize(LINE, NSGA2, generations=0, initial=initial)
    assert result.evaluations == len(CALLS) == cost
    assert {tuple(point) for point in x if not point[1]} <= set(map(tuple, result.x))
    np.testing.assert_allclose(result.f, LINE.evaluate(result.x)[0], atol=1e-7)


def test_the_values_of_a_result_count_only_for_the_same_version():
    result = mj.minimize(LINE, NSGA2, generations=2)
    assert starts_for(LINE, result, False, 1)[0].f.tolist() == result.f.tolist()
    for problem, reevaluate in ((LINE, True), (LINE.replace(version="2"), False)):
        assert starts_for(problem, result, reevaluate, 1)[0].tolist() == result.x.tolist()


def test_a_front_goes_through_a_csv_file_and_a_frame(tmp_path):
    problem = mixed.problem
    x = np.float32([[0.1, -3, -1, 1, 2, 0, 1, 2], [1, 1, 3, 0, 0, 0, 1, 2]])
    f, g = map(np.asarray, problem.evaluate(x))
    front = mj.Front(x, f, g, np.zeros(2), problem.description)
    front.to_csv(tmp_path / "front.csv")
    for found, expected in zip(
        jax.tree.leaves(starts_for(problem, tmp_path / "front.csv", False, 1)[0]),
        (x, f, g),
        strict=True,
    ):
        np.testing.assert_allclose(found, expected, rtol=1e-6)
    assert front.frame["metal"].tolist() == ["1e3", "tin"]
    assert [front.frame[name].dtype.kind for name in ("count", "hollow")] == ["i", "b"]
    assert front.by_weights({"cost": 1, "load": 0}).variables["metal"] == "1e3"
    assert front.nearest_to({"load": f[1, 1], "cost": f[1, 0]}).index == 1


def test_a_table_is_read_by_name_in_any_letter_case(tmp_path):
    (tmp_path / "start.csv").write_text("X2;Gain;X1;COST\n0,25;0,5;0,75;0,75\n")
    (start,) = starts_for(LINE, tmp_path / "start.csv", False, 1)
    assert (start.x.tolist(), start.f.tolist()) == ([[0.75, 0.25]], [[0.75, 0.5]])
    (tmp_path / "start.csv").write_text("x1,x2\n")
    with pytest.raises(ValueError, match="a header and no points"):
        starts_for(LINE, tmp_path / "start.csv", False, 1)


def test_a_front_on_logarithmic_bounds_can_be_read_back(tmp_path):
    ends = np.linspace(0.5, 1.5, 20)
    problem = mj.Problem(None, variables=mj.Real(ends * 1e-9, ends, log=True), n_obj=2)
    x = np.float32(problem.space.bounds)
    front = mj.Front(x, np.eye(2), np.zeros((2, 0)), np.zeros(2), problem.description)
    front.to_csv(tmp_path / "front.csv")
    found = starts_for(problem, tmp_path / "front.csv", True, 1)[0]
    np.testing.assert_allclose(found, x, atol=2e-6)


@pytest.mark.parametrize(
    ("change", "message"),
    [
        ({"rate": 20}, r"rate = 20, which is outside \[0.001, 10\]"),
        ({"slack": np.nan}, "slack = nan"),
        ({"count": 0.5}, "count = 0.5, which is not a whole number"),
        ({"metal": "gold"}, "'metal' is one of"),
        ({"order": [0, 0, 1]}, "'order' must hold each"),
    ],
)
def test_a_bad_start_point_names_the_variable(change, message):
    point = {"slack": 0, "rate": 1, "count": 0, "hollow": False, "metal": "tin", "order": [0, 1, 2]}
    with pytest.raises(ValueError, match=message):
        mj.minimize(mixed.problem, initial=point | change)


def test_the_archive_is_the_front_of_all_that_was_evaluated():
    CALLS.clear()
    result = mj.minimize(LINE, NSGA2, generations=15, archive=96, history=4)
    f = np.unique(np.array([[a, b - a] for a, b in CALLS]), axis=0)
    best = [p for p in f if not ((f <= p).all(axis=1) & (f < p).any(axis=1)).any()]
    assert len(best) > 6
    np.testing.assert_array_equal(result.archive.f * [1, -1], best)
    assert result.history.generations.tolist() == [0, 4, 8, 12, 15]
    assert result.history.f[-1].tolist() == result.f.tolist()


def test_a_full_archive_keeps_its_ends_and_drops_the_most_crowded():
    new = members([[0, 9], [1, 8], [1.1, 7.9], [5, 4], [9, 0], [9, 0], [6, 6]])
    kept = jax.jit(lambda new: updated_archive(empty_archive(new, 4), new))(new)
    assert sorted(kept.f[:, 0].tolist()) == pytest.approx([0, 1.1, 5, 9])


def test_stagnation_follows_violation_and_then_the_front():
    improved = jax.jit(has_improved)
    front, better = [[0, 4], [2, 2], [4, 0]], [[0, 4], [1, 1], [4, 0]]
    assert improved(members(better), members(front), 1e-3)
    assert not improved(members(front), members(front), 1e-3)
    assert not improved(members(front), members(better), 1e-3)
    assert improved(members(front, 1.0), members(better, 2.0), 1e-3)
    assert not improved(members(better, 2.0), members(front, 2.0), 1e-3)


def test_each_run_of_a_batch_stops_for_itself():
    result = mj.minimize(LINE, NSGA2, generations=500, patience=3, seed=range(4))
    assert len(set(result.generations.tolist())) > 1
    assert result.generations.max() < 500
    assert (result.evaluations == 6 * (result.generations + 1)).all()
    assert mj.minimize(LINE, NSGA2, generations=10**8, time_limit=0.05).generations < 10**8


def test_a_study_runs_a_black_box_once_and_knows_it_by_its_version(tmp_path):
    def run(problem):
        CALLS.clear()
        study = mj.Study(
            problems=[problem],
            algorithms=[NSGA2],
            seeds=[0, 1],
            generations=2,
            indicators=["spacing"],
        )
        return study.run(tmp_path / "out")

    assert len(run(LINE).frame) == 2
    assert len(CALLS) == 2 * 18
    run(LINE)
    assert not CALLS
    with pytest.raises(ValueError, match="version="):
        run(LINE.replace(version=None))


RESUME = """
import sys, numpy as np, moejax as mj
problem = mj.Problem(None, [0, 0], [1, 1], objective_names=["cost", "gain"], maximize="gain")
algorithm, state, x = mj.algorithms.nsga2(pop_size=6), mj.load("state.npz"), np.load("x.npy")
for _ in range(4):
    x = np.asarray(x, float)
    state = algorithm.tell(problem, state, x, np.column_stack([x[:, 0], x[:, 0] - x[:, 1]]))
    mj.save("state.npz", state)
    x, state = algorithm.ask(problem, state)
"""


def test_a_run_saved_between_its_first_ask_and_tell_ends_alike_in_another_process(tmp_path):
    x, state = NSGA2.ask(LINE, NSGA2.start(LINE, jax.random.key(7)))
    mj.save(tmp_path / "state.npz", state)
    np.save(tmp_path / "x.npy", x)
    subprocess.run([sys.executable, "-c", RESUME], cwd=tmp_path, check=True)
    resumed = mj.load(tmp_path / "state.npz")
    whole = NSGA2.init(LINE, jax.random.key(7))  # minimize would replace a repeated design
    for _ in range(3):
        whole = NSGA2.step(LINE, whole)
    assert resumed.evaluations == whole.evaluations == 24
    assert np.array_equal(resumed.population.x, whole.population.x)
    assert np.array_equal(mj.Front.of(LINE, resumed).f, mj.Front.of(LINE, whole).f)
