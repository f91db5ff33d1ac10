"""The IGD of algorithms beside pymoo's or pygmo's, with the same settings. It prints a table."""

import argparse
from typing import NamedTuple

import moocore
import numpy as np

import moejax as mj


class Case(NamedTuple):
    algorithm: str
    problem: str
    pop_size: int
    generations: int


CASES = [
    Case("nsga3", "zdt1", 100, 150),
    Case("nsga3", "dtlz2", 91, 150),
    Case("rvea", "zdt1", 100, 150),
    Case("rvea", "dtlz2", 91, 150),
    Case("spea2", "zdt1", 100, 200),
    Case("spea2", "dtlz2", 100, 50),
    *(Case("moead", name, 200, 500) for name in ("zdt1", "zdt2", "zdt3")),
]


def by_moejax(case: Case, seeds: range) -> list[np.ndarray]:
    settings = {} if case.algorithm == "moead" else {"bounded_crossover": True}
    algorithm = mj.algorithms.get(case.algorithm, pop_size=case.pop_size, **settings)
    result = mj.minimize(case.problem, algorithm, generations=case.generations, seed=seeds)
    return [run.front.f for run in result]


def by_pymoo(case: Case, seed: int) -> np.ndarray:
    from pymoo.algorithms.moo import nsga3, rvea, spea2
    from pymoo.optimize import minimize
    from pymoo.problems import get_problem

    ours = mj.problems.get(case.problem)
    shared = {
        "pop_size": case.pop_size,
        "crossover": spea2.SBX(prob=0.9 if case.algorithm == "spea2" else 1.0, eta=20),
        "mutation": spea2.PM(prob=1.0, prob_var=1 / ours.n_var, eta=20),
        "eliminate_duplicates": False,
    }
    if case.algorithm == "spea2":
        # The default, which runs would otherwise share.
        algorithm = spea2.SPEA2(survival=spea2.SPEA2Survival(normalize=True), **shared)
    else:
        kind = nsga3.NSGA3 if case.algorithm == "nsga3" else rvea.RVEA
        algorithm = kind(mj.reference_directions(ours.n_obj, case.pop_size), **shared)
    # pymoo counts the first population as a generation.
    problem, budget = get_problem(case.problem, n_var=ours.n_var), ("n_gen", case.generations + 1)
    return minimize(problem, algorithm, budget, seed=seed).pop.get("F")


def by_pygmo(case: Case, seed: int) -> np.ndarray:
    import pygmo

    first = pygmo.population(pygmo.zdt(int(case.problem[-1]), 30), case.pop_size, seed=seed)
    return pygmo.algorithm(pygmo.moead(case.generations, CR=0.9, seed=seed)).evolve(first).get_f()


def median_igd(case: Case, sets: list[np.ndarray]) -> float:
    reference = mj.problems.get(case.problem).pareto_front()
    return np.median([mj.indicators.igd(moocore.filter_dominated(f), reference) for f in sets])


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--algorithm", choices=sorted({case.algorithm for case in CASES}))
    parser.add_argument("--seeds", type=int, default=20)
    options = parser.parse_args()
    seeds = range(options.seeds)
    print("| Algorithm | Problem | Members | Generations | moejax | Peer |\n" + "|---" * 6 + "|")
    for case in [case for case in CASES if options.algorithm in (None, case.algorithm)]:
        name, peer = ("pygmo", by_pygmo) if case.algorithm == "moead" else ("pymoo", by_pymoo)
        ours = median_igd(case, by_moejax(case, seeds))
        theirs = median_igd(case, [peer(case, seed) for seed in seeds])
        cells = [f"`{case.algorithm}`", *case[1:], f"{ours:.4g}", f"{theirs:.4g} ({name})"]
        print(f"| {' | '.join(map(str, cells))} |", flush=True)


if __name__ == "__main__":
    main()
