"""What wrote data/version-4: `python -m tests.runs.fourth_samples FOLDER`."""

import sys
from pathlib import Path

import moejax as mj
from tests.evaluators.rig import NSGA2, box

PROBLEM = mj.Problem(None, [0, 0], [1, 1], objective_names=["cost", "loss"])


def simulate(x):
    if x[1] > 0.9:
        raise RuntimeError("no mesh")
    return [x[0], 1 - x[0] + x[1]], {"folder": f"run-{x[0]:.3f}"}


def solve(folder, evaluations):
    problem = box(simulate, has_aux=True, version=1)
    return mj.minimize(problem, NSGA2, evaluations=evaluations, checkpoint=folder / "checkpoint")


def measured(designs):
    return designs.assign(cost=designs.x1, loss=1 - designs.x1 + designs.x2)


if __name__ == "__main__":
    folder = Path(sys.argv[1])
    mj.save(folder / "result.npz", solve(folder, 19))
    campaign = mj.Campaign(PROBLEM, folder / "campaign", NSGA2, evaluations=20)
    campaign.tell(measured(campaign.ask(8))[1:])
    campaign.tell(measured(campaign.ask(4))[1:])
    for lock in folder.rglob("*.lock"):
        lock.unlink()
