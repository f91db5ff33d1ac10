"""Everything that a run carries from one step to the next."""

from typing import Any, TypeAlias

import jax
import jax.numpy as jnp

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
