"""Scores that differ only by rounding are equal, in every test and rank."""

import itertools
from typing import TYPE_CHECKING, Any

import numpy as np

if TYPE_CHECKING:
    import pandas

ROUNDING = "rounding"
"""A key of a frame's `attrs`. It holds the tolerance of each indicator on each problem."""
_ROUNDINGS = 4


def tolerance_key(indicator: str, problem: str, n_obj: int) -> str:
    return f"{indicator} {n_obj} {problem}"  # text, since pandas saves attrs as JSON


def tolerance(frame: "pandas.DataFrame", indicator: str, problem: str, n_obj: int) -> float:
    """What the study of this frame knows of the rounding in its objectives, or else 0."""
    return float(frame.attrs.get(ROUNDING, {}).get(tolerance_key(indicator, problem, n_obj), 0))


def tied_scores(frame: "pandas.DataFrame", indicator: str) -> np.ndarray:
    """A column of scores, with the near ones of each problem made equal."""
    scores = frame[indicator].to_numpy(float, na_value=np.nan, copy=True)
    groups = frame.groupby(["problem", "n_obj"], sort=False, observed=True).indices
    for (problem, n_obj), rows in groups.items():
        scores[rows] = tied(scores[rows], tolerance(frame, indicator, problem, n_obj))
    return scores


def tied(values: Any, tolerance: float) -> np.ndarray:
    """The values, with each group that is no wider than `tolerance` set to its least.

    A wider group is cut at its widest gap, so a chain of small steps is no tie.
    """
    values = np.array(values, float)
    known = np.isfinite(values)
    levels, codes = np.unique(values[known], return_inverse=True)
    near = tolerance + _ROUNDINGS * np.finfo(float).eps * np.abs(levels)  # of the scores themselves
    gaps = np.diff(levels)
    cuts = [0, *(1 + np.flatnonzero(gaps > near[1:])), len(levels)]
    groups = [(start, end) for start, end in itertools.pairwise(cuts) if end - start > 1]
    while groups:
        start, end = groups.pop()
        if levels[end - 1] - levels[start] <= near[start]:
            levels[start:end] = levels[start]
        else:
            cut = start + 1 + gaps[start : end - 1].argmax()
            groups += [(start, cut), (cut, end)]
    values[known] = levels[codes]
    return values
