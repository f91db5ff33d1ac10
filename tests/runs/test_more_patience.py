"""A run that `patience` has stopped goes on with more."""

import numpy as np
import pytest

import moejax as mj
from tests.evaluators.rig import NSGA2, box, line

TRACED = mj.Problem(line, [0, 0], [1, 1])


@pytest.mark.parametrize("problem", [TRACED, box()], ids=["traced", "black box"])
def test_it_goes_on_along_the_path_of_a_run_that_never_stopped(problem, tmp_path):
    def solve(**settings):
        return mj.minimize(problem, NSGA2, generations=60, seed=[0, 1], history=4, **settings)

    early, later, last = (solve(patience=n, checkpoint=tmp_path) for n in (1, 9, None))
    assert (early.generations + 9 <= later.generations).all()
    unstopped = solve()
    assert last.generations.tolist() == [60, 60]
    np.testing.assert_array_equal(last.x, unstopped.x)
    np.testing.assert_array_equal(last.history.f, unstopped.history.f)
    with pytest.raises(ValueError, match="patience=None, not 3"):
        solve(patience=3, checkpoint=tmp_path)
