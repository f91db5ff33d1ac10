"""The large-scale LSMOP problems of Cheng, Jin, Olhofer and Sendhoff (2017).

The distance variables are linked to x1 and dealt into a group for each objective, of unequal sizes.
A group is a few equal blocks. Landscapes take a group as (blocks, size), and score each block.
"""

import math
from collections.abc import Callable

import jax
import jax.numpy as jnp
import numpy as np

from moejax.core.problem import Problem
from moejax.core.pytree import bind
from moejax.kernels.compiler import materialize
from moejax.problems import dtlz, fronts, shapes
from moejax.problems.benchmark import Benchmark, Front, at_least, box, cached
from moejax.problems.shapes import ripple, root


def sphere(y: jax.Array) -> jax.Array:
    return jnp.sum(y**2, axis=1)


def schwefel(y: jax.Array) -> jax.Array:
    # The gradient divides by the count of values equal to the maximum, so compute them only once.
    return materialize(abs(y)).max(axis=1)


def rosenbrock(y: jax.Array) -> jax.Array:
    return jnp.sum(100 * (y[:, :-1] ** 2 - y[:, 1:]) ** 2 + (y[:, :-1] - 1) ** 2, axis=1)


def rastrigin(y: jax.Array) -> jax.Array:
    return jnp.sum(y**2 + 10 * ripple(2 * np.pi * y), axis=1)


def griewank(y: jax.Array) -> jax.Array:
    waves = jnp.cos(y / np.sqrt(np.arange(1, y.shape[1] + 1))[None])
    return sphere(y) / 4000 + (1 - waves.prod(axis=1))


def ackley(y: jax.Array) -> jax.Array:
    size, waves = root(jnp.mean(y**2, axis=1)), ripple(2 * np.pi * y).mean(axis=1)
    return -20 * jnp.expm1(-0.2 * size) - np.e * jnp.expm1(-waves)


def flat(position: jax.Array, g: jax.Array) -> jax.Array:
    return (1 + g) * shapes.plane(position)


def concave(position: jax.Array, g: jax.Array) -> jax.Array:
    return _overlapping(g) * shapes.sphere(position)


def inverted(position: jax.Array, g: jax.Array) -> jax.Array:
    return _overlapping(g) * (1 - shapes.sphere(position))


def broken(position: jax.Array, g: jax.Array) -> list:
    return [position, len(g) * (2 + g.sum()) - dtlz.waves(position)]


def _overlapping(g: jax.Array) -> jax.Array:
    return 1 + g + jnp.append(g[1:], 0)


def objectives(
    x: jax.Array, sizes: tuple[int, ...], blocks: int, landscapes: tuple, shape: Callable
) -> jax.Array:
    position, z = dtlz.split(x, len(sizes))
    shares = np.arange(len(sizes), len(x) + 1) / len(x)
    y = z * (1 + (shares if shape is flat else np.cos(np.pi / 2 * shares))) - 10 * x[0]
    *groups, _ = jnp.split(y, blocks * np.cumsum(sizes))  # what is left over has no effect
    g = [
        landscapes[i % 2](group.reshape(blocks, -1)).sum() / len(group)
        for i, group in enumerate(groups)
    ]
    return shape(position, jnp.stack(g))


def _block_sizes(name: str, n_obj: int, n_var: int, blocks: int) -> tuple[int, ...]:
    """From the logistic map, in float64: it is chaotic, and the result is rounded down."""
    chaos = [3.8 * 0.1 * (1 - 0.1)]
    for _ in range(n_obj - 1):
        chaos.append(3.8 * chaos[-1] * (1 - chaos[-1]))
    shares = np.array(chaos) / sum(chaos)
    least = n_obj - 1 + math.ceil(blocks / shares.min())
    at_least(name, "n_var", n_var, least, "a variable for every block")
    return tuple(int(share * (n_var - n_obj + 1) / blocks) for share in shares)


def large(
    odd: Callable, even: Callable, shape: Callable, front: Front, blocks: int = 5, each: int = 100
) -> Benchmark:
    """A benchmark with `each` variables an objective, and the landscapes of its groups in turn."""

    def build(name: str, *, n_obj: int = 3, n_var: int | None = None) -> Problem:
        at_least(name, "n_obj", n_obj, 2)
        n_var = each * n_obj if n_var is None else n_var
        sizes = _block_sizes(name, n_obj, n_var, blocks)
        function = bind(objectives, sizes=sizes, blocks=blocks, landscapes=(odd, even), shape=shape)
        bounds = box(n_var, n_obj - 1, (0, 10))
        return Problem(function, *bounds, front=cached(front, n_obj=n_obj), name=name)

    landscapes = " and ".join(dict.fromkeys(part.__name__.title() for part in (odd, even)))
    return Benchmark(f"M objectives, {each} M variables; {shape.__name__}, {landscapes}", build)


BENCHMARKS = {
    "lsmop1": large(sphere, sphere, flat, fronts.simplex),
    "lsmop2": large(griewank, schwefel, flat, fronts.simplex),
    "lsmop3": large(rastrigin, rosenbrock, flat, fronts.simplex),
    "lsmop4": large(ackley, griewank, flat, fronts.simplex),
    "lsmop5": large(sphere, sphere, concave, fronts.sphere),
    "lsmop6": large(rosenbrock, schwefel, concave, fronts.sphere),
    "lsmop7": large(ackley, rosenbrock, concave, fronts.sphere),
    "lsmop8": large(griewank, sphere, concave, fronts.sphere),
    "lsmop9": large(sphere, ackley, broken, dtlz.dtlz7_front),
}
