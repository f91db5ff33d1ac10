"""Choosing one point of a front."""

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

from moejax.runs.choice import by_weights, knee, nearest_to

SHARE = np.linspace(0, 1, 101)
CONCAVE = np.column_stack([np.sin(np.pi / 2 * SHARE), np.cos(np.pi / 2 * SHARE)])
RULES = [knee, lambda f: by_weights(f, [1, 1]), lambda f: nearest_to(f, [0, 0])]


def test_the_knee_of_a_convex_front_is_where_its_slope_is_that_of_the_chord():
    assert knee(np.column_stack([SHARE, 1 - np.sqrt(SHARE)])) == 25


def test_a_front_without_a_knee_gives_its_middle():
    line = np.column_stack([SHARE, 1 - SHARE])
    assert knee(line) == knee(line.astype(np.float32)) == knee(CONCAVE) == 50


def test_weights_reach_all_of_a_concave_front():
    assert [by_weights(CONCAVE, point[::-1]) for point in CONCAVE] == list(range(101))


@given(st.integers(0, 2**32), st.integers(2, 5))
def test_plain_rules_in_any_units(seed, n_obj):
    random = np.random.default_rng(seed)
    f = random.dirichlet(np.ones(n_obj), 12) ** 2
    weights, target = random.random((2, n_obj))
    low, span = f.min(axis=0), np.ptp(f, axis=0)
    unit, zero = 10.0 ** random.integers(-4, 5, n_obj), random.normal(size=n_obj)
    other = np.vstack([f, f + 5]) * unit + zero
    assert by_weights(other, weights) == np.argmin([max(weights * (p - low) / span) for p in f])
    nearest = np.argmin([np.linalg.norm((p - target) / span) for p in f])
    assert nearest_to(other, target * unit + zero) == nearest
    assert knee(other) == knee(f)


@pytest.mark.parametrize("rule", RULES)
def test_failed_and_dominated_rows_are_passed_over_and_the_first_copy_wins(rule):
    assert rule([[np.nan, 0], [-np.inf, 0], [900, 4], [0, 4], [1, 1], [1, 1], [4, 0]]) == 4
    assert rule([[3, 3]]) == 0


def test_a_flat_objective_is_ignored():
    f = [[0, 4, 7], [1, 1, 7], [4, 0, 7]]
    assert knee(f) == by_weights(f, [1, 1, 50]) == nearest_to(f, [1, 1, 0]) == 1


@pytest.mark.parametrize(
    ("call", "message"),
    [
        (lambda: knee(np.zeros((0, 2))), "the set is empty"),
        (lambda: knee([[np.nan, 1]]), "every row holds NaN"),
        (lambda: knee([1, 2]), r"shape \(points, n_obj\)"),
        (lambda: by_weights(CONCAVE, [1, -1]), "at least 0"),
        (lambda: by_weights(CONCAVE, [0, 0]), "not all 0"),
        (lambda: by_weights(CONCAVE, "cost"), "array of numbers"),
        (lambda: nearest_to(CONCAVE, [1, 2, 3]), "2 finite numbers"),
    ],
)
def test_refusals(call, message):
    with pytest.raises((ValueError, TypeError), match=message):
        call()


@pytest.mark.parametrize("penalty", [1e3, 1e10, 1e30])
@pytest.mark.parametrize("rule", RULES)
def test_a_penalty_changes_no_choice(rule, penalty):
    front = np.column_stack([SHARE, 1 - np.sqrt(SHARE)])
    assert rule(np.vstack([front, [-0.01, penalty]])) == rule(front)
