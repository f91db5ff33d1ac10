"""Objectives in unlike units. scripts/quality/units.py measures every algorithm."""

import jax
import jax.numpy as jnp
import numpy as np
import pytest

import moejax as mj
from moejax.algorithms import normalization
from moejax.core.population import from_evaluations
from moejax.storage.migrations import _NO_UNITS

RNG = np.random.default_rng(0)
EVEN = RNG.random((40, 2))


@jax.jit
def follow(memory, f, age):
    members = from_evaluations(f, f, f[:, :0])
    return normalization.follow(memory, members, members, age, False)


def after(*generations):
    memory = normalization.blank(2)
    for age, f in enumerate(generations):
        memory = follow(memory, f, float(age))
    return memory


def test_far_apart_ranges_become_the_units_at_once():
    f = EVEN * [1e-3, 1e6] + [0, 1e7]
    np.testing.assert_allclose(after(f)["unit"], np.ptp(f, axis=0), rtol=1e-4)


def test_a_lesser_gap_counts_only_once_it_has_lasted():
    f = EVEN * [1, 100]
    assert after(*[f] * 10)["unit"].tolist() == [1, 1]
    np.testing.assert_allclose(after(*[f] * 40)["unit"], np.ptp(f, axis=0), rtol=1e-4)


@pytest.mark.parametrize(
    "later",
    [
        EVEN * [1e-9, 1],  # the population bunches up in one objective
        np.vstack([EVEN[1:], [0, 30]]),  # a stray member
        np.full((40, 2), np.nan),
    ],
)
def test_a_wide_start_as_on_zdt4_and_later_accidents_change_nothing(later):
    memory = after(EVEN * [1, 150] + [0, 100], *[later] * 100)
    assert memory["unit"].tolist() == [1, 1]


def test_the_units_drift_to_the_members_ranges_and_ignore_a_flat_objective():
    memory = after(EVEN * [1, 1e6], *[EVEN * [0, 1e3]] * 100)
    np.testing.assert_allclose(memory["unit"], np.ptp(EVEN, axis=0) * [1, 1e3], rtol=1e-3)


def unit_after(drift, f, **memory):
    members = from_evaluations(f, f, f[:, :0])
    memory |= after(EVEN * [1, 1e6])
    return (
        normalization.follow(memory, members, members, 1.0, False, drift)["unit"] / memory["unit"]
    )


def test_with_slack_the_units_move_only_once_they_are_far_off():
    drift = normalization.Drift(slack=10)
    assert unit_after(drift, EVEN * [1e-3, 2e2]).tolist() == [1, 1]
    np.testing.assert_allclose(unit_after(drift, EVEN * [1, 1e4]), [1, 0.01**0.1], rtol=1e-5)


def test_with_a_lead_an_objective_that_still_improves_gets_a_smaller_unit():
    f = EVEN * [1, 1e6]
    ideal = jnp.asarray(f.min(axis=0) + np.ptp(f, axis=0) * [-1, 0.03])
    found = unit_after(normalization.Drift(lead=100), f, ideal=ideal)
    np.testing.assert_allclose(found, [1, 0.25**0.1], rtol=1e-5)


def test_a_stray_member_does_not_set_a_unit():
    strayed = np.vstack([EVEN[1:], [0, 6]]) * [1, 1e6]
    assert after(EVEN * [1, 1e6], *[strayed] * 100)["unit"][1] < np.ptp(strayed[:, 1]) / 2


@pytest.mark.parametrize("penalty", [9999, 1e10, -9999])
def test_a_penalty_neither_starts_normalising_nor_sets_a_unit(penalty):
    f = np.vstack([EVEN[4:], [[0.5, penalty]] * 4])
    assert after(*[f] * 100)["unit"].tolist() == [1, 1]
    unit = after(*[f * [1, 1e6]] * 100)["unit"]
    np.testing.assert_allclose(unit, np.ptp(f[:-4], axis=0) * [1, 1e6], rtol=1e-3)


def test_only_values_beyond_the_widest_range_are_drawn_in():
    strayed, mask = jnp.asarray(np.vstack([EVEN[1:], [0, 90]]), float), jnp.ones(40, bool)
    assert normalization.drawn_in(after(EVEN * 100), strayed, mask).max() == 90
    assert normalization.drawn_in(after(EVEN), strayed, mask).max() < 1.2


def test_the_entries_given_to_old_runs_never_start():
    memory = {
        name: jnp.full_like(value, _NO_UNITS[name])
        for name, value in normalization.blank(2).items()
    }
    assert follow(memory, EVEN * [1e-30, 1e38], 1000.0)["unit"].tolist() == [1, 1]


def test_only_a_faint_constraint_is_scaled_up():
    g = np.array([[1e-6, 1.0], [-1e-6, -1.0]])
    members = from_evaluations(g, g, g)
    memory = normalization.constraint_ranges(members) | {"widest_range": jnp.array([4.0, 1.0])}
    violation = normalization.scaled_violation(memory, members)
    np.testing.assert_allclose(violation, [2 + 1, 0], rtol=1e-6)


def scaled_circle(x, factor):
    angle = x[0] * jnp.pi / 2
    return factor * (1 + jnp.sum((x[1:] - 0.5) ** 2)) * jnp.stack([jnp.cos(angle), jnp.sin(angle)])


CIRCLE = mj.Problem(scaled_circle, np.zeros(3), np.ones(3), data=np.ones(2))


def front(algorithm, factor):
    return mj.minimize(CIRCLE.with_data(np.array(factor)), algorithm, generations=60).front.f


def widest_gap(f):
    return np.diff(np.sort(np.r_[0, np.arctan2(f[:, 1], f[:, 0]), np.pi / 2])).max()


@pytest.mark.slow
def test_the_default_is_the_published_form_until_that_would_fail():
    default, published = mj.algorithms.moead(20), mj.algorithms.moead(20, normalize=False)
    np.testing.assert_array_equal(front(default, [1.0, 3.0]), front(published, [1.0, 3.0]))
    factor = [1e-3, 1e6]
    assert widest_gap(front(default, factor) / factor) < 0.2
    assert widest_gap(front(published, factor) / factor) > 1


@pytest.mark.slow
def test_pbi_normalises_before_its_members_collapse():
    zdt1 = mj.problems.get("zdt1")
    problem = mj.Problem(lambda x: zdt1.evaluate(x)[0] * np.array([1, 100]), zdt1.lower, zdt1.upper)
    result = mj.minimize(problem, "moead-pbi", generations=250, seed=range(5))
    assert np.median([np.ptp(run.front.f[:, 0]) for run in result]) > 0.9
