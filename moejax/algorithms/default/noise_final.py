"""The end of a noisy run: its last evaluations give the front values that no selection has seen.

The finalists are fixed first, and then drawn in turn, each time under another key. The search rests
meanwhile, and goes on from where it was if the run gets a larger budget.
"""

from typing import Any

import jax
import jax.numpy as jnp

from moejax.algorithms.default import noise_tally as tallies
from moejax.core.population import Population, rows
from moejax.core.problem import Problem, empty_slots
from moejax.core.state import Memory, State
from moejax.kernels import order

_RESERVE = 0.2  # of the budget


def init_memory(problem: Problem, size: int) -> Memory:
    """All but "final" are entries that runs and results know by name."""
    zero = jnp.zeros((), jnp.int32)
    return {
        "final": {
            "tally": tallies.without_draws(empty_slots(problem, size)),
            "asked": zero,  # evaluations
            "budget": zero,  # that the final draws are ending; 0 during the search
        },
        "budget": zero,  # evaluations; a run sets it
        "key_numbers": jnp.arange(size, dtype=jnp.int32),
        "redrawn": jnp.zeros(size, bool),
        "standard_error": jnp.full((size, problem.n_obj), jnp.nan, float),
    }


def is_due(state: State) -> jax.Array:
    """Whether the next points are final draws: a step of the search would leave too few."""
    budget, wanted = _budget(state), state.memory.get("wanted", state.population.size)
    is_late = (left(state) - wanted < _RESERVE * budget) | (
        state.memory["final"]["budget"] == budget
    )
    return is_late & (budget >= jnp.maximum(state.evaluations, 1)) & state.population.valid.any()


def left(state: State) -> jax.Array:
    """The evaluations that have not been asked for."""
    return _budget(state) - _asked(state)


def propose(
    state: State, candidates: Population, x: jax.Array, changes: Memory
) -> tuple[jax.Array, Memory]:
    """The search's points x and its `changes` to the memory, or else final draws.

    The valid `candidates` become the finalists, if there are none yet.
    """
    final, size = state.memory["final"], len(x)
    is_final, asked, row = is_due(state), _asked(state), jnp.arange(size, dtype=jnp.int32)
    index, is_real = order.marked(candidates.valid, size)
    chosen = tallies.without_draws(candidates.take(index).keep(is_real))
    tally = either(final["budget"] > 0, final["tally"], chosen)
    finalists = tally["members"]
    in_turn = rows(finalists.x, (asked + row) % jnp.maximum(finalists.valid.sum(), 1))
    resting = _unchanged(state, changes) | {"key_numbers": row, "redrawn": jnp.ones(size, bool)}
    x, changes = either(is_final, (in_turn, resting), (x, changes))
    final = {
        "tally": tally,
        "asked": (asked + state.memory.get("wanted", size)).astype(jnp.int32),
        "budget": jnp.where(is_final, _budget(state), 0),
    }
    return x, changes | {"final": final}


def learn(
    state: State, children: Population, members: Population, changes: Memory
) -> tuple[Population, Memory]:
    """The search's `members` and its `changes` to the memory, or else the finalists' means."""
    final, unchanged = state.memory["final"], _unchanged(state, changes)
    tally = tallies.with_draws(final["tally"], children)
    measured = tally["members"].keep(tally["draws"].max(axis=1) > 0)
    found = measured, unchanged | {"standard_error": tallies.standard_error(tally)}
    resting = either(measured.valid.any(), found, (state.population, unchanged))
    members, changes = either(final["budget"] > 0, resting, (members, changes))
    return members, changes | {"final": final | {"tally": tally}}


def either(condition: jax.Array, first: Any, second: Any) -> Any:
    return jax.tree.map(lambda a, b: jnp.where(condition, a, b), first, second)


def _budget(state: State) -> jax.Array:
    """A run's, or else that of the `generations` of `init`. It is 0 if neither is known."""
    budget = state.memory["budget"]
    if state.horizon is None:
        return budget
    planned = state.evaluations + (state.horizon - state.generation) * state.population.size
    return jnp.where(budget > 0, budget, planned).astype(jnp.int32)


def _asked(state: State) -> jax.Array:
    """The evaluations so far, with those that are still under way."""
    spent = state.evaluations
    return jnp.clip(state.memory["final"]["asked"], spent, spent + state.population.size)


def _unchanged(state: State, changes: Memory) -> Memory:
    return {name: state.memory.get(name, value) for name, value in changes.items()}
