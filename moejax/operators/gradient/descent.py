"""Gradient steps for many members at once, inside the box and the constraints."""

import functools
from typing import Any

import jax
import jax.numpy as jnp
from jax import lax

from moejax.core.evaluation import joined
from moejax.core.population import Population, from_evaluations
from moejax.core.problem import Problem, outputs_at
from moejax.core.pytree import Pytree
from moejax.kernels.dominance import dominates
from moejax.operators import discrete
from moejax.operators.gradient.optimizers import is_optimizer
from moejax.operators.gradient.stepping import Walker, continuous_columns, move, start_walker
from moejax.operators.gradient.targets import Targets, smoothed


class Descent(Pytree):
    """Members on their way. `start` and `best` have a slot for each."""

    start: Population
    best: Population
    targets: Targets
    walkers: Walker
    evaluations: jax.Array
    failures: jax.Array


def check_optimizer(optimizer: Any) -> None:
    if not is_optimizer(optimizer):
        raise TypeError(
            f"optimizer must be an optax optimiser, such as optax.adam(0.05), not {optimizer!r}."
        )


def check_descent(problem: Problem) -> None:
    """Refuse a problem in which gradients can move nothing."""
    if not problem.traceable:
        raise ValueError(
            f"Gradient steps need functions that JAX can differentiate, and {problem!r} has none. "
            "Write them with jax.numpy and give them to moejax.Problem."
        )
    if not continuous_columns(problem).any():
        raise ValueError(f"Gradient steps move real variables, and {problem!r} has none.")


def descend(
    problem: Problem,
    optimizer: Any,
    steps: int,
    key: jax.Array,
    members: Population,
    others: Population | None = None,
) -> Descent:
    """Move each valid member `steps` times, and keep the best point of its path.

    Each of the `steps` + 1 points of a path costs one evaluation, with its gradients. With
    `others`, only the members' x is known: their values come from the first evaluation, and the
    others help to set the ideal point and the scale.
    """

    def visit(number: jax.Array, descent: Descent) -> Descent:
        drawn = jax.random.split(jax.random.fold_in(key, number), members.size)
        keys = drawn if problem.noisy else None
        x = descent.walkers.x
        jacobian, (f, aux) = problem.map_rows(jax.jacrev(minimized, has_aux=True), x, keys)
        normals, g, h = problem.map_rows(
            functools.partial(linearized_constraints, problem), x, keys
        )
        point = from_evaluations(x, f, joined(g, h, problem.tolerance)).replace(aux=aux)
        descent = descent.replace(
            evaluations=descent.evaluations + members.valid.sum(),
            failures=descent.failures + (members.valid & ~point.valid).sum(),
        )
        point = point.keep(members.valid)
        if others is not None:
            first = descent.replace(
                start=point, best=point, targets=Targets.of(point, point.join(others))
            )
            descent = jax.tree.map(functools.partial(jnp.where, number == 0), first, descent)
        targets = descent.targets.seeing(point)
        frames: tuple[jax.Array, ...] = (*targets.frames(descent.best), targets.directions)
        lower = smoothed(point.f, *frames) < smoothed(descent.best.f, *frames)
        best = point.where(_is_better(point, lower, descent) & (number > 0), descent.best)
        frames += (jnp.full(members.size, number / steps, float),)
        value, slopes = jax.vmap(jax.value_and_grad(smoothed))(point.f, *frames)
        retreat = _retreat(number, x, best.x)
        gradient = (slopes[..., None] * jacobian).sum(axis=1)
        # An optimiser may evaluate for itself, as a line search does.
        walkers, searched = problem.map_rows(
            step, descent.walkers, point, retreat, value, gradient, normals, g, h, frames, keys
        )
        searched = jnp.where(members.valid, searched, 0).sum()
        return descent.replace(
            best=best,
            targets=targets,
            walkers=walkers.replace(x=_repaired(problem, walkers.x, best.x)),
            evaluations=descent.evaluations + searched,
        )

    def minimized(x: jax.Array, key: jax.Array | None) -> tuple[jax.Array, Any]:
        f, aux, _ = outputs_at(problem, x, key)
        f = problem.description.flip(f)
        return f, (f, aux)

    def step(*arguments: Any) -> tuple[Walker, jax.Array]:
        *local, frame, key = arguments
        return move(problem, optimizer, lambda x: smoothed(minimized(x, key)[0], *frame), *local)

    members, zero = members.replace(bits=None), jnp.zeros((), int)
    others = others and others.replace(bits=None)
    walkers = jax.vmap(functools.partial(start_walker, problem, optimizer))(members.x)
    first = Descent(members, members, Targets.of(members, members), walkers, zero, zero)
    return lax.fori_loop(0, steps + 1, visit, first)


def linearized_constraints(
    problem: Problem, x: jax.Array, key: jax.Array | None
) -> tuple[Any, ...]:
    """At one point: the Jacobian of the inequalities and equalities, and the values of each."""

    def constraints(x: jax.Array) -> tuple[jax.Array, Any]:
        values = problem.constraints_at(x, key)
        return jnp.concatenate(values), values

    normals, values = jax.jacrev(constraints, has_aux=True)(x)
    return normals, *values


def _is_better(point: Population, lower: jax.Array, descent: Descent) -> jax.Array:
    """Less violation wins, and then a lower value.

    A lower value rules out domination by the best point so far. The ideal point moves, so
    domination by the start needs its own test.
    """
    best, start = descent.best, descent.start
    beaten = (point.violation == start.violation) & dominates(start.f, point.f)
    tied = (point.violation == best.violation) & lower & ~beaten
    return point.valid & ((point.violation < best.violation) | tied)


def _retreat(number: jax.Array, x: jax.Array, best: jax.Array) -> jax.Array:
    """Half-way back to the best point, and all the way in a changing half of the variables.

    So a member can creep along the edge of a region of failures, which no gradient shows.
    """
    columns = jnp.arange(1, x.shape[1] + 1, dtype=jnp.uint32)
    scrambled = columns * jnp.asarray(number, jnp.uint32) * jnp.uint32(0x9E3779B9)
    return jnp.where((scrambled >> 31 == 1)[None], best, x + (best - x) / 2)


def _repaired(problem: Problem, x: jax.Array, fallback: jax.Array) -> jax.Array:
    """A repair that would change a discrete variable sends the member back to its best point."""
    if problem.functions.repair is None:
        return x
    repaired = discrete.snap(problem.space, problem.repair(x))
    allowed = jnp.where(continuous_columns(problem)[None], jnp.isfinite(repaired), repaired == x)
    return jnp.where(allowed.all(axis=1, keepdims=True), repaired, fallback)
