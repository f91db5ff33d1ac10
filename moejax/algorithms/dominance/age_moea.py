"""AGE-MOEA (Panichella, 2019) and AGE-MOEA-II (Panichella, 2022)."""

import math
from typing import Any

import jax
import jax.numpy as jnp
from jax import lax

from moejax.algorithms.directions.niching import intercepts
from moejax.algorithms.dominance.nsga2 import GENETIC, NSGA2
from moejax.algorithms.recipes import recipe
from moejax.core.population import Population, rows
from moejax.kernels import order
from moejax.kernels.arithmetic import power
from moejax.kernels.geometry import norms
from moejax.kernels.pair_tables import columns
from moejax.kernels.ranges import extent
from moejax.operators.survival import Survival

_FLATTEST, _STEEPEST = 0.1, 20.0  # the exponents p that an estimate may give


class GeometrySurvival(Survival):
    """Fit the surface Σ y^p = 1 to the first front, and spread the members in that norm."""

    pair_tables = 1
    minds_units = True

    def __call__(
        self, key: jax.Array, population: Population, rank: jax.Array, count: int
    ) -> tuple[jax.Array, jax.Array]:
        valid, n_obj = population.valid, population.f.shape[1]
        front = valid & (rank == 0)
        f = jnp.where(valid[:, None], population.f - extent(population.f, front)[0][None], 0)
        corners, inner = find_corners(f, front)
        y = jnp.abs(f) / intercepts(f, front, corners)[None]

        p = self.exponent(y, inner)
        p = jnp.where(inner.any() & (p > _FLATTEST), jnp.minimum(p, _STEEPEST), 1)
        spread = self.spread(columns(y), p, corners, inner, count)
        spread = jnp.where(front.sum() >= n_obj, spread, 0)
        score = jnp.where(front, spread, 1 / _positive(p_norms(columns(y), p)))
        survivors = order.argsort(2 * rank + ~valid, -score)[:count]
        return survivors, rows(score, survivors)

    def exponent(self, y: jax.Array, inner: jax.Array) -> jax.Array:
        """The p that puts the point nearest to the diagonal on the surface, were it on it."""
        off_diagonal = norms(y - y.mean(axis=1, keepdims=True))
        center = y[jnp.where(inner, off_diagonal, jnp.inf).argmin()]
        return -math.log(y.shape[1]) / jnp.log(center.mean())

    def anchors(self, y: jax.Array, p: jax.Array) -> jax.Array:
        """The points (n_obj, count) between which distances are measured."""
        return y

    def distances(self, anchors: jax.Array, one: jax.Array, p: jax.Array) -> jax.Array:
        return p_norms(jnp.abs(anchors - one), p)

    def spread(
        self, y: jax.Array, p: jax.Array, corners: jax.Array, inner: jax.Array, count: int
    ) -> jax.Array:
        """Starting from the corners, add the point that is farthest from its two nearest.

        That sum of two distances is its score. Corners score infinity, and those left over −1.
        """
        anchors, lengths = self.anchors(y, p), _positive(p_norms(y, p))
        index, n_obj = jnp.arange(len(inner)), len(corners)

        def add(turn: jax.Array, carry: tuple[jax.Array, ...]) -> tuple[jax.Array, ...]:
            score, nearest, second = carry
            sums = jnp.where(inner & (score < 0), nearest + second, -1)
            is_corner = turn < n_obj
            chosen = jnp.where(is_corner, corners[jnp.minimum(turn, n_obj - 1)], sums.argmax())
            distance = self.distances(anchors, rows(anchors.T, chosen)[:, None], p) / lengths
            return (
                jnp.where(index == chosen, jnp.where(is_corner, jnp.inf, sums), score),
                jnp.minimum(nearest, distance),
                jnp.minimum(second, jnp.maximum(nearest, distance)),
            )

        start = tuple(jnp.full_like(lengths, value) for value in (-1, jnp.inf, jnp.inf))
        return lax.fori_loop(0, jnp.minimum(n_obj + inner.sum(), count), add, start)[0]


class GeodesicSurvival(GeometrySurvival):
    """The same, with p by Newton's method, and with distances along the surface."""

    def exponent(self, y: jax.Array, inner: jax.Array) -> jax.Array:
        """The p that puts the point nearest to the origin on the surface; 1 if none is found."""
        center = y[jnp.where(inner, norms(y), jnp.inf).argmin()]
        logarithms = jnp.log(jnp.where(center > 0, center, 1))

        def newton(carry: tuple[Any, ...]) -> tuple[Any, ...]:
            steps, p, _ = carry
            terms = jnp.where(center > 0, jnp.exp(p * logarithms), 0)
            change = terms.sum() * jnp.log(terms.sum()) / (terms * logarithms).sum()
            return steps + 1, p - change, jnp.abs(change)

        start = 0, jnp.ones(()), jnp.ones(())
        _, p, change = lax.while_loop(lambda c: (c[0] < 100) & (c[2] > 1e-3), newton, start)
        return jnp.where(change <= 1e-3, p, 1)

    def anchors(self, y: jax.Array, p: jax.Array) -> jax.Array:
        return y / _positive(p_norms(y, p))[None]

    def distances(self, anchors: jax.Array, one: jax.Array, p: jax.Array) -> jax.Array:
        """Two chords, which meet on the surface above the midpoint."""
        middle = self.anchors((anchors + one) / 2, p)
        first, second = (jnp.sqrt(sum((end - middle) ** 2)) for end in (anchors, one))
        return first + second


def find_corners(f: jax.Array, front: jax.Array) -> tuple[jax.Array, jax.Array]:
    """For each axis in turn, the nearest point not yet taken. And a mask of the other points."""

    def take(left: jax.Array, on_axis: jax.Array) -> tuple[jax.Array, jax.Array]:
        corner = jnp.where(left, norms(jnp.where(on_axis[None], 0, f)), jnp.inf).argmin()
        return left & (jnp.arange(len(f)) != corner), corner

    inner, corners = lax.scan(take, front, jnp.eye(f.shape[1], dtype=bool))
    return corners, inner


def p_norms(points: jax.Array, p: jax.Array) -> jax.Array:
    """‖·‖_p of each column of non-negative points (n_obj, count), without underflow in a power."""
    largest = points.max(axis=0)
    first, *others = (power(row / _positive(largest), p) for row in points)
    return largest * power(sum(others, first), 1 / p)


def _positive(lengths: jax.Array) -> jax.Array:
    return jnp.maximum(lengths, jnp.finfo(lengths.dtype).tiny ** 0.5)


@recipe(variation=GENETIC, mating=None, survival=GeometrySurvival(), normalize=None)
def age_moea(pop_size: int = 100, **shared: Any) -> NSGA2:
    """AGE-MOEA: NSGA-II that estimates the front's curvature, and spreads members along it.

    The first front is scaled by the plane through its corners. Its most central point gives the p
    of a surface Σ y^p = 1. From the corners on, the point whose two nearest are farthest is added
    next, in the p-norm and relative to its own length. Later fronts go by their length
    (Panichella, 2019). These scores replace the crowding distance, also in tournaments.

    As in pymoo, p is at most 20. Constraints go by constrained domination.
    """
    return NSGA2("age-moea", pop_size, **shared)


@recipe(variation=GENETIC, mating=None, survival=GeodesicSurvival(), normalize=None)
def age_moea2(pop_size: int = 100, **shared: Any) -> NSGA2:
    """AGE-MOEA-II: AGE-MOEA with a closer fit of the front, and distances along it.

    Newton's method finds the p for which the point nearest to the origin has Σ y^p = 1. Points are
    projected onto that surface, and two chords stand for the way between them (Panichella, 2022).
    """
    return NSGA2("age-moea2", pop_size, **shared)
