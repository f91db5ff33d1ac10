"""The problem and the calls behind the stored samples in `data/`.

The samples of a released format are never written again. To add those of a new version, run
`python -m tests.runs.samples FOLDER`.
"""

import sys
from pathlib import Path

import jax

import moejax as mj

PROBLEM = mj.Problem(
    lambda v: {"cost": v["size"] * (1 + v["grade"]), "life": v["size"] ** 0.5 + v["grade"]},
    variables={"size": mj.Real(0.1, 10, log=True), "grade": mj.Categorical(["low", "high"])},
    constraints=lambda v: v["size"] - 8,
    maximize=["life"],
    name="sample",
)
UNLIKE = mj.Problem(lambda x: [x[0], 1e6 * (1 - x[0] + x[1])], [0, 0], [1, 1], name="unlike")
THREE = mj.Problem(lambda x: [x[0], x[1], 2 - x[0] - x[1]], [0, 0], [1, 1], name="three")
ALGORITHM = mj.algorithms.nsga2(6)
ARGUMENTS = {"seed": [4, 9], "history": 2, "archive": 8, "patience": 50}

if __name__ == "__main__":
    folder = Path(sys.argv[1])
    result = mj.minimize(
        PROBLEM, ALGORITHM, generations=3, checkpoint=folder / "checkpoint", **ARGUMENTS
    )
    mj.save(folder / "result.npz", result)
    mj.minimize(
        UNLIKE, mj.algorithms.moead(6), generations=3, checkpoint=folder / "checkpoint-moead"
    )
    (folder / "states").mkdir()
    for name in mj.algorithms.names(gradients=True):
        algorithm = mj.algorithms.get(name, pop_size=20)
        state = algorithm.init(PROBLEM, jax.random.key(0), generations=10)
        mj.save(folder / "states" / f"{name}.npz", state)
