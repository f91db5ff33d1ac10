"""`select` against a plain greedy loop over moocore's hypervolume."""

import jax
import moocore
import numpy as np
import pytest

import moejax as mj


def sphere(count, n_obj, seed=0):
    f = np.abs(np.random.default_rng(seed).normal(size=(count, n_obj)))
    return f / np.linalg.norm(f, axis=1, keepdims=True)


def volume(f, rows):
    return moocore.hypervolume(((f - f.min(axis=0)) / np.ptp(f, axis=0))[rows], ref=1.1)


def plain_select(f, count):
    chosen = list(set(f.argmin(axis=0)))
    while len(chosen) < count:
        others = [row for row in range(len(f)) if row not in chosen]
        chosen.append(max(others, key=lambda row: volume(f, [*chosen, row])))
    return sorted(chosen)


@pytest.mark.parametrize("n_obj", [2, 3, 4])
def test_it_chooses_as_the_plain_loop_does(n_obj):
    f = sphere(80, n_obj)
    assert mj.select(f, 20).tolist() == plain_select(f, 20)


def test_estimates_come_near_the_plain_loop_and_keep_the_ends():
    f = sphere(150, 6)
    rows = mj.select(f, 20)
    assert len(rows) == 20
    assert set(f.argmin(axis=0)) <= set(rows)
    assert volume(f, rows) > 0.99 * volume(f, plain_select(f, 20)) > volume(f, np.arange(20))


def test_units_and_signs_play_no_part():
    f = sphere(60, 3)
    other = np.column_stack([f * [1e-9, -1e300, 1] + [0, 0, 1e6], np.full(60, 7)])
    rows = mj.select(other, 10, maximize=[False, True, False, False])
    assert rows.tolist() == mj.select(f, 10).tolist()


def test_useless_rows_are_never_chosen():
    f = [[0, 2], [0, 2], [1, 3], [np.nan, 0], [2, 0], [-1, -1]]
    assert mj.select(f, 5, mask=[True] * 5 + [False]).tolist() == [0, 4]
    assert [len(mj.select(f[:5], count)) for count in (0, 1)] == [0, 1]
    assert mj.select(np.zeros((0, 2)), 3).tolist() == []


def test_batches_and_traced_sets_are_refused():
    with pytest.raises(ValueError, match="one set"):
        mj.select(np.zeros((2, 3, 2)), 1)
    with pytest.raises(TypeError, match="under jit"):
        jax.eval_shape(lambda f: mj.select(f, 1), np.zeros((3, 2)))


@pytest.mark.parametrize("penalty", [1e3, 1e30])
def test_a_penalty_does_not_bunch_the_others_up(penalty):
    first = np.linspace(0.1, 1, 400)
    f = np.column_stack([first, 1 - first])
    rows = mj.select(np.vstack([f, [0, penalty]]), 21)
    assert np.diff(first[rows[:-1]]).max() < 2 * 0.9 / 19
