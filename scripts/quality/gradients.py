"""The default on differentiable problems, beside `refine` and the true fronts.

    python scripts/quality/gradients.py out/gradients.jsonl [--methods auto refine evolution]

`refine` is the manual's recipe: ten generations of NSGA-II, and 200 steps of Adam. `evolution` is
`auto(gradients=False)`. The form `moved` shuffles the variables and shifts their optima.
Finished runs stay in the file. After a change to a method, remove its lines.
"""

import argparse
import functools
import time
from pathlib import Path

import moocore
import numpy as np
import optax
from gradient_problems import CASES
from records import Records, numbers

import moejax as mj


def by_refine(problem, evaluations, seed):
    rough = mj.minimize(problem, "nsga2", generations=10, seed=seed, progress=False)
    return mj.refine(problem, rough, optax.adam(0.05), steps=200)


METHODS = {
    "auto": functools.partial(mj.minimize, progress=False),
    "evolution": functools.partial(
        mj.minimize, algorithm=mj.algorithms.auto(gradients=False), progress=False
    ),
    "refine": by_refine,
}


@functools.cache
def case_named(name):
    return CASES[name]()


@functools.cache
def problem_named(name, form):
    return case_named(name).moved() if form == "moved" else case_named(name).problem


def run(method, name, form, evaluations, seed):
    case, problem = case_named(name), problem_named(name, form)
    start = time.process_time()
    front = METHODS[method](problem, evaluations=evaluations or case.evaluations, seed=seed).front
    f, seconds = np.asarray(front.f[front.feasible], float), time.process_time() - start
    ideal, ranges = case.front.min(axis=0), np.ptp(case.front, axis=0)
    if not len(f):
        return {"share": 0, "igd": np.inf, "excess": [np.inf] * len(ideal), "seconds": seconds}
    found, whole = (
        moocore.hypervolume((each - ideal) / ranges, ref=1.1) for each in (f, case.front)
    )
    excess = (f.min(axis=0) - ideal) / np.where(abs(ideal) > 1e-3 * ranges, abs(ideal), ranges)
    igd = moocore.igd(f, case.front)
    return {"share": found / whole, "igd": igd, "excess": excess.tolist(), "seconds": seconds}


def main():
    parser = argparse.ArgumentParser(description=__doc__.partition("\n")[0])
    parser.add_argument("file", type=Path)
    parser.add_argument("--methods", nargs="+", choices=METHODS, help="auto; on LSMOP also refine")
    parser.add_argument("--problems", nargs="+", choices=CASES, default=list(CASES))
    parser.add_argument(
        "--forms", nargs="+", choices=("plain", "moved"), default=["plain", "moved"]
    )
    parser.add_argument("--seeds", type=numbers, default="0-2", help="such as 0-2,9")
    parser.add_argument("--evaluations", type=int, help="in place of each problem's own budget")
    options = parser.parse_args()
    records = Records(options.file)
    print("Medians. An objective's excess over its true best is relative; near 0, to its range.")
    print(f"{'':32}{'share':>8}{'IGD':>10}{'CPU s':>7}  excess")
    for name in options.problems:
        methods = options.methods or ["auto"] + ["refine"] * name.startswith("lsmop")
        forms = [form for form in options.forms if form == "plain" or case_named(name).shift]
        for form, method in ((form, method) for form in forms for method in methods):
            key = method, name, form, options.evaluations
            runs = [records.get(run, *key, seed).values() for seed in options.seeds]
            share, igd, excess, seconds = (np.median(v, axis=0) for v in zip(*runs, strict=True))
            figures = f"{share:8.4f}{igd:10.4f}{seconds:7.1f}" + "".join(
                f"{e:9.2%}" for e in excess
            )
            print(f"{name:15}{form:7}{method:10}{figures}", flush=True)


if __name__ == "__main__":
    main()
