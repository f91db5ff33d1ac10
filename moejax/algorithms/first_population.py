"""The first population: random points, the user's own, or both."""

from typing import Any

import jax
import jax.numpy as jnp
import numpy as np

from moejax.core import checks
from moejax.core.evaluation import Evaluation
from moejax.core.population import Population, from_evaluations
from moejax.core.problem import Problem, as_members, empty_slots
from moejax.core.state import Memory, State
from moejax.core.values import as_evaluation, as_floats
from moejax.kernels.arithmetic import clip
from moejax.operators import discrete
from moejax.operators.survival import CrowdingSurvival, rank_members


def remember(problem: Problem, initial: Any) -> Memory:
    """Check a warm start, and return it as the memory of a state that has not started."""
    if initial is None:
        return {}
    if isinstance(initial, Evaluation):  # `minimize` has checked it
        return {
            f"initial_{name}": value for name, value in vars(initial).items() if value is not None
        }
    if isinstance(initial, State):  # nothing shows that its values are this problem's
        members = initial.members
        initial = members.x if checks.is_traced(members.valid) else members.x[members.valid]
    initial = problem.by_label(initial) if problem.space.layout.is_labelled(initial) else initial
    evaluated = isinstance(initial, tuple) and len(initial) > 1
    evaluated = evaluated and np.ndim(problem.by_label(initial[0])) == 2
    x = problem.by_label(initial[0] if evaluated else initial)
    x = problem.as_points(
        jnp.atleast_2d(x) if checks.is_traced(x) else np.atleast_2d(np.asarray(x, float))
    )
    if x.ndim != 2 or len(x) == 0:
        raise ValueError(f"initial must hold one or more points (count, n_var), not {x.shape}.")
    if not checks.is_traced(x) and not checks.is_traced(problem.space.bounds):
        problem.space.check_points(x, "Start point")
    if not evaluated:
        return {"initial_x": as_floats(x)}
    return remember(problem, as_evaluation(problem, *initial))


def given(memory: Memory) -> Evaluation | None:
    """The points of a warm start that came with their values."""
    if "initial_f" not in memory:
        return None
    return Evaluation(*(memory.get(f"initial_{name}") for name in Evaluation.field_names()))


def count(memory: Memory, size: int) -> int:
    """How many points the first `ask` gives, for a first population of `size`."""
    given = len(memory.get("initial_x", ()))
    return max(size - given, 0) if "initial_f" in memory else max(size, given)


def ask(problem: Problem, memory: Memory, sampled: jax.Array) -> jax.Array:
    """The points that still need values: the user's first, then as many sampled as are missing."""
    x = into_box(problem, sampled[len(memory.get("initial_x", ())) :])
    if "initial_x" in memory and "initial_f" not in memory:
        x = jnp.concatenate([into_box(problem, memory["initial_x"]), x])
    x = discrete.snap(problem.space, x)
    if problem.functions.repair is None:
        return x
    return discrete.snap(problem.space, problem.repair(x))


def gather(problem: Problem, memory: Memory, told: Population, size: int) -> Population:
    """Join the told points with those given evaluated, and keep the best `size`."""
    first = told
    if (known := given(memory)) is not None:
        first = as_members(problem, known.replace(x=into_box(problem, known.x))).join(told)
    if first.size < size:
        first = first.join(empty_slots(problem, size - first.size))
    if first is not told:  # one placeholder for all the empty slots
        f = jnp.where(first.valid[:, None], first.f, jnp.nan)
        first = from_evaluations(first.x, f, first.g).replace(aux=first.aux)
    if problem.space.layout.has_discrete:
        first = first.keep(~discrete.duplicates(first.x, None, first.valid))
    if first.size == size:
        return first
    best, _ = CrowdingSurvival()(jax.random.key(0), first, rank_members(first, size), size)
    return first.take(best)


def into_box(problem: Problem, x: jax.Array) -> jax.Array:
    """Clip x (count, n_var). A point on a bound may have been written in the other precision."""
    return clip(x, problem.lower[None], problem.upper[None])
