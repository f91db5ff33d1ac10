"""The default on tours, schedules, knapsacks and sparse selections, beside pymoo and a heuristic.

pymoo runs NSGA-II with its usual operators for each kind. Each heuristic knows its problem. A score
is the hypervolume up to 1.1, with each objective scaled to the range of all the fronts found.
"""

import argparse
import time
from collections.abc import Callable
from typing import Any, NamedTuple

import moocore
import numpy as np
from scipy.optimize import linprog

import moejax as mj


class Case(NamedTuple):
    variable: mj.Binary | mj.Permutation
    size: int
    objectives: Callable[[np.ndarray], np.ndarray]  # of many points
    heuristic: np.ndarray | None = None  # its points
    constraints: Callable[[np.ndarray], np.ndarray] | None = None


def tour(random: np.random.Generator, size: int = 50) -> Case:
    """Two maps of the same cities. The heuristic is 2-opt on 60 weighted sums."""
    cities = random.random((2, size, 2))
    distances = np.linalg.norm(cities[:, :, None] - cities[:, None], axis=-1)

    def two_opt(weight: float) -> np.ndarray:
        cost, route = weight * distances[0] + (1 - weight) * distances[1], random.permutation(size)
        while True:
            after = np.roll(route, -1)
            now = cost[route, after]
            change = np.triu(cost[route][:, route] + cost[after][:, after] - now[:, None] - now, 2)
            i, j = np.unravel_index(change.argmin(), change.shape)
            if change[i, j] > -1e-9:
                return route
            route[i + 1 : j + 1] = route[j:i:-1].copy()

    return Case(
        mj.Permutation(size),
        size,
        lambda x: distances[:, x, np.roll(x, 1, axis=1)].sum(axis=-1).T,
        np.array([two_opt(weight) for weight in np.linspace(0, 1, 60)]),
    )


def flow_shop(random: np.random.Generator, size: int = 50) -> Case:
    """The makespan and the total tardiness of jobs on ten machines."""
    durations, due = random.integers(1, 100, (size, 10)), random.uniform(500, 3000, size)

    def objectives(x: np.ndarray) -> np.ndarray:
        done = np.zeros(x.shape)
        for machine in durations.T:
            busy = machine[x].cumsum(axis=1)
            done = busy + np.maximum.accumulate(done - busy + machine[x], axis=1)
        return np.c_[done[:, -1], np.maximum(done - due[x], 0).sum(axis=1)]

    return Case(mj.Permutation(size), size, objectives)


def knapsack(random: np.random.Generator, size: int = 500) -> Case:
    """Two profits and two capacities. The heuristic rounds 40 linear programs down."""
    profits, weights = random.integers(10, 101, (2, 2, size))
    capacities = weights.sum(axis=1) / 2
    relaxed = [
        linprog(-np.array([share, 1 - share]) @ profits, weights, capacities, bounds=(0, 1)).x
        for share in np.linspace(0, 1, 40)
    ]
    return Case(
        mj.Binary(size),
        size,
        lambda x: -1.0 * x @ profits.T,
        np.floor(np.array(relaxed) + 1e-9),
        lambda x: x @ weights.T - capacities,
    )


def selection(random: np.random.Generator, size: int = 500) -> Case:
    """The count of features, 15 of which are useful, and an error. The heuristic knows which."""
    worth = np.zeros(size)
    worth[random.choice(size, 15, replace=False)] = random.uniform(0.5, 1.5, 15)
    return Case(
        mj.Binary(size),
        size,
        lambda x: np.c_[x.sum(axis=1), np.exp(-(x @ worth) / np.sqrt(x.sum(axis=1) + 1.0) / 2)],
        np.array([np.isin(np.arange(size), np.argsort(-worth)[:count]) for count in range(16)]),
    )


def landscape(random: np.random.Generator, size: int = 100) -> Case:
    """Two NK landscapes in which each bit's worth depends on four others, so no sum fits."""
    links = (
        np.arange(size)[:, None] + np.c_[[0] * size, random.integers(1, size, (size, 4))]
    ) % size
    tables = random.random((2, size, 32))
    return Case(
        mj.Binary(size),
        size,
        lambda x: -tables[:, np.arange(size), x[:, links] @ 2 ** np.arange(5)].mean(axis=-1).T,
    )


CASES = {case.__name__: case for case in (tour, flow_shop, knapsack, selection, landscape)}


def by_default(case: Case, evaluations: int, seeds: range) -> list[Any]:
    limits = case.constraints
    box = mj.BlackBox(
        (lambda x: (case.objectives(x), limits(x))) if limits else case.objectives,
        variables=case.variable,
        n_obj=2,
        n_constraints=2 if limits else 0,
        batched=True,
    )
    algorithm = mj.algorithms.auto(model=False)
    fronts = [mj.minimize(box, algorithm, evaluations=evaluations, seed=s).front for s in seeds]
    return [front.f[front.feasible] for front in fronts]


def by_pymoo(case: Case, evaluations: int, seeds: range) -> list[Any]:
    from pymoo.algorithms.moo.nsga2 import NSGA2
    from pymoo.core.problem import Problem
    from pymoo.operators.crossover import ox, pntx
    from pymoo.operators.mutation import bitflip, inversion
    from pymoo.operators.sampling import rnd
    from pymoo.optimize import minimize

    class Theirs(Problem):
        def _evaluate(self, x: np.ndarray, out: dict[str, Any]) -> None:
            out["F"] = case.objectives(x.astype(int))
            if case.constraints:
                out["G"] = case.constraints(x.astype(int))

    kinds = rnd.BinaryRandomSampling, pntx.TwoPointCrossover, bitflip.BitflipMutation
    if is_order := isinstance(case.variable, mj.Permutation):
        kinds = rnd.PermutationRandomSampling, ox.OrderCrossover, inversion.InversionMutation
    sampling, crossover, mutation = (kind() for kind in kinds)
    algorithm = NSGA2(100, sampling=sampling, crossover=crossover, mutation=mutation)
    upper, limits = case.size - 1 if is_order else 1, 2 if case.constraints else 0
    problem = Theirs(n_var=case.size, n_obj=2, n_ieq_constr=limits, xl=0, xu=upper)
    return [minimize(problem, algorithm, ("n_eval", evaluations), seed=s).F for s in seeds]


def report(name: str, case: Case, fronts: dict[str, list[Any]]) -> None:
    if case.heuristic is not None:
        fronts = fronts | {"heuristic": [case.objectives(case.heuristic)]}
    points = np.vstack([f for each in fronts.values() for f in each])
    low, span = points.min(axis=0), np.ptp(points, axis=0)
    for method, each in fronts.items():
        scores = [moocore.hypervolume((f - low) / span, ref=[1.1, 1.1]) for f in each]
        print(f"{name:14}{method:12}{np.median(scores):6.3f}  {np.round(scores, 3)}", flush=True)


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("cases", nargs="*", default=list(CASES), help=", ".join(CASES))
    parser.add_argument("--instances", type=int, nargs="+", default=[0])
    parser.add_argument("--seeds", type=int, default=3)
    parser.add_argument("--evaluations", type=int, default=20_000)
    options = parser.parse_args()
    for name in options.cases:
        for instance in options.instances:
            case, fronts = CASES[name](np.random.default_rng(instance)), {}
            for method, run in {"pymoo": by_pymoo, "auto": by_default}.items():
                start = time.process_time()
                fronts[method] = run(case, options.evaluations, range(options.seeds))
                print(f"{method} took {time.process_time() - start:.0f} CPU s")
            report(f"{name} {instance}", case, fronts)


if __name__ == "__main__":
    main()
