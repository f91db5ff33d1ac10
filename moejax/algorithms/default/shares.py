"""Sharing a generation among options by their recent success: probability matching."""

from collections.abc import Sequence

import jax
import jax.numpy as jnp
import numpy as np

from moejax.core.state import Memory
from moejax.kernels import random

_FIXED = 0.5  # of a generation goes by the weights alone, since success favours small steps
_REMEMBERED = 0.9  # of the counts, from one generation to the next


def init_statistics(weights: Sequence[float], count: int) -> Memory:
    """Zero trial and success counts for adaptive operator selection, for `count` children."""
    nothing = jnp.zeros(len(weights))
    return {"choice": jnp.full(count, -1, jnp.int32), "tries": nothing, "successes": nothing}


def draw(key: jax.Array, record: Memory, weights: Sequence[float]) -> Memory:
    """The record with a new choice for each child."""
    prior = jnp.asarray(np.divide(weights, sum(weights)), float)
    rates = prior * (record["successes"] + 1e-9) / (record["tries"] + 1e-3)
    ends = jnp.cumsum(_FIXED * prior + (1 - _FIXED) * rates / rates.sum())
    lots = random.uniform(key, len(record["choice"]))
    return record | {"choice": (lots[None] > ends[:-1, None]).sum(axis=0, dtype=jnp.int32)}


def only(record: Memory, counted: jax.Array) -> Memory:
    """The record without the choices of the children that are not `counted`."""
    return record | {"choice": jnp.where(counted, record["choice"], -1)}


def credit(record: Memory, succeeded: jax.Array) -> Memory:
    took = record["choice"][None] == jnp.arange(len(record["tries"]))[:, None]
    return record | {
        "tries": _REMEMBERED * record["tries"] + took.sum(axis=1),
        "successes": _REMEMBERED * record["successes"] + (took & succeeded[None]).sum(axis=1),
    }
