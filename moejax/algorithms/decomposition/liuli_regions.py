"""Sub-regions of the objective space, each with some of the weights and a reservoir of mates."""

import functools
from typing import NamedTuple

import jax
import jax.numpy as jnp
import numpy as np

from moejax.core.population import Population, rows
from moejax.kernels import random
from moejax.kernels.claims import least_rows
from moejax.kernels.directions import directions
from moejax.kernels.geometry import squared_distances, unit
from moejax.kernels.pair_tables import by_columns
from moejax.kernels.scalarizing import even_weights, tchebycheff


class Regions(NamedTuple):
    """Fixed by sizes alone. The weights of one region are consecutive."""

    centres: np.ndarray  # (regions, n_obj), unit vectors
    weights: np.ndarray  # (weights, n_obj)
    home: np.ndarray  # (weights,), the region of each weight
    starts: np.ndarray  # (regions,), the first weight of each region
    sizes: np.ndarray  # (regions,), how many weights it has


@functools.lru_cache(maxsize=16)
def divide(n_obj: int, size: int, count: int) -> Regions:
    """Share `size` even directions among `count` even centres, and drop those that get none."""
    centres = directions(n_obj, count)
    centres = centres / np.linalg.norm(centres, axis=1, keepdims=True)
    # Rounded, so that a lattice's equal angles tie on every machine.
    nearest = (directions(n_obj, size) @ centres.T).round(12).argmax(axis=1)
    by_region = np.argsort(nearest, kind="stable")
    used, starts, home, sizes = np.unique(nearest[by_region], True, True, True)
    weights = even_weights(n_obj, size, reciprocal=True)[by_region]
    return Regions(
        centres[used], weights, *(part.astype(np.int32) for part in (home, starts, sizes))
    )


def locate(regions: Regions, points: Population, ideal: jax.Array) -> jax.Array:
    """The region of each point: the centre at the least angle, seen from the ideal point."""
    offset = jnp.where(points.valid[:, None], points.f / 2 - ideal[None] / 2, 0)
    chords = squared_distances(jnp.asarray(regions.centres, float), by_columns(unit(offset)))
    return least_rows(jnp.ones(chords.shape, bool), chords)


def select(
    regions: Regions, candidates: Population, region: jax.Array, ideal: jax.Array
) -> jax.Array:
    """The candidate that each weight keeps: the least violating, of its region, of least score.

    Those three decide in that order, and then the lower index. Weights may share a candidate.
    """
    offset = jnp.where(candidates.valid[:, None], candidates.f - ideal[None], 0)
    eligible = candidates.violation == candidates.violation.min()
    inside = eligible[:, None] & (region[:, None] == np.arange(len(regions.centres))[None])
    occupied = rows(inside.any(axis=0), regions.home)
    allowed = eligible[:, None] & ((region[:, None] == regions.home[None]) | ~occupied[None])
    return least_rows(allowed, tchebycheff(offset[:, None], regions.weights[None]))


def draw_entries(key: jax.Array, regions: Regions, region: jax.Array, depth: int) -> jax.Array:
    """A random entry of each given region's reservoir, which has `depth` for each weight."""
    start, size = depth * rows(jnp.stack([regions.starts, regions.sizes], axis=1), region).T
    return start + random.to_index(random.words(key, len(region)), size)
