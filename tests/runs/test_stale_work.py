"""No stored or compiled run passes for that of another function, and none is lost needlessly."""

import shutil
from pathlib import Path
from typing import Any

import jax
import jax.numpy as jnp
import numpy as np
import pytest

import moejax as mj
from moejax.storage import identity
from tests.runs import black_box_samples

NSGA2 = mj.algorithms.nsga2(8)
SAMPLES = Path(__file__).parent / "data/version-1/black-box"


def solve(function, folder, generations=2, **settings):
    box = mj.BlackBox(function, [0, 0], [1, 1], n_obj=2, name="model", **settings)
    return mj.minimize(box, NSGA2, generations=generations, checkpoint=folder)


def study(problems):
    return mj.Study(problems, [NSGA2], 1, generations=1, indicators=[])


def test_an_unchanged_black_box_resumes_without_one_call_more(tmp_path):
    calls = []

    def model(x):
        calls.append(x)
        return x

    solve(model, tmp_path)
    assert solve(model, tmp_path, 3).evaluations == len(calls) == 32


@pytest.mark.parametrize("noise", [0, 0.01])
def test_stored_values_tell_whether_a_new_setting_matters(tmp_path, noise):
    def model(shift, label):
        generator = np.random.default_rng(len(label))
        return lambda x: x + shift + noise * generator.normal(size=2) + 0 * len(label)

    solve(model(0, "Monday"), tmp_path)
    with pytest.raises(ValueError, match="the problem has changed"):
        solve(model(1, "Monday"), tmp_path)
    assert solve(model(0, "Tuesday"), tmp_path, 3).generations == 3


def test_edited_code_resumes_only_on_the_users_word_and_with_the_same_values(tmp_path):
    solve(lambda x: x, tmp_path)
    with pytest.raises(ValueError, match="give the BlackBox a version="):
        solve(lambda x: x + 0, tmp_path)
    with pytest.raises(ValueError, match="the problem has changed"):
        solve(lambda x: x + 1, tmp_path, version=1)
    assert solve(lambda x: x + 0, tmp_path, 3, version=1).generations == 3


def test_a_warm_start_evaluates_an_edited_black_box_again():
    boxes = [mj.BlackBox(lambda x, s=s: x + s, [0, 0], [1, 1], n_obj=2, version=1) for s in (0, 1)]
    earlier = mj.minimize(boxes[0], NSGA2, generations=0)
    later = mj.minimize(boxes[1], NSGA2, generations=0, initial=earlier)
    np.testing.assert_array_equal(later.f, later.x + 1)


def test_a_traced_problem_follows_a_setting_that_changes_after_it_was_built(tmp_path):
    settings = {"shift": 0.0}
    problem = mj.Problem(lambda x: x + settings["shift"], [0, 0], [1, 1])
    planned = study([problem])
    planned.run(tmp_path)
    settings["shift"] = 5.0
    assert planned.dry_run(tmp_path).runs == 1
    settings["shift"] = 7.0
    result = mj.minimize(problem, NSGA2, generations=1)
    np.testing.assert_allclose(result.f, result.x + 7)


def test_an_array_that_an_algorithm_reads_may_be_edited_in_place():
    place, problem = np.zeros((8, 2)), mj.Problem(lambda x: x, [-9, -9], [1, 1])
    algorithm = Moved("moved", 8, lambda x, key: 0 * x + place)
    for value in (-8.5, -9):
        place[:] = value
        assert mj.minimize(problem, algorithm, generations=1).x.min() == value
    _held = jax.make_jaxpr(lambda: place)()  # a trace of the user's own keeps JAX's copy
    place[:] = -8
    with pytest.raises(ValueError, match=r"edited in place.*a = a\.copy\(\)"):
        mj.minimize(problem, algorithm, generations=1)


@pytest.mark.parametrize("kind", [mj.Problem, mj.BlackBox])
def test_a_study_refuses_functions_that_a_loop_has_made_one(kind):
    problems, named = {}, {"n_obj": 2, "name": "model", "version": 1}
    for shift in (0, 1):
        problems[f"shift {shift}"] = kind(lambda x: x + shift, [0, 0], [1, 1], **named)  # noqa: B023
    with pytest.raises(ValueError, match=r"'shift 0' and 'shift 1' differed .* a loop"):
        study(problems)


class Moved(black_box_samples.Drift):
    move: Any
    rounds: int = 1
    mode: str = "plain"

    def breed(self, problem, state, key):
        return self.move(state.population.x, key), {}


def test_an_algorithm_is_known_by_what_its_function_computes_now():
    problem, settings = mj.Problem(None, [0, 0], [1, 1], n_obj=2), {"scale": 0.5}

    def code_of(move):
        return identity.own_code(Moved("moved", 8, move), problem)

    def scaled(x, key):
        return jnp.sqrt(x) * settings["scale"]

    first = code_of(scaled)
    assert identity.settings_of(Moved("moved", 8, scaled))["mode"] == "plain"
    assert identity.is_same_code(first, code_of(lambda x, key: jnp.sqrt(x) * 0.5), upgraded=False)
    assert identity.is_same_code(first | {"code": "traced otherwise"}, first, upgraded=True)
    settings["scale"] = 0.25
    assert not identity.is_same_code(first, code_of(scaled), upgraded=True)


def test_a_warm_started_checkpoint_resumes_after_an_upgrade(tmp_path, monkeypatch):
    problem = mj.Problem(lambda x: x, [0, 0], [1, 1])
    first, other = (mj.minimize(problem, NSGA2, generations=1, seed=seed) for seed in (1, 2))
    stored = mj.minimize(problem, NSGA2, generations=2, initial=first, checkpoint=tmp_path)
    monkeypatch.setattr(identity, "TRACER", "later releases")
    with pytest.raises(ValueError, match="it has initial="):
        mj.minimize(problem, NSGA2, generations=2, initial=other, checkpoint=tmp_path)
    resumed = mj.minimize(problem, NSGA2, generations=2, initial=first, checkpoint=tmp_path)
    np.testing.assert_array_equal(resumed.x, stored.x)


def test_the_float32_samples_of_a_black_box_resume(tmp_path):
    folder, calls = shutil.copytree(SAMPLES, tmp_path / "copy"), black_box_samples.CALLS
    calls.clear()
    assert black_box_samples.solve(folder, 3).f.dtype == np.float32
    assert len(calls) == 8
    assert black_box_samples.study(1).dry_run(folder / "study").runs == 0
    assert len(calls) == 8
