"""Counting kernels against NumPy, at sizes on both sides of each change of form."""

import jax
import numpy as np
import pytest

from moejax.kernels import bits, order
from moejax.kernels.arithmetic import column_counts, running_total
from moejax.kernels.dominance import first_front, front_ranks, nowhere_worse
from moejax.kernels.pair_tables import isolation, nearest_squares


@pytest.mark.parametrize("count", [1, 37, 254, 300, 1100])
def test_places_positions_and_repeats_are_those_of_a_stable_sort(count):
    rng = np.random.default_rng(count)
    values = rng.choice([-np.inf, -1.5, -0.0, 0.0, 1e-30, 2.0, np.inf], count).astype(np.float32)
    group, flags = rng.choice([0, 1, count, count + 1], count), rng.random(count) < 0.5

    @jax.jit
    def found(values, group, flags):
        counted = order.places(values), order.dense_ranks(values), order.repeats(flags, values)
        return counted, (
            order.positions(flags),
            order.positions(flags, values),
            order.positions_by_group(group, values),
        )

    (places, levels, repeats), positions = found(values, group, flags)
    np.testing.assert_array_equal(places, (values[None] < values[:, None]).sum(axis=1))
    np.testing.assert_array_equal(levels, np.unique(values, return_inverse=True)[1])
    pairs = list(zip(flags.tolist(), values.tolist(), strict=True))
    assert repeats.tolist() == [pairs.index(pair) < place for place, pair in enumerate(pairs)]
    for position, keys in zip(positions, [[flags], [values, flags], [values, group]], strict=True):
        np.testing.assert_array_equal(position, np.argsort(np.lexsort(keys)))


@pytest.mark.parametrize("count", [1, 16, 513, 2049])
def test_running_totals(count):
    counts = np.random.default_rng(0).integers(9, size=count)
    np.testing.assert_array_equal(jax.jit(running_total)(counts), counts.cumsum())


@pytest.mark.parametrize("count", [5, 48, 77])
def test_flags_are_counted_and_found_in_their_words(count):
    rng = np.random.default_rng(count)
    flags = rng.random((count, 40)) < 0.6
    flags[-1] = True
    number = rng.integers(flags.sum(axis=0))
    row = jax.jit(lambda flags: bits.nth_bit(bits.pack_rows(flags), number))(flags)
    assert row.tolist() == [np.flatnonzero(c)[n] for c, n in zip(flags.T, number, strict=True)]
    np.testing.assert_array_equal(jax.jit(column_counts)(flags), flags.sum(axis=0))


@pytest.mark.parametrize("n_obj", [2, 5])
def test_dominance_by_sign_bits_holds_at_the_ends_of_the_float_range(n_obj, precision):
    limits, rng = np.finfo(precision), np.random.default_rng(0)
    close = [limits.tiny, np.nextafter(limits.tiny, 1)]  # their difference is subnormal
    choices = np.array([-limits.max, -0.0, 0.0, *close, limits.max], precision)
    found = jax.jit(lambda f, m: (front_ranks(f, m), first_front(f, m), nowhere_worse(f, m, f)))
    for _ in range(30):
        f = np.tile(rng.choice(choices, n_obj), (20, 1))
        f[:, :2], mask = rng.choice(choices, (20, 2)), rng.random(20) < 0.8
        as_good = (f[:, None] <= f[None]).all(axis=2) & mask[:, None]
        beats, earlier = as_good & (f[:, None] < f[None]).any(axis=2), np.tri(20, k=-1).T > 0
        rank, front, words = found(f, mask)
        np.testing.assert_array_equal(rank == 0, mask & ~beats.any(axis=0))
        np.testing.assert_array_equal(front, mask & ~(beats | (as_good & earlier)).any(axis=0))
        np.testing.assert_array_equal(words[0], 2 ** np.arange(20) @ as_good)


@pytest.mark.parametrize("n_obj", [3, 12])
def test_nearest_and_widest_distances(n_obj):
    rng = np.random.default_rng(0)
    points, mask = rng.random((23, n_obj), np.float32), rng.random(23) < 0.7
    table = ((points[:, None] - points[None]) ** 2).sum(axis=2)
    nearest, widest = jax.jit(isolation)(points, mask)
    np.testing.assert_allclose(nearest, (table + np.diag([np.inf] * 23))[mask].min(0), rtol=1e-5)
    np.testing.assert_allclose(widest, table[mask][:, mask].max(), rtol=1e-5)
    found = jax.jit(nearest_squares)(points, mask, points[:9])
    np.testing.assert_allclose(found, table[mask][:, :9].min(axis=0), rtol=1e-5)
