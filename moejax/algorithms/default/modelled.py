"""The children that `auto` takes from models: Gaussian processes at first, then local ones."""

from typing import Any

import jax
import jax.numpy as jnp
from jax import lax

from moejax.core.population import Population
from moejax.core.problem import Problem
from moejax.core.state import Memory
from moejax.kernels import random
from moejax.models import gaussian_process, log, proposals, quadratic

_LOGGED = 1024
_EARLY = 240  # evaluations, up to which the models are Gaussian processes
_LOCAL_SHARE = 0.4  # the most, after them
_MOST_FROM_PROCESSES = 32  # in one step; they cannot tell many more good points apart
_LEAST_SHARE = 0.05  # so that the models can show when they have become useful
_REMEMBERED = 0.97  # of the counts, for each child


def init_memory(problem: Problem, size: int) -> Memory:
    """`tries` and `successes` count the other moves' children, and then the models'."""
    return {
        "log": log.empty_log(problem, _LOGGED),
        "under_way": log.nothing_under_way(problem, size) | {"modelled": jnp.zeros(size, bool)},
        "settings": gaussian_process.first_settings(
            problem.n_obj + problem.n_constraints, problem.n_var
        ),
        "tries": jnp.zeros(2),
        "successes": jnp.zeros(2),
        "count": jnp.zeros((), jnp.int32),
    }


def propose(
    key: jax.Array,
    problem: Problem,
    memory: Memory,
    members: Population,
    front: jax.Array,
    x: jax.Array,
    wanted: Any,
    spent: jax.Array,
) -> tuple[jax.Array, jax.Array, Memory]:
    """The children with the models' points in the first rows, and a mask of those rows."""
    count_key, key = random.split(key)
    history = log.without_penalties(memory["log"], problem.n_obj)
    logged = history["known"].any(axis=1).sum()
    is_early = jnp.maximum(logged, spent) < _EARLY
    count = _share(memory, is_early) * wanted + random.uniform(count_key)
    count = jnp.where(is_early, jnp.minimum(count, _MOST_FROM_PROCESSES), count)
    count = jnp.where(logged > 1, jnp.minimum(count, wanted), 0).astype(jnp.int32)

    def by_processes() -> tuple[jax.Array, Memory]:
        known = history, memory["settings"], members, front, memory["under_way"]
        # Under vmap both branches run, and the other one then has no work.
        return proposals.by_hypervolume_improvement(key, problem, *known, x, count * is_early)

    def by_quadratics() -> tuple[jax.Array, Memory]:
        known = history, members, front
        return quadratic.local_steps(key, problem, *known, x, count * ~is_early), memory["settings"]

    x, settings = lax.cond(is_early & (count > 0), by_processes, by_quadratics)
    return x, jnp.arange(len(x)) < count, memory | {"settings": settings, "count": count}


def with_asked(memory: Memory, x: jax.Array, wanted: Any) -> Memory:
    row = jnp.arange(len(x))
    asked = {"x": x, "used": row < wanted, "modelled": row < memory["count"]}
    return memory | {"under_way": log.prepend(memory["under_way"], asked)}


def learn(memory: Memory, children: Population, succeeded: jax.Array) -> Memory:
    """Log the children, and credit the models with theirs."""
    under_way = memory["under_way"]
    same = log.matches(under_way, children.x)
    same &= same.argmax(axis=1)[:, None] == jnp.arange(children.size)[None]  # each counts once
    asked, modelled = same.any(axis=0), (same & under_way["modelled"][:, None]).any(axis=0)
    took = jnp.stack([asked & ~modelled, modelled])
    kept = _REMEMBERED ** jnp.minimum(asked.sum(), 20)
    return memory | {
        "log": log.with_evaluations(memory["log"], children, asked),
        "under_way": under_way | {"used": under_way["used"] & ~same.any(axis=1)},
        "tries": kept * memory["tries"] + took.sum(axis=1),
        "successes": kept * memory["successes"] + (took & succeeded[None]).sum(axis=1),
    }


def _share(memory: Memory, is_early: jax.Array) -> jax.Array:
    """The models have their full share while they succeed as often as the other moves."""
    others, models = (memory["successes"] + 4 * jnp.array([0.15, 0.5])) / (memory["tries"] + 4)
    most = jnp.where(is_early, 1.0, _LOCAL_SHARE)
    return jnp.maximum(most * jnp.minimum(models / others, 1) ** 2, _LEAST_SHARE)
