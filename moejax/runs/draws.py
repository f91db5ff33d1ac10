"""The means of repeated evaluations of a noisy problem, on the host."""

import numpy as np

from moejax.core.evaluation import Evaluation

_TESTED = 3  # draws
_LEAST_FINAL = 0.1  # of a log; a shorter row of repeats at its end is part of the search


def averaged(drawn: Evaluation) -> tuple[Evaluation, np.ndarray, np.ndarray]:
    """Each design once, with its mean values; the standard errors of f; and the counts of draws.

    A value that is lacking does not count. Side outputs are those of one draw, if possible one
    that succeeded.
    """
    drawn = drawn.take(np.argsort(~drawn.succeeded, kind="stable"))
    _, first, design = np.unique(drawn.x, axis=0, return_index=True, return_inverse=True)
    design, values = design.ravel(), np.hstack([drawn.f, drawn.g]).astype(float)
    known = np.isfinite(values) & ~drawn.failed[:, None]

    def total(terms: np.ndarray) -> np.ndarray:
        sums = np.zeros((len(first), terms.shape[1]))
        np.add.at(sums, design, np.where(known, terms, 0))
        return sums

    counts, n_obj = total(np.ones_like(values)), drawn.f.shape[1]
    with np.errstate(invalid="ignore", divide="ignore"):
        # Measured from one draw, a value without noise stays exactly as it is.
        origin = np.where(known[first], values[first], 0)
        means = origin + total(values - origin[design]) / counts
        errors = np.sqrt(total((values - means[design]) ** 2) / (counts * (counts - 1)))
    means = np.where(counts > 0, means, values[first]).astype(drawn.f.dtype)
    found = drawn.take(first).replace(f=means[:, :n_obj], g=means[:, n_obj:])
    return found, errors[:, :n_obj].astype(drawn.f.dtype), counts.max(axis=1)


def tested(calls: Evaluation) -> tuple[Evaluation, np.ndarray] | None:
    """The designs of a log whose values can be trusted most, and their standard errors.

    Those are the finalists with their final draws, once a run has come to them. It is None while
    no design has been drawn twice.
    """
    if not calls.succeeded.any():
        return None
    final = _final_start(calls.x)
    has_final = (
        len(calls.x) - final >= _LEAST_FINAL * len(calls.x) and not calls.failed[final:].all()
    )
    means, errors, counts = averaged(calls.take(np.s_[final:]) if has_final else calls)
    if counts.max() < 2:
        return None
    kept = counts >= (1 if has_final else min(_TESTED, counts.max()))
    return means.take(kept), errors[kept]


def _final_start(x: np.ndarray) -> int:
    """The first row from which on every design comes at least twice, or else the end."""
    counts: dict[bytes, int] = {}
    start, single = len(x), 0
    for row in reversed(range(len(x))):
        count = counts[x[row].tobytes()] = counts.get(x[row].tobytes(), 0) + 1
        single += (count == 1) - (count == 2)
        start = start if single else row
    return start
