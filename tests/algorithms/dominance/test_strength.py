import itertools

import jax
import numpy as np
import pytest

from moejax.kernels.dominance import dominance_matrix, strengths
from moejax.kernels.nearest_truncation import kth_nearest, truncate_by_nearest
from moejax.kernels.separations import separations
from tests.kernels import plain_thinning as plain
from tests.kernels.plain_thinning import ROWS, members_of, point_sets

table_of = jax.jit(separations)
truncate = jax.jit(truncate_by_nearest)


def test_strength_and_raw_fitness():
    f = np.array([[1, 1], [2, 3], [3, 2], [4, 4]], np.float32)
    strength, raw_fitness = jax.jit(strengths)(f, np.zeros(4))
    assert strength.tolist() == [3, 1, 1, 0]
    assert raw_fitness.tolist() == [0, 3, 3, 5]


def test_strengths_follow_constrained_domination_and_skip_empty_slots():
    rng = np.random.default_rng(0)
    f, violation = rng.integers(5, size=(37, 3)), rng.choice([0, 0, 0, 1, 2, np.inf], 37)
    beats = np.asarray(dominance_matrix(f, violation)) & (violation < np.inf)
    strength, raw_fitness = jax.jit(strengths)(f, violation)
    np.testing.assert_array_equal(strength, beats.sum(axis=1))
    np.testing.assert_array_equal(raw_fitness, beats.sum(axis=1) @ beats)


def test_truncation_looks_past_the_nearest_distance():
    mask = np.arange(ROWS) < 4
    for four in itertools.permutations([(0, 10), (1, 9), (4, 6), (10, 0)]):
        points = np.resize(np.array(four, np.float32), (ROWS, 2))
        kept = np.array(truncate(table_of(points, mask), mask, 3))
        assert points[mask & ~kept].tolist() == [[1, 9]]


@pytest.mark.parametrize("n_obj", [2, 3, 20])
def test_truncation_drops_the_lexicographically_nearest(n_obj):
    for points, mask, count in point_sets(n_obj, 150):
        kept = truncate(table_of(points, mask), mask, count)
        assert members_of(kept) == plain.by_nearest(points, members_of(mask), count)


def test_kth_nearest_counts_equal_distances():
    find = jax.jit(kth_nearest)
    for points, mask, k in point_sets(3, 60):
        table = np.array(table_of(points, mask))
        np.testing.assert_array_equal(find(table, k), np.sort(table, axis=1)[:, k - 1])
