"""MaF8 and MaF9: distances in the plane to the corners, or the sides, of a regular polygon.

Corner m is at angle 2πm / M, clockwise from the top of the unit circle. The Pareto set is the
polygon itself.
"""

import math

import jax
import jax.numpy as jnp
import numpy as np

from moejax.core.functions import Function
from moejax.core.problem import Problem
from moejax.core.pytree import bind
from moejax.problems.benchmark import Front, at_least, box, cached
from moejax.problems.shapes import root

LIMIT = 10_000


def maf8(x: jax.Array, n_obj: int) -> jax.Array:
    return root(jnp.sum((x[None] - _corners(n_obj)) ** 2, axis=1))


def maf9(x: jax.Array, n_obj: int) -> jax.Array:
    return abs(_past_sides(x, n_obj))


def leave_zones(x: jax.Array, n_obj: int) -> jax.Array:
    """Move a point of a forbidden zone straight outwards, to half the reach of the box.

    PlatEMO draws such a point again anywhere in the box, which also sends it far away.
    """
    forbidden = in_forbidden_zone(x, n_obj)
    return x * jnp.where(forbidden, LIMIT / 2 / jnp.maximum(abs(x).max(), 0.1), 1)


def in_forbidden_zone(x: jax.Array, n_obj: int) -> jax.Array:
    """Whether x is in one of the regions outside the polygon that MaF9 excludes.

    The two sides that flank a run of s sides cross at a point C. The zone is the rectangle about
    C with the run's ends as two corners, less the polygon and the polygon's reflection in C.
    """
    start, run = np.mgrid[:n_obj, 1 : math.ceil(n_obj / 2) - 1].reshape(2, -1)
    half = np.pi / n_obj  # half the angle that a side spans
    axes = _bearings((2 * start + run) * half)
    crossing = np.cos(half) / np.cos((run + 1) * half)
    along, across = x[0] * axes[:, 0] + x[1] * axes[:, 1], x[0] * axes[:, 1] - x[1] * axes[:, 0]
    in_rectangle = (abs(along - crossing) <= crossing - np.cos(run * half)) & (
        abs(across) <= np.sin(run * half)
    )
    past = _past_sides(x, n_obj)
    # A signed distance is affine, so at the reflection of x it is twice C's less that of x.
    doubled = 2 * (crossing[:, None] * axes @ _normals(n_obj).T - np.cos(half))
    outside_reflection = (past[None] <= doubled).any(axis=1)
    return (in_rectangle & outside_reflection).any() & (past > 0).any()


def _past_sides(x: jax.Array, n_obj: int) -> jax.Array:
    """How far x is outside the line of each side: (M,), all negative within the polygon."""
    normals = _normals(n_obj)
    return x[0] * normals[:, 0] + x[1] * normals[:, 1] - math.cos(math.pi / n_obj)


def _bearings(angles: np.ndarray) -> np.ndarray:
    return np.column_stack([np.sin(angles), np.cos(angles)])


def _corners(n_obj: int) -> np.ndarray:
    return _bearings(2 * np.pi * np.arange(1, n_obj + 1) / n_obj)


def _normals(n_obj: int) -> np.ndarray:
    return _bearings(np.pi * (2 * np.arange(1, n_obj + 1) + 1) / n_obj)


def _grid_in_polygon(n_points: int, n_obj: int) -> tuple[np.ndarray, np.ndarray]:
    """The points (count, 2) of a square grid that are inside, and their distances to the sides."""
    axis = np.linspace(-1, 1, max(math.ceil(math.sqrt(n_points)), 3))
    x = np.stack(np.meshgrid(axis, axis), axis=-1).reshape(-1, 2)
    past = x @ _normals(n_obj).T - np.cos(np.pi / n_obj)
    inside = past.max(axis=1) <= 1e-12
    return x[inside], abs(past[inside])


def maf8_front(n_points: int, n_obj: int) -> np.ndarray:
    return np.linalg.norm(_grid_in_polygon(n_points, n_obj)[0][:, None] - _corners(n_obj), axis=2)


def maf9_front(n_points: int, n_obj: int) -> np.ndarray:
    return _grid_in_polygon(n_points, n_obj)[1]


def build_maf8(name: str, *, n_obj: int = 3) -> Problem:
    return _build(name, n_obj, maf8, maf8_front, None)


def build_maf9(name: str, *, n_obj: int = 3) -> Problem:
    repair = bind(leave_zones, n_obj=n_obj) if n_obj >= 5 else None
    return _build(name, n_obj, maf9, maf9_front, repair)


def _build(
    name: str, n_obj: int, objectives: Function, front: Front, repair: Function | None
) -> Problem:
    at_least(name, "n_obj", n_obj, 3, "one for each corner of a polygon")
    return Problem(
        bind(objectives, n_obj=n_obj),
        *box(2, 0, (-LIMIT, LIMIT)),
        repair=repair,
        front=cached(front, n_obj=n_obj),
        name=name,
    )
