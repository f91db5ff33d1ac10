"""The record of evaluated points, which goes from a problem to an algorithm."""

from typing import Any, NamedTuple

import jax
import jax.numpy as jnp
import numpy as np

from moejax.core import checks
from moejax.core.pytree import Pytree


class Evaluation(Pytree):
    """Points and their values, in the user's signs. See `failed` for what NaN means."""

    x: Any  # (..., n_var)
    f: Any  # (..., n_obj)
    g: Any  # (..., n_constraints), the equalities included
    aux: Any = None  # side outputs: see `side_outputs`

    @property
    def succeeded(self) -> np.ndarray:
        """Where every value is known."""
        return np.isfinite(self.f).all(axis=-1) & (self.g < np.inf).all(axis=-1)

    @property
    def failed(self) -> np.ndarray:
        """Where a value is lacking, unless the objectives are and a constraint is broken."""
        is_broken = (self.g > 0).any(axis=-1) & ~(self.g == np.inf).any(axis=-1)
        return ~(self.succeeded | (is_broken & ~np.isfinite(self.f).all(axis=-1)))

    def take(self, rows: Any) -> "Evaluation":
        return jax.tree.map(lambda leaf: leaf[rows], self)


def joined(g: Any, h: Any, tolerance: Any) -> Any:
    """The inequalities g, followed on the last axis by the equalities as |h| − tolerance."""
    if not h.shape[-1]:
        return g
    numpy: Any = jnp if checks.holds_tracer((g, h, tolerance)) else np
    return numpy.concatenate([g, abs(h) - tolerance], axis=-1)


class CommonKeys(NamedTuple):
    """In place of one key for many points: those of equal `numbers` meet the same noise."""

    key: jax.Array
    numbers: jax.Array  # (points,), each less than their count


def noise_key(state_key: jax.Array, numbers: jax.Array | None = None) -> Any:
    """The key of a noisy problem's evaluation, given the key that `ask` left in the state.

    `numbers` is the entry "key_numbers" of the state's memory, if it has one.
    """
    key = jax.random.fold_in(state_key, 2)
    return key if numbers is None else CommonKeys(key, numbers)


def point_keys(key: jax.Array | CommonKeys, count: int) -> jax.Array:
    """A key for each of so many points."""
    if isinstance(key, CommonKeys):
        return jax.random.split(key.key, count)[key.numbers]
    return jax.random.split(key, count)
