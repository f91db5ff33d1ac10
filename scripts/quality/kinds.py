"""Every algorithm on Ordinal, Simplex and Parameters at once. It exits 1 if one fails.

An algorithm fails if it evaluates an illegal point, or if its members end no nearer to the best
value of some variable than random points are.
"""

import argparse
import sys
from typing import Any

import jax
import numpy as np

import moejax as mj

SIZES, BEST_MIX = [0.5, 1, 2, 4, 8, 16], np.array([0.7, 0.3, 0, 0])
PROBLEM = mj.Problem(
    None,
    variables={
        "place": mj.Real(0, 1),
        "size": mj.Ordinal(SIZES),
        "mix": mj.Simplex(4),
        "weights": mj.Parameters(np.full(2, 10.0), scale=0.5),
    },
    n_obj=2,
)


def misfits(variables: Any) -> np.ndarray:
    """How far each point's size, mix and weights are from their best values."""
    return np.c_[
        abs(np.log2(variables["size"] / 4)) / 2,
        abs(variables["mix"] - BEST_MIX[None]).sum(axis=1),
        abs(variables["weights"] - 11).mean(axis=1),
    ]


def solve(name: str, generations: int) -> tuple[bool, np.ndarray]:
    """Whether all points were legal, and the members' mean misfits at the end."""
    algorithm, is_legal = mj.algorithms.get(name, pop_size=24), True
    state = algorithm.start(PROBLEM, jax.random.key(0), generations)
    while state.evaluations < 24 * generations:
        x, state = algorithm.ask(PROBLEM, state)
        v = PROBLEM.decode(x)
        is_legal &= bool((x[:, 1] == x[:, 1].round()).all() and v["mix"].min() >= 0)
        is_legal &= np.allclose(v["mix"].sum(axis=1), 1, rtol=0, atol=1e-12)
        f = np.c_[v["place"], 1 - v["place"]] + misfits(v).sum(axis=1, keepdims=True)
        state = algorithm.tell(PROBLEM, state, x, f)
    members = state.population
    return is_legal, misfits(PROBLEM.decode(members.x[members.valid])).mean(axis=0)


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("algorithms", nargs="*", default=mj.algorithms.names())
    parser.add_argument("--generations", type=int, default=50)
    options = parser.parse_args()
    sample = mj.operators.Uniform()(jax.random.key(0), PROBLEM.space, 1000)
    at_random, failed = misfits(PROBLEM.decode(np.asarray(sample))).mean(axis=0), False
    for name in options.algorithms:
        is_legal, reached = solve(name, options.generations)
        failed |= not is_legal or (reached >= at_random).any()
        print(
            f"{name:16}legal: {is_legal}  misfits: {np.round(reached / at_random, 2)}", flush=True
        )
        jax.clear_caches()
    sys.exit(int(failed))


if __name__ == "__main__":
    main()
