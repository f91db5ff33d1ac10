"""save, load and checkpoints, and the samples of every released format."""

import json
import os
import pickle
import shutil
import signal
import threading
import time
from pathlib import Path

import jax
import numpy as np
import pytest

import moejax as mj
from moejax.core.evaluation import Evaluation
from moejax.storage import checkpoints, identity, migrations
from moejax.storage.container import read_arrays, write_arrays
from moejax.storage.spot_check import gives_values
from tests.runs.samples import ALGORITHM, ARGUMENTS, PROBLEM, UNLIKE

SAMPLES = Path(__file__).parent / "data/version-1"


def solve(problem=PROBLEM, algorithm=ALGORITHM, **changes):
    return mj.minimize(problem, algorithm, **({"generations": 9} | ARGUMENTS | changes))


def test_saving_between_steps_changes_no_bit(tmp_path):
    problem, algorithm = mj.problems.get("zdt1"), mj.algorithms.rvea(10)

    def steps(state, count):
        return state if count == 0 else steps(algorithm.step(problem, state), count - 1)

    state = first = algorithm.init(problem, jax.random.key(0), generations=12)
    for count in (5, 4, 3):
        mj.save(tmp_path / "state", state)
        state = steps(mj.load(tmp_path / "state"), count)
    assert state == steps(first, 12)


def test_a_float64_state_opens_whole_in_float32(tmp_path):
    with jax.enable_x64(True):
        state = ALGORITHM.start(PROBLEM, jax.random.key(0))
        mj.save(tmp_path / "state", state)
    loaded = mj.load(tmp_path / "state")
    assert loaded.population.x.dtype == np.float64
    with pytest.raises(ValueError, match="enable_x64"):
        ALGORITHM.step(PROBLEM, loaded)


def test_a_result_comes_back_equal(tmp_path):
    for result in (solve(), solve()[1]):
        mj.save(tmp_path / "result", result)
        assert mj.load(tmp_path / "result") == result


def test_any_damage_is_an_error_or_harmless(tmp_path):
    whole, expected = (SAMPLES / "result.npz").read_bytes(), mj.load(SAMPLES / "result.npz")
    refused = 0
    for place in range(0, len(whole), 97):
        flipped = whole[:place] + bytes([whole[place] ^ 0x10]) + whole[place + 1 :]
        for damaged in (whole[:place], flipped):
            (tmp_path / "file").write_bytes(damaged)
            try:
                assert mj.load(tmp_path / "file") == expected
            except ValueError:
                refused += 1
    assert refused > len(whole) / 97


class Trap:
    def __init__(self, path):
        self.path = path

    def __reduce__(self):
        return Path.touch, (self.path,)


def test_loading_runs_no_code(tmp_path):
    trap = Trap(tmp_path / "sprung")
    (tmp_path / "a.npz").write_bytes(pickle.dumps(trap))
    header = json.dumps({"format": "moejax value", "version": 1, "value": {"array": "x"}})
    np.savez(tmp_path / "b.npz", header=np.frombuffer(header.encode(), np.uint8), x=[trap])
    write_arrays(tmp_path / "c.npz", "value", 1, {"value": {"class": "Trap", "dict": {}}}, {})
    for name in "abc":
        with pytest.raises(ValueError, match="damaged"):
            mj.load(tmp_path / f"{name}.npz")
    assert not trap.path.exists()


def test_a_later_format_asks_for_an_upgrade(tmp_path):
    write_arrays(tmp_path / "file", "value", 99, {}, {})
    with pytest.raises(ValueError, match=r"version 99.*Upgrade"):
        mj.load(tmp_path / "file")


def test_a_checkpoint_resumes_with_a_larger_budget_and_more_seeds(tmp_path):
    solve(generations=3, seed=[9], checkpoint=tmp_path)
    assert solve(checkpoint=tmp_path) == solve()


def test_an_interrupted_run_is_saved(tmp_path, request):
    # A shell starts its background jobs with this signal ignored.
    previous = signal.signal(signal.SIGINT, signal.default_int_handler)
    request.addfinalizer(lambda: signal.signal(signal.SIGINT, previous))

    def interrupt():
        while not list(tmp_path.glob("*.npz")):
            time.sleep(0.01)
        os.kill(os.getpid(), signal.SIGINT)

    endless = {"seed": 0, "history": None, "patience": None, "checkpoint": tmp_path}
    threading.Thread(target=interrupt, daemon=True).start()
    with pytest.raises(KeyboardInterrupt):
        solve(generations=10**8, checkpoint_every=0.05, time_limit=60, **endless)
    (file,) = tmp_path.iterdir()
    endless["generations"] = read_arrays(file, "checkpoint", checkpoints.VERSION)[0]["step"] + 5
    assert solve(**endless) == solve(**endless | {"checkpoint": None})


@pytest.mark.parametrize(
    ("changes", "cause"),
    [
        ({"algorithm": mj.algorithms.nsga2(6, crossover_index=5)}, "crossover.index=20.0, not 5"),
        ({"problem": PROBLEM.replace(tolerance=0.5)}, "the problem has changed"),
        ({"archive": 9}, "archive=8, not 9"),
        ({"generations": 2}, "made 3 steps"),
    ],
)
def test_a_checkpoint_of_another_run_is_refused_and_kept(tmp_path, changes, cause):
    solve(generations=3, checkpoint=tmp_path)
    before = [file.read_bytes() for file in sorted(tmp_path.iterdir())]
    with pytest.raises(ValueError, match=cause):
        solve(checkpoint=tmp_path, **changes)
    assert [file.read_bytes() for file in sorted(tmp_path.iterdir())] == before


def test_after_an_upgrade_the_stored_values_vouch_for_the_problem():
    def problem(scale):
        return mj.Problem(lambda x: x * scale, [0, 0], [1, 1])

    x = np.array([[0.2, 0.7]], np.float32)
    values = Evaluation(x, x * 2, np.zeros((1, 0), np.float32))
    stored = identity.problem_identity(problem(2.0))

    def is_same(scale):
        same = identity.is_known_to_be_same(stored, identity.problem_identity(problem(scale)))
        return gives_values(problem(scale), values) if same is None else same

    assert is_same(2.0)
    assert not is_same(2.0 + 1e-6)
    stored |= {"code": "traced otherwise", "tracer": "jax 0.1, moejax 0.0"}
    assert is_same(2.0)
    assert not is_same(2.1)


def test_the_sample_result_opens_whole():
    result = mj.load(SAMPLES / "result.npz")
    assert (result.problem, result.algorithm, result.seed.tolist()) == ("sample", "nsga2", [4, 9])
    assert result.history.generations.tolist() == [[0, 2, 3]] * 2
    for front in (result[0].front, result[1].archive):
        size, high = front.variables["size"], front.variables["grade"] == "high"
        np.testing.assert_allclose(front.objectives["life"], size**0.5 + high, rtol=1e-5)


def test_the_sample_checkpoint_resumes(tmp_path):
    shutil.copytree(SAMPLES / "checkpoint", tmp_path / "copy")
    resumed = solve(checkpoint=tmp_path / "copy")
    stored = mj.load(SAMPLES / "result.npz").history
    np.testing.assert_array_equal(resumed.history.f[:, :2], stored.f[:, :2])
    assert resumed.evaluations.tolist() == [60, 60]


@pytest.mark.parametrize("name", mj.algorithms.names(gradients=True))
def test_the_sample_states_take_a_step(name):
    state = mj.load(SAMPLES / f"states/{name}.npz")
    stepped = jax.eval_shape(mj.algorithms.get(name, pop_size=20).step, PROBLEM, state)
    assert str(stepped) == str(jax.eval_shape(lambda state: state, state))


def test_the_first_release_had_the_published_parts_and_no_normalising():
    def agrees(problem=PROBLEM, **settings):
        algorithm = mj.algorithms.rvea(**settings)
        now = identity.settings_of(algorithm)
        then = identity.settings_of(mj.algorithms.rvea())
        then = {key: then[key] for key in then.keys() - {"sampling", "mating", "normalize"}}
        return migrations.settings(then, now, algorithm, problem) == now

    assert agrees()
    assert agrees(normalize=False)
    assert not agrees(normalize=True)
    assert not agrees(sampling="sobol")
    assert not agrees(mutation_rate=1)
    assert agrees(mj.problems.get("sch"), mutation_rate=1)


def test_a_sample_checkpoint_without_units_resumes_in_the_published_form(tmp_path):
    def solved(normalize):
        folder = shutil.copytree(SAMPLES / "checkpoint-moead", tmp_path / str(normalize))
        algorithm = mj.algorithms.moead(6, normalize=normalize)
        return mj.minimize(UNLIKE, algorithm, generations=9, checkpoint=folder).f

    np.testing.assert_array_equal(solved(None), solved(False))
