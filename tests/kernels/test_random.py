import jax
import jax.numpy as jnp
import numpy as np
import pytest
from scipy import stats

from moejax.kernels import random
from moejax.kernels.arithmetic import power
from moejax.kernels.compiler import cpu_barrier, keep_kernels_apart, loop_bound, materialize


@pytest.mark.parametrize("generator", ["threefry2x32", "rbg"])
def test_words_are_those_of_jax(generator):
    key = jax.random.key(123, impl=generator)
    words = jax.jit(lambda key: random.words(key, 5, 7))(key)
    np.testing.assert_array_equal(words, jax.random.bits(key, (5, 7), jnp.uint32))


def test_no_key_comes_twice_over_seeds_generations_and_nested_splits():
    def generation(key, _):
        key, *others = random.split(key, 3)
        keys = [key, *others, *(inner for other in others for inner in random.split(other, 4))]
        return key, (jax.random.key_data(jnp.stack(keys)), [random.uniform(k) for k in keys])

    run = jax.jit(jax.vmap(lambda seed: jax.lax.scan(generation, jax.random.key(seed), length=300)))
    keys, draws = run(np.arange(300))[1]
    keys, draws = np.asarray(keys).reshape(-1, 2).view(np.uint64), np.stack(draws)
    assert len(np.unique(keys)) == len(keys)
    # Siblings, neighbouring seeds and neighbouring generations are unrelated.
    for axis in range(3):
        ahead = np.roll(draws, 1, axis)
        cells = np.histogram2d(draws.ravel(), ahead.ravel(), 16, [[0, 1]] * 2)[0]
        assert stats.chisquare(cells.ravel()).pvalue > 0.001


def test_coarse_draws_are_uniform_and_the_halves_of_a_word_unrelated():
    first, second = jax.jit(lambda key: random.coarse_uniform(key, 2, 50_000))(jax.random.key(0))
    assert (
        stats.chisquare(np.histogram2d(first, second, 16, [[0, 1]] * 2)[0].ravel()).pvalue > 0.001
    )


def test_a_first_point_is_alike_in_both_precisions():
    coarse = random.fine_uniform(jax.random.key(3), 50)
    with jax.enable_x64(True):
        fine = np.asarray(random.fine_uniform(jax.random.key(3), 50))
    np.testing.assert_allclose(coarse, fine, atol=2.0**-23)
    assert (fine * 2**32 % 1 > 0).all()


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
    np.testing.assert_array_equal(jax.jit(jax.vmap(cpu_barrier))(values), values)
    bounds = jax.jit(jax.vmap(jax.vmap(lambda needed: loop_bound(needed, 9))))(
        np.eye(2, dtype="i4")
    )
    assert bounds.tolist() == [[1, 1], [1, 1]]
    np.testing.assert_allclose(power(values, 0.05), values**0.05, rtol=1e-6)
    assert jax.jit(jax.vmap(keep_kernels_apart))(np.arange(3)).tolist() == [0, 1, 2]
