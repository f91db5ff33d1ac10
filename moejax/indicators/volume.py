"""The hypervolume: the volume that a set dominates, up to a reference point. Higher is better.

Each point spans a box with the reference point. The code works on the sides of those boxes.
"""

import functools
import warnings
from collections.abc import Callable
from typing import Any

import jax
import jax.numpy as jnp
import numpy as np

from moejax.core import checks
from moejax.indicators.nearest import map_rows
from moejax.indicators.sampling import estimate_volume
from moejax.indicators.sets import Maximize, Score, Sets, as_sets, for_host
from moejax.kernels.host_dominance import is_nondominated

TOLERANCE = 0.01
_ROUNDING = float(np.finfo(np.float32).eps)
# The most non-dominated points for which the exact value is about as quick as an estimate.
_EXACT_POINTS = {4: 5000, 5: 500, 6: 120, 7: 50, 8: 30, 9: 22, 10: 20}
_EXACT_POINTS_BEYOND = 12
_MOST_FOR_MOOCORE = 31  # objectives; beyond that, some of its releases give a wrong volume
# By objectives: the points on a sphere whose exact volume, or contributions, take about a minute.
_SLOW_POINTS = {4: (400_000, 4000), 5: (100_000, 1600), 6: (2800, 350), 7: (750, 160), 8: (230, 90)}
_SLOW_POINTS |= {10: (75, 43), 12: (45, 30), 15: (30, 21), 20: (24, 18)}


@checks.suggest_keywords
def hypervolume(
    f: Any,
    reference_point: Any,
    *,
    mask: Any = None,
    maximize: Maximize = False,
    method: str = "auto",
    tolerance: float = TOLERANCE,
    seed: int = 0,
    return_error: bool = False,
) -> Score:
    """The volume that the set dominates and that dominates the reference point.

    Args:
        f: Objectives (..., points, n_obj). Rows with NaN or an infinite value are left out.
        reference_point: A value for each objective, or one for all, in the signs of `f`. A point
            that is not better than it in every objective adds nothing.
        mask: True for the rows (..., points) that count.
        maximize: True, or a flag for each objective.
        method: "exact", "estimate", or "auto" for exact wherever that is quick. Under jit only
            the exact value is available, for up to three objectives.
        tolerance: An estimate goes on until four standard errors are at most this share of it.
        seed: The estimate's seed. Every set of a batch uses the same one.
        return_error: Whether to return the standard error too, which is 0 for an exact value.

    Returns:
        One value a set (...), which is 0 for an empty set; or a pair of values and errors.

    Example:
        >>> import moejax as mj
        >>> print(mj.indicators.hypervolume([[1, 3], [2, 2], [3, 1]], [4, 4]))
        6.0
    """
    sets = as_sets(f, mask, maximize, reference_point)
    corner = sets.reference_point(reference_point)
    return _score(sets, _sides, corner, method, tolerance, seed, return_error)


@checks.suggest_keywords
def normalized_hypervolume(
    f: Any,
    reference: Any,
    *,
    mask: Any = None,
    maximize: Maximize = False,
    origin: str = "set",
    method: str = "auto",
    tolerance: float = TOLERANCE,
    seed: int = 0,
    return_error: bool = False,
) -> Score:
    """PlatEMO's hypervolume: of (f − low) / (1.1 (high − low)), up to (1, …, 1).

    In minimised signs, `high` is the reference set's maximum, and `low` is 0 or the set's own
    minimum, whichever is less. So sets with negative or maximised objectives each get a scale of
    their own. And the order of two sets depends on where 0 lies. To compare sets, pass
    `origin="ideal"`, as the indicator `hv` does.

    Args:
        reference: A sample (points, n_obj) of the true front.
        origin: What gives `low`: "ideal" for the reference set's minimum; or the lesser of 0 and
            the minimum of the "set", as in PlatEMO, or of the "reference".

    The other arguments are those of `hypervolume`.
    """
    sets = as_sets(f, mask, maximize, reference)
    origin = checks.choice("origin", origin, ["set", "reference", "ideal"])
    front = sets.reference(reference)
    columns = front.T if sets.traced else np.ascontiguousarray(front.T)  # Quicker to reduce.
    limits = sets.numpy.stack([columns.min(axis=1), columns.max(axis=1)])
    sides = functools.partial(_scaled_sides, origin=origin)
    return _score(sets, sides, limits, method, tolerance, seed, return_error)


@checks.suggest_keywords
def hypervolume_contributions(
    f: Any, reference_point: Any, *, mask: Any = None, maximize: Maximize = False
) -> np.ndarray:
    """For each point (..., points), the exact volume that its set's front would lose without it.

    It is 0 for a point that is dominated, repeated or left out. Dominated points do not fill the
    gap that another leaves. The arguments are those of `hypervolume`. It does not work under jit.

    Example:
        >>> import moejax as mj
        >>> mj.indicators.hypervolume_contributions([[1, 3], [2, 1], [3, 3]], [4, 4]).tolist()
        [1.0, 4.0, 0.0]
    """
    sets = as_sets(f, mask, maximize, reference_point).concrete("hypervolume_contributions")
    corner, values = sets.reference_point(reference_point)[0], np.zeros(sets.valid.shape)
    for index in np.ndindex(values.shape[:-1]):
        points = sets.points[index]
        rows = np.flatnonzero(sets.valid[index] & (points < corner).all(axis=1))
        if len(rows):
            rows = rows[is_nondominated(points[rows], keep_equal=True)]
            _warn_if_slow(points[rows], 1, "Stop the program, and choose fewer points.")
            values[index][rows] = _contributions(points[rows], corner)
    return values


def is_quick(n_points: int, n_obj: int) -> bool:
    """Whether `method="auto"` is exact for this many non-dominated points."""
    return n_obj <= 3 or n_points <= _EXACT_POINTS.get(n_obj, _EXACT_POINTS_BEYOND)


def _warn_if_slow(sides: np.ndarray, kind: int, remedy: str) -> None:
    """`kind` is 0 for the volume of these points, and 1 for their contributions."""
    count, n_obj = sides.shape
    most = np.interp(n_obj, list(_SLOW_POINTS), [each[kind] for each in _SLOW_POINTS.values()])
    if n_obj > 3 and count > most:
        warnings.warn(
            f"The exact hypervolume of {count:,} points in {n_obj} objectives may take minutes "
            f"or far longer. {remedy}",
            RuntimeWarning,
            stacklevel=2,
        )


def _sides(points: Any, valid: Any, corner: Any, *, numpy: Any) -> Any:
    return numpy.where(valid[..., None], corner - points, 0)


def _scaled_sides(points: Any, valid: Any, limits: Any, *, origin: str, numpy: Any) -> Any:
    low, high = limits[:1], limits[1:]
    if origin != "ideal":
        low = numpy.minimum(points.min(axis=-2, keepdims=True) if origin == "set" else low, 0)
    span = 1.1 * numpy.where(high > low, high - low, 1)
    # An objective without a range only asks whether a point reaches the reference set's value.
    reaches = points <= high + _ROUNDING * abs(high)
    sides = numpy.where(high > low, 1 - (points - low) / span, reaches)
    return numpy.where(valid[..., None], sides, 0)


def _score(
    sets: Sets,
    sides: Callable[..., Any],
    reference: Any,
    method: str,
    tolerance: float,
    seed: int,
    return_error: bool,
) -> Score:
    method = checks.choice("method", method, ["auto", "exact", "estimate"])
    return_error = checks.flag("return_error", return_error)
    if sets.traced and (sets.n_obj > 3 or method == "estimate"):
        raise ValueError(
            "Under jit, vmap or grad the hypervolume is exact and takes up to three objectives. "
            "Return the objectives, and score them outside; leading batch axes work there."
        )
    tolerance = float(checks.real("tolerance", tolerance, 0.0, 1.0, above=True))
    seed = checks.whole("seed", seed)

    def on_host(points: np.ndarray, reference: np.ndarray) -> tuple[float, float]:
        return _volume(for_host(sides)(points, reference), method, tolerance, seed)

    def on_device(points: jax.Array, valid: jax.Array, reference: jax.Array) -> jax.Array:
        return _sweep(sides(points, valid, reference, numpy=jnp))

    if sets.traced:
        value = sets.score(on_host, on_device, reference, empty=0.0)
        error = jnp.zeros_like(value)
    elif sets.n_obj == 2 and method != "estimate":
        value = sets.score_together(
            lambda points, valid: _areas(sides(points, valid, reference, numpy=np)), empty=0.0
        )
        error = np.zeros_like(value)[()]
    else:
        value, error = np.moveaxis(sets.score(on_host, None, reference, empty=(0.0, 0.0)), -1, 0)
    return (value, error) if return_error else value


def _volume(sides: np.ndarray, method: str, tolerance: float, seed: int) -> tuple[float, float]:
    sides = sides[(sides > 0).all(axis=1)]
    n_obj = sides.shape[1]
    if not len(sides) or np.isinf(sides).any():
        return (np.inf if len(sides) else 0.0), 0.0
    if n_obj > 3:
        # Sorted, so that an estimate does not depend on the order of the rows.
        sides = sides[np.lexsort(sides.T)]
        sides = sides[is_nondominated(-sides)]
    if method == "exact" or (method == "auto" and is_quick(*sides.shape)):
        _warn_if_slow(sides, 0, 'Stop the program, and use method="auto" for an estimate.')
        return _exact_volume(sides), 0.0
    return estimate_volume(sides, tolerance, seed)


def _exact_volume(sides: np.ndarray) -> float:
    import moocore

    if sides.shape[1] <= _MOST_FOR_MOOCORE:
        return moocore.hypervolume(-sides, ref=np.zeros(sides.shape[1]))
    sides = sides[is_nondominated(-sides)] if len(sides) > 1 else sides
    return sum(_own_volume(box, sides[:row]) for row, box in enumerate(sides))


def _own_volume(box: np.ndarray, others: np.ndarray) -> float:
    """A box less its part in the others (While, Bradstreet and Barone, 2012)."""
    return float(box.prod()) - _exact_volume(np.minimum(others, box))


def _contributions(points: np.ndarray, corner: np.ndarray) -> np.ndarray:
    import moocore

    if len(corner) <= _MOST_FOR_MOOCORE:
        return moocore.hv_contributions(points, ref=corner)
    sides = corner - points
    return np.array([_own_volume(box, np.delete(sides, row, 0)) for row, box in enumerate(sides)])


def _areas(sides: np.ndarray) -> np.ndarray:
    """The exact areas (sets,) for sides (sets, boxes, 2)."""
    width, height = np.moveaxis(sides, -1, 0)
    counted = (width > 0) & (height > 0)
    width, height = np.where(counted, width, 0), np.where(counted, height, 0)
    order = np.argsort(-width, axis=1, stable=True)
    width, height = (np.take_along_axis(side, order, axis=1) for side in (width, height))
    rises = np.diff(np.maximum.accumulate(height, axis=1), axis=1, prepend=0)
    # Summed in order, so that rows which do not count change no digit.
    return np.cumsum(np.where(rises > 0, width * rises, 0), axis=1)[:, -1]


def _sweep(sides: jax.Array) -> jax.Array:
    """The exact volume for sides (boxes, n_obj) in up to three objectives, slice by slice."""
    sides = jnp.maximum(sides, 0)
    if sides.shape[1] == 1:
        return sides.max()
    sides = sides[jnp.argsort(-sides[:, 0])]
    widths = -jnp.diff(sides[:, 0], append=0)

    def area(heights: jax.Array) -> jax.Array:
        return jnp.sum(widths * jax.lax.cummax(heights))

    if sides.shape[1] == 2:
        return area(sides[:, 1])
    order = jnp.argsort(-sides[:, 2])
    place = jnp.argsort(order)
    areas = map_rows(
        lambda level: area(jnp.where(place <= level, sides[:, 1], 0)),
        jnp.arange(len(sides)),
        len(sides),
    )
    return jnp.sum(areas * -jnp.diff(sides[order, 2], append=0))
