"""The frames of parts for one kind of variable. Other variables get the default parts."""

import abc

import jax
import jax.numpy as jnp
import numpy as np

from moejax.core import checks
from moejax.core.checks import Scalar
from moejax.core.layout import CONTINUOUS, Kind
from moejax.core.space import Space
from moejax.kernels import random
from moejax.operators.crossover import Crossover, SimulatedBinaryCrossover
from moejax.operators.mutation import Mutation, PolynomialMutation


def groups(space: Space, kind: Kind) -> list[np.ndarray]:
    """The columns that move together: each permutation's, or all the bits as one string."""
    columns = np.arange(space.n_var)
    if kind == "permutation":
        return [columns[span] for span in space.layout.spans_of(kind)]
    return [columns[space.layout.columns_of(kind)]] if space.layout.has(kind) else []


def _needed_groups(part: object, space: Space, kind: Kind) -> list[np.ndarray]:
    if not space.layout.has(kind):
        raise ValueError(
            f"{type(part).__name__} is for {kind.capitalize()} variables, and this problem has "
            "none. Declare them with variables=, or choose another part."
        )
    return groups(space, kind)


class OneKindMutation(Mutation):
    """A child gets one `move` at `rate`. Its continuous variables get the polynomial mutation."""

    rate: Scalar = 1.0

    def __post_init__(self) -> None:
        self._set(rate=checks.probability("rate", self.rate))

    @abc.abstractmethod
    def move(self, key: jax.Array, values: jax.Array) -> jax.Array:
        """Change each row of the whole numbers (count, size)."""

    def __call__(self, key: jax.Array, space: Space, x: jax.Array) -> jax.Array:
        if space.layout.has(*CONTINUOUS):
            moved = PolynomialMutation()(key, space, x)
            x = jnp.where(space.layout.columns_of(*CONTINUOUS)[None], moved, x)
        for number, columns in enumerate(_needed_groups(self, space, self.mutates[0])):
            chance_key, move_key = random.split(jax.random.fold_in(key, number))
            values = x[:, columns].round().astype(jnp.int32)
            chosen = random.uniform(chance_key, len(x), 1) < self.rate
            moved = jnp.where(chosen, self.move(move_key, values), values)
            x = x.at[:, columns].set(moved.astype(float))
        return x


class OneKindCrossover(Crossover):
    """A pair crosses at `rate`. Its variables of other kinds get SBX."""

    rate: Scalar = 1.0

    def __post_init__(self) -> None:
        self._set(rate=checks.probability("rate", self.rate))

    @abc.abstractmethod
    def cross(self, key: jax.Array, own: jax.Array, mate: jax.Array) -> jax.Array:
        """A child for each row of the whole numbers (count, size)."""

    def __call__(self, key: jax.Array, space: Space, parents: jax.Array) -> jax.Array:
        x = SimulatedBinaryCrossover(self.rate)(key, space, parents)
        for number, columns in enumerate(_needed_groups(self, space, self.crosses[0])):
            chance_key, cross_key = random.split(jax.random.fold_in(key, number))
            own = parents[..., columns].astype(jnp.int32)
            # With one key for both children, each gets what the other leaves.
            crossed = jax.vmap(self.cross, (None, 0, 0))(cross_key, own, own[::-1])
            chosen = random.uniform(chance_key, 1, own.shape[1], 1) < self.rate
            x = x.at[..., columns].set(jnp.where(chosen, crossed, own).astype(float))
        return x
