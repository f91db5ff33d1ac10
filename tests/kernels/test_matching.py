import jax
import numpy as np
import pytest

from moejax.kernels.matching import in_rounds, one_by_one, stable_matching
from tests.algorithms.decomposition.subproblem_cases import blocking_pairs, gale_shapley

SIZE = 13


def tables(receivers=SIZE):
    for seed in range(120):
        rng = np.random.default_rng(seed)
        costs = rng.integers(0, rng.choice([1, 2, 5, 1000]), (2, SIZE, receivers))
        if seed % 3 == 0:  # duplicate receivers
            costs = costs[:, :, rng.integers(receivers, size=receivers)]
        yield costs.astype(np.float32)


@pytest.mark.parametrize("form", [one_by_one, in_rounds])
@pytest.mark.parametrize("receivers", [SIZE, 2 * SIZE])
def test_both_forms_give_the_textbook_matching(form, receivers):
    match = jax.jit(form)
    for costs in tables(receivers):
        partner = np.argsort(np.asarray(match(*costs)))[:SIZE]
        assert partner.tolist() == gale_shapley(*costs)
        assert not blocking_pairs(*costs, partner)


def test_a_batch_with_infinities_and_nans_finishes_with_those_ranked_last():
    costs = np.stack(list(tables()))
    spoiled = np.where(costs == 1, np.inf, np.where(costs == 3, np.nan, costs))
    partners = jax.jit(jax.vmap(stable_matching))(spoiled[:, 0], spoiled[:, 1])
    for pair, partner in zip(np.where(np.isnan(spoiled), np.inf, spoiled), partners, strict=True):
        assert partner.tolist() == gale_shapley(*pair)


def test_of_two_stable_matchings_the_proposers_get_theirs():
    proposer_cost = np.array([[0.0, 1.0], [1.0, 0.0]])
    assert jax.jit(stable_matching)(proposer_cost, 1 - proposer_cost).tolist() == [0, 1]
