"""Mating and replacement among subproblems, for a whole generation at once.

Member i serves weight i. Each child has a pool: the neighbourhood of the subproblem that it was
bred for if it is `local`, and otherwise the whole population.
"""

import jax
import jax.numpy as jnp
import numpy as np
from jax import lax
from jax.typing import ArrayLike

from moejax.algorithms.normalization import in_units, scaled_violation
from moejax.core.checks import Scalar
from moejax.core.population import Population, rows
from moejax.core.state import State
from moejax.kernels import claims, random
from moejax.kernels.pair_tables import by_columns
from moejax.operators.constraint_rules import ConstraintRule, Duels, Verdict
from moejax.operators.mating import draw
from moejax.operators.scalarizing import Scalarizing, Tchebycheff


def draw_mates(
    key: jax.Array, neighbours: ArrayLike, size: int, local_rate: Scalar
) -> tuple[jax.Array, jax.Array]:
    """Two different slots (2, children) of each child's pool, and whether that pool is local.

    `neighbours` is (children, neighbourhood), and `size` is the population's.
    """
    neighbours = jnp.asarray(neighbours)
    count, width = neighbours.shape
    chance, one, other = random.words(key, 3, count)
    local = random.to_uniform(chance) < local_rate
    pool_size = jnp.where(local, width, size)
    first, second = random.to_index(one, pool_size), random.to_index(other, pool_size - 1)
    places = jnp.stack([first, second + (second >= first)])
    entries = width * lax.iota(jnp.int32, count)[None] + jnp.minimum(places, width - 1)
    return jnp.where(local[None], rows(neighbours.reshape(-1), entries), places), local


def stand_ins(key: jax.Array, valid: jax.Array) -> jax.Array:
    """The member that mates for each slot: its own, or a random valid one if it is empty.

    With no valid member the failed points stand for themselves, so the search stays wide.
    """
    own = lax.iota(jnp.int32, len(valid))
    return lax.cond(
        valid.all() | ~valid.any(),
        lambda: own,
        lambda: jnp.where(valid, own, draw(key, valid, len(valid))),
    )


def pool_mask(neighbours: ArrayLike, local: jax.Array, size: int) -> jax.Array:
    """Entry [member, child] says whether the member is in the child's pool."""
    count = len(local)
    if isinstance(neighbours, np.ndarray):
        # Fixed neighbourhoods become a constant, which saves a scatter every generation.
        near = np.zeros((size, count), bool)
        near[neighbours, np.arange(count)[:, None]] = True
        return ~local[None] | near
    entries = jnp.asarray(neighbours) * count + lax.iota(jnp.int32, count)[:, None]
    mask = jnp.broadcast_to(~local[None], (size, count)).reshape(-1)
    mask = mask.at[entries].set(True, mode="promise_in_bounds", wrap_negative_indices=False)
    return mask.reshape(size, count)


def judge(
    key: jax.Array,
    state: State,
    children: Population,
    *,
    weights: ArrayLike,
    ideal: jax.Array,
    pool: jax.Array,
    comparison: ConstraintRule,
    scalarizing: Scalarizing | None = None,
) -> Verdict:
    """The constraint rule's verdict on every child against every member, on the member's weight."""
    members, weights = state.population, jnp.asarray(weights, float)
    scores = (scalarizing or Tchebycheff()).scores
    offset, own = (in_units(state.memory, each.f - ideal[None]) for each in (children, members))
    duels = Duels(
        scores(by_columns(offset)[None], weights[:, None]),
        _violation(state, children)[None],
        by_columns(scores(own, weights)[:, None]),
        _violation(state, members)[:, None],
        pool,
    )
    return comparison.verdict(key, state, duels)


def replace(
    key: jax.Array,
    state: State,
    children: Population,
    *,
    weights: ArrayLike,
    ideal: jax.Array,
    pool: jax.Array | None,
    comparison: ConstraintRule,
    limit: int,
    scalarizing: Scalarizing | None = None,
) -> Population:
    """Each child claims up to `limit` random members of its pool that it beats.

    A member goes to its best claimant. Any valid child beats an empty slot. `pool` is a mask
    (members, children), or the one slot (children,) that each child may claim, or None for the
    slot of the child's own index.
    """
    duel_key, claim_key = random.split(key)
    members, weights = state.population, jnp.asarray(weights, float)
    own, slots = lax.iota(jnp.int32, children.size), lax.iota(jnp.int32, members.size)
    slot = own if pool is None else pool
    mask = slot if slot.ndim == 2 else slots[:, None] == slot[None]
    verdict = judge(
        duel_key,
        state,
        children,
        weights=weights,
        ideal=ideal,
        pool=mask,
        comparison=comparison,
        scalarizing=scalarizing,
    )
    allowed = verdict.wins | ~members.valid[:, None]
    if slot.ndim == 2:
        claimed = claims.choose(claim_key, allowed, limit, among=mask).T  # (children, limit)
    else:  # XLA then computes only the duels that are read
        won = rows(allowed, (slot, own))
        if pool is None:
            return children.where(won & children.valid, members)
        claimed = jnp.where(won, slot, members.size)[:, None]
    claimed = jnp.where(children.valid[:, None], claimed, members.size)

    offset = in_units(state.memory, children.f - ideal[None])
    scores = (scalarizing or Tchebycheff()).scores
    score = scores(offset[:, None], rows(weights, jnp.minimum(claimed, members.size - 1)))
    violation = jnp.broadcast_to(verdict.violation.T, claimed.shape)
    penalised = score + jnp.asarray(verdict.penalty).T
    winner = claims.award(claimed.ravel(), members.size, violation.ravel(), penalised.ravel())
    heir = jnp.where(winner < claimed.size, winner // claimed.shape[1], children.size + slots)
    return children.join(members).take(heir)


def _violation(state: State, members: Population) -> jax.Array:
    """Without constraints it is a constant, so that no duel spends time on it."""
    return scaled_violation(state.memory, members) if members.g.size else jnp.zeros(members.size)
