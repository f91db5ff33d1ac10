"""The default with 100 evaluations of a black box, beside other methods that use models.

    python scripts/quality/costly.py out/costly.jsonl [--methods auto plain optuna parego ehvi]

The problems are RE and CRE up to four objectives, and a stepped beam. `plain` is plain_process.py,
`optuna` is Optuna's GPSampler (pip install optuna torch), and any other name is an algorithm's.
A score is the hypervolume of all feasible points evaluated, as a share of the reference front's.
Finished runs stay in the file. After a change to a method, remove its lines.
"""

import argparse
import functools
import time
from pathlib import Path

import jax
import jax.numpy as jnp
import numpy as np
import plain_process
from default import DESIGN, LEVEL, REAL, scale, volume
from records import Records, numbers

import moejax as mj

PROBLEMS = ["stepped", *(name for name in REAL if name[-2] in "234")]
# The ideal, the ranges and the hypervolume of a front found with 20,000 evaluations.
STEPPED_SCALE = np.array([51717.484, 0.91033227]), np.array([110782.516, 1.39475177]), 0.97258234


def stepped_beam():
    """A cantilever of five steps: its volume and deflection, with a limit on the stress."""

    def objectives(x):
        width, height = x[:5], x[5:]
        compliance = jnp.array([61, 37, 19, 7, 1]) * 12 / (width * height**3)
        return [100 * (width * height).sum(), 5e10 / 6e7 * compliance.sum()]

    def stress(x):
        return (3e7 * jnp.arange(5, 0, -1) / (x[:5] * x[5:] ** 2)).max() / 14e3 - 1

    return mj.Problem(objectives, [1] * 5 + [30] * 5, [5] * 5 + [65] * 5, constraints=stress)


@functools.cache
def problem_named(name):
    return stepped_beam() if name == "stepped" else mj.problems.get(name)


def by_moejax(algorithm, evaluate, problem, evaluations, seed):
    box = mj.BlackBox(
        evaluate if problem.n_constraints else lambda x: evaluate(x)[0],
        problem.lower,
        problem.upper,
        n_obj=problem.n_obj,
        n_constraints=problem.n_constraints,
    )
    mj.minimize(box, algorithm, evaluations=evaluations, seed=seed, progress=False)


def by_optuna(evaluate, problem, evaluations, seed):
    import optuna

    def objectives(trial):
        bounds = enumerate(zip(problem.lower.tolist(), problem.upper.tolist(), strict=True))
        f, g = evaluate(np.array([trial.suggest_float(f"x{i}", *ends) for i, ends in bounds]))
        trial.set_user_attr("g", g.tolist())
        return f.tolist()

    optuna.logging.set_verbosity("WARNING")
    constraints = (lambda trial: trial.user_attrs["g"]) if problem.n_constraints else None
    sampler = optuna.samplers.GPSampler(
        seed=seed, deterministic_objective=True, constraints_func=constraints
    )
    study = optuna.create_study(directions=["minimize"] * problem.n_obj, sampler=sampler)
    study.optimize(objectives, evaluations)


RIVALS = {"plain": plain_process.search, "optuna": by_optuna}


def run(method, name, evaluations, seed):
    problem, feasible = problem_named(name), []

    def evaluate(x):
        f, g = map(np.asarray, problem.evaluate(x))
        if np.isfinite(f).all() and (g <= 0).all():
            feasible.append(f)
        return f, g

    search, start = RIVALS.get(method, functools.partial(by_moejax, method)), time.process_time()
    search(evaluate, problem, evaluations, seed)
    seconds = time.process_time() - start
    ideal, ranges, whole = STEPPED_SCALE if name == "stepped" else scale(name)
    f = np.reshape(feasible, (-1, problem.n_obj))
    return {"share": volume((f - ideal) / ranges) / whole, "seconds": seconds}


def compare(shares):
    """How often the first method is level with each other one, in each half of the problems."""
    ours, *others = next(iter(shares.values()))
    for other in others:
        for half, is_design in {"design (*)": True, "confirmation": False}.items():
            own = [row for name, row in shares.items() if (name in DESIGN) == is_design]
            level = sum(row[ours] >= row[other] - LEVEL for row in own)
            near = sum(row[ours] >= 0.99 * row[other] for row in own)
            counts = f"level or ahead on {level} of {len(own)}, and within 1% on {near}"
            print(f"{ours} against {other}, {half}: {counts}")


def main():
    parser = argparse.ArgumentParser(description=__doc__.partition("\n")[0])
    parser.add_argument("file", type=Path)
    parser.add_argument("--methods", nargs="+", default=["auto", "plain"])
    parser.add_argument("--problems", nargs="+", default=PROBLEMS)
    parser.add_argument("--seeds", type=numbers, default="0-4", help="such as 0-4,9")
    parser.add_argument("--evaluations", type=int, default=100)
    options = parser.parse_args()
    jax.config.update("jax_enable_x64", True)
    records, shares = Records(options.file), {}
    print("The median share, and the median CPU seconds of a run")
    print(f"{'':10}" + "".join(f"{method:>16}" for method in options.methods))
    for name in options.problems:
        line, shares[name] = f"{name + '*' * (name in DESIGN):10}", {}
        for method in options.methods:
            runs = [records.get(run, method, name, options.evaluations, s) for s in options.seeds]
            share, seconds = (np.median([each[k] for each in runs]) for k in ("share", "seconds"))
            shares[name][method] = share
            line += f"{share:9.4f}{seconds:7.1f}"
        print(line, flush=True)
    compare(shares)


if __name__ == "__main__":
    main()
