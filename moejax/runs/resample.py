"""New draws for the designs of a front on a noisy problem."""

from typing import Any

import jax
import numpy as np

from moejax.core import checks
from moejax.core.problem import Problem
from moejax.runs.draws import averaged
from moejax.runs.front import Front, best_of
from moejax.runs.job import LARGEST_SEED
from moejax.runs.minimize import as_problem
from moejax.runs.result import Result
from moejax.storage import identity

_STREAM = 0x72657361  # keeps these keys apart from those of a run with the same seed
_MOST_NUMBERS = 2**22  # in the points of one call


@checks.suggest_keywords
def resample(
    problem: Problem | str, front: Front | Result, *, draws: int = 100, seed: int = 0
) -> Front:
    """Evaluate a front's designs afresh, and return the front of their means.

    On a noisy problem a published algorithm keeps the designs that drew luckily, and reports those
    draws. The new ones have played no part in any selection. Designs that then prove dominated or
    infeasible are left out, and the others have a `standard_error`.

    Args:
        problem, front: A noisy problem, and a front or one run on it.
        draws: The evaluations of each design. One that fails does not count in the mean.
        seed: For the keys.

    Example:
        >>> import jax, moejax as mj
        >>> noisy = mj.Problem(
        ...     lambda x, key: x + jax.random.normal(key, (2,)), [0, 0], [1, 1], noisy=True
        ... )
        >>> lucky = mj.minimize(noisy, mj.algorithms.nsga2(10), generations=20).front
        >>> bool(lucky.f.min() < -1 < mj.resample(noisy, lucky).f.min())
        True
    """
    problem = as_problem(problem)
    front = _checked(problem, front)
    draws, seed = checks.whole("draws", draws, 2), checks.whole("seed", seed, 0, LARGEST_SEED)
    if not len(front):
        return front
    problem.refresh()
    key = jax.random.fold_in(jax.random.key(seed), _STREAM)
    at_once, parts = max(_MOST_NUMBERS // front.x.size, 1), []
    for start in range(0, draws, at_once):
        x = np.tile(front.x, (min(at_once, draws - start), 1))
        found = problem._evaluation(x, jax.random.fold_in(key, start))
        parts.append(jax.device_get(found.replace(x=np.arange(len(x))[:, None] % len(front))))
    means, errors, _ = averaged(jax.tree.map(lambda *each: np.concatenate(each), *parts))
    g = np.where(np.isfinite(means.g), means.g, 0)
    violation = np.where(means.succeeded, np.maximum(g, 0).sum(axis=1), np.inf)
    arrays = front.x[means.x[:, 0]], means.f, g, violation, means.aux
    return best_of(problem.description, identity.fingerprint(problem), *arrays, error=errors)


def _checked(problem: Problem, front: Any) -> Front:
    front = front.front if isinstance(front, Result) else front
    if not isinstance(front, Front):
        raise TypeError(
            f"resample takes a problem and then a front or a result, not {type(front).__name__}. "
            "For points of your own, use problem.evaluate."
        )
    if not problem.noisy:
        raise ValueError(
            f"Problem {problem.name!r} is not noisy, so every draw would be the same. If its "
            "values vary from call to call, pass noisy=True to it."
        )
    if front.x.shape[1] != problem.n_var:
        raise ValueError(
            f"This front has {front.x.shape[1]} variables, so it does not belong to {problem!r}."
        )
    return front
