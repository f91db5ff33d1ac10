import jax
import jax.numpy as jnp
import numpy as np
import pytest
from scipy import stats

from moejax.kernels import random
from moejax.kernels.arithmetic import power
from moejax.kernels.compiler import keep_kernels_apart, materialize


@pytest.mark.parametrize("generator", ["threefry2x32", "rbg"])
def test_words_and_keys_are_those_of_jax(generator):
    key = jax.random.key(123, impl=generator)
    words, keys = jax.jit(lambda key: (random.words(key, 5, 7), random.split(key, 3)))(key)
    np.testing.assert_array_equal(words, jax.random.bits(key, (5, 7), jnp.uint32))
    assert (jnp.stack(keys) == jax.random.split(key, 3)).all()


def test_a_uniform_never_reaches_its_ends(precision):
    low, high = random.to_uniform(np.array([0, 2**32 - 1], np.uint32))
    assert 0 < low < 1e-6
    assert 1 - 1e-6 < high < 1


def test_rare_events_have_geometric_gaps():
    places = jax.jit(lambda key: random.rare_events(random.words(key, 20_000), 0.2))
    gaps = np.diff(places(jax.random.key(0)), prepend=-1)
    counts = np.bincount(np.minimum(gaps, 15), minlength=16)
    expected = np.append(stats.geom.pmf(np.arange(1, 15), 0.2), stats.geom.sf(14, 0.2))
    assert counts[0] == 0
    assert stats.chisquare(counts[1:], expected * len(gaps)).pvalue > 0.001


@pytest.mark.parametrize("expected", [1, 5, 100, 100_000])
def test_the_room_for_rare_events_is_ample(expected):
    assert stats.poisson.sf(random.room_for(expected), expected) < 1e-9


def test_the_quick_forms_keep_their_values():
    values = np.array([[0.0, 0.3], [1.0, 7.0]], np.float32)
    np.testing.assert_array_equal(jax.jit(jax.vmap(materialize))(values), values)
    np.testing.assert_allclose(power(values, 0.05), values**0.05, rtol=1e-6)
    assert jax.jit(jax.vmap(keep_kernels_apart))(np.arange(3)).tolist() == [0, 1, 2]
