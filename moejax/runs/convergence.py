"""A run's best feasible points as its evaluations go on, from its history or its log."""

from collections.abc import Iterator
from typing import TYPE_CHECKING, Any

import numpy as np

from moejax import indicators
from moejax.kernels.host_dominance import is_nondominated
from moejax.kernels.ranges import without_penalties

if TYPE_CHECKING:
    import pandas

_MOST_STEPS_OF_MANY_OBJECTIVES = 15  # above three, where a hypervolume is slow


def has_course(result: Any) -> bool:
    return result.history is not None or vars(result).get("calls") is not None


def runs_of(result: Any) -> list[Any]:
    return [result[at] if at else result for at in np.ndindex(result.shape)]


def score_history(result: Any, indicator: str, reference: Any, most: int) -> "pandas.DataFrame":
    """A frame like a study's `history`, whose seeds count the runs."""
    import pandas

    if not has_course(result):
        raise ValueError("This result has no history and no log. Give history= to minimize.")
    measure, maximize = indicators.get(indicator), result.description.maximize
    if reference is None:
        front = result.pooled_front
        reference = without_penalties(front.f, maximize) if len(front) else front.f
    reference = getattr(reference, "f", reference)
    key = {"problem": result.problem, "n_obj": len(maximize), "algorithm": result.algorithm}
    return pandas.DataFrame(
        key
        | {"seed": number, "generation": generation, "evaluations": evaluations}
        | {measure.name: measure.score(f, reference, maximize) if len(f) else np.nan}
        for number, run in enumerate(runs_of(result))
        for evaluations, generation, f in course(run, most)
    )


def course(run: Any, most: int) -> Iterator[tuple[int, float, np.ndarray]]:
    """Evaluations, generation and feasible objectives in the user's signs, at up to `most` times.

    A history gives the population. A log gives the best of all calls so far, and no generation.
    """
    most = most if run.f.shape[-1] <= 3 else min(most, _MOST_STEPS_OF_MANY_OBJECTIVES)
    if (history := run.history) is not None:
        records = np.unique(history.evaluations, return_index=True)[1]
        for at in records[np.unique(np.linspace(0, len(records) - 1, most).round().astype(int))]:
            f = history.f[at][history.valid[at] & (history.violation[at] <= 0)]
            yield int(history.evaluations[at]), int(history.generations[at]), _best(run, f)
        return
    (calls,) = run.read_calls()
    order = np.argsort(calls.number)
    f = calls.f[order]
    usable = np.isfinite(f).all(axis=1) & (calls.g[order] <= 0).all(axis=1)
    best, start = f[:0], 0
    for end in np.unique(np.ceil(np.linspace(0, len(f), most + 1)).astype(int))[1:]:
        best = _best(run, np.concatenate([best, f[start:end][usable[start:end]]]))
        yield int(end), np.nan, best
        start = end


def _best(run: Any, f: np.ndarray) -> np.ndarray:
    return f[is_nondominated(run.description.flip(f).astype(float))] if len(f) > 1 else f
