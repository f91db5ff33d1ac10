"""Scoring many runs at once, against the front of one run at a time."""

import threading

import moocore
import numpy as np
import pytest

from moejax.runs.front import best_rows
from moejax.studies.store.scores import Scorer, fronts_of


@pytest.mark.parametrize("n_obj", [2, 3])
def test_the_fronts_of_a_batch_are_those_of_its_runs(n_obj):
    random = np.random.default_rng(0)
    f = random.integers(-2, 3, (300, 12, n_obj)).astype(float)  # so that much is tied
    x, feasible = random.integers(3, size=(300, 12, 2)).astype(np.float32), f[..., 0] != f[..., 1]
    points, kept = fronts_of(f, feasible, x)
    for run in range(len(f)):
        rows = best_rows(x[run], f[run], 1.0 - feasible[run])
        assert points[run][kept[run]].tolist() == f[run][rows].tolist()


def test_each_set_has_its_own_score_whatever_the_others_hold():
    random = np.random.default_rng(1)
    f, reference = random.random((600, 9, 2)), random.random((20, 2))
    feasible = np.ones((600, 9), bool)
    feasible[3], f[5, :2] = False, [[-1e308, 1e308], [1e308, -1e308]]
    scorer = Scorer(["igd", "hv", "spacing"], reference, threading.Event(), keep=False)
    with pytest.warns(RuntimeWarning, match="spacing is NaN for a run on 'made up'"):
        scores = scorer.of_sets(f, feasible, False, "made up")
    assert np.flatnonzero(np.isnan(scores["spacing"])).tolist() == [3, 5]
    for run in range(6, 600):
        front = moocore.filter_dominated(f[run])
        assert scores["igd"][run] == pytest.approx(moocore.igd(front, reference))
        scaled = (front - reference.min(axis=0)) / (1.1 * np.ptp(reference, axis=0))
        assert scores["hv"][run] == pytest.approx(moocore.hypervolume(scaled, ref=1))
