"""Gaussian processes with a Matérn 5/2 kernel: one for each output, over the same points.

Each has a length for every variable and a noise level, which follow the posterior's mode. Its
amplitude has a closed form. Shapes are fixed, and a row that is not known plays no part.
"""

import math
from typing import Any

import jax
import jax.numpy as jnp
from jax import lax

from moejax.core.pytree import Pytree
from moejax.core.space import Space
from moejax.core.state import Memory
from moejax.kernels import linear
from moejax.models.log import squared_offsets

_LENGTH_SPREAD = 1.5  # of the normal prior on a length's logarithm, whose mean is log(√n_var / 2)
_LONGEST_STEP = 0.25  # of a logarithm, in one step of the fit
_FIRST_NOISE = 1e-4  # as a share of the amplitude's square
_NOISE_PRIOR = 0.1  # the cost of a unit of its logarithm, so that exact values stay exact
_FENCE = 3.0  # interquartile ranges beyond the quartiles, past which values are squashed


class Processes(Pytree):
    """Fitted processes. All arrays but x have a first axis over the outputs."""

    x: jax.Array  # (points, n_var)
    known: jax.Array  # (outputs, points)
    lengths: jax.Array  # (outputs, n_var)
    whitening: jax.Array  # (outputs, points, points), the inverse of the Cholesky factor
    whitened: jax.Array  # (outputs, points), the values less their mean
    mean: jax.Array
    amplitude: jax.Array

    def predict(self, squares: jax.Array) -> tuple[jax.Array, jax.Array]:
        """The means and deviations (outputs, count), from the `squared_offsets` of x to points."""
        correlation = _matern(_distances(self.lengths, squares)) * self.known[:, :, None]
        explained = _product("kab,kbc->kac", self.whitening, correlation)
        mean = self.mean[:, None] + _product("ka,kac->kc", self.whitened, explained)
        left = jnp.maximum(1 - (explained**2).sum(axis=1), _least_noise() / 10)
        return mean, self.amplitude[:, None] * jnp.sqrt(left)


def first_settings(outputs: int, n_var: int) -> Memory:
    """The logarithms of the lengths and of the noise, before any fit."""
    return {
        "lengths": jnp.full((outputs, n_var), _usual_length(n_var), float),
        "noise": jnp.full(outputs, math.log(_FIRST_NOISE), float),
    }


def fit(
    space: Space, x: jax.Array, values: jax.Array, known: jax.Array, settings: Memory, steps: Any
) -> tuple[Processes, Memory]:
    """Fit to values (outputs, points), and move the settings `steps` ≥ 1 times for the next fit.

    A factorisation that fails raises the noise. If the last one does, the predictions are NaN.
    """
    squares, identity = squared_offsets(space, x, x), jnp.eye(len(x))
    count = jnp.maximum(known.sum(axis=1), 1).astype(float)
    values = squashed(values, known)
    mean = jnp.where(known, values, 0).sum(axis=1) / count
    centred = jnp.where(known, values - mean[:, None], 0)
    unit = abs(centred).max(axis=1)
    centred /= jnp.where(unit > 0, unit, 1)[:, None]
    pairs = known[:, :, None] & known[:, None, :]
    filled = (known * jnp.arange(1, len(x) + 1)[None]).max()

    def step(_: Any, carry: tuple[Processes, Memory]) -> tuple[Processes, Memory]:
        old = carry[1]
        lengths, noise = jnp.exp(old["lengths"]), jnp.exp(old["noise"])
        distances = _distances(lengths, squares)
        diagonal = jnp.where(known, noise[:, None], 1)[:, None] * identity[None]
        covariance = jnp.where(pairs, _matern(distances), 0) + diagonal
        whitening = jax.vmap(lambda each: linear.whitening(each, filled))(covariance)
        whitened = _product("kab,kb->ka", whitening, centred)
        variance = jnp.maximum((whitened**2).sum(axis=1) / count, 1e-20)
        fitted = Processes(
            x, known, lengths, whitening, unit[:, None] * whitened, mean, unit * jnp.sqrt(variance)
        )
        # Twice the derivative of the negative log likelihood by the covariance.
        weights = _product("ka,kab->kb", whitened / jnp.sqrt(variance)[:, None], whitening)
        slope = _product("kca,kcb->kab", whitening, whitening)
        slope = jnp.where(pairs, slope - weights[:, :, None] * weights[:, None], 0)
        by_length = slope * (5 / 6) * (1 + distances) * jnp.exp(-distances)
        by_length = _product("kab,nab->kn", by_length, squares) / lengths**2
        by_length += (old["lengths"] - _usual_length(space.n_var)) / _LENGTH_SPREAD**2
        by_noise = noise * (slope * identity[None]).sum(axis=(1, 2)) / 2 + _NOISE_PRIOR
        new_noise = old["noise"] - 4 * _LONGEST_STEP * jnp.tanh(jnp.nan_to_num(by_noise, nan=-9))
        return fitted, {
            "lengths": old["lengths"] - _LONGEST_STEP * jnp.tanh(jnp.nan_to_num(by_length / 2)),
            "noise": jnp.clip(new_noise, math.log(_least_noise()), 1),
        }

    blank = Processes(x, known, settings["lengths"], pairs.astype(float), centred, mean, unit)
    return lax.fori_loop(0, steps, step, (blank, settings))


def squashed(values: jax.Array, known: jax.Array) -> jax.Array:
    """Values (outputs, points) in the same order, with those far from the others brought near."""
    low, high = quartiles(values, known)
    reach = _FENCE * (high - low)
    inside = jnp.clip(values, (low - reach)[:, None], (high + reach)[:, None])
    near = inside + reach[:, None] * jnp.tanh((values - inside) / reach[:, None])
    return jnp.where(reach[:, None] > 0, near, values)


def quartiles(values: jax.Array, known: jax.Array) -> tuple[jax.Array, jax.Array]:
    """The first and third of each row's known values."""
    ordered = jnp.sort(jnp.where(known, values, jnp.inf), axis=1)
    last = jnp.maximum(known.sum(axis=1, keepdims=True) - 1, 0)
    found = jnp.take_along_axis(ordered, last * jnp.array([[1, 3]]) // 4, axis=1)
    low, high = jnp.where(jnp.isfinite(found), found, 0).T
    return low, high


def _distances(lengths: jax.Array, squares: jax.Array) -> jax.Array:
    return jnp.sqrt(_product("kn,nab->kab", 5 / lengths**2, squares))


def _matern(distances: jax.Array) -> jax.Array:
    return (1 + distances + distances**2 / 3) * jnp.exp(-distances)


def _usual_length(n_var: int) -> float:
    return math.log(math.sqrt(n_var) / 2)


def _least_noise() -> float:
    """Below it, rounding breaks the factorisation."""
    return 1e-9 if jnp.result_type(float) == jnp.float64 else 4e-6


def _product(pattern: str, first: jax.Array, second: jax.Array) -> jax.Array:
    return jnp.einsum(pattern, first, second, precision="highest")
