"""What wrote data/688d8a6, under that commit: `python -m tests.runs.second_release FOLDER`."""

import sys
from pathlib import Path

import jax
import jax.numpy as jnp

import moejax as mj

CALLS = []
AUTO = mj.algorithms.auto(8)


def simulate(v):
    CALLS.append(v)
    return [v["size"], 1 / v["size"] + v["gap"]], [v["gap"] - 0.9]


def box(**settings):
    variables = {"size": mj.Real(0.1, 10, log=True), "gap": mj.Real(0, 1)}
    return mj.BlackBox(simulate, variables=variables, n_obj=2, n_constraints=1, **settings)


def line(slope=1.0):
    return mj.Problem(lambda x: [x[0], slope * (1 - x[0]) + x[1]], [0, 0], [1, 1], name="line")


def noisy(shift=0.0):
    def objectives(x, key):
        return jnp.stack([x[0], shift + 1 - x[0] + x[1]]) + 0.01 * jax.random.normal(key, (2,))

    return mj.Problem(objectives, [0, 0], [1, 1], noisy=True, name="noisy")


def solve(problem, folder, evaluations=30, **more):
    return mj.minimize(problem, AUTO, evaluations=evaluations, checkpoint=folder, history=1, **more)


def study(seeds):
    problems = [line(), box(version=1)]
    return mj.Study(problems, [AUTO], seeds, evaluations=30, history=1, indicators=["spacing"])


def write(folder):
    mj.save(folder / "result.npz", solve(box(version=1), folder / "versioned-box"))
    solve(box(version=1), folder / "warm-box", initial=folder / "result.npz")
    solve(box(), folder / "box")
    solve(line(), folder / "line", seed=[1, 2], archive=10)
    solve(noisy(), folder / "noisy")
    mj.save(folder / "state.npz", AUTO.step(line(), AUTO.init(line(), jax.random.key(0))))
    study(2).run(folder / "study")


if __name__ == "__main__":
    write(Path(sys.argv[1]))
