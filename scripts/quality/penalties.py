"""What a penalty in one objective costs each algorithm. It prints a table.

In a tenth of the box the last objective is a penalty, and the others are true. An entry is the
median hypervolume, over that of the same algorithm when the tenth fails with NaN. The first column
is that hypervolume itself.
"""

import argparse

import jax.numpy as jnp
import moocore
import numpy as np
from units import final_populations

import moejax as mj

PENALTIES = 1e2, 9999, 1e10


def penalised(benchmark):
    """The penalty is data, so that each algorithm compiles once."""

    def objectives(x, penalty):
        f = benchmark.evaluate(x)[0]
        if benchmark.name == "dtlz2":  # so that the first objective is least in that tenth
            f = f[::-1]
        return f.at[-1].set(jnp.where(x[0] < 0.1, penalty, f[-1]))

    return mj.Problem(objectives, benchmark.lower, benchmark.upper, data=np.float32(0))


def median_volume(problem, algorithm, penalty, **budget):
    runs = final_populations(problem.with_data(np.float32(penalty)), algorithm, **budget)
    sets = [f[kept] for f, kept in zip(*map(np.array, runs), strict=True)]
    return np.median([moocore.hypervolume(f, ref=1.1) for f in sets])


if __name__ == "__main__":
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("algorithms", nargs="*", default=mj.algorithms.names())
    parser.add_argument("--problems", nargs="+", default=["dtlz2", "zdt1"])
    parser.add_argument("--seeds", type=int, default=5)
    parser.add_argument("--first-seed", type=int, default=0)
    parser.add_argument("--generations", type=int, default=150)
    given = parser.parse_args()
    seeds = np.arange(given.first_seed, given.first_seed + given.seeds)
    for name in given.problems:
        problem = penalised(mj.problems.get(name))
        print(f"\n| {name} | NaN | {' | '.join(f'{p:g}' for p in PENALTIES)} |\n{'|---' * 5}|")
        for label in given.algorithms:
            algorithm = mj.algorithms.get(label)
            plain, *others = (
                median_volume(problem, algorithm, p, seeds=seeds, generations=given.generations)
                for p in (np.nan, *PENALTIES)
            )
            ratios = " | ".join(f"{other / plain:.2f}" for other in others)
            print(f"| `{label}` | {plain:.3f} | {ratios} |", flush=True)
