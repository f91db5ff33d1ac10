"""Stable matching by deferred acceptance (Gale and Shapley, 1962).

A receiver's partner only ever improves, so a proposer that it would refuse now need never ask. Each
proposer therefore goes straight to its best receiver among those that would accept it. The order
of the proposals does not change the result.
"""

from typing import Any

import jax
import jax.numpy as jnp
from jax import lax

from moejax.core.population import rows
from moejax.kernels.blocks import first_least, flat_index, in_blocks
from moejax.kernels.claims import award
from moejax.kernels.compiler import materialize, row_at
from moejax.kernels.keys import signed_keys


def stable_matching(proposer_cost: jax.Array, receiver_cost: jax.Array) -> jax.Array:
    """The receiver of each proposer, in the stable matching that is best for the proposers.

    Both arguments are (proposers, receivers), with receivers enough for all. Each side prefers the
    partner of lower cost, then of lower index. An infinity or a NaN counts as the greatest float.
    """
    greatest = jnp.finfo(proposer_cost.dtype).max
    costs = [jnp.where(cost < greatest, cost, greatest) for cost in (proposer_cost, receiver_cost)]
    held = lax.platform_dependent(*costs, cpu=one_by_one, default=in_rounds)
    return award(held, len(proposer_cost))


def one_by_one(proposer_cost: jax.Array, receiver_cost: jax.Array) -> jax.Array:
    """The proposer of each receiver, or the number of proposers if it has none.

    Whoever is displaced proposes next, and else a newcomer. A pass reads one row. Neighbours often
    displace one another in long chains, and a round of all proposers would read the whole table for
    each link.
    """
    count, receivers = proposer_cost.shape
    never = jnp.iinfo(signed_keys(proposer_cost).dtype).max
    costs, offers = (
        materialize(in_blocks(signed_keys(cost), never, axis=1))
        for cost in (proposer_cost, receiver_cost)
    )
    index = flat_index(costs.shape[1:])

    def propose(carry: Any) -> Any:
        proposer, placed, held, bar = carry
        offer = row_at(offers, proposer)
        willing = offer < bar + (proposer <= held)
        target = first_least(jnp.where(willing, row_at(costs, proposer), never))
        displaced = row_at(held.reshape(-1), target)
        placed += displaced == count
        following = jnp.where(displaced == count, placed, displaced)
        taken = index == target
        return following, placed, jnp.where(taken, proposer, held), jnp.where(taken, offer, bar)

    nobody, open_to_all = jnp.full_like(index, count), jnp.full_like(offers[0], never - 1)
    start = jnp.int32(0), jnp.int32(0), nobody, open_to_all
    return lax.while_loop(lambda carry: carry[1] < count, propose, start)[2].reshape(-1)[:receivers]


def in_rounds(proposer_cost: jax.Array, receiver_cost: jax.Array) -> jax.Array:
    """The same, with everyone proposing at once: fewer and wider passes suit an accelerator."""
    count, receivers = proposer_cost.shape
    proposer_cost, receiver_cost = materialize(proposer_cost), materialize(receiver_cost)
    index, columns = lax.iota(jnp.int32, count), lax.iota(jnp.int32, receivers)

    def propose(held: jax.Array) -> jax.Array:
        bar = jnp.where(held < count, receiver_cost[jnp.minimum(held, count - 1), columns], jnp.inf)
        choose = jax.vmap(_best_willing, (0, 0, 0, None, None))
        target = choose(index, proposer_cost, receiver_cost, held, bar)
        return award(target, receivers, rows(receiver_cost, (index, target)))

    nobody = jnp.full(receivers, count, jnp.int32)
    return lax.while_loop(lambda held: (held < count).sum() < count, propose, nobody)


def _best_willing(
    proposer: jax.Array, costs: jax.Array, offers: jax.Array, held: jax.Array, bar: jax.Array
) -> jax.Array:
    """The cheapest receiver that would take `proposer`, each now holding `held` at cost `bar`."""
    willing = (offers < bar) | ((offers == bar) & (proposer <= held))
    return lax.argmin(jnp.where(willing, costs, jnp.inf), 0, jnp.int32)
