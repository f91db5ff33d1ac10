"""Trust-region steps on quadratic models of the evaluations near a member. They keep no state."""

from typing import Any

import jax
import jax.numpy as jnp
import numpy as np
from jax import lax

from moejax.core.population import Population, rows
from moejax.core.problem import Problem
from moejax.core.space import Space
from moejax.core.state import Memory
from moejax.kernels import linear, random
from moejax.kernels.pair_tables import pair_table
from moejax.kernels.ranges import close_gaps, extent
from moejax.models.log import offsets, widths
from moejax.operators import simplex
from moejax.operators.gradient.projection import project

_MOST_NEIGHBOURS = 112  # the fit's cost grows with their cube
_FROM_ENDS = 0.1  # the share of steps that start at an objective's best member
_JITTER, _END_JITTER = 0.35, 1.8  # deviations of the weights' logarithms
_CLEARANCE = 0.1  # the most that a step aims inside a constraint, in radii
_RIDGE = 1e-5
_DAMPINGS = np.concatenate([np.logspace(-7, -3, 5), np.logspace(-2.5, 0, 11)])


def local_steps(
    key: jax.Array,
    problem: Problem,
    log: Memory,
    members: Population,
    front: jax.Array,
    fallback: jax.Array,
    count: Any,
) -> jax.Array:
    """Replace the first `count` rows of `fallback` by steps from members of the `front`.

    A step starts beside a gap or at an end, and lowers the objectives' sum along the front's
    normal there, which is jittered so that it also moves sideways. A row stays if the fit fails.
    """
    n_obj, space = problem.n_obj, problem.space
    f = close_gaps(members.f, members.valid)
    ideal, nadir = extent(f, front)
    least, most = extent(f, members.valid)
    span = jnp.where((nadir > ideal) & (front.sum() > 2), nadir - ideal, most - least)
    span = jnp.where(span > 0, span, 1)
    points = jnp.where(front[:, None], (f - ideal[None]) / span[None], 0)
    distances = jnp.where(front[None], pair_table(points, points), jnp.inf)
    gaps, near = lax.top_k(-distances.astype(jnp.float32), min(2 * n_obj + 1, members.size))
    chords = jnp.where(jnp.isfinite(gaps)[..., None], rows(points, near) - points[:, None], 0)
    room = jnp.cumsum(front * (abs(chords[:, 1:3]).max(axis=1).prod(axis=1) ** (2 / n_obj) + 1e-20))
    ends = jnp.where(front[:, None], members.f, jnp.inf).argmin(axis=0)

    def step(row: jax.Array, x: jax.Array) -> jax.Array:
        lots = random.uniform(jax.random.fold_in(key, row), 4 + n_obj)
        end = (lots[0] * n_obj).astype(int)
        base = jnp.where(lots[1] < _FROM_ENDS, ends[end], (room < lots[2] * room[-1]).sum())
        jitter = jnp.where((base == ends).any(), _END_JITTER, _JITTER)
        weights = _normal(chords[base]) * jnp.exp(jitter * random.normal_quantile(lots[4:])) / span
        origin, values = members.x[base], jnp.concatenate([members.f[base], members.g[base]])
        unit, gradient, hessian, normals = fit(space, log, origin, values, weights)
        radius = 10 ** (1.2 * lots[3] - 1)
        length = unit * widths(space) * ~space.layout.columns_of("categorical")
        low, high = (
            (bound - origin) / jnp.where(length > 0, length, jnp.inf)
            for bound in (space.lower, space.upper)
        )
        free = jnp.where(gradient > 0, low < 0, high > 0)
        move = trust_region_step(free * gradient, free[:, None] * hessian * free[None], radius)
        if problem.n_constraints:
            sizes = jnp.maximum(jnp.linalg.norm(normals, axis=1), jnp.finfo(move.dtype).tiny)
            excess = jnp.minimum(values[n_obj:] / sizes + _CLEARANCE * radius * lots[0] ** 2, 2)
            move = project(move, low, high, normals / sizes[:, None], excess, 0, sweeps=4)
        point = jnp.clip(simplex.project(space, origin + move * length), space.lower, space.upper)
        is_sound = jnp.isfinite(point).all() & (point != origin).any()
        return x.at[row].set(jnp.where(is_sound, point, x[row]))

    return lax.fori_loop(0, count, step, fallback)


def fit(
    space: Space, log: Memory, origin: jax.Array, values: jax.Array, weights: jax.Array
) -> tuple[jax.Array, ...]:
    """Quadratics through a point with these values, by ridge regression that prefers flat ones.

    Returns the unit of length, the gradient and Hessian of the objectives' weighted sum, and the
    constraints' gradients. A neighbour is distrusted by its distance to the sixth power.
    """
    n_var, n_obj = space.n_var, len(weights)
    count = min(3 * (n_var + 1) * (n_var + 2) // 4, max(_MOST_NEIGHBOURS, 2 * n_var))
    apart = offsets(space, log["x"].T, origin[:, None])
    squares = (apart**2).sum(axis=0)
    squares = jnp.where(log["used"] & log["known"].all(axis=1) & (squares > 0), squares, jnp.inf)
    near = lax.top_k(-squares.astype(jnp.float32), min(count, len(squares)))[1]
    squares = rows(squares, near)
    found = jnp.isfinite(squares)
    unit = jnp.where(found, squares, 0)[: 2 * n_var + 1].max()
    apart = jnp.where(found[:, None], rows(apart.T, near) / jnp.sqrt(unit), 0)
    change = jnp.where(found[:, None], rows(log["values"], near) - values[None], 0)
    change = jnp.column_stack([_dot(change[:, :n_obj], weights), change[:, n_obj:]])

    products = _dot(apart, apart.T)
    kernel = 10 * products + products**2 / 4
    ridge = _RIDGE * jnp.where(found, squares / unit, 1) ** 3 + 1e-8
    ridge += 100 * jnp.finfo(kernel.dtype).eps * jnp.diagonal(kernel)
    shares = linear.solve(kernel + jnp.diag(ridge), change)
    gradients = 10 * _dot(shares.T, apart)
    hessian = _dot((shares[:, :1] * apart).T, apart) / 2
    return jnp.sqrt(unit), gradients[0], hessian, gradients[1:]


def trust_region_step(gradient: jax.Array, hessian: jax.Array, radius: jax.Array) -> jax.Array:
    """The least damped Newton step within the radius, lengthened if that pays."""
    most = jnp.linalg.norm(gradient) / radius + jnp.linalg.norm(hessian)

    def damped(share: jax.Array) -> jax.Array:
        return -linear.solve(hessian + share * most * jnp.eye(len(gradient)), gradient)

    steps = jax.vmap(damped)(jnp.asarray(_DAMPINGS, gradient.dtype))
    step = steps[(jnp.linalg.norm(steps, axis=1) <= 1.001 * radius).argmax()]
    # The dampings are coarse, so go on along the step for as long as the model falls.
    curvature, longest = _dot(step, _dot(hessian, step)), radius / jnp.linalg.norm(step)
    return step * jnp.minimum(
        jnp.where(curvature > 0, -_dot(gradient, step) / curvature, longest), longest
    )


def _normal(chords: jax.Array) -> jax.Array:
    """A positive normal of the plane that these chords (count, n_obj) nearly lie in."""
    scatter = _dot(chords.T, chords)
    scatter = scatter / (jnp.trace(scatter) + 1e-30) + 1e-3 * jnp.eye(len(scatter))
    normal = abs(linear.solve(scatter, jnp.ones(len(scatter))))
    return jnp.maximum(normal / normal.max(), 0.007)


def _dot(first: jax.Array, second: jax.Array) -> jax.Array:
    return jnp.dot(first, second, precision="highest")
