"""The first population: random points, the user's own, or both."""

from typing import Any

import jax
import jax.numpy as jnp
import numpy as np

from moejax.core import checks
from moejax.core.population import Population, from_evaluations
from moejax.core.problem import Problem
from moejax.core.state import Memory
from moejax.operators import discrete
from moejax.operators.survival import CrowdingSurvival, rank_members


def remember(problem: Problem, initial: Any) -> Memory:
    """Check a warm start, and return it as the memory of a state that has not started."""
    if initial is None:
        return {}
    evaluated = isinstance(initial, tuple) and len(initial) > 1 and np.ndim(initial[0]) == 2
    x = initial[0] if evaluated else initial
    x = problem.as_points(
        jnp.atleast_2d(x) if checks.is_traced(x) else np.atleast_2d(np.asarray(x, float))
    )
    if x.ndim != 2 or len(x) == 0:
        raise ValueError(f"initial must hold one or more points (count, n_var), not {x.shape}.")
    if not checks.is_traced(x) and not checks.is_traced(problem.space.bounds):
        problem.space.check_points(x, "Start point")
    if not evaluated:
        return {"initial_x": _as_floats(x)}
    x, f, g = as_values(problem, len(x), x, *initial[1:])
    return {"initial_x": x, "initial_f": f, "initial_g": g}


def as_values(problem: Problem, count: int, x: Any, f: Any, g: Any = None) -> list[Any]:
    """Return x, f and g as float arrays, if each has one row for each of `count` points."""
    if g is None and problem.n_constraints:
        raise ValueError(
            f"Problem {problem.name!r} has {problem.n_constraints} constraints, so f needs its g, "
            f"of shape ({count}, {problem.n_constraints})."
        )
    arrays = [_as_floats(x), _as_floats(f), _as_floats(np.zeros((count, 0)) if g is None else g)]
    widths = {"x": problem.n_var, "f": problem.n_obj, "g": problem.n_constraints}
    for (name, width), array in zip(widths.items(), arrays, strict=True):
        if array.shape != (count, width):
            raise ValueError(
                f"{name} has shape {array.shape}, but {problem!r} needs ({count}, {width}) here: "
                "one row for each point, with NaN in f where an evaluation failed."
            )
    return arrays


def count(memory: Memory, size: int) -> int:
    """How many points the first `ask` gives, for a first population of `size`."""
    given = len(memory.get("initial_x", ()))
    return max(size - given, 0) if "initial_f" in memory else max(size, given)


def ask(problem: Problem, memory: Memory, sampled: jax.Array) -> jax.Array:
    """The points that still need values: the user's first, then as many sampled as are missing."""
    x = sampled[len(memory.get("initial_x", ())) :]
    if "initial_x" in memory and "initial_f" not in memory:
        x = jnp.concatenate([_into_box(problem, memory["initial_x"]), x])
    return (
        x if problem.functions.repair is None else discrete.snap(problem.space, problem.repair(x))
    )


def gather(problem: Problem, memory: Memory, told: Population, size: int) -> Population:
    """Join the told points with those given evaluated, and keep the best `size`."""
    first = told
    if "initial_f" in memory:
        first = from_evaluations(
            jnp.concatenate([_into_box(problem, memory["initial_x"]), told.x]),
            jnp.concatenate(
                [
                    problem.description.flip(memory["initial_f"]),
                    jnp.where(told.valid[:, None], told.f, jnp.nan),
                ]
            ),
            jnp.concatenate([memory["initial_g"], told.g]),
        )
    if problem.space.layout.has_discrete:
        first = first.keep(~discrete.duplicates(first.x, None))
    if first.size == size:
        return first
    best, _ = CrowdingSurvival()(jax.random.key(0), first, rank_members(first, size), size)
    return first.take(best)


def _into_box(problem: Problem, x: jax.Array) -> jax.Array:
    # A point on a bound may have been written in the other precision.
    return jnp.clip(x, problem.lower[None], problem.upper[None])


def _as_floats(values: Any) -> Any:
    if checks.holds_tracer(values):
        return jnp.asarray(values, float)
    with np.errstate(over="ignore"):  # too large a value becomes a failed evaluation
        return np.asarray(values, jnp.result_type(float))
