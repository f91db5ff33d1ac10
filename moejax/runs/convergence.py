"""A run's best feasible points as its evaluations go on, from its history or its log."""

from collections.abc import Iterator
from typing import Any

import numpy as np

from moejax.kernels.host_dominance import is_nondominated


def has_course(result: Any) -> bool:
    return result.history is not None or vars(result).get("calls") is not None


def course(run: Any, most: int) -> Iterator[tuple[int, float, np.ndarray]]:
    """Evaluations, generation and feasible objectives in the user's signs, at up to `most` times.

    A history gives the population. A log gives the best of all calls so far, and no generation.
    """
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
