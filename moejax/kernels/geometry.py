"""Distances and angles between two sets of points, in forms that keep their digits in float32."""

import jax
import jax.numpy as jnp


def squared_distances(first: jax.Array, second: jax.Array) -> jax.Array:
    """Entry [i, j] is ‖first[i] − second[j]‖², for (rows, n_obj) and (columns, n_obj).

    Subtracting before squaring loses nothing to cancellation: duplicates are at exactly 0, and a
    set's own matrix is exactly symmetric. The loop over objectives fuses into one kernel.
    """
    first, second = first.T, second.T
    total = (first[0][:, None] - second[0][None]) ** 2
    for m in range(1, len(first)):
        total += (first[m][:, None] - second[m][None]) ** 2
    return total


def distances(first: jax.Array, second: jax.Array) -> jax.Array:
    return jnp.sqrt(squared_distances(first, second))


def norms(points: jax.Array) -> jax.Array:
    """The length of each row, without overflow or underflow in the squares."""
    largest = jnp.abs(points).max(axis=-1)
    scaled = points / jnp.where(largest > 0, largest, 1)[..., None]
    return largest * jnp.sqrt((scaled**2).sum(axis=-1))


def unit(points: jax.Array) -> jax.Array:
    """Each row scaled to length 1. A zero row stays zero."""
    length = norms(points)
    return points / jnp.where(length > 0, length, 1)[..., None]


def angle_of_chord(squared_chord: jax.Array) -> jax.Array:
    """The angle between two unit vectors at this squared distance.

    An arccos of their product would be 0 for any angle below 3e-4 in float32. The angle grows
    with the chord, so a kernel can compare chords and convert only the one that it keeps.
    """
    return 2 * jnp.arcsin(jnp.minimum(jnp.sqrt(squared_chord) / 2, 1))
