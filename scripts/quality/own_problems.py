"""NSGA-II through `from_pymoo` against pymoo's own NSGA-II, on four of pymoo's problems.

    python scripts/quality/own_problems.py [--seeds 10] [--cache FOLDER]

Both have 100 members, their default operators and the same number of evaluations. Hypervolume is
taken up to 1.1 in each objective, scaled to the non-dominated points of all the runs.
`--problems problems/welded_beam.py` sets that file against pymoo's problem of its name.
"""

import argparse
from pathlib import Path

import moocore
import numpy as np
import pymoo
from pymoo.algorithms.moo.nsga2 import NSGA2
from pymoo.optimize import minimize
from pymoo.problems import get_problem

import moejax as mj
from moejax.interop.problem_files import is_path, load_problem

PROBLEMS = ("welded_beam", "truss2d", "carside", "osy")


def pymoo_front(name, evaluations, seed, cache):
    path = cache and cache / f"pymoo-{pymoo.__version__}-{name}-{evaluations}-{seed}.npy"
    if path and path.exists():
        return np.load(path)
    f = minimize(get_problem(name), NSGA2(pop_size=100), ("n_eval", evaluations), seed=seed).F
    if path:
        cache.mkdir(parents=True, exist_ok=True)
        np.save(path, f)
    return f


def hypervolumes(fronts):
    best = moocore.filter_dominated(np.vstack(fronts))
    low, span = best.min(axis=0), np.ptp(best, axis=0)
    return np.array([moocore.hypervolume((f - low) / span, ref=1.1) for f in fronts])


def main():
    parser = argparse.ArgumentParser(description=__doc__.partition("\n")[0])
    parser.add_argument("--seeds", type=int, default=10)
    parser.add_argument("--evaluations", type=int, default=20_000)
    parser.add_argument("--problems", nargs="+", default=PROBLEMS)
    parser.add_argument("--cache", type=Path, help="a folder that keeps pymoo's fronts")
    options = parser.parse_args()
    seeds, budget = range(options.seeds), options.evaluations
    print(f"Hypervolume: mean ± standard error of {len(seeds)} seeds, at {budget:,} evaluations")
    print(f"{'problem':12}{'moejax':>17}{'pymoo':>17}  ratio (target: at least 0.99)")
    for given in options.problems:
        name = Path(given).stem
        problem = load_problem(given) if is_path(given) else mj.from_pymoo(get_problem(name))
        result = mj.minimize(problem, "nsga2", evaluations=budget, seed=seeds)
        fronts = [run.front.f[run.front.feasible].astype(float) for run in result]
        fronts += [pymoo_front(name, budget, seed, options.cache) for seed in seeds]
        ours, theirs = hypervolumes(fronts).reshape(2, -1)
        cells = [f"{v.mean():.4f} ± {v.std(ddof=1) / len(v) ** 0.5:.4f}" for v in (ours, theirs)]
        ratio = ours.mean() / theirs.mean()
        print(f"{name:12}{cells[0]:>17}{cells[1]:>17}  {ratio:.4f}", flush=True)


if __name__ == "__main__":
    main()
