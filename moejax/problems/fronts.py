"""Samples of fronts that several suites share, and ways to fit them to constraints.

Published IGD values depend on how a front is sampled, so the samples follow PlatEMO 2.9.
"""

import functools
import itertools
from collections.abc import Callable
from typing import Any

import numpy as np

from moejax.kernels.directions import largest_lattice
from moejax.kernels.host_dominance import is_nondominated
from moejax.problems.benchmark import Front

Limits = Callable[[np.ndarray], Any]
"""Maps objectives (n_obj, points) to constraints (count, points)."""


def simplex(n_points: int, n_obj: int) -> np.ndarray:
    """The largest lattice that fits, with no entry below 1e-6."""
    return np.maximum(largest_lattice(n_obj, n_points), 1e-6)


def sphere(n_points: int, n_obj: int) -> np.ndarray:
    return unit(simplex(n_points, n_obj))


def graph(n_points: int, curve: Callable, start: float = 0.0) -> np.ndarray:
    """The points (f1, curve(f1)) at equal steps of f1, up to 1."""
    f1 = np.linspace(start, 1, n_points)
    return np.column_stack([f1, curve(f1)])


def unit(points: np.ndarray) -> np.ndarray:
    return points / np.sqrt(np.square(points).sum(axis=1, keepdims=True))


def products(along: np.ndarray, across: np.ndarray) -> np.ndarray:
    """`shapes.products` for rows (points, M - 1), in NumPy."""
    one = np.ones((len(along), 1))
    return (np.hstack([one, along.cumprod(axis=1)]) * np.hstack([across, one]))[:, ::-1]


def non_dominated(f: np.ndarray) -> np.ndarray:
    """The rows of f that no other dominates, in their order. Equal rows are all kept."""
    return f[is_nondominated(f, keep_equal=True)]


def without(f: np.ndarray, *gaps: tuple[np.ndarray | float, np.ndarray | float]) -> np.ndarray:
    """The rows of f whose first objective is in none of these open intervals."""
    return f[~np.any([(low < f[:, 0]) & (f[:, 0] < high) for low, high in gaps], axis=0)]


def at_most(f: np.ndarray, n_points: int) -> np.ndarray:
    """Up to `n_points` rows of f, at equal steps from the first to the last."""
    return f[np.linspace(0, len(f) - 1, min(n_points, len(f))).round().astype(int)]


def filtered(candidates: Front) -> Front:
    """Make a front of the best of some candidates, of which many may be infeasible or dominated."""

    @functools.lru_cache(maxsize=1)
    def best(count: int, **settings: Any) -> np.ndarray:
        return non_dominated(np.unique(candidates(count, **settings), axis=0))

    def front(n_points: int, **settings: Any) -> np.ndarray:
        # Of a mere handful, none might be left, or only some that lie behind the front.
        return at_most(best(max(n_points, 1000), **settings), n_points)

    return front


def feasible(f: np.ndarray, limits: Limits) -> np.ndarray:
    return f[_holds(f, limits)]


def pushed(
    f: np.ndarray, direction: Any, limits: Limits, reach: float, step: float = 1e-3
) -> np.ndarray:
    """The first feasible point f + s · direction of each row, for s from 0 to `reach`.

    Rows that have none are dropped. s is found in steps, and then by bisection.
    """
    direction = np.broadcast_to(direction, f.shape)
    high, waiting = np.zeros(len(f)), np.arange(len(f))
    for s in np.append(np.arange(0, reach, step), reach):
        high[waiting] = s
        waiting = waiting[~_holds(f[waiting] + s * direction[waiting], limits)]
        if not len(waiting):
            break
    low = np.maximum(high - step, 0)
    for _ in range(24):
        middle = (low + high) / 2
        holds = _holds(f + middle[:, None] * direction, limits)
        low, high = np.where(holds, low, middle), np.where(holds, middle, high)
    return np.delete(f + high[:, None] * direction, waiting, axis=0)


def _holds(f: np.ndarray, limits: Limits) -> np.ndarray:
    # Many fronts lie exactly on a boundary, where rounding must not decide.
    return np.max(limits(f.T), axis=0) <= 1e-12


def broken_grid(n_points: int, axes: int, limits: tuple[float, float, float]) -> list[np.ndarray]:
    """Positions in [0, a] or [b, c] along each axis, for limits (a, b, c): an array for each axis.

    They are the smallest full grid of at least `n_points`, while that is affordable.
    """
    side = next(side for side in itertools.count(2) if side**axes >= n_points)
    if side**axes <= 200 * n_points:
        shares = np.indices((side,) * axes, np.min_scalar_type(side)).reshape(axes, -1) / (side - 1)
    else:
        shares = np.random.RandomState(0).random_sample((axes, max(n_points, 2)))
        shares[:, :2] = [0, 1]  # the extremes of every objective
    end, restart, last = limits
    lengths = (share * (end + last - restart) for share in shares)
    return [np.where(length <= end, length, length + restart - end) for length in lengths]
