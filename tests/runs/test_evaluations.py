"""Side outputs, callbacks, partial steps, and telling other points than were asked."""

import shutil
import threading
from pathlib import Path

import jax
import jax.numpy as jnp
import numpy as np
import optax
import pandas
import pytest

import moejax as mj
from moejax.interop.files.fronts import read_front
from tests.runs import third_samples

NSGA2, BOX = mj.algorithms.nsga2(8), ([0, 0], [1, 1])
PLAIN = mj.Problem(lambda x: [x[0], 1 - x[0] + x[1]], *BOX)
TRACED = mj.Problem(
    lambda x: ([x[0], 1 - x[0] + x[1]], {"stress": 3 * x[1], "shape": x, "thick": x[0] > 0.5}),
    *BOX,
    has_aux=True,
)


def simulate(x):
    if x[1] > 0.95:
        raise RuntimeError("no mesh")
    aux = {"stress": 3 * x[1], "shape": x, "thick": x[0] > 0.5, "folder": f"run, {x[0]}\n"}
    return [x[0], 1 - x[0] + x[1]], [x[1] - 0.9], aux


def box(function=simulate, **more):
    return mj.BlackBox(function, *BOX, n_obj=2, n_constraints=1, has_aux=True, version=1, **more)


def check_aux(front):
    np.testing.assert_allclose(front.aux["stress"], 3 * front.x[:, 1], rtol=1e-6)
    np.testing.assert_array_equal(front.aux["shape"], front.x)
    np.testing.assert_array_equal(front.aux["thick"], front.x[:, 0] > 0.5)
    if "folder" in front.aux:
        assert front.aux["folder"].tolist() == [f"run, {x}\n" for x in front.x[:, 0]]


@pytest.mark.filterwarnings("ignore:An evaluation of")
@pytest.mark.parametrize("problem", [TRACED, box()], ids=["traced", "black box"])
def test_side_outputs_stay_with_their_designs(problem, tmp_path):
    def solve(evaluations, **more):
        return mj.minimize(problem, NSGA2, evaluations=evaluations, archive=20, seed=[1, 2], **more)

    solve(29, checkpoint=tmp_path / "run")
    result = solve(61, checkpoint=tmp_path / "run")
    assert result == solve(61)
    mj.save(tmp_path / "result.npz", result)
    assert mj.load(tmp_path / "result.npz") == result
    warm = solve(3, initial=tmp_path / "result.npz")
    study = mj.Study([problem], [NSGA2], 2, generations=1, indicators=[]).run(tmp_path / "study")
    for run in [*result, *warm]:
        for front in (run.front, run.archive, run.front[::2]):
            check_aux(front)
    check_aux(study.runs(problem.name, "nsga2")[1].front)
    front = result[0].front
    assert front.knee().aux["stress"] == front.aux["stress"][front.knee().index]
    front.to_csv(tmp_path / "front.csv")
    for frame in (front.frame, pandas.read_csv(tmp_path / "front.csv")):
        np.testing.assert_allclose(frame["stress"], front.aux["stress"], rtol=1e-6)
        assert "shape" not in frame
    assert solve(8, initial=tmp_path / "front.csv").evaluations.tolist() == [8, 8]


def test_side_outputs_pass_through_the_fused_engine_the_functional_core_and_refine():
    result = mj.minimize(TRACED, NSGA2, evaluations=21, seed=range(2), batching="vmap")
    check_aux(result[1].front)
    check_aux(mj.refine(TRACED, result[0], optax.adam(0.05), steps=3).front)
    x, state = NSGA2.ask(TRACED, NSGA2.init(TRACED, jax.random.key(0)))
    f, g, aux = TRACED.evaluate(x, aux=True)
    check_aux(mj.Front.of(TRACED, NSGA2.tell(TRACED, state, x, f, g, aux=aux)))
    with pytest.raises(ValueError, match="aux has the shapes"):
        NSGA2.tell(TRACED, state, x, f, g, aux={"stress": aux["stress"]})


def test_a_black_boxs_side_outputs_may_differ_between_calls_or_come_in_batches():
    def uneven(x):
        rare = {"note": "high", "extra": 1} if x[0] > 0.5 else {}
        return x, [0], {"steps": list(range(1 + int(3 * x[0]))), "solver": {"passes": 2}} | rare

    *_, aux = box(uneven).evaluate([[0.1, 0], [0.9, 0]], aux=True)
    assert aux["note"].tolist() == ["", "high"]
    assert aux["steps"].tolist() == [[0], [0, 1, 2]]
    assert aux["solver"]["passes"].tolist() == [2, 2]
    np.testing.assert_array_equal(aux["extra"], [np.nan, 1])
    batched = box(lambda x: (x, x[:, :1], {"sum": x.sum(axis=1)}), batched=True)
    assert batched.evaluate([[0.25, 0.5], [1, 0]], aux=True)[2]["sum"].tolist() == [0.75, 1]


def test_a_side_output_in_a_fronts_file_is_not_scored_as_an_objective(tmp_path):
    problem = box(lambda x: (x, [0], {"stress": 1.0}), objective_names=["mass", "cost"])
    front = mj.minimize(problem, NSGA2, generations=0).front
    front.to_csv(tmp_path / "front.csv")
    np.testing.assert_array_equal(read_front(tmp_path / "front.csv").f, front.f)


def test_the_samples_of_todays_formats_open_and_go_on(tmp_path):
    folder = shutil.copytree(Path(__file__).parent / "data/version-3", tmp_path / "copy")
    stored = mj.load(folder / "result.npz")
    assert stored.front.aux["folder"].tolist() == [f"run-{x:.3f}" for x in stored.front.x[:, 0]]
    assert third_samples.solve(folder, 19).history.f[0].tolist() == stored.history.f[0].tolist()
    later = third_samples.solve(folder, 40).front
    assert later.aux["folder"].tolist() == [f"run-{x:.3f}" for x in later.x[:, 0]]
    assert third_samples.study().dry_run(folder / "study").runs == 0


def test_side_outputs_without_the_flag_name_it():
    for more in ({}, {"constraints": lambda x: x[0]}, {"n_obj": 2}):
        with pytest.raises(ValueError, match="has_aux=True"):
            mj.Problem(lambda x: (x, {"stress": x[0]}), *BOX, **more)
    for aux in ({"stress": 1.0}, {"folder": "a"}, "a"):
        with pytest.raises(ValueError, match="has_aux=True"):
            mj.minimize(mj.BlackBox(lambda x, aux=aux: (x, aux), *BOX, n_obj=2), NSGA2)
    with pytest.raises(ValueError, match="returns a pair"):
        mj.Problem(lambda x: [x[0], x[1]], *BOX, has_aux=True)
    with pytest.raises(TypeError, match="For text, use a BlackBox"):
        mj.Problem(lambda x: (x, {"folder": "a"}), *BOX, has_aux=True)


def test_a_callback_sees_each_run_in_the_callers_thread_and_changes_nothing():
    seen = []

    def watch(so_far):
        seen.append((int(so_far.seed), int(so_far.generations), threading.current_thread()))
        assert len(so_far.front) > 0
        return seen  # no flag

    more = {"generations": 5, "seed": [3, 4], "history": 2}
    watched = mj.minimize(PLAIN, NSGA2, callback=watch, callback_every=2, **more)
    assert watched == mj.minimize(PLAIN, NSGA2, **more)
    here = threading.current_thread()
    assert sorted(seen) == [(seed, at, here) for seed in (3, 4) for at in (0, 2, 4, 5)]


@pytest.mark.parametrize("problem", [PLAIN, box(lambda x: (x, [0], {}))], ids=["traced", "box"])
def test_a_callback_stops_each_run_for_itself(problem):
    more = {"generations": 6, "history": 2, "workers": 1}
    stopped = mj.minimize(
        problem, NSGA2, seed=[1, 3, 9], callback=lambda r: r.generations == r.seed, **more
    )
    assert stopped.generations.tolist() == [1, 3, 6]
    assert stopped.history.generations.tolist() == [[0, 1, 1, 1], [0, 2, 3, 3], [0, 2, 4, 6]]
    np.testing.assert_array_equal(
        stopped.f[1], mj.minimize(problem, NSGA2, generations=3, seed=3).f
    )


def test_an_error_in_a_callback_loses_no_work(tmp_path):
    def fail(so_far):
        assert so_far.generations < 3

    with pytest.raises(AssertionError):
        mj.minimize(PLAIN, NSGA2, generations=5, checkpoint=tmp_path, callback=fail)
    seen = []
    mj.minimize(PLAIN, NSGA2, generations=5, checkpoint=tmp_path, callback=seen.append)
    assert [so_far.generations for so_far in seen] == [3, 4, 5]
    with pytest.raises(TypeError, match="callback must be a function"):
        mj.minimize(PLAIN, NSGA2, callback=[fail])
    with pytest.raises(ValueError, match="callback needs the host"):
        jax.jit(lambda: mj.minimize(PLAIN, NSGA2, callback=fail))()


@pytest.mark.parametrize("noisy", [False, True])
def test_a_budget_is_spent_to_its_end_and_no_call_is_made_twice(tmp_path, noisy):
    calls = []

    def model(x, *generator):
        calls.append(x)
        return x + sum(each.random() for each in generator)

    def solve(evaluations, **more):
        problem = mj.BlackBox(model, *BOX, n_obj=2, noisy=noisy)
        return mj.minimize(problem, NSGA2, evaluations=evaluations, history=1, archive=50, **more)

    for budget in (19, 19, 22, 35):
        result = solve(budget, checkpoint=tmp_path)
        assert (len(calls), result.evaluations, result.failures) == (budget, budget, 0)
    assert result.history.evaluations.tolist() == [8, 16, 24, 35]
    assert {tuple(x) for x in result.archive.x} <= set(map(tuple, calls))
    assert result == solve(35)


def test_a_partial_step_is_the_same_under_jit():
    def solve():
        return mj.minimize(PLAIN, NSGA2, evaluations=19, history=1)

    traced = jax.jit(solve)()
    assert traced.history.evaluations.tolist() == solve().history.evaluations.tolist() == [8, 19]
    np.testing.assert_allclose(traced.f, solve().f, atol=1e-6)
    assert mj.minimize(PLAIN, NSGA2, evaluations=19, generations=1).evaluations == 16


@pytest.mark.parametrize("name", ["nsga2", "nsga2-binary", "moead", "auto"])
def test_tell_takes_fewer_rows_and_migrants(name):
    algorithm, migrant = mj.algorithms.get(name, pop_size=8), np.array([[0.0, 0.0]])
    x, state = algorithm.ask(PLAIN, algorithm.start(PLAIN, jax.random.key(0)))
    state = algorithm.tell(PLAIN, state, x[:5], *PLAIN.evaluate(x[:5]))
    assert (state.evaluations, state.failures, state.population.valid.sum()) == (5, 0, 5)
    x, state = algorithm.ask(PLAIN, state)
    x = jnp.concatenate([x, migrant])
    state = algorithm.tell(PLAIN, state, x, *PLAIN.evaluate(x))
    assert (state.evaluations, state.failures, state.generation) == (14, 0, 1)
    front = mj.Front.of(PLAIN, state)
    assert [0, 0] in front.x.tolist()
    np.testing.assert_allclose(front.f, PLAIN.evaluate(front.x)[0], atol=1e-6)
    with pytest.raises(ValueError, match="Told point"):
        algorithm.tell(PLAIN, state, migrant + 2, [[0, 0]])
