"""Positive definite systems, against NumPy."""

import jax
import numpy as np
import pytest

from moejax.kernels import linear

SIZE = 9
whitening = jax.jit(linear.whitening)


def positive_definite(condition=100.0):
    axes = np.linalg.qr(np.random.default_rng(0).normal(size=(SIZE, SIZE)))[0]
    return axes * np.geomspace(1, 1 / condition, SIZE) @ axes.T


@pytest.mark.parametrize("scale", [1e-12, 1.0, 1e12])
def test_whitening_is_the_inverse_of_the_cholesky_factor(precision, scale):
    matrix = scale * positive_definite()
    found = whitening(matrix, SIZE) @ np.linalg.cholesky(matrix)
    np.testing.assert_allclose(found, np.eye(SIZE), atol=200 * np.finfo(precision).eps)


@pytest.mark.parametrize("count", [0, 1, 5])
def test_the_diagonal_rest_needs_no_work(float64, count):
    matrix = np.diag(np.arange(1.0, SIZE + 1))
    matrix[:count, :count] = positive_definite()[:count, :count]
    expected = np.linalg.inv(np.linalg.cholesky(matrix))
    np.testing.assert_allclose(whitening(matrix, count), expected, atol=1e-12)


@pytest.mark.parametrize("row", [0, 4, SIZE - 1])
def test_an_indefinite_matrix_gives_a_nan(row):
    matrix = positive_definite()
    matrix[row, row] -= 1.01 / np.linalg.inv(matrix)[row, row]
    assert np.linalg.eigvalsh(matrix)[0] < 0
    assert np.isnan(whitening(matrix, SIZE)).any()


@pytest.mark.parametrize("shape", [(SIZE,), (SIZE, 3)])
def test_solve_agrees_with_numpy_on_an_ill_conditioned_system(float64, shape):
    matrix, sides = positive_definite(1e8), np.random.default_rng(1).normal(size=shape)
    found = jax.jit(linear.solve)(matrix, sides)
    np.testing.assert_allclose(found, np.linalg.solve(matrix, sides), rtol=1e-6)
