"""Everything that a run carries from one step to the next."""

from collections.abc import Mapping
from typing import Any, TypeAlias

import jax
import jax.numpy as jnp
import numpy as np

from moejax.core import checks
from moejax.core.population import Population
from moejax.core.pytree import Pytree, static

Memory: TypeAlias = dict[str, Any]
"""An algorithm's own arrays and populations, by name. The names are part of the stored format."""


class State(Pytree):
    """A run between two steps. It holds arrays and a key, never a function, and it minimises."""

    population: Population
    memory: Memory
    key: jax.Array
    generation: jax.Array  # steps since the first population
    evaluations: jax.Array
    failures: jax.Array  # evaluations that gave a NaN or an infinity
    horizon: jax.Array | None  # the generations that schedules run over
    started: bool = static(default=True)  # False until the first population is told

    @property
    def members(self) -> Population:
        """The population, for a caller that needs it to be evaluated."""
        if not self.started:
            raise ValueError("This state has no members yet. Make it with init, or step it once.")
        return self.population

    @property
    def elapsed(self) -> jax.Array:
        """The fraction of the horizon that has passed, from 0 to 1."""
        if self.horizon is None:
            raise ValueError("This run has no horizon. Pass generations= to init or start.")
        return jnp.minimum(self.generation / jnp.maximum(self.horizon, 1), 1.0).astype(float)

    def to_arrays(self) -> dict[str, Any]:
        """The state as plain arrays by name, for orbax or any other store of arrays.

        The key becomes its integers. Arrays with no entries, which orbax refuses, are left out.
        """
        return {
            _name(path): jax.random.key_data(leaf) if checks.is_key(leaf) else leaf
            for path, leaf in jax.tree.leaves_with_path(self)
            if leaf.size
        }

    def from_arrays(self, arrays: Mapping[str, Any]) -> "State":
        """A state like this one, with the values that `to_arrays` gave for another.

        Call it on any state of the same problem and algorithm, such as the one from `init`.
        """
        own = self.to_arrays()
        for name in sorted({*own, *arrays}):
            expected, found = _form(own.get(name)), _form(arrays.get(name))
            if expected != found:
                raise ValueError(
                    f"These arrays do not fit this state: {name!r} is {found} in them, and "
                    f"{expected} in it. Make the state as the stored one was made: with the same "
                    "problem, algorithm and precision, and by init unless nothing was told yet."
                )

        def restored(path: Any, leaf: Any) -> Any:
            array = arrays.get(_name(path), leaf)
            if checks.is_key(leaf):
                return jax.random.wrap_key_data(array, impl=jax.random.key_impl(leaf))
            # A black box's state is in float64, which JAX might round.
            return jnp.asarray(array) if isinstance(leaf, jax.Array) else np.asarray(array)

        return jax.tree.map_with_path(restored, self)


def _name(path: Any) -> str:
    return jax.tree_util.keystr(path, simple=True, separator=".")


def _form(array: Any) -> str:
    return "missing" if array is None else f"{array.dtype}{list(array.shape)}"
