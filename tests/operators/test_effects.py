import jax
import jax.numpy as jnp
import numpy as np
import pytest

from moejax.operators import effects

RANDOM = np.random.default_rng(0)
COSTS = RANDOM.random((8, 8, 2))
COSTS += COSTS.transpose(1, 0, 2)
CASES = {
    "binary": (lambda lots: (lots < 0.5).astype(int), lambda x: x @ COSTS[0]),
    "permutation": (np.argsort, lambda x: COSTS[x, np.roll(x, 1, axis=1)].sum(axis=1)),
}


@pytest.mark.parametrize("kind", CASES)
def test_a_sum_is_learnt_exactly_from_the_children_that_count(kind):
    decode, values = CASES[kind]
    table, counted = effects.init_table(kind, 8, 2), np.arange(20) > 0
    fit = jax.jit(
        lambda t, new, old, *rest: effects.fit([t], [effects.changes(kind, new, old)], *rest)
    )
    for _ in range(150):
        new, old = decode(RANDOM.random((2, 20, 8))).astype(np.int32)
        difference = values(new) - values(old)
        told = difference + np.r_[1e10, np.nan, np.zeros(18)][:, None]
        (table,) = fit(table, new, old, told, counted)
    predicted = effects.predict(table, effects.changes(kind, jnp.array(old), jnp.array(new)))
    np.testing.assert_allclose(predicted, -difference, atol=1e-3)


def test_many_alike_children_do_not_overshoot():
    changed = effects.changes("binary", jnp.ones((20, 8), int), jnp.zeros((20, 8), int))
    table = effects.init_table("binary", 8, 2)
    (table,) = jax.jit(effects.fit)([table], [changed], jnp.full((20, 2), 8.0), jnp.ones(20, bool))
    np.testing.assert_allclose(table, 1, rtol=1e-6)
