"""Choosing parents."""

import abc

import jax
import jax.numpy as jnp

from moejax.core import checks
from moejax.core.population import Population, rows
from moejax.core.pytree import static
from moejax.kernels import order, random
from moejax.operators.part import Part


class Mating(Part):
    """A way to choose parents."""

    @abc.abstractmethod
    def __call__(
        self, key: jax.Array, population: Population, scores: tuple[jax.Array, ...], count: int
    ) -> jax.Array:
        """Return the indices (count,) of parents, among the slots where `population.valid`.

        `scores` says how the algorithm ranks its members: arrays (slots,), of which the first
        decides, then the second on a tie, and so on. The lower is better. With two parents to a
        child, the first half of the indices mates with the second half.
        """


class Tournament(Mating):
    """Each parent is the best of `size` members, drawn with replacement. 1 is a random choice."""

    size: int = static(default=2)

    def __post_init__(self) -> None:
        self._set(size=checks.whole("A tournament's size", self.size, 1, 100))

    def __call__(
        self, key: jax.Array, population: Population, scores: tuple[jax.Array, ...], count: int
    ) -> jax.Array:
        return tournament(key, population.valid, count, *scores, size=self.size)


class Shuffle(Mating):
    """Every member mates equally often, in random order, whatever its scores."""

    def __call__(
        self, key: jax.Array, population: Population, scores: tuple[jax.Array, ...], count: int
    ) -> jax.Array:
        return rows(order.argsort(~population.valid), deal(key, population.valid, count))


def draw(key: jax.Array, valid: jax.Array, *shape: int, packed: bool = False) -> jax.Array:
    """Indices drawn uniformly, with replacement, from the valid slots (slot 0 if there is none).

    `packed` promises that the valid slots come first, which saves a sort.
    """
    drawn = random.index(key, jnp.maximum(valid.sum(), 1), *shape)
    return drawn if packed else rows(order.argsort(~valid), drawn)


def tournament(
    key: jax.Array,
    valid: jax.Array,
    count: int,
    *scores: jax.Array,
    size: int = 2,
    packed: bool = False,
) -> jax.Array:
    """The winners of `count` tournaments of `size` entrants among the valid slots.

    Entrants are compared score by score, and the lower wins. A full tie goes to the first drawn.
    """
    leader, *rivals = draw(key, valid, size, count, packed=packed)
    for rival in rivals:
        rival_wins = jnp.zeros(count, bool)
        for score in reversed(scores):
            mine, theirs = rows(score, rival), rows(score, leader)
            rival_wins = (mine < theirs) | ((mine == theirs) & rival_wins)
        leader = jnp.where(rival_wins, rival, leader)
    return leader


def deal(key: jax.Array, valid: jax.Array, count: int) -> jax.Array:
    """`count` of the valid slots, which come first, in random order and each about as often.

    Independent draws would leave a third of the members childless, which slows convergence.
    """
    words, members = random.words(key, count + 1), jnp.maximum(valid.sum(dtype=jnp.int32), 1)
    shuffled = order.positions((words[1:] >> 1).astype(jnp.int32))
    return (shuffled + random.to_index(words[0], members)) % members


def shuffled_tournament(key: jax.Array, valid: jax.Array, count: int) -> jax.Array:
    """The winners of `count` of binary tournaments, where the fitter has the lower slot.

    The entrants are two shuffles, so each member of a full population enters twice.
    """
    shuffles = jnp.concatenate([order.argsort(lots) for lots in random.uniform(key, 2, count)])
    return (shuffles % jnp.maximum(valid.sum(dtype=jnp.int32), 1)).reshape(count, 2).min(axis=1)
