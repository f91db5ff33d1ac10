"""The indicators against other programs' numbers, plain loops and cases worked out in full."""

import json
from pathlib import Path

import jax
import moocore
import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st
from scipy.spatial.distance import cdist

import moejax as mj
from moejax import indicators
from tests.indicators import plain

LINES = (Path(__file__).parent / "data" / "values.jsonl").read_text().splitlines()
CASES = [json.loads(line) for line in LINES]
by_name = pytest.mark.parametrize("case", CASES, ids=lambda case: case["name"])


def scores(f, reference, point, *, mask=None, volumes=True):
    found = {
        "igd": indicators.igd(f, reference, mask=mask),
        "igd_plus": indicators.igd_plus(f, reference, mask=mask),
        "igd_rss": indicators.igd(f, reference, mask=mask, average="rss"),
        "gd": indicators.gd(f, reference, mask=mask),
        "gd_rss": indicators.gd(f, reference, mask=mask, average="rss"),
    }
    if volumes:
        found["hv"] = indicators.hypervolume(f, point, mask=mask)
        found["hv_normalised"] = indicators.normalized_hypervolume(f, reference, mask=mask)
    return found


traced_scores = jax.jit(scores, static_argnames="volumes")


@by_name
def test_stored_values(case):
    found = scores(case["points"], case["reference_set"], case["reference_point"])
    assert found == pytest.approx(case["expected"], rel=1e-11, abs=1e-14)


@by_name
def test_stored_values_under_jit(case, precision):
    f, reference = np.array(case["points"]), np.array(case["reference_set"])
    mask, volumes = np.arange(20) < len(f), f.shape[1] <= 3
    padded = np.pad(f, [(0, 20 - len(f)), (0, 0)], constant_values=-7)
    point = np.array(case["reference_point"], float)
    found = traced_scores(padded, reference, point, mask=mask, volumes=volumes)
    for name, value in found.items():
        assert value.dtype == precision
        tolerance = 1e-11 if precision == "float64" else 1e-5
        assert float(value) == pytest.approx(case["expected"][name], rel=tolerance), name


def test_definitions_that_programs_disagree_on():
    assert indicators.igd([[0, 2]], [[0, 2], [1, 1], [2, 0]]) == pytest.approx(1.414214)
    assert indicators.spacing([[0, 4], [1, 3], [4, 0]]) == pytest.approx(2.309401)
    line = [[0, 1], [0.5, 0.5], [1, 0]]
    assert indicators.hypervolume(line, [1.1, 1.1]) == pytest.approx(0.46)
    assert indicators.normalized_hypervolume(line, line) == pytest.approx(0.380165, abs=1e-6)


@given(st.integers(0, 2**32), st.integers(1, 7), st.integers(2, 5), st.booleans())
def test_plain_loops(seed, count, n_obj, ties):
    random = np.random.default_rng(seed)
    f, reference = random.uniform(-1, 3, (count, n_obj)), random.uniform(1, 3, (6, n_obj))
    f, reference = ((rows.round() if ties else rows).tolist() for rows in (f, reference))
    calls = {name: [reference] for name in ["igd", "igd_plus", "gd", "normalized_hypervolume"]}
    calls |= {"spacing": [], "max_spread": [], "hypervolume": [[2.5] * n_obj]}
    calls |= {} if ties else {"uniformity": []}
    for name, rest in calls.items():
        expected = getattr(plain, name)(f, *rest)
        assert getattr(indicators, name)(f, *rest) == pytest.approx(expected, rel=1e-9), name
    if n_obj == 2:
        expected = plain.delta(f, reference)
        assert indicators.delta(f, reference, pieces=False) == pytest.approx(expected)


@pytest.mark.parametrize("noise", [0, 1e-9, 1e-3, 1])
@pytest.mark.parametrize("shift", [0, 1e6])
def test_sets_of_several_blocks_keep_their_digits(noise, shift):
    reference = mj.problems.get("maf4", n_obj=5).pareto_front(800) + shift
    f = reference + noise * np.random.default_rng(0).normal(size=reference.shape)
    distances = cdist(f, reference)
    expected = [distances.min(0).mean(), distances.min(1).mean(), moocore.igd_plus(f, reference)]
    found = [getattr(indicators, name)(f, reference) for name in ("igd", "gd", "igd_plus")]
    np.testing.assert_allclose(found, expected, rtol=1e-9)


def test_sets_of_several_blocks_under_jit():
    f, reference = np.random.default_rng(0).random((2, 1100, 3))

    def several(f):
        return indicators.igd(f, reference), indicators.spacing(f), indicators.hypervolume(f, 1)

    np.testing.assert_allclose(jax.jit(several)(f), several(f), rtol=1e-5)


@pytest.mark.parametrize(
    ("name", "expected"), {"sch": 5.657, "fon": 1.388, "zdt3": 1.967, "dtlz1": 0.866}.items()
)
def test_max_spread_of_true_fronts_as_li_and_zheng_report_it(name, expected):
    front = mj.problems.get(name).pareto_front()
    assert indicators.max_spread(front) == pytest.approx(expected, abs=1e-3)


def test_uniformity():
    def on_a_line(*positions):
        return indicators.uniformity([[p, -p] for p in positions])

    assert on_a_line(0, 1, 2, 3) == pytest.approx(1)
    assert on_a_line(0, 1, 3, 7) == pytest.approx((1 / 2 + 1 / 4 + 2 / 4) / 3)
    assert on_a_line(0, 0, 1, 2, 3) == pytest.approx((0 + 0 + 1 + 1) / 4)


def test_delta_leaves_out_the_step_across_a_gap():
    along = np.r_[np.linspace(0, 1, 200), np.linspace(5, 6, 200)]
    reference = np.column_stack([along, -along])
    f = np.array([[p, -p] for p in [0, 0.5, 1, 5, 5.5, 6]])
    assert indicators.delta(f, reference) == pytest.approx(0, abs=1e-12)
    assert jax.jit(indicators.delta)(f, reference) == pytest.approx(0, abs=1e-6)
    assert indicators.delta(f, reference, pieces=False) == pytest.approx(5.6 / 6)
    assert indicators.delta(f[:3], reference) == pytest.approx(5 / 6)


@pytest.mark.parametrize("name", ["zdt1", "zdt3", "zdt6", "pol", "kur", "tnk", "cf2", "cf3"])
def test_delta_finds_the_gaps_in_either_sample_of_a_front(name):
    problem = mj.problems.get(name)
    f = mj.problems.even_front(problem, 100)
    for reference in (problem.pareto_front(), mj.problems.even_front(problem)):
        assert indicators.delta(f, reference) < 0.02
    connected = name in ("zdt1", "zdt6")
    assert (indicators.delta(f, reference, pieces=False) < 0.02) == connected


@given(st.integers(0, 10**6), st.sampled_from([1, 2, 6, 60]), st.sampled_from([0, 0.02, 1]))
def test_distances_along_a_front_of_two_objectives(seed, count, noise):
    random = np.random.default_rng(seed)
    steps = np.sort(random.integers(0, 2 * count, (count, 2)), axis=0) / count
    front = random.permutation(steps * [1, -1])
    reference = front[random.integers(0, count, 50)] + noise * random.normal(size=(50, 2))
    assert indicators.igd(front, reference) == pytest.approx(cdist(front, reference).min(0).mean())


@pytest.mark.parametrize("scale", [1e-6, 1e6])
def test_a_high_power_in_the_hausdorff_distance_keeps_its_digits(scale):
    found = indicators.averaged_hausdorff([[0, 0], [0, 2 * scale]], [[0, 0]], p=100)
    assert found == pytest.approx(2 * scale / 2**0.01)
