"""Several points at once from Gaussian processes, each allowing for those before it."""

from typing import Any

import jax
import jax.numpy as jnp
from jax import lax

from moejax.core.population import Population
from moejax.core.problem import Problem
from moejax.core.state import Memory
from moejax.kernels import random
from moejax.kernels.pair_tables import column_minimum
from moejax.kernels.ranges import near_extent
from moejax.models import acquisition, gaussian_process, search
from moejax.models.log import newest, squared_offsets, total

TRAINING_POINTS = 128  # the newest; the cost grows with their cube
_LEAST_STARTS = 4  # members, even if fewer are on the front
_MOST_UNDER_WAY = 32  # the newest, which are allowed for
_HOPE = 0.5  # deviations below its mean, at which a point under way is believed
_DOUBT = 0.7  # of the objectives' deviations; the whole explores too much for a short run
_CAUTION = 1.5  # of the constraints' deviations, which are too small beside a kink
_LEAST_SPAN = 0.3  # of the front, in interquartile ranges of all the values
_APART = 0.02  # the distance from a point under way, within which a score falls


def by_hypervolume_improvement(
    key: jax.Array,
    problem: Problem,
    log: Memory,
    settings: Memory,
    members: Population,
    front: jax.Array,
    under_way: Memory,
    fallback: jax.Array,
    count: Any,
) -> tuple[jax.Array, Memory]:
    """Replace the first `count` rows of `fallback`, and return the processes' next settings.

    A point's score is its expected hypervolume improvement, times the chances that it is feasible
    and does not fail. Points under way and earlier choices join the front with hopeful values.
    `members` are in order of rank, and `front` marks the best. A row stays if the fit fails.
    """
    space, n_obj, log = problem.space, problem.n_obj, newest(log, TRAINING_POINTS)
    values, known = log["values"].T, log["known"].T
    steps = jnp.where(log["used"].sum() < 24, 8, 3)
    steps *= count > 0
    processes, settings = gaussian_process.fit(space, log["x"], values, known, settings, steps)

    def hopeful(x: jax.Array) -> jax.Array:
        mean, deviation = processes.predict(squared_offsets(space, log["x"], x))
        f = (mean - _HOPE * deviation)[:n_obj].T
        return jnp.where(((mean - deviation)[n_obj:] <= 0).all(axis=0)[:, None], f, jnp.inf)

    f = members.f
    if problem.noisy:  # a lucky value would hide all improvement near it
        f = processes.predict(squared_offsets(space, log["x"], members.x))[0][:n_obj].T
    ideal, nadir = near_extent(f, front)
    low, high = gaussian_process.quartiles(values[:n_obj], known[:n_obj])
    span = jnp.maximum(nadir - ideal, _LEAST_SPAN * (high - low))
    span = jnp.where(span > 0, span, 1)
    feasible = front & members.feasible
    starts = jnp.maximum(front.sum(), jnp.clip(members.valid.sum(), 1, _LEAST_STARTS))

    def scaled(f: jax.Array) -> jax.Array:
        return (f - nadir[None]) / span[None]

    def choose(row: jax.Array, carry: tuple[jax.Array, ...]) -> tuple[jax.Array, ...]:
        x, taken, used, believed = carry
        ray_key, margin_key, search_key = random.split(jax.random.fold_in(key, row), 3)
        rays = acquisition.draw_rays(ray_key, n_obj)
        # Mostly near the front. A far one now and then widens a front that has begun as a cluster.
        reference = jnp.full(n_obj, 0.1 * 100 ** (random.uniform(margin_key) ** 2))
        rivals = scaled(jnp.concatenate([jnp.where(feasible[:, None], f, jnp.inf), believed]))

        def score(points: jax.Array) -> jax.Array:
            squares = squared_offsets(space, log["x"], points)
            mean, deviation = processes.predict(squares)
            gain = acquisition.log_hypervolume_improvement(
                scaled(mean[:n_obj].T).T,
                _DOUBT * deviation[:n_obj] / span[:, None],
                rivals,
                reference,
                rays,
            )
            apart = column_minimum(total(squared_offsets(space, taken, points)), used[:, None])
            return (
                jnp.where(feasible.any(), gain, 0)
                + acquisition.log_feasibility(mean[n_obj:], _CAUTION * deviation[n_obj:])
                + acquisition.log_success(log, total(squares))
                + jnp.log(jnp.minimum(apart / _APART**2, 1))
            )

        point, best = search.best_point(search_key, space, score, members.x, starts)
        point = jnp.where(jnp.isfinite(best), point, x[row])
        newer = point[None], jnp.ones(1, bool), hopeful(point[None])
        older = taken, used, believed
        return x.at[row].set(point), *(
            jnp.concatenate([new, old[:-1]]) for new, old in zip(newer, older, strict=True)
        )

    taken, used = under_way["x"][:_MOST_UNDER_WAY], under_way["used"][:_MOST_UNDER_WAY]
    believed = jnp.where(used[:, None], hopeful(taken), jnp.inf)
    return lax.fori_loop(0, count, choose, (fallback, taken, used, believed))[0], settings
