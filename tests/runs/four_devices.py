"""Runs on four CPU devices. JAX fixes their number as it starts, so a test starts this."""

import jax
import jax.numpy as jnp
import numpy as np
import pytest
from jax.sharding import Mesh, NamedSharding
from jax.sharding import PartitionSpec as Spec

import moejax as mj

jax.config.update("jax_num_cpu_devices", 4)
ROWS = np.random.default_rng(0).normal(size=(16, 2)).astype("f4")


class RandomSearch(mj.algorithms.Algorithm):
    """It compiles in no time."""

    def begin(self, problem, state, first, key):
        return first, {}

    def breed(self, problem, state, key):
        return jax.random.uniform(key, state.population.x.shape), {}

    def survive(self, problem, state, children, key):
        return children, {}


def distances(x, rows):
    return jnp.stack([((rows - x[None]) ** 2).sum(), ((rows + x[None]) ** 2).sum()])


def check_values(x, f):
    expected = [[((ROWS + sign * point) ** 2).sum() for sign in (-1, 1)] for point in np.asarray(x)]
    np.testing.assert_allclose(f, expected, rtol=1e-5)


def population_is_divided():
    def with_device(x, rows):
        is_divided = "population" in jax.sharding.get_abstract_mesh().manual_axes
        return distances(x, rows), jax.lax.axis_index("population") if is_divided else -1

    problem = mj.Problem(with_device, [0, 0], [1, 1], data=ROWS, has_aux=True, batch_size=2)
    result = mj.minimize(problem, RandomSearch("random", 10), generations=2, batching="population")
    check_values(result.x, result.f)
    assert result.aux.tolist() == [0, 0, 0, 1, 1, 1, 2, 2, 2, 3]
    assert result.evaluations == 30


def runs_are_divided():
    problem = mj.Problem(distances, [0, 0], [1, 1], data=ROWS)
    algorithm = RandomSearch("random", 10)
    for run in mj.minimize(problem, algorithm, generations=1, seed=range(8), batching="vmap"):
        check_values(run.x, run.f)


def an_objective_has_its_own_mesh(mesh):
    def summed(x, rows):
        def share(x, rows):
            return jax.lax.psum(distances(x, rows), "rows")

        specs = {"in_specs": (Spec(), Spec("rows")), "out_specs": Spec()}
        return jax.shard_map(share, mesh=mesh, **specs)(x, rows)

    rows = jax.device_put(ROWS, NamedSharding(mesh, Spec("rows")))
    problem = mj.Problem(summed, [0, 0], [1, 1], data=rows)
    for run in mj.minimize(problem, RandomSearch("random", 10), generations=2, seed=[0, 1]):
        check_values(run.x, run.f)
    with pytest.raises(ValueError, match="already computes on several devices"):
        mj.minimize(problem, "nsga2", batching="population")


def tell_takes_sharded_values(mesh):
    problem, algorithm = mj.Problem(distances, [0, 0], [1, 1], data=ROWS), mj.algorithms.nsga2(8)
    specs = {"in_specs": Spec("rows"), "out_specs": Spec("rows"), "check_vma": False}

    @jax.jit
    def two_steps(key):
        state = algorithm.start(problem, key)
        for _ in range(2):
            x, state = algorithm.ask(problem, state)
            values = jax.shard_map(problem.evaluate, mesh=mesh, **specs)(x)
            state = algorithm.tell(problem, state, x, *values)
        return state.population

    members = two_steps(jax.random.key(0))
    check_values(members.x, members.f)


if __name__ == "__main__":
    population_is_divided()
    runs_are_divided()
    an_objective_has_its_own_mesh(jax.make_mesh((4,), ("rows",)))
    tell_takes_sharded_values(Mesh(np.array(jax.devices()), ("rows",)))
