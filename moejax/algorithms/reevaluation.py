"""Bringing a state up to date with a problem whose data has changed."""

from typing import Any

import jax
import jax.numpy as jnp
import numpy as np

from moejax.core import compiling
from moejax.core.evaluation import Evaluation, noise_key
from moejax.core.population import Population, map_populations
from moejax.core.problem import Problem, as_members, empty_slots
from moejax.core.state import State
from moejax.kernels.compiler import materialize


def reevaluated(algorithm: Any, problem: Problem, state: State) -> State:
    """The algorithm begins again from its members, so nothing derived from old values is left."""
    if not state.started:  # the first `ask` then gives the points of a warm start
        return state.replace(memory={k: v for k, v in state.memory.items() if k == "initial_x"})
    if problem.functions.objectives is None and type(problem) is Problem:
        raise ValueError(
            f"Problem {problem.name!r} has no objectives function. To give its members new values, "
            "ask and tell from algorithm.start(problem, key, initial=state)."
        )
    return (_compiled if problem.traceable else _reevaluated)(algorithm, problem, state)


def _reevaluated(algorithm: Any, problem: Problem, state: State) -> State:
    key, begin_key = jax.random.split(state.key)
    counts: list[tuple[jax.Array, jax.Array]] = []

    def renewed(members: Population) -> Population:
        noise = jax.random.fold_in(noise_key(key), len(counts)) if problem.noisy else None
        new = as_members(problem, _values(problem, members, noise)).replace(bits=members.bits)
        counts.append((members.valid.sum(), (members.valid & ~new.valid).sum()))
        return new

    members = renewed(state.population).replace(bits=None)
    lasting = {name: state.memory[name] for name in algorithm.lasting if name in state.memory}
    lasting = map_populations(renewed, lasting)
    evaluations, failures = map(sum, zip(*counts, strict=True))
    state = state.replace(
        key=key, evaluations=state.evaluations + evaluations, failures=state.failures + failures
    )
    blank = state.replace(population=empty_slots(problem, members.size), memory={}, started=False)
    population, memory = _begin(algorithm, problem, blank, members, begin_key)
    return state.replace(population=population, memory=memory | lasting)


def _values(problem: Problem, members: Population, key: jax.Array | None) -> Evaluation:
    """An empty slot stays empty, and costs a black box no call."""
    if problem.traceable:
        told = problem._evaluation(members.x, key)
        mask = members.valid[:, None]
        told = told.replace(f=jnp.where(mask, told.f, jnp.nan), g=jnp.where(mask, told.g, 0))
        return told.replace(f=materialize(told.f), g=materialize(told.g))
    x, valid = np.asarray(members.x), np.asarray(members.valid)
    f, g = np.full(members.f.shape, np.nan), np.zeros(members.g.shape)
    if valid.any():
        told = problem._evaluation(x[valid], key)
        f[valid], g[valid] = told.f, told.g
    return Evaluation(*map(jnp.asarray, (x, f, g)))


@compiling.jit
def _begin(algorithm: Any, *arguments: Any) -> Any:
    return algorithm.begin(*arguments)


_compiled = compiling.jit(_reevaluated)
