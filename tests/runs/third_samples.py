"""What wrote data/version-3: `python -m tests.runs.third_samples FOLDER`."""

import sys
from pathlib import Path

import moejax as mj

NSGA2 = mj.algorithms.nsga2(8)


def simulate(x):
    return [x[0], 1 - x[0] + x[1]], {"folder": f"run-{x[0]:.3f}", "stress": 3 * x[1]}


def box():
    return mj.BlackBox(simulate, [0, 0], [1, 1], n_obj=2, has_aux=True, version=1)


def solve(folder, evaluations):
    checkpoint = folder / "checkpoint"
    return mj.minimize(box(), NSGA2, evaluations=evaluations, history=1, checkpoint=checkpoint)


def study():
    return mj.Study([box()], [NSGA2], 1, evaluations=19, indicators=[])


if __name__ == "__main__":
    folder = Path(sys.argv[1])
    mj.save(folder / "result.npz", solve(folder, 19))
    study().run(folder / "study")
