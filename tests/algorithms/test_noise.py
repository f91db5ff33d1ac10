"""Noisy problems: what `auto` reports, what it spends, and `resample` for the other algorithms."""

import collections
import shutil

import jax
import jax.numpy as jnp
import numpy as np
import pytest

import moejax as mj
from moejax.algorithms.default import noise_tally as tallies
from moejax.core.evaluation import Evaluation
from moejax.core.population import from_evaluations
from moejax.runs import draws

pytestmark = pytest.mark.slow

SIGMA = 0.05
AUTO = mj.algorithms.auto(20, model=False)
VARIABLES = {"x": mj.Real([0, 0], [1, 1]), "count": mj.Integer(0, 5)}


def true(x):
    """The front is f2 = 1 − f1."""
    return np.stack([x[..., 0], 1 - x[..., 0] + x[..., 1] + abs(x[..., 2] - 2) / 5], axis=-1)


def simulator(calls):
    """Half of the noise's variance follows the generator, and half does not."""
    own = np.random.default_rng(0)

    def simulate(v, generator):
        common, x = generator.normal(size=2), np.array([*v["x"], v["count"]])
        calls.append((x.tobytes(), common[0]))
        return true(x) + SIGMA * (common + own.normal(size=2)) / 2**0.5, [x[0] - 0.9]

    return mj.BlackBox(
        simulate, variables=VARIABLES, n_obj=2, n_constraints=1, noisy=True, version=1
    )


@pytest.fixture(scope="module")
def solved(tmp_path_factory):
    calls, folder = [], tmp_path_factory.mktemp("noisy")
    return mj.minimize(simulator(calls), AUTO, evaluations=1990, checkpoint=folder), calls, folder


def test_the_front_has_the_means_of_fresh_draws_within_the_budget(solved):
    result, calls, _ = solved
    assert result.evaluations == len(calls) == 1990
    front, last = result.front, result.log.iloc[-410:]
    assert len(front) >= 5
    assert (front.x[:, 0] <= 0.9).all()
    assert np.median(true(front.x).sum(axis=1)) < 1.05
    for x, f, error in zip(front.x, front.f, front.standard_error, strict=True):
        own = last[(last.iloc[:, :3].to_numpy(float) == x).all(axis=1)][["f1", "f2"]]
        np.testing.assert_allclose(f, own.mean(), atol=1e-12)
        np.testing.assert_allclose(error, own.sem(), atol=1e-12)


def test_a_step_shares_its_key_and_draws_members_again_and_final_draws_share_none(solved):
    _, calls, _ = solved
    designs, keys = zip(*calls, strict=True)
    assert {len(set(keys[start : start + 20])) for start in range(20, 1580, 20)} == {1}
    assert len(set(keys[-410:])) == 410
    assert 0.1 < 1 - len(set(designs[:1580])) / 1580 < 0.45


def test_standard_errors_are_saved_sliced_and_tabulated(solved, tmp_path):
    result, _, folder = solved
    mj.save(tmp_path / "result.npz", result)
    errors = result.front.standard_error
    for other in (mj.load(tmp_path / "result.npz"), mj.load(folder)):
        np.testing.assert_array_equal(other.front.standard_error, errors)
    np.testing.assert_array_equal(result.front[1:3].frame["f2_standard_error"], errors[1:3, 1])


def test_a_finished_run_goes_on_and_gets_new_final_draws(solved, tmp_path):
    folder, calls = shutil.copytree(solved[2], tmp_path / "copy"), []
    longer = mj.minimize(simulator(calls), AUTO, evaluations=3000, checkpoint=folder)
    assert (longer.evaluations, len(calls)) == (3000, 1010)
    assert len({x for x, _ in calls} - {x for x, _ in solved[1]}) > 150
    last = collections.Counter(x for x, _ in calls[-600:])
    assert min(last[x.tobytes()] for x in longer.front.x) >= 600 // len(last) > 5


@pytest.mark.parametrize("asynchronous", [False, True])
def test_reported_values_are_unbiased_and_their_errors_are_right(asynchronous):
    runs = mj.minimize(
        simulator([]), AUTO, evaluations=600, seed=range(5), asynchronous=asynchronous
    )
    fronts = [run.front for run in runs]
    misses = np.concatenate([(each.f - true(each.x)) / each.standard_error for each in fronts])
    assert abs(misses.mean()) < 0.5
    assert 0.7 < misses.std() < 1.4


def test_a_run_that_is_stopped_early_reports_no_single_draw():
    calls = []
    front = mj.minimize(
        simulator(calls), AUTO, evaluations=10_000, callback=lambda run: run.evaluations >= 1000
    ).front
    counts = collections.Counter(x for x, _ in calls)
    assert min(counts[x.tobytes()] for x in front.x) >= 3
    assert (front.f - true(front.x)).mean() > -SIGMA / 2
    assert (front.standard_error < SIGMA).all()


def test_a_campaign_ends_with_its_finalists(tmp_path):
    box, generator = simulator([]), np.random.default_rng(1)
    campaign = mj.Campaign(box, tmp_path, AUTO, evaluations=290)
    while len(designs := campaign.ask(20)):
        x = designs.to_numpy(float)
        f = true(x) + SIGMA * generator.normal(size=(len(x), 2))
        campaign.tell(designs.assign(f1=f[:, 0], f2=f[:, 1], g1=x[:, 0] - 0.9).iloc[::-1])
    front, last = campaign.result.front, campaign.result.log.iloc[-58:, :3].to_numpy(float)
    assert min((last == x).all(axis=1).sum() for x in front.x) >= 3
    assert abs(front.f - true(front.x)).max() < SIGMA
    assert (front.standard_error < SIGMA).all()


def test_resample_takes_a_result_of_a_black_box(solved):
    calls = []
    fresh = mj.resample(simulator(calls), solved[0], draws=50)
    assert len(calls) == len({key for _, key in calls}) == 50 * len(solved[0].front)
    np.testing.assert_allclose(fresh.f, true(fresh.x), atol=4 * SIGMA / 50**0.5)


def test_resample_gives_the_front_of_fresh_means():
    def objectives(x, key):
        f = jnp.stack([x[0], 1 - x[0] + x[1]]) + SIGMA * jax.random.normal(key, (2,))
        return f * jnp.array([1, -1]), {"first": x[0]}

    problem = mj.Problem(objectives, [0, 0], [1, 1], noisy=True, has_aux=True, maximize=["f2"])
    x = np.array([[0.1, 0], [0.5, 0], [0.6, 0.4], [0.9, 0]], np.float32)  # the third is dominated
    lucky = mj.Front(x, np.zeros((4, 2)), np.zeros((4, 0)), np.zeros(4), problem.description)
    fresh = mj.resample(problem, lucky, draws=400)
    np.testing.assert_array_equal(fresh.x, x[[0, 1, 3]])
    np.testing.assert_allclose(fresh.f, [[0.1, -0.9], [0.5, -0.5], [0.9, -0.1]], atol=SIGMA / 5)
    np.testing.assert_allclose(fresh.standard_error, SIGMA / 20, rtol=0.15)
    np.testing.assert_array_equal(fresh.aux["first"], fresh.x[:, 0])
    with pytest.raises(ValueError, match="not noisy"):
        mj.resample("zdt1", lucky)
    with pytest.raises(ValueError, match="draws"):
        mj.resample(problem, lucky, draws=1)
    with pytest.raises(TypeError, match="a front or a result"):
        mj.resample(problem, x)


def test_running_means_agree_with_numpy_in_any_order_and_skip_failures():
    generator = np.random.default_rng(2)
    designs, which = generator.random((4, 3), np.float32), generator.integers(0, 4, 60)
    f, g = 100 + generator.normal(size=(60, 2)).astype(np.float32), designs[which, :1] - 2
    f[::7, 0] = np.nan
    tally = tallies.without_draws(from_evaluations(designs, np.zeros((4, 2)), np.zeros((4, 1))))
    for part in np.split(np.arange(60), 6):
        drawn = from_evaluations(designs[which[part]], f[part], g[part])
        tally = jax.jit(tallies.with_draws)(tally, drawn)
    means, errors, _ = draws.averaged(Evaluation(which[:, None], f, g))
    for design in range(4):
        own = f[(which == design) & ~np.isnan(f[:, 0])].astype(float)
        for mean, error in [(tally["members"].f, tallies.standard_error(tally)), (means.f, errors)]:
            np.testing.assert_allclose(mean[design], own.mean(axis=0), rtol=1e-6)
            np.testing.assert_allclose(error[design], own.std(0, ddof=1) / len(own) ** 0.5, 1e-4)
    np.testing.assert_array_equal(tally["members"].g, designs[:, :1] - 2)
