"""Gradient steps with no rate to choose.

As in Rprop, each variable has its own step size, which grows while its derivative keeps its sign
and shrinks when that changes. Derivatives are divided by their running size, and steps have
momentum. All lengths are in the variables' scales.
"""

import jax
import jax.numpy as jnp
import numpy as np

from moejax.core.layout import CONTINUOUS
from moejax.core.problem import Problem
from moejax.core.state import Memory
from moejax.operators import simplex
from moejax.operators.gradient.proximal import proximal_step

FIRST_STEP = 0.03
_STEP_SIZES = 1e-7, 3.0
_GROWTH, _SHRINKING = 1.2, 0.6
_LONGEST_MOVE = 0.2
_MOMENTUM = 0.8
_REMEMBERED = 0.9  # of a derivative's mean square


def init_memory(problem: Problem) -> Memory:
    """For one walk. Only `step_size` counts before its first step."""
    nothing = jnp.zeros(problem.n_var)
    rows = problem.n_obj + problem.n_constraints + len(simplex.sum_rows(problem.space))
    return {
        "velocity": nothing,
        "slope": nothing,  # of the Lagrangian, at the last point
        "magnitude": nothing,  # of its terms, as a running root mean square
        "step_size": nothing + FIRST_STEP,
        "multipliers": jnp.zeros(rows),
        "expected": jnp.zeros(problem.n_constraints),  # at the next point, were they linear
    }


def step(
    problem: Problem,
    memory: Memory,
    is_first: jax.Array,
    x: jax.Array,
    values: jax.Array,
    jacobian: jax.Array,
) -> tuple[jax.Array, Memory]:
    """The next point after x. It lowers the greatest of the objectives, within the constraints.

    `values` holds the objectives on one scale and then g, and `jacobian` their derivatives by x.
    The point is NaN if those are of no use.
    """
    space, n_obj = problem.space, problem.n_obj
    scale = space.scale * space.layout.columns_of(*CONTINUOUS)
    unit, sums = jnp.where(scale > 0, scale, 1), simplex.sum_rows(space)
    jacobian = jnp.where((scale > 0)[None], jacobian * scale[None], 0)
    (objectives, g), (slopes, normals) = (jnp.split(each, [n_obj]) for each in (values, jacobian))
    error = jnp.where(is_first, 0, jnp.maximum(g - memory["expected"], 0))
    limits, oriented = _aims(problem, x / unit, g, normals, error)
    values = jnp.concatenate([objectives, limits, jnp.zeros(len(sums))])
    jacobian = jnp.concatenate([slopes, oriented, sums])

    worst = jnp.pad(objectives == objectives.max(), (0, len(values) - n_obj))
    before = jnp.where(is_first, worst / worst.sum(), memory["multipliers"])
    terms = (abs(before)[:, None] * abs(jacobian)).sum(axis=0)
    running = jnp.sqrt(_REMEMBERED * memory["magnitude"] ** 2 + (1 - _REMEMBERED) * terms**2)
    magnitude = jnp.where(is_first, abs(slopes).mean(axis=0), running)
    rates = memory["step_size"] / (magnitude + 1e-3 * magnitude.mean() + 1e-20)
    lower, upper = inner_box(problem)
    low, high = (
        jnp.clip((bound - x) / unit, -_LONGEST_MOVE, _LONGEST_MOVE) * (scale > 0)
        for bound in (lower, upper)
    )
    drift = jnp.where(is_first, 0, _MOMENTUM * memory["velocity"])
    move, multipliers = proximal_step(
        values, jacobian, drift, rates, low, high, before, n_obj, problem.n_equalities + len(sums)
    )

    # A sign that changes only because the multipliers did is no overshoot.
    slope, unweighted = ((each[:, None] * jacobian).sum(axis=0) for each in (multipliers, before))
    last = jnp.where(is_first, 0, jnp.sign(memory["slope"]))
    agreement = jnp.maximum(jnp.sign(slope) * last, jnp.sign(unweighted) * last)
    grows = (agreement > 0) & (move > low) & (move < high)
    factor = jnp.where(agreement < 0, _SHRINKING, jnp.where(grows, _GROWTH, 1))
    is_sound = jnp.isfinite(multipliers.sum() + jacobian.sum()) & (jacobian != 0).any()
    return jnp.where(is_sound, jnp.clip(x + move * scale, lower, upper), jnp.nan), {
        "velocity": move,
        "slope": slope,
        "magnitude": magnitude,
        "step_size": jnp.clip(memory["step_size"] * factor, *_STEP_SIZES),
        "multipliers": multipliers,
        "expected": g + (normals * move[None]).sum(axis=1),
    }


def inner_box(problem: Problem) -> tuple[jax.Array, jax.Array]:
    """The box without its very edge, where the derivative of a root or a logarithm is infinite."""
    lower, upper, scale = problem.lower, problem.upper, problem.space.scale
    rounding = 2 * jnp.finfo(scale.dtype).eps * jnp.maximum(abs(lower), abs(upper))
    inset = jnp.minimum(jnp.maximum(1e-7 * scale, rounding), (upper - lower) / 2)
    inset *= problem.space.layout.columns_of(*CONTINUOUS)
    return lower + inset, upper - inset


def _aims(
    problem: Problem, x: jax.Array, g: jax.Array, normals: jax.Array, error: jax.Array
) -> tuple[jax.Array, jax.Array]:
    """The constraints' values and gradients, as the step is to bring them to 0.

    An inequality keeps a margin for its last `error` and for rounding. An equality's g is
    |h| − tolerance. Its gradient is turned to one fixed side, so that its multiplier carries over.
    """
    is_equality = np.arange(len(g)) >= len(g) - problem.n_equalities
    rounding = 4 * jnp.finfo(x.dtype).eps * abs(normals * x[None]).sum(axis=1)
    limits = g + jnp.where(is_equality, problem.tolerance, 1.5 * error + rounding)
    pointer = np.sqrt(np.arange(1, len(x) + 1)).astype(x.dtype)
    side = jnp.where(is_equality & ((normals * pointer[None]).sum(axis=1) < 0), -1, 1)
    return side * limits, side[:, None] * normals
