"""Which points of a front `auto` keeps when they are too many."""

import functools
from typing import Any

import jax

from moejax.kernels import contributions

_REFERENCE = 1.1


def thin(f: jax.Array, mask: jax.Array, count: Any) -> jax.Array:
    """Estimated volumes are slow, and let far-off points that nothing dominates take over."""
    exact: dict[int, contributions.Worth] = {
        2: contributions.rectangles,
        3: functools.partial(contributions.sweeps, reference=_REFERENCE),
    }
    worth = exact.get(f.shape[1], contributions.shifted_distances)
    return contributions.thin_front(worth, f, mask, count, keep_ends=True)
