"""Follow a front that moves: give the problem its new data, and `reevaluate` the state."""

import jax
import jax.numpy as jnp

import moejax as mj

GENERATIONS = 15  # between two changes


def distances(site, town):
    """A depot should be near a town that moves, and near a port at the origin."""
    return [((site - town) ** 2).sum(), (site**2).sum()]


angles = jnp.linspace(0, jnp.pi, 12)
towns = jnp.stack([jnp.cos(angles), jnp.sin(angles)], axis=1)
problem = mj.Problem(distances, [-2, -2], [2, 2], data=towns[0])
algorithm = mj.algorithms.nsga2(pop_size=20)


def period(state, town):
    now = problem.with_data(town)
    state = algorithm.reevaluate(now, state)
    state = jax.lax.fori_loop(0, GENERATIONS, lambda _, old: algorithm.step(now, old), state)
    return state, state.population


state, members = jax.lax.scan(period, algorithm.init(problem, jax.random.key(0)), towns)

# The best sites lie between the two, where the distances add up to 1.
detours = jnp.median(jnp.sqrt(members.f).sum(axis=-1) - 1, axis=1)
print(f"the median site's detour is at most {detours.max():.3f}")
print(mj.Front.of(problem.with_data(towns[-1]), state))
