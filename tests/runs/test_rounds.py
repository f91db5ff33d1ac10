"""How generations are cut into rounds."""

import itertools

from hypothesis import given
from hypothesis import strategies as st

from moejax.runs.rounds import Rounds


def ends(rounds):
    last = int(rounds.generation(rounds.budget))
    return [rounds.opening, *(end for each in range(last + 1) for end in rounds.starts(each)[1:])]


@given(st.integers(1, 150), st.integers(1, 3000), st.integers(0, 120))
def test_rounds_spend_the_budget_and_end_with_each_generation(unit, budget, known):
    first = max(100 - known, 0)
    found = ends(Rounds.of(unit, first, 100, budget, known, 0))
    assert found[-1] == budget
    assert all(0 < later - earlier <= 100 for earlier, later in itertools.pairwise(found))
    assert set(range(first, budget, 100)) <= set(found)
    longer = ends(Rounds.of(unit, first, 100, budget + 500, known, 0))
    assert longer[: len(found) - 1] == found[:-1]


def test_rounds_grow_to_whole_generations():
    found = ends(Rounds.of(4, 100, 100, 2000, 0, 0))
    assert found[:4] + found[-3:] == [12, 16, 20, 24, 1800, 1900, 2000]
    assert ends(Rounds.of(8, 100, 100, 40, 0, 0)) == [16, 24, 32, 40]
    assert ends(Rounds.of(4, 70, 100, 10, 30, 0)) == [0, 4, 8, 10]
    assert ends(Rounds.of(4, 100, 100, 40, 0, 30)) == [30, 34, 38, 40]
