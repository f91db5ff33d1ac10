"""Two sets of points that help `auto` under constraints, each with a point for each direction.

Feasible-first survival stops at the first feasible region that it finds. The first set holds the
best Tchebycheff scores whatever the constraints, and so crosses infeasible regions. The second
holds the least violating point of each direction's sector, and so finds thin feasible regions.
"""

import functools

import jax
import jax.numpy as jnp
import numpy as np
from jax import lax

from moejax.algorithms.default import shares
from moejax.algorithms.generational import unit_directions
from moejax.core.population import Population
from moejax.core.state import Memory
from moejax.kernels.directions import directions
from moejax.kernels.pair_tables import column_minimum, columns, minima
from moejax.kernels.ranges import VERY_FAR, extent, lower_ideal, near_extent, total_excess

WEIGHTS = (2, 1, 2)
"""Of the population and the two sets, as sources of parents."""
_LEAST_WEIGHT = 0.02
_SUM_WEIGHT = 0.05  # so that a point gains nothing by being poor in all objectives but one


def count(pop_size: int) -> int:
    """The directions."""
    return max(pop_size // 2, 2)


def constraint_units(memory: Memory, children: Population) -> jax.Array:
    """Each constraint's worst violation in the first generation that had one, and else 0.

    A penalty counts only where it is the sole violation.
    """
    known, worst = memory["constraint_unit"], jnp.maximum(children.g, 0).max(axis=0)

    def learned() -> jax.Array:
        near = near_extent(children.g, children.valid, VERY_FAR)[1]
        return jnp.where(known > 0, known, jnp.where(near > 0, near, worst))

    return lax.cond(((known <= 0) & (worst > 0)).any(), learned, lambda: known)


def without_units(memory: Memory, members: Population) -> Population:
    """The members with each constraint's violation in its own unit.

    The least violating one in the user's units stays first, since a result promises that point.
    """
    unit, limits = memory["constraint_unit"], jnp.finfo(members.g.dtype)
    total = total_excess(members.g / jnp.where(unit > 0, unit, 1)[None])
    total = jnp.where(members.violation == members.violation.min(), 0, total)
    total = jnp.where(members.feasible, 0, jnp.clip(total, limits.tiny, limits.max))
    return members.replace(violation=jnp.where(members.valid, total, jnp.inf))


def follow(
    memory: Memory, population: Population, children: Population, survived: jax.Array
) -> Memory:
    """Choose the helpers anew among themselves and the children, and credit the sources."""
    old = memory["helpers"]
    both, size = old.join(children), old.size // 2
    ideal = lower_ideal(memory["ideal"], both.f, both.valid)
    known = population.keep(memory["rank"] == 0).join(old.take(slice(size)))
    span = near_extent(known.f, known.valid)[1] - ideal
    span = jnp.where(span > 0, span, extent(both.f, both.valid)[1] - ideal)
    scaled = jnp.minimum((both.f - ideal[None]) / jnp.where(span > 0, span, 1)[None], 1e18)
    offsets = columns(jnp.where(both.valid[:, None], scaled, 0))

    n_obj = len(offsets)
    weights = jnp.asarray(1 / np.maximum(directions(n_obj, size), _LEAST_WEIGHT), float).T
    terms = (own[:, None] * weight[None] for own, weight in zip(offsets, weights, strict=True))
    scores = functools.reduce(jnp.maximum, terms) + _SUM_WEIGHT * offsets.sum(axis=0)[:, None]
    along = jnp.dot(unit_directions(n_obj, size), offsets, precision="highest")
    inside = (minima(-along)[1][:, None] == jnp.arange(size)[None]) & both.valid[:, None]
    inside = jnp.where(inside.any(axis=0)[None], inside, both.valid[:, None])

    violation = jnp.broadcast_to(without_units(memory, both).violation[:, None], inside.shape)
    least = inside & (violation == column_minimum(violation, inside)[None])
    allowed = jnp.concatenate([jnp.broadcast_to(both.valid[:, None], least.shape), least], axis=1)
    chosen = minima(jnp.where(allowed, jnp.tile(scores, 2), jnp.inf))[1]

    source, child = memory["sources"]["choice"], old.size + jnp.arange(children.size)
    in_own_set = (chosen[:, None] == child[None]) & (
        1 + jnp.arange(old.size)[:, None] // size == source[None]
    )
    sources = shares.credit(memory["sources"], survived | in_own_set.any(axis=0))
    return {"helpers": both.take(chosen), "ideal": ideal, "sources": sources}
