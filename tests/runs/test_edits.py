"""Whatever is edited, and whichever door is taken, a result has the present function's values."""

import contextlib
import gc
import itertools
import os
import shutil
import tempfile
import threading
import time
import weakref
from pathlib import Path

import jax
import jax.numpy as jnp
import numpy as np
import optax
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

import moejax as mj
from moejax.core import compiling
from moejax.runs.engines import programs
from tests.runs import second_release

NSGA2 = mj.algorithms.nsga2(8)
PLACES = ["entry", "array", "narrow array", "environment", "attribute", "limit"]


class Model:
    """A function that reads a number from each place where users keep one, and writes beside it."""

    def __init__(self, kind):
        self.numbers = dict.fromkeys(PLACES, 0)
        entries, calls = {}, []
        array, narrow = np.zeros(400), np.zeros(400, np.float32)

        def values(x, numpy=np):
            calls.append(None)
            entries["last"] = len(calls)
            read = entries["k"] + 3 * float(os.environ["MODEL_K"]) + 9 * values.k
            tables = (27 * x[0] * array + 81 * x[0] * narrow).mean()
            penalty = numpy.where(x[1] > 0.3 + 0.3 * values.limit, 1000, 0)
            return numpy.stack([x[0], 1 - x[0] + x[1] + read + tables + penalty])

        def edit(place, number):
            numbers = self.numbers
            numbers[place] = number
            entries["k"], os.environ["MODEL_K"] = numbers["entry"], str(numbers["environment"])
            array[:], narrow[:] = numbers["array"], numbers["narrow array"]
            values.k, values.limit = numbers["attribute"], numbers["limit"]

        def through_a_callback(x):
            return jax.pure_callback(
                lambda x: values(np.asarray(x)).astype("f4"), x, x, vmap_method="sequential"
            )

        def with_arrays_in_the_program(x):
            return values(x, jnp)

        edit("entry", 0)
        self.edit, self.values, box = edit, values, ([0, 0], [1, 1])
        functions = {"traced": with_arrays_in_the_program, "callback": through_a_callback}
        self.problem = (
            mj.Problem(functions[kind], *box, version=1, name="model")
            if kind in functions
            else mj.BlackBox(values, *box, n_obj=2, version=1, name="model")
        )

    def check(self, result):
        x, f = result.x[result.valid], result.f[result.valid]
        np.testing.assert_allclose(f, [self.values(point) for point in x], rtol=1e-4, atol=1e-5)


EDITS = st.tuples(st.sampled_from(PLACES), st.integers(0, 2))
DOORS = st.sampled_from(["again", "checkpoint", "study", "warm start"])


@pytest.mark.parametrize("kind", ["traced", "callback", "black box"])
@settings(max_examples=settings().max_examples // 8)
@given(st.lists(st.tuples(EDITS, DOORS), min_size=4, max_size=6))
def test_every_reported_value_is_the_present_functions(kind, sequence):
    with tempfile.TemporaryDirectory() as root, pytest.MonkeyPatch.context() as patch:
        patch.setenv("MODEL_K", "0")
        model, folder = Model(kind), Path(root)
        study = mj.Study([model.problem], [NSGA2], 1, generations=2, indicators=[])
        study.run(folder / "study")
        result = mj.minimize(model.problem, NSGA2, generations=1, checkpoint=folder / "0")
        folders = (folder / str(number) for number in itertools.count())
        checkpoint = next(folders)
        for generations, (edit, door) in enumerate(sequence, 2):
            model.edit(*edit)
            if door == "study":
                result = study.run(folder / "study").runs("model", "nsga2")[0]
            elif door == "checkpoint":
                result = None
                while result is None:
                    with refused():
                        more = {"generations": generations, "checkpoint": checkpoint}
                        result = mj.minimize(model.problem, NSGA2, **more)
                    checkpoint = next(folders) if result is None else checkpoint
            else:
                initial = result if door == "warm start" else None
                result = mj.minimize(model.problem, NSGA2, generations=1, initial=initial)
            model.check(result)


@contextlib.contextmanager
def refused():
    try:
        yield
    except ValueError as error:
        if "the problem has changed" not in str(error):
            raise


def test_refine_refuses_the_values_of_an_edited_function(monkeypatch):
    monkeypatch.setenv("MODEL_K", "0")
    model = Model("traced")
    result = mj.minimize(model.problem, NSGA2, generations=1)
    model.edit("environment", 1)
    with pytest.raises(ValueError, match="gives other values"):
        mj.refine(model.problem, result, optax.adam(0.01), steps=1)


def test_a_corrected_derivative_is_used_and_does_not_resume_a_checkpoint(tmp_path):
    rule = {"sign": -1.0}
    same = jax.custom_vjp(lambda x: x)
    same.defvjp(lambda x: (x, None), lambda _, slope: (rule["sign"] * slope,))
    problem = mj.Problem(
        lambda x: [(same(x) ** 2).sum(), (same(x) ** 2).sum() + x[0]], [-3] * 2, [4] * 2
    )
    start, adam = mj.minimize(problem, NSGA2, generations=0), optax.adam(0.05)
    descending = {"algorithm": mj.algorithms.refined(NSGA2, adam, steps=1), "checkpoint": tmp_path}
    mj.minimize(problem, generations=1, **descending)
    uphill = mj.refine(problem, start, adam, steps=50).f.mean()
    rule["sign"] = 1.0
    assert mj.refine(problem, start, adam, steps=50).f.mean() < uphill / 2
    with pytest.raises(ValueError, match="the problem has changed"):
        mj.minimize(problem, generations=2, **descending)


@pytest.mark.parametrize("noise", [0, 0.01])
def test_a_slow_function_that_is_in_doubt_costs_five_calls_at_most(tmp_path, noise):
    state = {"calls": 0, "delay": 0.0, "shift": 0.0, "lock": threading.Lock()}
    generator = np.random.default_rng(0)

    def model(x):
        state["calls"] += 1
        state["time"] = time.time()
        time.sleep(state["delay"])
        return x + state["shift"] + noise * generator.normal(size=2)

    def solve():
        box = mj.BlackBox(model, [0, 0], [1, 1], n_obj=2)
        return mj.minimize(box, NSGA2, generations=2, checkpoint=tmp_path, seed=range(3))

    first = solve()
    state |= {"calls": 0, "delay": 0.05}
    assert solve() == first
    assert state["calls"] == (5 if noise else 3)
    state["shift"] = 3.0
    with pytest.raises(ValueError, match="the problem has changed"):
        solve()


def test_two_black_boxes_of_one_study_share_runs_only_as_one_object(tmp_path):
    calls = []

    def model(x):
        calls.append(x)
        return x

    one, other = (
        mj.BlackBox(model, [0, 0], [1, 1], n_obj=2, name="model", version=1) for _ in range(2)
    )
    problems = {"one": one, "again": one, "other": other}
    mj.Study(problems, [NSGA2], 1, generations=1, indicators=[]).run(tmp_path)
    assert len(calls) == 2 * 16


def test_another_random_generator_is_another_run(tmp_path):
    problem = second_release.line()
    mj.minimize(problem, NSGA2, generations=1, checkpoint=tmp_path)
    with jax.default_prng_impl("rbg"), pytest.raises(ValueError, match="prng_impl='threefry2x32'"):
        mj.minimize(problem, NSGA2, generations=2, checkpoint=tmp_path)


def test_a_new_revision_of_an_algorithm_runs_its_cells_again(tmp_path, monkeypatch):
    def left():
        study = mj.Study([second_release.line()], [NSGA2], 1, generations=1, indicators=[])
        runs = study.dry_run(tmp_path).runs
        study.run(tmp_path)
        return runs

    assert [left(), left()] == [1, 0]
    monkeypatch.setattr(type(NSGA2), "revision", 2)
    assert [left(), left()] == [1, 0]


def test_only_moejaxs_bounded_stores_keep_an_old_function():
    def solved():
        table = np.arange(500.0)

        def objectives(x):
            return x * (x[0] * table).mean()

        problem = mj.Problem(objectives, [0, 0], [1, 1])
        problem.evaluate(mj.minimize(problem, NSGA2, generations=1).x)
        return weakref.ref(objectives), weakref.ref(table)

    links = solved()
    compiling.forget_traces()
    programs.forget()
    for _ in range(3):  # JAX's caches let go of one another in turn
        gc.collect()
    assert [link() for link in links] == [None, None]


@pytest.fixture
def released(tmp_path):
    return shutil.copytree(Path(__file__).parent / "data/688d8a6", tmp_path / "copy")


@pytest.mark.parametrize(
    ("folder", "problem", "more"),
    [
        ("box", second_release.box, {}),
        ("versioned-box", lambda: second_release.box(version=1), {}),
        ("warm-box", lambda: second_release.box(version=1), {"initial": "result.npz"}),
        ("line", second_release.line, {"seed": [1, 2], "archive": 10}),
        ("noisy", second_release.noisy, {}),
    ],
)
def test_the_second_releases_checkpoints_go_on(released, monkeypatch, folder, problem, more):
    monkeypatch.chdir(released)
    stored = second_release.solve(problem(), folder, 24, **more)
    later = second_release.solve(problem(), folder, 50, **more)
    records = stored.history.f.shape[-3]
    assert (later.evaluations == 50).all()
    np.testing.assert_array_equal(later.history.f[..., :records, :, :], stored.history.f)
    if folder == "versioned-box":
        np.testing.assert_array_equal(stored.f, mj.load("result.npz").f)


def test_the_second_releases_checkpoints_still_refuse_an_edit(released):
    for problem, folder, more in [
        (second_release.line(2.0), "line", {"seed": [1, 2], "archive": 10}),
        (second_release.noisy(1.0), "noisy", {}),
    ]:
        with pytest.raises(ValueError, match="the problem has changed"):
            second_release.solve(problem, released / folder, **more)


def test_the_second_releases_study_and_state_go_on(released, monkeypatch):
    before = mj.load_study(released / "study").runs("line", "auto")
    assert second_release.study(2).dry_run(released / "study").runs == 4  # of the present auto
    # The runs of an algorithm that has not been revised still count.
    monkeypatch.setattr(type(second_release.AUTO), "revision", 1)
    monkeypatch.setattr(second_release, "AUTO", mj.algorithms.auto(8, model=False, gradients=False))
    assert second_release.study(2).dry_run(released / "study").runs == 0
    after = second_release.study(3).run(released / "study")
    assert after.runs("line", "auto")[:2] == before
    assert after.runs("simulate", "auto").evaluations.tolist() == [24, 24, 30]
    state = second_release.AUTO.step(second_release.line(), mj.load(released / "state.npz"))
    assert state.evaluations == 24
