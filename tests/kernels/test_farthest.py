import jax
import numpy as np
import pytest

from moejax.kernels.farthest import in_rounds, one_by_one


def plain(points, mask, gap, count):
    waiting, gap = mask.copy(), gap.copy()
    for _ in range(count):
        taken = np.where(waiting, gap, -1).argmax()
        waiting[taken], gap = False, np.minimum(gap, ((points - points[taken]) ** 2).sum(axis=1))
    return mask & ~waiting


@pytest.mark.parametrize("form", [one_by_one, in_rounds])
def test_both_forms_choose_as_the_definition_does(form):
    choose = jax.jit(form)
    for seed in range(200):
        rng = np.random.default_rng(seed)
        # Whole numbers, so that no rounding decides; on the coarse grid, ties and copies abound.
        points = rng.integers(4 if seed % 2 else 500, size=(45, 3)).astype(np.float32)
        mask, gap = rng.random(45) < rng.uniform(0.3, 1), (points**2).sum(axis=1)
        count = np.int32(rng.integers(mask.sum()))
        np.testing.assert_array_equal(
            choose(points, mask, gap, count), plain(points, mask, gap, count)
        )
