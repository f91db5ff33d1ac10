"""Scores that differ only by rounding are equal."""

import numpy as np
import pytest

from moejax.analysis.ties import tied
from moejax.indicators import get
from moejax.indicators.rounding import rounding_error, written_precision

SINGLE, DOUBLE = (float(np.finfo(kind).eps) for kind in (np.float32, float))
VALUES = np.random.default_rng(0).uniform(1, 10, 50)


def test_near_values_become_one_and_others_stay():
    found = tied([1.05, np.inf, 1.0, 2.0, np.nan, 0.1 + 0.2, 0.3], 0.1)
    np.testing.assert_array_equal(found, [1, np.inf, 1, 2, np.nan, 0.3, 0.3])
    assert tied([0.1 + 0.2, 0.3, 0.3 + 1e-12], 0).tolist() == [0.3, 0.3, 0.3 + 1e-12]


def test_a_chain_of_small_steps_is_no_tie():
    chain = np.arange(100.0)
    assert 0 < np.abs(tied(chain, 3.5) - chain).max() <= 3.5


@pytest.mark.parametrize(
    ("values", "precision"),
    [
        (VALUES, DOUBLE),
        (VALUES.astype(np.float32), SINGLE),
        ([str(value) for value in VALUES.astype(np.float32)], SINGLE),
        ([f"{value:g}" for value in VALUES], 5e-6),
        ([f"{value:.12g}" for value in VALUES], 5e-12),
        ([0.25, 0.1, 1234567], DOUBLE),
        ([], DOUBLE),
    ],
)
def test_digits_show_the_precision_of_another_programs_numbers(values, precision):
    assert written_precision(np.array(values, float)) == pytest.approx(precision, abs=0)


@pytest.mark.parametrize(
    "name", ["igd", "igd_plus", "gd", "epsilon", "r2", "delta", "spacing", "hv", "hv_platemo"]
)
@pytest.mark.parametrize(("factor", "shift"), [(1, 0), (1e-6, 0), ([1e5, 1], 0), (1, 100)])
def test_the_tolerance_covers_rounding_and_not_a_real_change(name, factor, shift):
    first = np.linspace(0, 1, 30)
    reference = np.column_stack([first, 1 - np.sqrt(first)]) * factor + shift
    f = reference[::3] + np.multiply(0.01, factor)
    worse = f[2:] + np.multiply(0.1, factor)
    exact, single, other = (get(name).score(s, reference) for s in (f, f.astype("f4"), worse))
    error = rounding_error(name, SINGLE, len(f), reference, exact)
    assert abs(single - exact) <= error < abs(other - exact)
