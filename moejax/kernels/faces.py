"""The gradient of the hypervolume, in two or three objectives (Emmerich and Deutz, 2014)."""

import jax
import jax.numpy as jnp
from jax import lax


def exposed_faces(sides: jax.Array, group: jax.Array) -> jax.Array:
    """The derivatives of the volume of each group's boxes by their sides (boxes, n_obj).

    The boxes share a corner. A derivative is the area of a box's outer face that no longer box of
    its group covers.
    """
    n_obj = sides.shape[1]
    if n_obj == 2:
        sides = jnp.column_stack([sides, jnp.ones(len(sides))])
    # With the columns in this order, `_along_first` does each axis in turn.
    faces = (_along_first(jnp.roll(sides, -axis, axis=1), group) for axis in range(n_obj))
    return jnp.column_stack(list(faces))


def _along_first(sides: jax.Array, group: jax.Array) -> jax.Array:
    """Each face is cut into strips at the other boxes' widths, the widest first."""
    length, width, height = sides.T
    order = jnp.argsort(-width)
    covers = (group[order][None] == group[:, None]) & (length[order][None] > length[:, None])
    covered = lax.cummax(jnp.where(covers, height[order][None], 0), axis=1)
    strips = -jnp.diff(jnp.minimum(width[order][None], width[:, None]), axis=1, append=0)
    return (strips * jnp.maximum(height[:, None] - covered, 0)).sum(axis=1)
