"""Gradient steps, against fronts that are known in closed form."""

import jax
import jax.numpy as jnp
import numpy as np
import optax
import pytest
from scipy import optimize

import moejax as mj
from moejax.operators.gradient.optimizers import first_state, trial_step
from moejax.operators.gradient.projection import project

ADAM = optax.adam(0.05)
SIZE = 16


def result_at(problem, x, key=None):
    """What minimize gives for these points with generations=0, without compiling a run."""
    x = np.asarray(x, jnp.result_type(float))
    f, g = map(np.asarray, problem.evaluate(x, key))
    valid = np.isfinite(f).all(axis=-1)
    violation = np.where(valid, np.maximum(g, 0).sum(axis=-1), np.inf).astype(x.dtype)
    zero = np.zeros(x.shape[:-2], jnp.result_type(int))
    arrays = x, np.nan_to_num(f), g, violation, valid, zero, zero, zero
    return mj.Result(*arrays, None, None, None, "given", problem.description, None)


def uniform(problem, *leading):
    size = (*leading, SIZE, problem.n_var)
    return np.random.default_rng(0).uniform(problem.lower, problem.upper, size)


def assert_sound(problem, before, after):
    assert np.all((after.x >= problem.lower[None]) & (after.x <= problem.upper[None]))
    assert np.array_equal(after.valid, before.valid)
    assert np.all(after.violation <= before.violation)
    old, new = (problem.description.flip(result.f) for result in (before, after))
    dominated = (old <= new).all(axis=1) & (old < new).any(axis=1)
    assert not np.any(dominated & (after.violation == before.violation))
    f, g = (np.asarray(values)[after.valid] for values in problem.evaluate(after.x))
    np.testing.assert_allclose(after.f[after.valid], f, rtol=1e-4, atol=1e-5)
    np.testing.assert_allclose(after.g[after.valid], g, rtol=1e-4, atol=1e-5)


def spheres(x, centre=1.0):
    return [jnp.mean(x**2), jnp.mean((x - centre) ** 2)]


def off_the_spheres_front(result):
    return np.sqrt(result.f).sum(axis=-1) - 1


SPHERES = mj.Problem(spheres, np.full(6, -1), np.full(6, 2), data=1.0)


def test_a_root_without_a_gradient_on_the_bound_does_not_stop_a_member(float64):
    def zdt1(x):
        g = 1 + 9 * x[1:].mean()
        return [x[0], g * (1 - jnp.sqrt(x[0] / g))]

    problem = mj.Problem(zdt1, np.zeros(30), np.ones(30))
    x = uniform(problem)
    x[:2, 0] = 0
    assert not np.isfinite(jax.jit(jax.grad(lambda x: zdt1(x)[1]))(x[0])).any()
    before = result_at(problem, x)
    after = mj.refine(problem, before, ADAM)
    assert_sound(problem, before, after)
    assert after.f.dtype == np.float64
    np.testing.assert_allclose(after.f[:, 1], 1 - np.sqrt(after.f[:, 0]), atol=0.01)


def test_members_follow_a_curved_inequality_and_an_equality():
    # The front is the quarter of the unit circle, and half of the starts are far outside it.
    problem = mj.Problem(
        lambda x: x[:2],
        [0, 0, 0, 0],
        [1, 1, 1, 100],
        maximize=True,
        constraints=lambda x: jnp.sum(x[:3] ** 2) - 1,
        equalities=lambda x: x[3] / 100 - x[0] * x[1],
    )
    before = result_at(problem, uniform(problem))
    assert before.violation.min() > 0
    after = mj.refine(problem, before, ADAM)
    assert_sound(problem, before, after)
    assert after.violation.max() == 0
    np.testing.assert_allclose(np.linalg.norm(after.f, axis=1), 1, atol=0.005)
    assert np.ptp(after.f, axis=0).min() > 0.8
    assert_sound(problem, after, mj.refine(problem, after, ADAM))


def test_discrete_and_fixed_variables_stay_while_failures_and_repairs_are_met():
    def objectives(v):
        f = jnp.stack([v["a"], 1 - v["a"] + (jnp.log10(v["rate"]) + 2) ** 2 + v["b"]])
        return jnp.where(v["a"] > 0.8, jnp.nan, f + v["count"] + v["order"][0] + v["fixed"])

    variables = {
        "a": mj.Real(0, 1),
        "b": mj.Real(0, 1),
        "rate": mj.Real(1e-4, 1, log=True),
        "fixed": mj.Real(3, 3),
        "count": mj.Integer(0, 1),
        "order": mj.Permutation(2),
    }
    problem = mj.Problem(
        objectives, variables=variables, repair=lambda v: v | {"b": jnp.maximum(v["b"], 0.25)}
    )
    x = np.asarray(problem.repair(jnp.asarray(uniform(problem).round(2))))
    x = np.hstack([x[:, :4], x[:, 4:6].round(), 1 - x[:, 5:6].round()])
    before = result_at(problem, x)
    assert 0 < before.valid.sum() < SIZE
    after = mj.refine(problem, before, ADAM)
    assert_sound(problem, before, after)
    assert np.array_equal(after.x[:, 3:], before.x[:, 3:])
    assert np.array_equal(after.x[~before.valid], before.x[~before.valid])
    free = after.valid & (after.x[:, 0] < 0.79)  # The others creep along the edge of the failures.
    assert 0 < (after.valid & ~free).sum() < 3
    np.testing.assert_allclose(after.x[free, 1:3] - [[0.25, -2]], 0, atol=0.05)
    assert after.evaluations == before.valid.sum() * 201
    assert 0 < after.failures < after.evaluations


def test_an_optimiser_that_goes_wrong_does_no_harm():
    optimizer = optax.sgd(lambda step: jnp.array([-0.1, 1e6, np.inf, np.nan, 3])[step % 5])
    before = result_at(SPHERES, uniform(SPHERES))
    assert_sound(SPHERES, before, mj.refine(SPHERES, before, optimizer, steps=10))


def test_a_line_search_works_and_is_counted():
    after = mj.refine(SPHERES, result_at(SPHERES, uniform(SPHERES)), optax.lbfgs(), steps=40)
    assert after.evaluations >= 2 * 41 * SIZE
    assert np.median(off_the_spheres_front(after)) < 0.01


def test_a_lookahead_keeps_its_slow_point_as_in_optax():
    optimizer, x = optax.lookahead(optax.sgd(0.1), 2, 0.5), jnp.array([1.0, -2.0])
    both = optax.LookaheadParams.init_synced(x)
    theirs, ours = optimizer.init(both), first_state(optimizer, x)
    for _ in range(5):
        steps, theirs = optimizer.update(2 * both.fast, theirs, both)
        both = optax.apply_updates(both, steps)
        step, ours, _ = trial_step(optimizer, ours, x, 2 * x)
        x += step
    np.testing.assert_allclose(x, both.fast)


def test_sophia_works_inside_a_run_and_its_curvature_is_counted():
    algorithm = mj.algorithms.refined(mj.algorithms.paes(8), optax.contrib.sophia(0.05), steps=3)
    costs = algorithm.costs(SPHERES)
    assert costs.step == algorithm.inner.costs(SPHERES).step * (1 + 2 * 4)
    budget = costs.first + 5 * costs.step
    assert mj.minimize(SPHERES, algorithm, evaluations=budget).evaluations == budget


def test_a_study_takes_every_kind_of_optimiser_and_tells_them_apart():
    optimizers = [
        optax.polyak_sgd(),
        optax.contrib.momo(),
        optax.chain(ADAM, optax.contrib.reduce_on_plateau(patience=2)),
        optax.chain(ADAM, optax.contrib.reduce_on_plateau(patience=3)),
        optax.lookahead(ADAM, 3, 0.5),
        optax.MultiSteps(ADAM, 2),
        optax.chain(optax.contrib.sam(ADAM, optax.sgd(0.01), opaque_mode=True)),
    ]
    algorithms = [mj.algorithms.refined("nsga2", each) for each in optimizers]
    assert mj.Study(["zdt1"], algorithms, seeds=1).dry_run().runs == len(optimizers)


def test_a_batch_gives_each_run_what_it_gets_alone_and_each_instance_its_own_data():
    before = result_at(SPHERES, uniform(SPHERES, 3))
    after = mj.refine(SPHERES, before, ADAM)
    assert after[2] == mj.refine(SPHERES, before[2], ADAM)
    assert off_the_spheres_front(after).max() < 0.01

    centres = np.array([1.0, 0.5])
    runs = [result_at(SPHERES.with_data(centre), uniform(SPHERES)) for centre in centres]
    both = jax.tree.map(lambda *leaves: np.stack(leaves), *runs)
    after = mj.refine(SPHERES, both, ADAM, instances=centres)
    np.testing.assert_allclose(np.sqrt(after.f).sum(axis=-1).T - centres[None], 0, atol=0.01)
    for wrong in (None, centres[::-1]):
        with pytest.raises(ValueError, match="gives other values"):
            mj.refine(SPHERES, both, ADAM, instances=wrong)


def test_a_noisy_problem_is_refined_under_jit():
    def noisy(x, key):
        return jnp.stack(spheres(x)) + 1e-3 * jax.random.normal(key, (2,))

    problem = mj.Problem(noisy, SPHERES.lower, SPHERES.upper, noisy=True)
    before = result_at(problem, uniform(problem), jax.random.key(1))
    after = jax.jit(lambda result: mj.refine(problem, result, ADAM))(before)
    assert off_the_spheres_front(result_at(SPHERES, after.x)).max() < 0.1


def test_steps_inside_a_run_are_counted_and_keep_the_budget():
    calls = []

    def counted(x):
        jax.debug.callback(lambda x: calls.append(1), x)
        return spheres(x)

    problem = mj.Problem(counted, np.full(20, -1), np.full(20, 2))
    algorithm = mj.algorithms.refined(mj.algorithms.nsga2(8), ADAM, steps=8)
    result = mj.minimize(problem, algorithm, evaluations=500)
    jax.effects_barrier()
    assert result.evaluations == len(calls) == 8 + 6 * 8 * 10
    assert result.algorithm == "nsga2+refine"
    assert np.median(off_the_spheres_front(result)) < 0.1  # about 1 at the start


def test_refusals_give_their_reason():
    result = result_at(SPHERES, uniform(SPHERES))
    box = mj.BlackBox(spheres, SPHERES.lower, SPHERES.upper, n_obj=2)
    whole = mj.Problem(spheres, variables=mj.Integer(0, 3, shape=6))
    with pytest.raises(ValueError, match="that JAX can differentiate"):
        mj.refine(box, result, ADAM)
    with pytest.raises(ValueError, match="move real variables"):
        mj.minimize(whole, mj.algorithms.refined("nsga2", ADAM))
    with pytest.raises(ValueError, match="could not keep its budget"):
        mj.minimize(SPHERES, mj.algorithms.refined("nsga2", optax.lbfgs()))
    with pytest.raises(TypeError, match="must be an optax optimiser"):
        mj.refine(SPHERES, result, optax.adam)
    with pytest.raises(TypeError, match="a result or a state, not Front"):
        mj.refine(SPHERES, result.front, ADAM)
    with pytest.raises(ValueError, match="does not belong"):
        mj.refine("zdt1", result, ADAM)
    with pytest.raises(ValueError, match="steps must be at least 1"):
        mj.refine(SPHERES, result, ADAM, steps=0)


def test_a_projected_step_is_the_nearest_that_scipy_finds():
    random = np.random.default_rng(0)
    compiled = jax.jit(project, static_argnums=(5, 6))
    for _ in range(20):
        step, normals = random.normal(size=30), random.normal(size=(3, 30))
        normals /= np.linalg.norm(normals, axis=1, keepdims=True)
        excess, low, high = random.normal(size=3) / 4, -random.random(30), random.random(30) * 3
        rows = optimize.LinearConstraint(normals[:2], ub=-excess[:2])
        equality = optimize.LinearConstraint(normals[2:], -excess[2], -excess[2])
        nearest = optimize.minimize(
            lambda d, step=step: ((d - step) ** 2).sum(),
            np.zeros(30),
            bounds=optimize.Bounds(low, high),
            constraints=[rows, equality],
            tol=1e-10,
        )
        found = compiled(step, low, high, normals, excess, 1, 100)
        np.testing.assert_allclose(found, nearest.x, atol=1e-4)


def test_without_an_optimiser_gaps_close_and_the_ends_are_reached():
    x = np.linspace(0.15, 0.25, 20)[:, None] + np.zeros(6)
    before = result_at(SPHERES, x + 0.5 * (np.arange(20) % 2)[:, None])
    after = mj.refine(SPHERES, before, steps=60)
    along = np.sort([0, *after.front.x.mean(axis=1), 1])
    assert np.diff(along).max() < 0.12
    assert after.front.f.min(axis=0).max() < 1e-3
    assert after.evaluations == before.evaluations + 20 * 61
    assert 0 < after.gradients < 20 * 60
