"""Whether a run still gets anywhere."""

import jax
import jax.numpy as jnp

from moejax.core.checks import Scalar
from moejax.core.population import Population
from moejax.kernels.directions import default_size, directions
from moejax.kernels.ranges import close_gaps, extent

_LEAST_WEIGHT = 1e-3


def has_improved(now: Population, before: Population, tolerance: Scalar) -> jax.Array:
    """Whether the R2 indicator has fallen by more than the fraction `tolerance`.

    R2 is the mean, over evenly spread weights, of the best Tchebycheff value among the feasible
    members (Hansen and Jaszkiewicz, 1998). Both populations are put on one scale, which no penalty
    sets. Until a member is feasible, the least violation takes its place.
    """
    both = now.join(before)
    f = close_gaps(both.f, both.feasible)
    low, high = extent(f, both.feasible)
    span, n_obj = high - low, len(low)
    weights = jnp.maximum(jnp.asarray(directions(n_obj, default_size(n_obj)), float), _LEAST_WEIGHT)

    def r2(members: Population, values: jax.Array) -> jax.Array:
        scaled = (values - low[None]) / jnp.where(span > 0, span, 1)[None]
        scores = (scaled[:, None] * weights[None]).max(axis=2)
        return jnp.min(scores, axis=0, where=members.feasible[:, None], initial=jnp.inf).mean()

    return jnp.where(
        before.feasible.any(),
        r2(now, f[: now.size]) < r2(before, f[now.size :]) * (1 - tolerance),
        now.violation.min() < before.violation.min() * (1 - tolerance),
    )
