"""The non-dominated points that found no room in the population, newest first.

A population alone forgets them, and may later take in a point that one of them dominates.
"""

import jax
import jax.numpy as jnp

from moejax.algorithms.generational import gather
from moejax.core.population import Population
from moejax.kernels.bits import first_bit
from moejax.kernels.dominance import nowhere_worse

DEPTH = 8
"""The archive's slots for each of the population's."""


def consult(archive: Population, children: Population) -> tuple[Population, jax.Array, Population]:
    """Put in place of each child an archived point that is nowhere worse, if there is one.

    Returns these entrants, which were swapped, and the archive without what they match or beat.
    """
    better = first_bit(_nowhere_worse(archive, children), archive.size)
    swapped = children.feasible & (better < archive.size)
    entrants = archive.take(jnp.where(swapped, better, 0)).where(swapped, children)
    return entrants, swapped, archive.keep((_nowhere_worse(entrants, archive) == 0).all(axis=0))


def extended(archive: Population, deleted: Population) -> Population:
    both = deleted.join(archive)
    return gather(both, both.valid, archive.size)


def _nowhere_worse(first: Population, second: Population) -> jax.Array:
    """For each of `second`, as bits (words, slots), the feasible of `first` that are as good."""
    return nowhere_worse(first.f, first.feasible, second.f)
