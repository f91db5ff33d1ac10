"""Indicators of the distance between a set and a reference set. Lower is better."""

import math
from typing import Any

import jax.numpy as jnp
import numpy as np

from moejax.core import checks
from moejax.indicators import nearest
from moejax.indicators.sets import Maximize, Score, Sets, as_sets, root

_FEW_PAIRS = 2**14  # Up to here, trying every pair is quicker than searching each set.


@checks.suggest_keywords
def igd(
    f: Any, reference: Any, *, mask: Any = None, maximize: Maximize = False, average: str = "mean"
) -> Score:
    """Inverted generational distance: from each reference point to the nearest point of the set.

    Args:
        f: Objectives (..., points, n_obj). Rows with NaN or an infinite value are left out.
        reference: A sample (points, n_obj) of the true front.
        mask: True for the rows (..., points) that count.
        maximize: True, or a flag for each objective.
        average: "mean", or "rss" for √(Σd²) / count, as in Zhang, Bi and Wang (2018).

    Returns:
        One value a set (...), which is infinite for an empty set.

    Example:
        >>> import moejax as mj
        >>> print(mj.indicators.igd([[0, 4]], [[0, 4], [3, 0]]))
        2.5
    """
    return _inverted(as_sets(f, mask, maximize, reference), reference, average, worse_only=False)


@checks.suggest_keywords
def igd_plus(f: Any, reference: Any, *, mask: Any = None, maximize: Maximize = False) -> Score:
    """IGD+ (Ishibuchi et al., 2015): `igd`, counting only the objectives where a point is worse.

    Unlike IGD, it never prefers a set to one that dominates it. The arguments are those of `igd`.
    """
    return _inverted(as_sets(f, mask, maximize, reference), reference, "mean", worse_only=True)


@checks.suggest_keywords
def gd(
    f: Any, reference: Any, *, mask: Any = None, maximize: Maximize = False, average: str = "mean"
) -> Score:
    """Generational distance: from each point of the set to the nearest reference point.

    The mean is γ of Deb et al. (2002), and `average="rss"` is PlatEMO's GD. The arguments are
    those of `igd`.
    """
    sets = as_sets(f, mask, maximize, reference)
    average = _checked(average)

    def on_host(points: np.ndarray, reference: np.ndarray) -> Any:
        return _average(nearest.on_host(points, reference), len(points), average, np)

    def on_device(points: Any, valid: Any, reference: Any) -> Any:
        squares = jnp.where(valid, nearest.on_device(points, reference), 0)
        return _average(squares, jnp.maximum(valid.sum(), 1), average, jnp)

    return sets.score(on_host, on_device, sets.reference(reference), empty=math.inf)


@checks.suggest_keywords
def averaged_hausdorff(
    f: Any, reference: Any, *, mask: Any = None, maximize: Maximize = False, p: int = 1
) -> Score:
    """Δp of Schütze et al. (2012): the larger of GD and IGD, each as a power mean with exponent p.

    A larger `p` weighs outliers more. The other arguments are those of `igd`.
    """
    sets, p = as_sets(f, mask, maximize, reference), checks.whole("p", p, 1, 100)

    def on_host(points: np.ndarray, reference: np.ndarray) -> float:
        both = nearest.on_host(points, reference), nearest.on_host(reference, points)
        return max(_power_mean(squares, len(squares), p, np) for squares in both)

    def on_device(points: Any, valid: Any, reference: Any) -> Any:
        outward = jnp.where(valid, nearest.on_device(points, reference), 0)
        inward = nearest.on_device(reference, points, valid)
        return jnp.maximum(
            _power_mean(outward, jnp.maximum(valid.sum(), 1), p, jnp),
            _power_mean(inward, len(inward), p, jnp),
        )

    return sets.score(on_host, on_device, sets.reference(reference), empty=math.inf)


def _inverted(sets: Sets, reference: Any, average: str, worse_only: bool) -> Score:
    average = _checked(average)

    def on_host(points: np.ndarray, reference: np.ndarray) -> Any:
        squares = nearest.on_host(reference, points, worse_only=worse_only)
        return _average(squares, len(reference), average, np)

    def on_device(points: Any, valid: Any, reference: Any) -> Any:
        squares = nearest.on_device(reference, points, valid, worse_only=worse_only)
        return _average(squares, len(reference), average, jnp)

    def together(points: np.ndarray, valid: np.ndarray) -> Any:
        squares = nearest.in_each_set(front, points, valid, worse_only=worse_only)
        return _average(squares, len(front), average, np)

    front = sets.reference(reference)
    if not sets.traced and len(front) * sets.points.shape[-2] <= _FEW_PAIRS:
        return sets.score_together(together, empty=math.inf, width=len(front))
    return sets.score(on_host, on_device, front, empty=math.inf)


def _power_mean(squares: Any, count: Any, p: int, numpy: Any) -> Any:
    """Of distances, taken as shares of the longest so that no power overflows."""
    distances = root(squares, numpy)
    longest = distances.max()
    scalable = (longest > 0) & numpy.isfinite(longest)
    shares = numpy.where(scalable, distances / numpy.where(scalable, longest, 1), 1)
    return longest * ((shares**p).sum() / count) ** (1 / p)


def _checked(average: str) -> str:
    return checks.choice("average", average, ["mean", "rss"])


def _average(squares: Any, count: Any, average: str, numpy: Any) -> Any:
    if average == "rss":
        return root(squares.sum(axis=-1), numpy) / count
    return root(squares, numpy).sum(axis=-1) / count
