"""Giving members to the reference directions at the least angle."""

import functools
from typing import Any

import jax
import jax.numpy as jnp
import numpy as np

from moejax.kernels.arithmetic import greater
from moejax.kernels.compiler import cpu_barrier, materialize
from moejax.kernels.geometry import angle_of_chord
from moejax.kernels.pair_tables import column_minimum, columns, minima, others, pair_table


def polar(points: jax.Array) -> tuple[jax.Array, jax.Array]:
    """Each row's length, and the row scaled to length 1. A zero row stays zero."""
    across = columns(points)
    largest = cpu_barrier(functools.reduce(greater, jnp.abs(across)))  # so that no square overflows
    scaled = cpu_barrier(across / jnp.where(largest > 0, largest, 1)[None])
    length = cpu_barrier(jnp.sqrt(functools.reduce(jnp.add, scaled**2)))
    return largest * length, (scaled / jnp.maximum(length, 1)[None]).T


def associate(units: jax.Array, directions: Any) -> tuple[jax.Array, jax.Array]:
    """For each unit vector, its least angle to one of the unit `directions`, and that index.

    The origin lies on every direction, so a zero row goes to the first.
    """
    chord, index = minima(pair_table(directions, units))
    away = (columns(units) != 0).any(axis=0)
    return materialize(jnp.where(away, angle_of_chord(chord), 0)), jnp.where(away, index, 0)


def least_angles(directions: Any) -> jax.Array:
    """Each unit direction's least angle to another. It is never 0, so it can divide."""
    chord: Any
    if isinstance(directions, np.ndarray):  # fixed, so it is no work of a generation
        chord = np.array([np.partition(((directions - d) ** 2).sum(1), 1)[1] for d in directions])
    else:
        chord = column_minimum(pair_table(directions, directions), others(len(directions)))
    return jnp.maximum(angle_of_chord(chord), jnp.finfo(directions.dtype).eps)
