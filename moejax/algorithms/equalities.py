"""Equality constraints, which leave so thin a feasible set that random children nearly all miss it.

Left alone, the first feasible member takes over the population. So children are moved onto the
equalities where those have a gradient, and the tolerance starts wide and shrinks where they do not.
"""

import contextlib
from collections.abc import Callable
from typing import Any

import jax
import jax.numpy as jnp
from jax import lax

from moejax.core.layout import Kind
from moejax.core.population import Population, map_populations
from moejax.core.problem import Problem
from moejax.core.state import State
from moejax.operators.gradient.projection import project

_FREE: tuple[Kind, ...] = ("real", "log", "unbounded")  # a step would leave a simplex
_NEWTON_STEPS = 10
_MOST_GENERATIONS = 250  # of shrinking, since a run may be stopped long before its horizon
_SHRINKING = 0.7  # the share of those generations after which the tolerance is the problem's own
_WITHIN = 0.85  # the share of the population that the first wide tolerance admits


def projected(problem: Problem, x: jax.Array) -> jax.Array:
    """Move the real variables of x (count, n_var) onto the equalities, by Newton steps in the box.

    A repair function has the last word on points, so a problem with one is left alone.
    """
    functions, is_real = problem.functions, problem.space.layout.columns_of(*_FREE)
    if functions.equalities is None or functions.repair or problem.noisy or not is_real.any():
        return x

    def residuals(point: jax.Array) -> jax.Array:
        return problem.constraints_at(point, None)[1]

    if (jacobian := _jacobian(residuals, x[0])) is None:
        return x
    lower, upper = problem.lower, problem.upper
    width = jnp.where(is_real, problem.space.scale, 0)
    unit = jnp.where(width > 0, width, 1)

    def improve(carry: Any) -> Any:
        number, point, best, least = carry
        h, rows = (
            residuals(point),
            jnp.nan_to_num(jacobian(point) * width[None], posinf=0, neginf=0),
        )
        error = abs(h).max()
        lengths = jnp.maximum(jnp.linalg.norm(rows, axis=1), jnp.finfo(h.dtype).tiny ** 0.5)
        low, high = (lower - point) / unit, (upper - point) / unit
        step = project(
            jnp.zeros_like(point), low, high, rows / lengths[:, None], h / lengths, len(h)
        )
        moved = jnp.clip(point + jnp.nan_to_num(step) * width, lower, upper)
        return number + 1, moved, jnp.where(error < least, point, best), jnp.fmin(error, least)

    def misses(carry: Any) -> jax.Array:
        # Well inside the tolerance, so that no rounding makes the point infeasible.
        return (carry[0] <= _NEWTON_STEPS) & (carry[3] > problem.tolerance / 2)

    def one(point: jax.Array) -> jax.Array:
        return lax.while_loop(misses, improve, (0, point, point, jnp.array(jnp.inf, x.dtype)))[2]

    return problem.map_rows(one, x)


def epsilon(problem: Problem, state: State, steps_per_generation: int) -> jax.Array | None:
    """How far each column of g may exceed 0 in this step, or None without equalities.

    It admits a falling share of the population, so it follows the units and the pace of the run.
    """
    if not problem.n_equalities:
        return None
    members, most = state.population, _MOST_GENERATIONS * steps_per_generation
    last = most if state.horizon is None else jnp.clip(state.horizon, 1, most)
    elapsed = state.generation / (_SHRINKING * last)
    excess = jnp.sort(jnp.where(members.valid[:, None], members.g, jnp.inf), axis=0)
    row = (_WITHIN * (1 - jnp.minimum(elapsed, 1) ** 2) * (members.valid.sum() - 1)).astype(int)
    is_equality = jnp.arange(problem.n_constraints) >= problem.n_constraints - problem.n_equalities
    applies = is_equality & (elapsed < 1) & members.valid.any()
    return jnp.where(applies, jnp.maximum(excess[jnp.maximum(row, 0)], 0), 0)


def with_relaxed_violation(tree: Any, epsilon: jax.Array | float | None) -> Any:
    """Give each population in a tree the violation of g ≤ `epsilon`, unless that is None."""
    if epsilon is None:
        return tree

    def relax(members: Population) -> Population:
        excess = jnp.maximum(members.g - jnp.broadcast_to(epsilon, members.g.shape), 0)
        return members.replace(violation=jnp.where(members.valid, excess.sum(-1), jnp.inf))

    return map_populations(relax, tree)


def with_true_violation(tree: Any) -> Any:
    return with_relaxed_violation(tree, 0.0)


def _jacobian(function: Callable[..., Any], point: jax.Array) -> Callable[..., Any] | None:
    """A while loop has only a forward derivative, and a callback has none."""
    for derivative in (jax.jacrev, jax.jacfwd):
        with contextlib.suppress(ValueError, TypeError, NotImplementedError):
            jax.eval_shape(derivative(function), point)
            return derivative(function)
    return None
