"""The derivatives of a problem's objectives and constraints."""

import contextlib
import functools
from typing import Any

import jax
import jax.numpy as jnp

from moejax.core import chunks, compiling
from moejax.core.evaluation import joined
from moejax.core.problem import Problem

_AT_ONCE = 8
_MODES: dict[str, Any] = {"reverse": jax.jacrev, "forward": jax.jacfwd}


def mode(problem: Problem) -> str | None:
    """How JAX can differentiate it. A while loop has only forward mode, and a callback has none."""
    if not problem.traceable or problem.functions.callback is not None:
        return None
    for name, probe in _PROBES.items():
        with contextlib.suppress(ValueError, TypeError, NotImplementedError):
            compiling.shapes(probe, problem)
            return name
    return None


def jacobians(problem: Problem, x: jax.Array, keys: Any, count: Any) -> jax.Array:
    """Of the minimised f and then g, (points, outputs, n_var), for the first `count` points."""
    one = functools.partial(_jacobian, mode(problem) or "reverse", problem)
    return chunks.first_rows(functools.partial(problem.map_rows, one), (x, keys), count, _AT_ONCE)


def _jacobian(name: str, problem: Problem, x: jax.Array, key: jax.Array | None) -> jax.Array:
    def values(x: jax.Array) -> jax.Array:
        f = problem.description.flip(problem.objectives_at(x, key))
        return jnp.concatenate([f, joined(*problem.constraints_at(x, key), problem.tolerance)])

    return _MODES[name](values)(x)


def _probe(name: str, problem: Problem) -> jax.Array:
    key = jax.random.key(0) if problem.noisy else None
    return _jacobian(name, problem, problem.lower, key)


_PROBES = {name: functools.partial(_probe, name) for name in _MODES}
