"""The evolution strategy alone, for a noisy problem of many variables.

Its steps average over many draws and keep none, so no member needs to be drawn again. The state's
population holds the centres, with the running means of their samples for values.
"""

import itertools

import jax
import jax.numpy as jnp
import numpy as np

from moejax.algorithms.default import noise_final as final
from moejax.algorithms.default import noise_tally as tallies
from moejax.algorithms.default import strategy
from moejax.core.population import Population, rows
from moejax.core.problem import Problem, empty_slots
from moejax.core.state import Memory, State
from moejax.kernels.directions import directions
from moejax.operators import discrete

_DRAWS = 100  # for each finalist, before one between two centres is added


def init_memory(problem: Problem, size: int, count: int) -> Memory:
    return final.init_memory(problem, size) | {"alone": strategy.init_memory(problem, count)}


def propose(problem: Problem, state: State, key: jax.Array) -> tuple[jax.Array, Memory]:
    size = state.population.size
    x = discrete.sample(jax.random.fold_in(key, 1), problem.space, size)  # until a draw succeeds
    x, _, own = strategy.propose(key, problem, state.memory["alone"], x, size)
    changes = {"alone": own, "redrawn": jnp.zeros(size, bool)}
    changes["key_numbers"] = strategy.key_numbers(own, size)
    return final.propose(state, _finalists(problem, state), x, changes)


def learn(problem: Problem, state: State, children: Population) -> tuple[Population, Memory]:
    before, slot = state.memory["alone"], jnp.arange(children.size)
    has_centres, count = before["rows"] > 0, len(before["idle"])
    has_members = state.population.valid.any()
    own = strategy.learn(
        problem, before, final.either(has_members, state.population, children), children
    )
    place = jnp.minimum(slot, count - 1)
    values = rows(strategy.running_values(problem, before, children), place)
    centres = children.take(before["first_row"] + place).keep(slot < count)
    centres = tallies.with_values(centres, values)
    members = final.either(has_centres, centres, children)
    members = final.either(members.valid.any(), members, state.population)
    unknown = jnp.full_like(state.memory["standard_error"], jnp.nan)
    return final.learn(state, children, members, {"alone": own, "standard_error": unknown})


def _finalists(problem: Problem, state: State) -> Population:
    """The centres, and as many points between neighbouring ones as the budget can measure."""
    x, size = state.population.x, state.population.size
    count = len(state.memory["alone"]["idle"])
    lines: list[tuple[float, ...]] = [(own, own, 0.0) for own in range(count)]
    if not (problem.functions.repair or problem.n_equalities):  # which such a point might break
        shares = itertools.product((0.5, 0.25, 0.75), _neighbours(problem.n_obj, count))
        lines += [(*pair, share) for share, pair in shares]
    one, other, share = np.resize(lines, (size, 3)).T
    one, other = x[one.astype(int)], x[other.astype(int)]
    between = discrete.snap(problem.space, one + jnp.asarray(share, float)[:, None] * (other - one))
    x = jnp.where((share > 0)[:, None], between, one)
    wanted = jnp.clip(final.left(state) // _DRAWS, count, len(lines))
    valid = (jnp.arange(size) < wanted) & ~discrete.duplicates(x, None)
    x = jnp.clip(x, problem.lower[None], problem.upper[None])
    return empty_slots(problem, size).replace(x=x, valid=valid)


def _neighbours(n_obj: int, count: int) -> list[list[int]]:
    """The pairs of centres of which one has no nearer direction than the other's."""
    lattice = directions(n_obj, count)
    gaps = np.linalg.norm(lattice[:, None] - lattice[None], axis=2) + np.diag([np.inf] * count)
    near = gaps <= 1.01 * gaps.min(axis=1, keepdims=True)
    return list(np.argwhere(np.triu(near | near.T, 1)).tolist())
