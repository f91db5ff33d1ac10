"""The processes, against the formulas of Rasmussen and Williams (2006) in NumPy."""

import jax
import numpy as np
import pytest
from scipy.optimize import minimize
from scipy.spatial.distance import cdist

import moejax as mj
from moejax.models import gaussian_process
from moejax.models.log import squared_offsets

pytestmark = pytest.mark.usefixtures("float64")

RANDOM = np.random.default_rng(0)
WIDTHS = np.array([1.0, 10.0, 0.5])
X, POINTS = (RANDOM.random((count, 3)) * WIDTHS for count in (24, 7))
VALUES = np.array([np.sin(4 * X[:, 0]) + X[:, 1] / 10, 1e3 * X[:, 2] + 30 * RANDOM.normal(size=24)])
KNOWN = np.array([np.arange(24) < 21, (np.arange(24) % 5 > 0) & (np.arange(24) < 22)])
SETTINGS = {"lengths": np.log([[0.4, 1, 2], [3, 2, 0.7]]), "noise": np.log([1e-5, 1e-2])}


@jax.jit
def fitted(x, values, known, steps):
    space = mj.Problem(None, np.zeros(3), WIDTHS, n_obj=2).space
    processes, settings = gaussian_process.fit(space, x, values, known, SETTINGS, steps)
    return processes.predict(squared_offsets(space, x, POINTS)), settings


def matern(first, second, log_lengths):
    r = cdist(*(each / WIDTHS / np.exp(log_lengths) for each in (first, second)))
    return (1 + 5**0.5 * r + 5 * r**2 / 3) * np.exp(-(5**0.5) * r)


def parts(output, log_lengths, log_noise):
    """The known points, their centred values, their correlation, and the likeliest variance."""
    x, y = X[KNOWN[output]], VALUES[output, KNOWN[output]]
    y, correlation = y - y.mean(), matern(x, x, log_lengths) + np.exp(log_noise) * np.eye(len(x))
    return x, y, correlation, y @ np.linalg.solve(correlation, y) / len(y)


@pytest.mark.parametrize("output", [0, 1])
def test_predictions_are_the_textbooks(output):
    (mean, deviation), _ = fitted(X, VALUES, KNOWN, 1)
    lengths = SETTINGS["lengths"][output]
    x, y, correlation, variance = parts(output, lengths, SETTINGS["noise"][output])
    across = matern(x, POINTS, lengths)
    weights = np.linalg.solve(correlation, across)
    np.testing.assert_allclose(mean[output], VALUES[output, KNOWN[output]].mean() + y @ weights)
    np.testing.assert_allclose(deviation[output] ** 2, variance * (1 - (across * weights).sum(0)))


@pytest.mark.parametrize("output", [0, 1])
def test_the_settings_come_near_the_posteriors_mode(output):
    def cost(settings):
        _, y, correlation, variance = parts(output, settings[:3], settings[3])
        lengths = (settings[:3] - np.log(3**0.5 / 2)) / gaussian_process._LENGTH_SPREAD
        prior = lengths @ lengths / 2 + gaussian_process._NOISE_PRIOR * settings[3]
        return (len(y) * np.log(variance) + np.linalg.slogdet(correlation)[1]) / 2 + prior

    _, settings = fitted(X, VALUES, KNOWN, 60)
    found = np.r_[settings["lengths"][output], settings["noise"][output]]
    first = np.r_[SETTINGS["lengths"][output], SETTINGS["noise"][output]]
    best = minimize(cost, first, bounds=[(None, None)] * 3 + [(np.log(1e-9), 1)]).fun
    # Steps do not shrink, so a sharp mode is circled and never reached.
    assert cost(found) - best < 0.1 * (cost(first) - best)


def test_unknown_rows_play_no_part():
    x = np.where(KNOWN.any(axis=0)[:, None], X, X[1])
    changed = fitted(x, np.where(KNOWN, VALUES, np.nan), KNOWN, 3)
    jax.tree.map(np.testing.assert_array_equal, changed, fitted(X, VALUES, KNOWN, 3))


def test_a_flat_output_is_certain_and_one_without_values_is_finite():
    (mean, deviation), _ = fitted(X, np.full_like(VALUES, 7), KNOWN & [[True], [False]], 3)
    np.testing.assert_allclose([mean[0] - 7, deviation[0]], 0, atol=1e-12)
    assert np.isfinite([mean, deviation]).all()


def test_a_penalty_does_not_set_the_scale():
    values = VALUES.copy()
    values[0, 3] = 1e10
    (mean, _), _ = fitted(X, values, KNOWN, 3)
    assert abs(mean[0]).max() < 10 * np.ptp(VALUES[0])
