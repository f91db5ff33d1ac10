import jax
import jax.numpy as jnp
import numpy as np
import optax
import pytest

import moejax as mj
from moejax.core import fingerprint, machine
from moejax.runs.engines import programs

GRID = np.linspace(0, 1, 5000, dtype="f4")
X = np.random.default_rng(0).random((13, 2), "f4")


def waves(x, grid):
    """The sort keeps XLA from fusing the large array away."""
    wave = jnp.sort(jnp.sin(x[0] + 3 * x[1] * grid))
    return [(wave * grid).mean(), ((wave - x[0]) ** 2).mean()]


def heavy(**settings):
    return mj.Problem(waves, [0, 0], [1, 1], data=GRID, **settings)


@pytest.mark.parametrize("batch_size", [1, 5])
def test_chunks_keep_each_point_with_its_key_and_its_outputs(batch_size):
    def noisy(x, key):
        return x + jax.random.normal(key, (2,)), {"twice": 2 * x}

    problem = mj.Problem(noisy, [0, 0], [1, 1], noisy=True, has_aux=True, batch_size=batch_size)
    f, g, aux = problem.evaluate(X, jax.random.key(1), aux=True)
    noise = [jax.random.normal(key, (2,)) for key in jax.random.split(jax.random.key(1), 13)]
    np.testing.assert_allclose(f, X + np.array(noise), atol=1e-6)
    np.testing.assert_array_equal(aux["twice"], 2 * X)
    assert g.shape == (13, 0)


def test_a_callback_gets_each_point_once_and_no_more_than_a_chunk():
    calls = []

    def on_host(x):
        calls.append(len(x))
        return np.asarray(x) ** 2

    def objectives(x):
        return jax.pure_callback(on_host, x, x, vmap_method="expand_dims")

    f, _ = mj.Problem(objectives, [0, 0], [1, 1], batch_size=5).evaluate(X)
    np.testing.assert_array_equal(f, X**2)
    assert sorted(calls) == [3, 5, 5]


@pytest.mark.parametrize("batch_size", [4, None])
def test_values_and_gradients_reserve_no_more_for_more_points(batch_size, monkeypatch):
    monkeypatch.setattr(machine, "chunk_memory", lambda: 2**20)
    problem = heavy(batch_size=batch_size)
    both = jax.jit(jax.value_and_grad(lambda x: problem.evaluate(x)[0].sum()))
    all_at_once = 1000 * GRID.nbytes
    assert programs.memory_of(both.lower(np.zeros((1000, 2), "f4")).compile()) < all_at_once / 10


def test_refine_holds_no_more_than_a_chunk_at_once():
    problem = heavy(batch_size=3)
    result = mj.minimize(problem, mj.algorithms.nsga2(8), generations=0)
    program = jax.make_jaxpr(lambda result: mj.refine(problem, result, optax.lbfgs()))(result)
    shapes = {array.aval.shape for each in fingerprint.equations(program) for array in each.outvars}
    assert {shape[0] for shape in shapes if shape[1:] and len(GRID) in shape} <= {1, 2, 3}
    assert (3, len(GRID)) in shapes


def test_a_run_that_cannot_fit_is_refused_with_the_remedy(monkeypatch):
    monkeypatch.setattr(machine, "device_memory", lambda: 4 * GRID.nbytes)
    with pytest.raises(ValueError, match="batch_size="):
        mj.minimize(heavy(batch_size=3), mj.algorithms.nsga2(8), generations=0)


@pytest.mark.parametrize("batch_size", [0, 2.5, "all"])
def test_a_batch_size_is_a_positive_whole_number(batch_size):
    with pytest.raises((TypeError, ValueError), match="batch_size"):
        heavy(batch_size=batch_size)
