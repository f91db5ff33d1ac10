"""What other units of the objectives and constraints cost each algorithm. It prints a table.

An entry is the median IGD in the original units, over that of the same algorithm on the problem as
published. The first column is that IGD itself.
"""

import argparse
import functools

import jax
import moocore
import numpy as np

import moejax as mj

# For each case: the objectives' factors, the constants then added, and the constraints' factors.
CASES = {
    "zdt1": {
        "1e-3, 1e6": ([1e-3, 1e6], 0),
        "1e6, 1e-3": ([1e6, 1e-3], 0),
        "1, 1e-3": ([1, 1e-3], 0),
        "1, 100": ([1, 100], 0),
        "100, 1": ([100, 1], 0),
        "all 1e-6": (1e-6, 0),
        "all 1e6": (1e6, 0),
        "+100, -100": (1, [100, -100]),
    },
    "zdt2": {"1e-3, 1e4": ([1e-3, 1e4], 0), "1e4, 1e-3": ([1e4, 1e-3], 0), "1, 100": ([1, 100], 0)},
    "dtlz2": {
        "1e-3, 1, 1e6": ([1e-3, 1, 1e6], 0),
        "1e6, 1e3, 1": ([1e6, 1e3, 1], 0),
        "1, 1e-3, 1": ([1, 1e-3, 1], 0),
        "1, 10, 100": ([1, 10, 100], 0),
        "all 1e-6": (1e-6, 0),
        "all 1e6": (1e6, 0),
        "+100, -100, 0": (1, [100, -100, 0]),
    },
    "tnk": {
        "f: 1e-3, 1e6": ([1e-3, 1e6], 0),
        "f: all 1e6": (1e6, 0),
        "g: all 1e-6": (1, 0, 1e-6),
        "g: 1e-6, 1e6": (1, 0, [1e-6, 1e6]),
        "g: 1e6, 1e-6": (1, 0, [1e6, 1e-6]),
    },
}


def in_other_units(benchmark):
    """The units are data, so that each algorithm compiles once."""

    def objectives(x, data):
        return benchmark.evaluate(x)[0] * data["factor"] + data["constant"]

    def constraints(x, data):
        return benchmark.evaluate(x)[1] * data["weight"]

    return mj.Problem(
        objectives,
        benchmark.lower,
        benchmark.upper,
        constraints=constraints if benchmark.n_constraints else None,
        data=units(benchmark, 1, 0),
    )


def units(problem, factor, constant, weight=1):
    return {
        "factor": np.full(problem.n_obj, factor, float),
        "constant": np.full(problem.n_obj, constant, float),
        "weight": np.full(problem.n_constraints, weight, float),
    }


@functools.partial(jax.jit, static_argnames=["generations"])
def final_populations(problem, algorithm, seeds, generations):
    result = mj.minimize(problem, algorithm, seed=seeds, generations=generations)
    return result.f, result.violation <= 0


def median_igd(problem, algorithm, reference, *case, **budget):
    data = units(problem, *case)
    runs = final_populations(problem.with_data(data), mj.algorithms.get(algorithm), **budget)
    points = [
        (f[kept] - data["constant"]) / data["factor"]
        for f, kept in zip(*map(np.array, runs), strict=True)
    ]
    return np.median(
        [moocore.igd(moocore.filter_dominated(f), reference) if len(f) else np.inf for f in points]
    )


if __name__ == "__main__":
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("algorithms", nargs="*", default=mj.algorithms.names())
    parser.add_argument("--problems", nargs="+", choices=CASES, default=list(CASES))
    parser.add_argument("--seeds", type=int, default=11)
    parser.add_argument("--first-seed", type=int, default=0)
    parser.add_argument("--generations", type=int, default=250)
    given = parser.parse_args()
    seeds = np.arange(given.first_seed, given.first_seed + given.seeds)
    budget = {"seeds": seeds, "generations": given.generations}
    for name in given.problems:
        benchmark, cases = mj.problems.get(name), CASES[name]
        problem, reference = in_other_units(benchmark), benchmark.pareto_front(1000)
        print(f"\n| {name} | IGD | {' | '.join(cases)} |\n{'|---' * (len(cases) + 2)}|")
        for algorithm in given.algorithms:
            plain, *others = (
                median_igd(problem, algorithm, reference, *case, **budget)
                for case in [(1, 0), *cases.values()]
            )
            ratios = " | ".join(f"{other / plain:.2f}" for other in others)
            print(f"| `{algorithm}` | {plain:.4f} | {ratios} |", flush=True)
