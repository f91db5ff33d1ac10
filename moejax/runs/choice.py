"""Choosing one point of a front.

Each function takes minimised objectives f (points, n_obj) and returns the index of a row. It looks
at the non-dominated rows without NaN or an infinite value, with each objective scaled from 0 at
their best to 1 at their worst, so units do not matter. An objective on which they all agree is
ignored, and a row with a penalty such as 1e10 sets no scale. Of equally good rows, the first
is chosen.
"""

from typing import Any

import numpy as np

from moejax.kernels.host_dominance import is_nondominated
from moejax.kernels.ranges import far_sides

_TIE = 1e-12  # Scores that differ by less are equal: rounding must not decide.
_LARGEST = 1e150  # can be squared


def knee(f: Any) -> int:
    """The point of the best trade-off: the least sum of scaled objectives.

    With two objectives, it lies furthest in front of the line through the front's ends. On a
    straight or concave front no point has a smaller sum than the ends, which are the best points
    of the single objectives. There the most balanced point is chosen: the one whose worst scaled
    objective is least.

    Example:
        >>> knee([[0, 100], [1, 10], [5, 5], [10, 0]])
        1
    """
    rows, scaled, _, _ = _candidates(f)
    scaled = np.maximum(scaled, 0)  # A row with a penalty gains nothing by lying beyond an end.
    sums, worst = scaled.sum(axis=1), scaled.max(axis=1)
    # The margin allows for a straight front that was computed in float32.
    if sums.min() < sums[scaled.argmin(axis=0)].min() - 1e-5:
        return _best(rows, sums, worst)
    return _best(rows, worst, sums)


def by_weights(f: Any, weights: Any) -> int:
    """The point whose largest weighted, scaled objective is least (Tchebycheff's rule).

    A greater weight asks for a better value of that objective. Unlike a weighted sum, the rule
    can choose any point of a concave front.

    Args:
        weights: A number of at least 0 for each objective. Only their ratios matter.

    Example:
        >>> by_weights([[0, 100], [1, 10], [5, 5], [10, 0]], [1, 20])
        3
    """
    rows, scaled, _, _ = _candidates(f)
    weights = _per_objective("weights", weights, scaled.shape[1])
    if weights.min() < 0 or not weights.any():
        raise ValueError(f"weights must be at least 0, and not all 0, not {weights.tolist()}.")
    weighted = scaled * (weights / weights.max())
    return _best(rows, weighted.max(axis=1), weighted.sum(axis=1), scaled.sum(axis=1))


def nearest_to(f: Any, target: Any) -> int:
    """The point at the least Euclidean distance from a target, in scaled objectives.

    Args:
        target: A value for each objective, in the units and signs of `f`.

    Example:
        >>> nearest_to([[0, 100], [1, 10], [5, 5], [10, 0]], [4, 0])
        2
    """
    rows, scaled, low, span = _candidates(f)
    aim = _scale(_per_objective("target", target, len(low)), low, span)
    # |s − a|² less the constant |a|², which would swamp the rest for a distant target.
    return _best(rows, (scaled * (scaled - 2 * aim)).sum(axis=1), scaled.sum(axis=1))


def _candidates(f: Any) -> tuple[np.ndarray, np.ndarray, np.ndarray, np.ndarray]:
    """The rows to choose from, their scaled objectives, and each objective's best and range."""
    f = _as_numbers("f", f)
    if f.ndim != 2 or not f.shape[1]:
        raise ValueError(f"f has shape {f.shape}, but must be one set of shape (points, n_obj).")
    rows = np.flatnonzero(np.isfinite(f).all(axis=1))
    if not len(rows):
        cause = "every row holds NaN or an infinite value" if len(f) else "the set is empty"
        raise ValueError(f"There is no point to choose: {cause}.")
    rows = rows[is_nondominated(f[rows], keep_equal=True)]
    is_near = ~far_sides(f[rows]).any(axis=1)
    near = f[rows[is_near] if is_near.sum() > 1 else rows]
    low, span = near.min(axis=0), np.ptp(near, axis=0)
    return rows, _scale(f[rows], low, span), low, span


def _scale(f: np.ndarray, low: np.ndarray, span: np.ndarray) -> np.ndarray:
    with np.errstate(over="ignore"):
        return np.clip((f - low) / np.where(span > 0, span, np.inf), -_LARGEST, _LARGEST)


def _best(rows: np.ndarray, *scores: np.ndarray) -> int:
    """The first row with the least score. Each further score settles the ties that are left."""
    tied = np.ones(len(rows), bool)
    for score in scores:
        tied &= score <= score[tied].min() + _TIE
    return int(rows[tied.argmax()])


def _as_numbers(name: str, value: Any) -> np.ndarray:
    try:
        return np.asarray(value, np.float64)
    except (TypeError, ValueError) as error:
        raise TypeError(f"{name} must be an array of numbers ({error}).") from None


def _per_objective(name: str, value: Any, n_obj: int) -> np.ndarray:
    array = _as_numbers(name, value)
    if array.shape != (n_obj,) or not np.isfinite(array).all():
        raise ValueError(
            f"{name} must be {n_obj} finite numbers, one for each objective, not {array.tolist()}."
        )
    return array
