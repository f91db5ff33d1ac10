"""Write the loop yourself: a run is `lax.scan` over `step`, and records whatever you return."""

import jax

import moejax as mj

GENERATIONS = 250

problem = mj.problems.get("zdt1")
algorithm = mj.algorithms.nsga2(pop_size=40)
reference = problem.pareto_front(200)


@jax.jit
def run(key):
    def generation(state, _):
        state = algorithm.step(problem, state)
        return state, mj.indicators.igd(state.population.f, reference, mask=state.population.valid)

    return jax.lax.scan(generation, algorithm.init(problem, key), length=GENERATIONS)


state, igd = run(jax.random.key(0))
for number in (1, 10, 50, GENERATIONS):
    print(f"generation {number:3}: IGD {igd[number - 1]:.4f}")
print(f"{state.evaluations} evaluations")
