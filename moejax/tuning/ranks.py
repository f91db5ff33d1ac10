"""Comparing candidates by ranks, so that problems of any scale count alike."""

from typing import Any

import numpy as np

from moejax import indicators
from moejax.analysis.statistics import RankSum, as_losses, rank_sum
from moejax.analysis.ties import tied_scores
from moejax.studies.results import StudyResults


def losses_of(results: StudyResults) -> np.ndarray:
    """(algorithms, problems, seeds), by the study's indicator. A run without a score is worst."""
    (name,), frame = results.indicators, results.frame
    axes: list[Any] = [results.algorithms, results.reference_sources, results.seeds]
    keys: list[Any] = [frame.algorithm, zip(frame.problem, frame.n_obj, strict=True), frame.seed]
    places = [{key: place for place, key in enumerate(axis)} for axis in axes]
    scores = np.full([len(axis) for axis in axes], np.nan)
    where = [[place[key] for key in column] for place, column in zip(places, keys, strict=True)]
    scores[tuple(np.array(where, int))] = tied_scores(frame, name)
    return as_losses(scores, indicators.get(name).higher_is_better)


def mean_ranks(losses: np.ndarray) -> np.ndarray:
    """Each candidate's rank among those on the same problem and seed, averaged. 1 is best."""
    from scipy import stats

    return stats.rankdata(losses, axis=0).mean(axis=(1, 2))


def confirm(winner: np.ndarray, default: np.ndarray) -> RankSum:
    """One rank-sum test of losses (problems, seeds). For one problem it is that of a table.

    A seed counts once, by the mean over the problems of its run's rank among both sides' runs.
    """
    from scipy import stats

    ranks = stats.rankdata(np.hstack([winner, default]), axis=1).sum(axis=0)
    return rank_sum(*np.split(ranks, 2))
