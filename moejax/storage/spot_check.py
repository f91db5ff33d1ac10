"""Settling doubt about a function, by evaluating stored points again."""

import math
import time

import jax
import numpy as np

from moejax.core.evaluation import Evaluation
from moejax.core.problem import Problem

_MOST_POINTS = 1024
_FEWEST_POINTS, _FEWEST_REPEATS = 3, 2  # so a slow function is called five times at most
_SECONDS = 0.2  # that the further points of a quick function may take
_NOISES = 5  # a survivor's stored value is a lucky draw, so it lies further off than a new one
_FALSE_ALARMS = 0.001  # how often noise alone may pass for an edit


def gives_values(problem: Problem, *stored: Evaluation | None) -> bool:
    """Whether the problem gives the stored values, to rounding, or else to its own noise.

    Give a first population before any survivors: those lie where an edit often changes nothing.
    """
    x, then = _in_checking_order(problem, [each for each in stored if each is not None])
    if not len(x):
        return False

    def evaluated(points: np.ndarray, seed: int) -> np.ndarray:
        f, g = problem.evaluate(points, jax.random.key(seed) if problem.noisy else None)
        return np.hstack(_comparable(Evaluation(points, np.asarray(f), np.asarray(g))))

    is_opaque = problem.functions.source is not None
    parts, count = [], len(x)
    for row in range(min(_FEWEST_POINTS, len(x)) if is_opaque else 0):
        started = time.perf_counter()  # the last call counts, as the first may start a worker
        parts.append(evaluated(x[row : row + 1], row))
        count = int(_SECONDS / max(time.perf_counter() - started, 1e-9))
        count = count if count > _FEWEST_POINTS + _FEWEST_REPEATS else _FEWEST_POINTS
    x, then = x[:count], then[:count]
    now = np.vstack([*parts, evaluated(x[len(parts) :], len(x))] if x[len(parts) :].size else parts)
    rounding = 1000 * np.finfo(then.dtype).eps * (problem.traceable + np.abs(then).max(axis=0))
    if (agrees := (np.abs(now - then) <= rounding).all()) or not (is_opaque or problem.noisy):
        return bool(agrees)
    repeats = len(x) if len(x) > _FEWEST_POINTS else _FEWEST_REPEATS
    return _within_noise(now - then, now[:repeats] - evaluated(x[:repeats], len(x) + 1), rounding)


def _comparable(found: Evaluation) -> list[np.ndarray]:
    """f and g, with 0 for what a point that has not failed may lack."""
    f = np.where(np.isfinite(found.f).all(axis=1, keepdims=True), found.f, np.nan)
    return [np.where(np.isfinite(each) | found.failed[:, None], each, 0) for each in (f, found.g)]


def _in_checking_order(problem: Problem, stored: list[Evaluation]) -> tuple[np.ndarray, np.ndarray]:
    """The worst point, where a penalty shows; then the others, so that any first few are spread."""
    sound = [each.take(~each.failed) for each in stored]
    x, f, g = (np.concatenate([getattr(each, name) for each in sound]) for name in "xfg")
    f, g = _comparable(Evaluation(x, f, g))
    if not len(x):
        return x, f
    minimized = problem.description.flip(f) / 2
    span = np.ptp(minimized, axis=0)
    worst = (minimized / np.where(span > 0, span, 1)).sum(axis=1).argmax()
    golden = np.argsort((np.arange(len(x)) - worst) * (math.sqrt(5) - 1) / 2 % 1)
    rows = list(dict.fromkeys([worst, len(x) - 1, *golden]))[:_MOST_POINTS]
    return x[rows], np.hstack([f, g])[rows]


def _within_noise(errors: np.ndarray, noise: np.ndarray, rounding: np.ndarray) -> bool:
    """An F-test of the differences from the stored values against those between two new ones."""
    from scipy import stats

    total = len(errors)
    errors, noise = (each[np.isfinite(each).all(axis=1)] for each in (errors, noise))
    if 2 * len(errors) <= total or not len(noise):
        return False
    factor = max(_NOISES, stats.f.isf(_FALSE_ALARMS, len(errors), len(noise)) ** 0.5)
    error, spread = (np.sqrt((each.astype(float) ** 2).mean(axis=0)) for each in (errors, noise))
    return bool((error <= factor * spread + rounding).all())
