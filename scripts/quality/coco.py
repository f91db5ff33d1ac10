"""The share of its 58 targets that an algorithm reaches on COCO's bbob-biobj, as a black box.

    pip install coco-experiment
    python scripts/quality/coco.py out/coco.jsonl --plot docs/images/coco.png

COCO's own logger scores all the points evaluated so far, so one run gives every smaller budget.
Finished runs stay in the file. After a change to an algorithm, name a new file.
"""

import argparse
import contextlib
import tempfile
import time
from pathlib import Path

import cocoex
import numpy as np
from matplotlib.figure import Figure
from records import Records, numbers

import moejax as mj

BOUND = 5.0
TARGETS = np.r_[np.logspace(0, -5, 51), 0, -np.logspace(-5, -4, 6)]
LEVELS = 10, 100, 1000  # evaluations for each variable
# A function is a pair of ten single ones, of which two are of each kind.
KINDS = "separable", "moderate", "ill-cond.", "multimodal", "weak struct."
KINDS_OF = dict(enumerate(({a // 2, b // 2} for a in range(10) for b in range(a, 10)), start=1))
# For 10 variables, read from COCO's published plots. Differences under 0.02 are ties.
PUBLISHED = {
    "HMO-CMA-ES": {10: 0.144, 100: 0.256, 1000: 0.372},
    "K-RVEA": {100: 0.14},
    "Multi-objective TPE": {100: 0.11},
}


def run(algorithm, n_var, budget, function, instance, seed):
    """The evaluations after which each target is reached, or None, and the search's CPU time."""
    with tempfile.TemporaryDirectory() as folder, contextlib.chdir(folder):  # the logger's
        chosen = f"dimensions: {n_var} function_indices: {function}"
        suite = cocoex.Suite("bbob-biobj", f"instances: {instance}", chosen)
        problem, observer = suite[0], cocoex.Observer("bbob-biobj", "log_nondominated: none")
        problem.observe_with(observer)
        durations = []

        def evaluate(points):
            start = time.thread_time()
            values = np.array([problem(x) for x in points])
            durations.append(time.thread_time() - start)
            return values

        box = mj.BlackBox(evaluate, [-BOUND] * n_var, [BOUND] * n_var, n_obj=2, batched=True)
        own_seed, start = 10_000 * seed + 100 * instance + function, time.process_time()
        mj.minimize(box, algorithm, evaluations=budget * n_var, seed=own_seed, progress=False)
        seconds = time.process_time() - start - sum(durations)
        problem.free()
        log = next(Path(folder).rglob("*_hyp.dat"))
        spent, gap = np.loadtxt(log, comments="%", usecols=(0, 1), ndmin=2).T
    reached = (spent[gap <= target + 1e-9 * abs(target)] for target in TARGETS)
    return {"hits": [int(at[0]) if len(at) else None for at in reached], "seconds": seconds}


def share(runs, evaluations):
    return np.mean(np.array([run["hits"] for run in runs], float) <= evaluations)


def report(algorithm, runs, n_var, budget):
    """`runs` has a list for each function."""
    every = [run for own in runs.values() for run in own]
    cost = 1000 * np.median([run["seconds"] for run in every]) / (budget * n_var)
    print(f"\n{algorithm}, {len(every)} runs: the search takes {cost:.2f} CPU ms an evaluation")
    groups = {"all": every} | {
        kind: [run for function in runs if place in KINDS_OF[function] for run in runs[function]]
        for place, kind in enumerate(KINDS)
    }
    groups = {kind: group for kind, group in groups.items() if group}
    print(f"{'':8}" + "".join(f"{kind:>13}" for kind in groups))
    for level in (level for level in LEVELS if level <= budget):
        cells = "".join(f"{share(group, level * n_var):13.3f}" for group in groups.values())
        print(f"{level:6} n{cells}", flush=True)
    return every


def plot(path, runs, n_var, budget):
    figure = Figure(figsize=(6.4, 3.8), layout="constrained")
    axes, levels = figure.subplots(), np.geomspace(1, budget, 100)
    for algorithm, own in runs.items():
        axes.plot(levels, [share(own, level * n_var) for level in levels], label=algorithm)
    if n_var == 10:
        for (name, shares), marker in zip(PUBLISHED.items(), "os^", strict=True):
            style = {"marker": marker, "color": "0.25", "linestyle": "", "fillstyle": "none"}
            axes.plot(list(shares), list(shares.values()), label=f"{name}, published", **style)
    axes.set(xscale="log", xlabel="Evaluations for each variable", ylim=(0, None))
    axes.set(ylabel="Share of targets reached", title=f"bbob-biobj, {n_var} variables")
    axes.spines[["top", "right"]].set_visible(False)
    axes.grid(alpha=0.25)
    axes.legend(frameon=False, loc="upper left")
    figure.savefig(path, dpi=120)


def main():
    parser = argparse.ArgumentParser(description=__doc__.partition("\n")[0])
    parser.add_argument("file", type=Path)
    parser.add_argument("--algorithms", nargs="+", default=["auto"])
    parser.add_argument("--functions", type=numbers, default="1-55", help="such as 1-10,20")
    parser.add_argument("--instances", type=numbers, default="1-3")
    parser.add_argument("--seeds", type=numbers, default="0")
    parser.add_argument("--n-var", type=int, default=10, choices=(2, 3, 5, 10, 20, 40))
    parser.add_argument("--budget", type=int, default=1000, help="evaluations for each variable")
    parser.add_argument("--plot", type=Path)
    options = parser.parse_args()
    cocoex.log_level("warning")
    records, sizes, found = Records(options.file), (options.n_var, options.budget), {}
    for algorithm in options.algorithms:
        runs = {function: [] for function in options.functions}
        for instance in options.instances:
            for function, own in runs.items():
                key = algorithm, *sizes, function, instance
                own += [records.get(run, *key, seed) for seed in options.seeds]
        found[algorithm] = report(algorithm, runs, *sizes)
    if options.plot:
        plot(options.plot, found, *sizes)


if __name__ == "__main__":
    main()
