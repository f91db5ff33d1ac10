"""The peak memory of a heavy objective: a 4-64-64-1 network on 20,000 rows, with two losses.

    python scripts/benchmarks/heavy.py

Each line is a process of its own, which makes one generation and then one gradient step.
"""

import subprocess
import sys

import jax.numpy as jnp
import numpy as np
import optax
from memory import peak_bytes

import moejax as mj


def losses(layers, rows):
    hidden = rows
    for layer in layers[:-1]:
        hidden = jnp.tanh(hidden @ layer["w"] + layer["b"][None])
    output = (hidden @ layers[-1]["w"])[:, 0] + layers[-1]["b"]
    return [((output - target) ** 2).mean() for target in (jnp.sin(rows[:, 0]), rows[:, 1] ** 2)]


def measure(pop_size, batch_size):
    layers = [{"w": np.zeros((i, o)), "b": np.zeros(o)} for i, o in [(4, 64), (64, 64), (64, 1)]]
    rows = np.random.default_rng(0).normal(size=(20_000, 4))
    problem = mj.Problem(
        losses, variables=mj.Parameters(layers), data=rows, batch_size=batch_size or None
    )
    result = mj.minimize(problem, mj.algorithms.nsga2(pop_size), generations=1)
    values = peak_bytes()
    mj.refine(problem, result, optax.adam(0.05), steps=1)
    print(
        f"| {pop_size} | {batch_size or 'none'} | {values / 1e9:.2f} | {peak_bytes() / 1e9:.2f} |"
    )


def main():
    print(
        "| Members | batch_size | GB, values | GB, with gradients |\n|---|---|---|---|", flush=True
    )
    for sizes in [(50, 5), (200, 5), (200, 0)]:
        subprocess.run([sys.executable, __file__, *map(str, sizes)], check=True)


if __name__ == "__main__":
    measure(*map(int, sys.argv[1:])) if sys.argv[1:] else main()
