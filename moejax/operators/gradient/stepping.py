"""One member's gradient step: an optax update, held to the box and the linearised constraints.

Lengths are shares of each variable's range, so one learning rate suits variables of any units.
"""

from collections.abc import Callable
from typing import Any

import jax
import jax.numpy as jnp
import numpy as np

from moejax.core.layout import CONTINUOUS
from moejax.core.population import Population
from moejax.core.problem import Problem
from moejax.core.pytree import Pytree
from moejax.operators import simplex
from moejax.operators.gradient.optimizers import first_state, line_searches, propose
from moejax.operators.gradient.projection import project

_CLEARANCE = 1e-5  # from an inequality's boundary, so that rounding does not cross it
_NEAR = 0.01  # A constraint this near bends the gradient.
_LONGEST_RETURN = 0.25  # towards the constraints, whose linear model holds only nearby
_CAUTION = 0.25  # what is left of the step after each infeasible point in a row


class Walker(Pytree):
    """Where a member is, and what it has learnt on the way."""

    x: jax.Array
    state: Any  # the optimiser's
    pace: jax.Array  # the share of the optimiser's step that is taken
    steepest: jax.Array  # the largest entry of a gradient so far, and at least 1
    wary: jax.Array  # whether it has met a gradient that is not finite


def continuous_columns(problem: Problem) -> np.ndarray:
    return problem.space.layout.columns_of(*CONTINUOUS)


def start_walker(problem: Problem, optimizer: Any, x: jax.Array) -> Walker:
    state = first_state(optimizer, _shares(problem, x))
    return Walker(x, state, jnp.ones(()), jnp.ones(()), jnp.array(False))


def move(
    problem: Problem,
    optimizer: Any,
    value_at: Callable[[jax.Array], jax.Array],
    walker: Walker,
    point: Population,
    retreat: jax.Array,
    value: jax.Array,
    gradient: jax.Array,
    jacobian: jax.Array,
    g: jax.Array,
    h: jax.Array,
) -> tuple[Walker, jax.Array]:
    """The walker after one step from `point`, and the evaluations that the optimiser made.

    It goes to `retreat` if the point's evaluation has failed.
    """
    x, widths = walker.x, _widths(problem)
    if len(sums := simplex.sum_rows(problem.space)):
        jacobian, h = jnp.vstack([jacobian, sums]), jnp.concatenate([h, jnp.zeros(len(sums))])
    sound = jnp.isfinite(jnp.vstack([gradient, jacobian])) | (widths == 0)[None]
    wary = walker.wary | ~sound.all()
    lower, upper = _box(problem, wary)
    low, high = (_shares(problem, bound) - _shares(problem, x) for bound in (lower, upper))

    normals = _finite(jacobian * widths[None], point.valid)
    lengths = jnp.linalg.norm(normals, axis=1)
    lengths = jnp.where(lengths > 0, lengths, 1)
    normals /= lengths[:, None]
    excess = _finite(jnp.concatenate([g, h]) / lengths, point.valid)
    inequality = jnp.arange(len(excess)) < len(g)
    excess = jnp.clip(excess + _CLEARANCE * inequality, -jnp.inf, _LONGEST_RETURN)
    excess = jnp.where(inequality, excess, jnp.maximum(excess, -_LONGEST_RETURN))

    # The optimiser sees only the part of the gradient that it may follow. That part vanishes at a
    # constrained optimum, so the optimiser comes to rest there.
    gradient = _finite(gradient * widths, point.valid)
    size = jnp.abs(gradient).max()
    size = jnp.where(size > 0, size, 1) / _NEAR
    slack = jnp.where(inequality, jnp.minimum(excess, 0), 0)
    room = jnp.where(low < 0, -jnp.inf, 0), jnp.where(high > 0, jnp.inf, 0)
    gradient = -size * project(-gradient / size, *room, normals, slack, len(h))
    # One spike beside a singularity would rule the optimiser's averages for the rest of the way.
    limit = 2 * walker.steepest
    gradient = jnp.clip(gradient, -limit, limit)

    def value_fn(shares: jax.Array) -> jax.Array:
        return value_at(jnp.clip(x + (shares - _shares(problem, x)) * widths, lower, upper))

    update, state, calls = propose(
        optimizer, walker.state, _shares(problem, x), gradient, value, value_fn
    )
    pace = jnp.where(point.feasible, 1, walker.pace * _CAUTION)
    step = project(pace * _finite(update, True), low, high, normals, excess, len(h))
    moved = jnp.clip(x + _finite(step, True) * widths, lower, upper)
    moved = simplex.rebalance(problem.space, jnp.where(point.valid, moved, retreat))
    steepest = jnp.maximum(walker.steepest, jnp.abs(gradient).max())
    walker = Walker(jnp.where(widths > 0, moved, x), state, pace, steepest, wary)
    return walker, sum(line_searches(state), jnp.full((), calls))


def _widths(problem: Problem) -> jax.Array:
    """Each variable's scale, or 0 if it may not move."""
    return jnp.where(continuous_columns(problem), problem.space.scale, 0)


def _shares(problem: Problem, x: jax.Array) -> jax.Array:
    widths = _widths(problem)
    origin = jnp.where(problem.space.unbounded, 0, problem.lower)
    return jnp.where(widths > 0, (x - origin) / jnp.where(widths > 0, widths, 1), 0)


def _box(problem: Problem, wary: jax.Array) -> tuple[jax.Array, jax.Array]:
    """Roots and logarithms have no gradient on a bound, so a wary member stays just inside."""
    lower, upper = problem.lower, problem.upper
    rounding = 8 * jnp.finfo(lower.dtype).eps * jnp.maximum(abs(lower), abs(upper))
    inset = jnp.where(wary, jnp.minimum(rounding, (upper - lower) / 2), 0)
    return lower + inset, upper - inset


def _finite(values: jax.Array, usable: Any) -> jax.Array:
    return jnp.where(jnp.isfinite(values) & usable, values, 0)
