"""Algorithms that pymoo lacks, beside published figures. It prints a table.

The IGD values are the papers' means (Tian et al., 2021; Fan et al., 2019), as the manual of the
VAMOS library quotes them. The hypervolumes, up to (11, 11), are the targets of Shark's test of its
MO-CMA-ES, which allows 0.005 less.
"""

import argparse

import moocore
import numpy as np

import moejax as mj

PPS, CCMO = mj.algorithms.pps(300, neighbours=30), mj.algorithms.ccmo()
CMA, get = mj.algorithms.mo_cma_es(10, sigma=0.6), mj.problems.get
CASES = [
    (CCMO, get("mw1"), 100_000, "IGD", 1.61e-3),
    (CCMO, get("mw3"), 100_000, "IGD", 4.69e-3),
    (PPS, get("lircmop1"), 300_000, "IGD", 6.41e-3),
    (PPS, get("lircmop2"), 300_000, "IGD", 4.67e-3),
    (PPS, get("lircmop7"), 300_000, "IGD", 2.80e-3),
    (CMA, get("zdt1", n_var=5), 10_010, "Hypervolume", 120.613761),
    (CMA, get("dtlz2", n_var=5, n_obj=2), 10_010, "Hypervolume", 120.178966),
]


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("algorithms", nargs="*", default=["ccmo", "pps", "mo-cma-es"])
    parser.add_argument("--seeds", type=int, default=7)
    options = parser.parse_args()
    print("| Algorithm | Problem | Members | Evaluations | Indicator | moejax | Published |")
    print("|---" * 7 + "|")
    for algorithm, problem, evaluations, indicator, published in CASES:
        if algorithm.name not in options.algorithms:
            continue
        runs = mj.minimize(problem, algorithm, evaluations=evaluations, seed=range(options.seeds))
        if indicator == "IGD":
            values = [moocore.igd(run.front.f, problem.pareto_front()) for run in runs]
        else:
            values = [moocore.hypervolume(run.front.f, ref=[11, 11]) for run in runs]
        cells = [f"`{algorithm.name}`", problem.name, algorithm.pop_size, f"{evaluations:,}"]
        cells += [indicator, *(f"{round(v, 5):g}" for v in (np.median(values), published))]
        print(f"| {' | '.join(map(str, cells))} |", flush=True)


if __name__ == "__main__":
    main()
