"""Scores of points under a model. All are logarithms, so that they still rank hopeless points."""

import functools

import jax
import jax.numpy as jnp
import numpy as np
from jax.scipy.special import log_ndtr

from moejax.core.state import Memory
from moejax.kernels import random
from moejax.kernels.pair_tables import column_minimum, columns

RAYS = 32
_SOFTNESS = 1e-3  # of the hinge at no improvement, in the front's ranges


def draw_rays(key: jax.Array, n_obj: int) -> tuple[jax.Array, jax.Array]:
    """Directions on the simplex, Dirichlet(½), and a standard normal draw for each.

    Both are (n_obj, rays), and stratified in each objective.
    """
    lots = random.uniform(key, 2, 2, n_obj, RAYS)
    ranks = (lots[0][..., None] > lots[0][..., None, :]).sum(axis=-1)
    first, normal = random.normal_quantile((ranks + 0.05 + 0.9 * lots[1]) / RAYS)
    squares = first**2 + 1e-3
    return squares / squares.sum(axis=0)[None], normal


def log_hypervolume_improvement(
    mean: jax.Array,
    deviation: jax.Array,
    front: jax.Array,
    reference: jax.Array,
    rays: tuple[jax.Array, jax.Array],
) -> jax.Array:
    """The expected improvement of each of `count` normal points (n_obj, count), up to a factor.

    What a point adds is star-shaped around it, so its volume is an integral over directions of
    the distance to the dominated region, to the power n_obj. Each ray starts from its own draw
    of the point. `front` (slots, n_obj) has infinite rows in its empty slots.
    """
    directions, normal = rays
    n_obj = len(mean)
    drawn = (mean[:, None] + deviation[:, None] * normal[..., None]) / directions[..., None]
    walls = columns(front)[..., None] / directions[:, None]
    entering = (wall[..., None] - own[None] for wall, own in zip(walls, drawn, strict=True))
    reach = functools.reduce(jnp.maximum, entering).min(axis=0)
    reach = jnp.minimum(reach, ((reference[:, None] / directions)[..., None] - drawn).min(axis=0))
    # A hinge with a heavy tail: about `reach` above 0, and softness² / |reach| far below.
    root = jnp.hypot(reach, 2 * _SOFTNESS)
    reach = jnp.where(reach > 0, (root + reach) / 2, 2 * _SOFTNESS**2 / (root - reach))
    density = jnp.log(directions).sum(axis=0) / 2
    score = jax.nn.logsumexp(n_obj * jnp.log(reach) + density[:, None], axis=0)
    # A CPU's minimum of a large array skips NaN, so a failed fit would get the best score.
    return jnp.where(jnp.isnan(mean + deviation).any(axis=0), jnp.nan, score)


def log_expected_improvement(mean: jax.Array, deviation: jax.Array, best: jax.Array) -> jax.Array:
    """Of normal values below `best`. Far above it, the first term of the asymptotic series."""
    z = (best - mean) / deviation
    near = jnp.maximum(z, -3)
    exact = jnp.log(jax.scipy.stats.norm.pdf(near) + near * jnp.exp(log_ndtr(near)))
    tail = -(z**2) / 2 - np.log(2 * np.pi) / 2 - jnp.log(z**2 + 2.6)
    return jnp.log(deviation) + jnp.where(z > -3, exact, tail)


def log_feasibility(mean: jax.Array, deviation: jax.Array) -> jax.Array:
    """The probability that normal constraints (n_constraints, count) all hold.

    It is the logistic form, whose tail falls slowly enough to survive a model that is too sure.
    """
    z = -mean / jnp.maximum(deviation, jnp.finfo(mean.dtype).tiny ** 0.5)
    return jax.nn.log_sigmoid(1.702 * jnp.where((deviation == 0) & (mean <= 0), jnp.inf, z)).sum(0)


def log_success(log: Memory, distances: jax.Array) -> jax.Array:
    """The chance of no failure, by whether the nearest success or the nearest failure is nearer.

    `distances` (slots, count) are squared, and from the log's points.
    """
    succeeded = log["known"].any(axis=1)
    success, failure = (
        column_minimum(distances, (log["used"] & which)[:, None])
        for which in (succeeded, ~succeeded)
    )
    return -4 * jnp.log1p((success / failure) ** 4) + jnp.log(success > 0)
