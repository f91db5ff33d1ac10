"""Islands with migration: `vmap` steps them all, and `tell` takes in a neighbour's members."""

import jax
import jax.numpy as jnp

import moejax as mj

ISLANDS, MIGRANTS, EPOCHS, GENERATIONS = 8, 4, 15, 10

problem = mj.problems.get("zdt4")
algorithm = mj.algorithms.nsga2(pop_size=20)
reference = problem.pareto_front(200)


def evolve(state):
    return jax.lax.fori_loop(0, GENERATIONS, lambda _, old: algorithm.step(problem, old), state)


def welcome(state, x, f):
    return algorithm.tell(problem, state, x, f)


@jax.jit
def run(key, shift):
    def epoch(states, _):
        states = jax.vmap(evolve)(states)
        members = states.population
        x, f = (jnp.roll(values[:, :MIGRANTS], shift, axis=0) for values in (members.x, members.f))
        return jax.vmap(welcome)(states, x, f), None

    states = jax.vmap(lambda key: algorithm.init(problem, key))(jax.random.split(key, ISLANDS))
    return jax.lax.scan(epoch, states, length=EPOCHS)[0]


igd = {}
for name, shift in {"alone": 0, "in a ring": 1}.items():  # alone, each is its own neighbour
    states = run(jax.random.key(0), shift)
    igd[name] = mj.indicators.igd(states.population.f.reshape(-1, 2), reference)
    print(f"{ISLANDS} islands {name}: IGD {igd[name]:.3f}")
