"""Running means and variances of the draws of noisy designs (Welford, 1962; Chan et al., 1979).

A tally has `members`, whose f and g are the means, and for each of these values the number of
`draws` and the sum of `squares` of their deviations. Draws find their design by its x, since they
may come back in any order. A failed draw does not count.
"""

import jax
import jax.numpy as jnp

from moejax.core.population import Population, from_evaluations, rows
from moejax.core.state import Memory
from moejax.operators.discrete import hashes


def without_draws(members: Population) -> Memory:
    nothing = jnp.zeros_like(values(members))
    return {"members": members, "draws": nothing, "squares": nothing}


def of_one_draw(members: Population) -> Memory:
    return without_draws(members) | {"draws": is_known(members).astype(float)}


def values(members: Population) -> jax.Array:
    """f and then g."""
    return jnp.concatenate([members.f, members.g], axis=1)


def is_known(members: Population) -> jax.Array:
    """Which `values` were computed."""
    has_f = members.valid if members.skipped is None else members.valid & ~members.skipped
    is_objective = jnp.arange(members.f.shape[1] + members.g.shape[1]) < members.f.shape[1]
    return jnp.where(is_objective[None], has_f[:, None], members.valid[:, None])


def with_values(members: Population, new: jax.Array, known: jax.Array | None = None) -> Population:
    """The same designs with other `values`, of which only the `known` count."""
    new = jnp.where(is_known(members) if known is None else known, new, jnp.nan)
    f, g = jnp.split(new, [members.f.shape[1]], axis=1)
    return from_evaluations(members.x, f, g, members).replace(aux=members.aux)


def matches(members: Population, others: Population) -> jax.Array:
    """Which members (members, others) are which of the other designs."""
    same = members.valid[:, None] & others.valid[None]
    for own, theirs in zip(hashes(members.x), hashes(others.x), strict=True):
        same &= own[:, None] == theirs[None]
    return same


def with_draws(tally: Memory, drawn: Population) -> Memory:
    """Take in those of the draws that are of the tally's designs, and their side outputs."""
    members, before = tally["members"], tally["draws"]
    same, new = matches(members, drawn), values(drawn)
    counted = same[:, :, None] & is_known(drawn)[None]
    # Measured from one of the design's own draws, a value without noise stays exactly as it is.
    one = jnp.take_along_axis(new, counted.argmax(axis=1), axis=0)
    old = jnp.where(before > 0, values(members), one)
    deviations = jnp.where(counted, new[None] - old[:, None], 0)
    draws, total = before + counted.sum(axis=1), deviations.sum(axis=1)
    change = total / jnp.maximum(draws, 1)
    squares = tally["squares"] + jnp.maximum((deviations**2).sum(axis=1) - total * change, 0)
    latest = drawn.take(same.argmax(axis=1)).where(same.any(axis=1), members)
    means = with_values(members.replace(aux=latest.aux), old + change, draws > 0)
    return {
        "members": means.where(same.any(axis=1), members),
        "draws": draws,
        "squares": squares,
    }


def take(tally: Memory, indices: jax.Array, kept: jax.Array) -> Memory:
    counts = {name: rows(tally[name], indices) * kept[:, None] for name in ("draws", "squares")}
    return counts | {"members": tally["members"].take(indices).keep(kept)}


def standard_error(tally: Memory) -> jax.Array:
    """Of each mean objective, from the design's own draws. It is NaN with fewer than two."""
    draws, n_obj = tally["draws"], tally["members"].f.shape[1]
    variance = tally["squares"] / jnp.maximum(draws * (draws - 1), 1)
    return jnp.where(draws > 1, jnp.sqrt(variance), jnp.nan)[:, :n_obj]
