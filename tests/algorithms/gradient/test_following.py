import jax
import jax.numpy as jnp
import moocore
import numpy as np
import optax
import pytest

import moejax as mj
from moejax.kernels.faces import exposed_faces
from moejax.operators.gradient.optimizers import most_evaluations

# The front is the quarter circle of radius 1: concave, so that no weighted sum finds its middle.
OUTSIDE = mj.Problem(
    lambda x: [x[0] + (x[2:] ** 2).sum(), -x[1] - (x[2:] ** 2).sum()],
    [0, 0, -1, -1],
    [1.2, 1.2, 2, 2],
    constraints=lambda x: 1 - x[0] ** 2 - x[1] ** 2,
    maximize=[False, True],
)


@pytest.mark.parametrize("n_obj", [2, 3])
def test_the_faces_are_the_differences_of_each_groups_exact_volume(n_obj):
    sides, group = np.random.default_rng(n_obj).random((12, n_obj)), np.arange(12) % 2

    def volume(sides):
        return sum(moocore.hypervolume(-sides[group == each], ref=0) for each in (0, 1))

    steps = 1e-7 * np.eye(sides.size).reshape(-1, *sides.shape)
    expected = [(volume(sides + step) - volume(sides)) / 1e-7 for step in steps]
    found = jax.jit(exposed_faces)(sides, group)
    np.testing.assert_allclose(found.ravel(), expected, atol=1e-5)


def solved(name):
    result = mj.minimize(OUTSIDE, mj.algorithms.get(name, pop_size=12), evaluations=2400)
    assert (result.evaluations, result.gradients) == (2400, 2400 - 12)
    assert not result.violation.any()
    return abs(result.f)


def test_hypervolume_ascent_spreads_over_a_concave_front_on_a_constraint():
    f = solved("hypervolume-ascent")
    np.testing.assert_allclose(np.hypot(*f.T), 1, atol=0.02)
    assert np.diff(np.sort([0, *np.arctan2(*f.T), np.pi / 2])).max() < np.pi / 8


def test_tchebycheff_descent_ends_where_its_lines_meet_the_front():
    f, lines = solved("tchebycheff-descent"), mj.reference_directions(2, 12)
    inner = f.min(axis=1) > 0.01  # the front's edges are stationary for every weight
    assert inner.sum() >= 5
    optima = lines[inner] / np.linalg.norm(lines[inner], axis=1, keepdims=True)
    np.testing.assert_allclose(f[inner], optima, atol=0.05)


def test_a_budget_allows_for_the_longest_line_search():
    search = optax.scale_by_zoom_linesearch(max_linesearch_steps=7)
    algorithm = mj.algorithms.tchebycheff_descent(10, optimizer=optax.lbfgs(linesearch=search))
    assert algorithm.costs(OUTSIDE).step == 10 * (1 + 7)
    assert most_evaluations(optax.adam(0.1)) == 0


def test_an_optimisers_state_is_kept_as_plain_arrays():
    optimizer = optax.chain(optax.add_noise(0.01, 0.5, key=jax.random.key(0)), optax.sgd(0.1))
    algorithm = mj.algorithms.hypervolume_ascent(4, optimizer=optimizer)
    before = jax.eval_shape(algorithm.init, OUTSIDE, jax.random.key(0))
    assert str(jax.eval_shape(algorithm.step, OUTSIDE, before)) == str(before)
    assert all(jnp.issubdtype(a.dtype, np.generic) for a in before.memory["optimizers"].values())


def test_refusals_give_their_reason():
    with pytest.raises(ValueError, match="Use tchebycheff-descent"):
        mj.minimize(mj.problems.get("dtlz2", n_obj=4), "hypervolume-ascent")
    with pytest.raises(ValueError, match="that JAX can differentiate"):
        mj.minimize(mj.BlackBox(abs, [0, 0], [1, 1], n_obj=2), "tchebycheff-descent")
    with pytest.raises(TypeError, match="optax optimiser"):
        mj.algorithms.tchebycheff_descent(optimizer="adam")
