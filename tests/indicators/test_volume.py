"""The hypervolume's estimate, its stated error, and its scales."""

import numpy as np
import pytest

import moejax as mj
from moejax.indicators import hypervolume, normalized_hypervolume


def sample(shape, count, n_obj):
    w = np.random.default_rng(0).dirichlet(np.ones(n_obj), count)
    sphere = w / np.linalg.norm(w, axis=1, keepdims=True)
    return {"linear": w, "concave": sphere, "inverted": 1 - w}[shape]


@pytest.mark.parametrize(
    ("shape", "count", "n_obj"),
    [("linear", 60, 5), ("concave", 40, 8), ("inverted", 40, 8), ("concave", 14, 20)],
)
def test_estimates_scatter_as_their_error_says(shape, count, n_obj):
    f = sample(shape, count, n_obj)
    exact, none = hypervolume(f, 1.1, method="exact", return_error=True)
    values, errors = np.transpose(
        [hypervolume(f, 1.1, method="estimate", seed=s, return_error=True) for s in range(30)]
    )
    deviations = (values - exact) / errors
    assert none == 0
    np.testing.assert_allclose(values, exact, rtol=0.01)
    assert abs(deviations.mean()) < 0.6
    assert 0.5 < deviations.std() < 1.4


@pytest.mark.parametrize("thin", [1e-3, 0.3, 0.9])
def test_twenty_objectives_against_a_closed_form(thin):
    # Box i has side 1 along objective i, and `thin` along the others.
    f = -np.where(np.eye(20), 1, thin)
    value, error = hypervolume(f, 0, return_error=True)
    assert 0 < 4 * error <= 0.01 * value
    assert value == pytest.approx(thin**20 + 20 * (1 - thin) * thin**19, rel=0.01, abs=0)


def test_an_estimate_depends_on_the_seed_and_not_on_order_or_idle_rows():
    f = sample("concave", 60, 10)
    assert hypervolume(f, 1.1) == hypervolume(np.vstack([f[::-1], f, f + 0.05]), 1.1)
    assert hypervolume(f, 1.1) != hypervolume(f, 1.1, seed=1)


@pytest.mark.parametrize("name", ["maf1", "maf4"])
def test_few_rays_are_enough_where_the_set_fills_little_of_its_box(name):
    front = mj.problems.get(name, n_obj=20).pareto_front(2000)
    f = np.random.default_rng(0).choice(front, 230, replace=False)
    # The loosest tolerance stops after one round of rays.
    value, error = normalized_hypervolume(f, front, tolerance=1, return_error=True)
    assert error < 0.015 * value


def test_a_tighter_tolerance():
    f = sample("concave", 30, 6)
    value, error = hypervolume(f, 1.1, method="estimate", tolerance=0.002, return_error=True)
    assert 4 * error <= 0.002 * value
    assert value == pytest.approx(hypervolume(f, 1.1), rel=0.002)


def test_directions_on_the_sphere_score_as_qin_and_li_report_for_rvea():
    w = mj.reference_directions(8, 156)
    f, front = w / np.linalg.norm(w, axis=1)[:, None], mj.problems.get("dtlz2", n_obj=8)
    assert normalized_hypervolume(f, front.pareto_front()) == pytest.approx(0.924, abs=0.005)
    assert mj.indicators.igd(f, front.pareto_front()) == pytest.approx(0.3155, abs=0.001)


def test_normalising_survives_scales_that_overflow_float32():
    f, scales = sample("concave", 8, 20), 2.0 ** np.arange(1, 21)
    found = normalized_hypervolume((f * scales).astype(np.float32), np.diag(scales))
    assert found == pytest.approx(hypervolume(f, 1.1) / 1.1**20, rel=1e-5)


def test_only_the_origin_of_the_reference_ranks_maximised_sets():
    reference, good, poor = [[10, 2], [8, 8], [2, 10]], [[8, 8]], [[4, 4]]

    def both(**options):
        return normalized_hypervolume([good, poor], reference, maximize=True, **options)

    assert both().tolist() == [1, 1]
    np.testing.assert_allclose(both(origin="reference"), [(6.8 / 8.8) ** 2, (2.8 / 8.8) ** 2])


def test_an_objective_without_a_range():
    reference = [[0, 1, 0], [1, 0, 0]]
    found = normalized_hypervolume([[[0.55, 0.55, 0]], [[0.55, 0.55, 0.1]]], reference)
    np.testing.assert_allclose(found, [0.25, 0])


def test_a_warning_comes_before_an_exact_value_that_takes_very_long(monkeypatch):
    monkeypatch.setattr("moocore.hypervolume", lambda *_, **__: 0.0)
    f = np.random.default_rng(0).dirichlet(np.ones(15), 1000)
    with pytest.warns(RuntimeWarning, match="1,000 points in 15 objectives"):
        hypervolume(f, 1.1, method="exact")
    # Dominated points cost nothing.
    hypervolume(np.sort(f, axis=0), 1.1, method="exact")


@pytest.mark.parametrize("shift", [0, 1000, -1000, [5, -0.5]])
def test_hv_does_not_depend_on_where_zero_lies(shift):
    front = sample("concave", 76, 2)
    ends = front[front.argmin(axis=0)]

    def hv(f):
        return mj.indicators.get("hv").score(f + shift, front + shift)

    scaled = (front - front.min(axis=0)) / np.ptp(front, axis=0)
    assert hv(front) == pytest.approx(hypervolume(scaled, 1.1) / 1.21)
    assert hv(ends) == pytest.approx(0.21 / 1.21)


@pytest.mark.parametrize("constant", [0, 0.1, -7])
def test_a_constant_objective_leaves_hv_as_it_is(constant):
    front = sample("concave", 9, 2)
    wider, hv = np.column_stack([front, np.full(9, constant)]), mj.indicators.get("hv").score
    assert hv(wider.astype(np.float32), wider) == pytest.approx(hv(front, front), rel=1e-5)


def test_more_objectives_than_moocore_takes():
    f = sample("concave", 6, 4)
    wide = np.hstack([f, np.zeros((6, 296))])
    corner = np.r_[[1.1] * 4, np.ones(296)]
    assert hypervolume(wide, corner) == pytest.approx(hypervolume(f, 1.1))
    shares = mj.indicators.hypervolume_contributions
    np.testing.assert_allclose(shares(wide, corner), shares(f, 1.1))
    assert mj.select(np.vstack([wide + 1, wide, wide]), 9).tolist() == list(range(6, 12))
    assert mj.indicators.epsilon(wide + 0.5, wide) == pytest.approx(0.5)
