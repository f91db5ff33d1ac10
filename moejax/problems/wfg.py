"""The WFG problems of Huband, Hingston, Barone and While (2006).

Variable i is scaled to y = x / 2i. The first k are reduced in M - 1 groups to a position p, the
others to a distance t, and f_m = t + 2m · h_m(p).
"""

from collections.abc import Callable

import jax
import jax.numpy as jnp
import numpy as np

from moejax.core import checks
from moejax.core.functions import Function
from moejax.core.problem import Problem
from moejax.core.pytree import bind
from moejax.problems import wfg_fronts
from moejax.problems.benchmark import Benchmark, Front, at_least, cached
from moejax.problems.shapes import cosine, plane, power, products, ripple, sine

OPTIMUM = 0.35
_SIZES = "M objectives, M + 9 variables"


def wfg1(x: jax.Array, n_obj: int, k: int, decimals: int | None = None) -> jax.Array:
    y, offset = _scaled(x)
    weights = np.arange(1.0, len(x) + 1)
    groups = weights[:k].reshape(n_obj - 1, -1)
    shares = groups / groups.sum(axis=1, keepdims=True)
    position = jnp.sum(power(y[:k], 0.02).reshape(groups.shape) * shares, axis=1)
    flat = _flat(_linear(offset[k:]))
    flat = flat if decimals is None else jnp.round(flat, decimals)
    distance = jnp.sum(power(flat, 0.02) * (weights[k:] / weights[k:].sum()))
    mixed = 1 - position[0] + jnp.sin(10 * jnp.pi * position[0]) / (10 * jnp.pi)
    return _objectives(distance, _convex(position, last=mixed))


def wfg2(x: jax.Array, n_obj: int, k: int) -> jax.Array:
    position, distance = _paired(x, n_obj, k)
    disconnected = 1 - position[0] * jnp.cos(5 * jnp.pi * position[0]) ** 2
    return _objectives(distance, _convex(position, last=disconnected))


def wfg3(x: jax.Array, n_obj: int, k: int) -> jax.Array:
    position, distance = _paired(x, n_obj, k)
    collapsed = jnp.concatenate([position[:1], distance * (position[1:] - 0.5) + 0.5])
    return _objectives(distance, plane(collapsed))


def wfg4(x: jax.Array, n_obj: int, k: int) -> jax.Array:
    y = _multimodal(_scaled(x)[1], 10)
    return _concave(y[:k], y[k:], n_obj, _mean)


def wfg5(x: jax.Array, n_obj: int, k: int) -> jax.Array:
    y = _deceptive(_scaled(x)[1])
    return _concave(y[:k], y[k:], n_obj, _mean)


def wfg6(x: jax.Array, n_obj: int, k: int) -> jax.Array:
    y, offset = _scaled(x)
    return _concave(y[:k], _linear(offset[k:]), n_obj, _nonseparable)


def wfg7(x: jax.Array, n_obj: int, k: int) -> jax.Array:
    y, offset = _scaled(x)
    return _concave(
        _biased(y[:k], _running_mean(y[::-1])[::-1][:k]), _linear(offset[k:]), n_obj, _mean
    )


def wfg8(x: jax.Array, n_obj: int, k: int) -> jax.Array:
    y = _scaled(x)[0]
    biased = _biased(y[k:], _running_mean(y)[k - 1 :])
    return _concave(y[:k], _linear(biased - OPTIMUM), n_obj, _mean)


def wfg9(x: jax.Array, n_obj: int, k: int) -> jax.Array:
    y = _scaled(x)[0]
    offset = jnp.concatenate([_biased(y[:-1], _running_mean(y[::-1])[::-1]), y[-1:]]) - OPTIMUM
    return _concave(_deceptive(offset[:k]), _multimodal(offset[k:], 95), n_obj, _nonseparable)


def _scaled(x: jax.Array) -> tuple[jax.Array, jax.Array]:
    """Return y, and y - 0.35.

    For some i no float x gives x / 2i = 0.35, and WFG1's power of 0.02 magnifies the smallest
    miss to about 0.5. Subtracting first makes the float nearest to 0.7i exactly optimal.
    """
    upper = wfg_fronts.scales(len(x))
    return x / upper, (x - OPTIMUM * upper) / upper


def _linear(offset: jax.Array) -> jax.Array:
    return offset * jnp.where(offset < 0, -1 / OPTIMUM, 1 / (1 - OPTIMUM))


def _flat(y: jax.Array) -> jax.Array:
    return 0.8 / 0.75 * jnp.minimum(y, 0.75) + 0.2 / 0.15 * jnp.maximum(y - 0.85, 0)


def _deceptive(offset: jax.Array) -> jax.Array:
    """0 in a notch of half-width 0.001, 1 on its rim, and 0.05 on both bounds."""
    beyond = abs(offset) - 0.001
    return jnp.where(
        beyond < 0,
        1000 * abs(offset),
        1 - beyond * jnp.where(offset < 0, 0.95 / 0.349, 0.95 / 0.649),
    )


def _multimodal(offset: jax.Array, hill: float) -> jax.Array:
    y = _linear(offset)
    return (ripple(61 * jnp.pi * y) + hill * y**2) / (hill + 2)


def _biased(y: jax.Array, mean: jax.Array) -> jax.Array:
    """y to a power that runs from 0.02 through 1 to 50 as `mean` runs from 0 through ½ to 1."""
    return power(y, jnp.where(mean < 0.5, 0.02 + 1.96 * mean, 1 + 98 * (mean - 0.5)))


def _running_mean(y: jax.Array) -> jax.Array:
    """For each entry but the first, the mean of those before it: (n - 1,)."""
    return jnp.cumsum(y[:-1]) / np.arange(1.0, len(y))


def _mean(groups: jax.Array) -> jax.Array:
    return groups.mean(axis=1)


def _nonseparable(groups: jax.Array) -> jax.Array:
    """Reduce each row by its sum and the distances between all its pairs."""
    size = groups.shape[1]
    if size <= 64:
        pairs = abs(groups[:, :, None] - groups[:, None, :]).sum(axis=(1, 2))
    else:  # the same sum, without size² terms
        pairs = jnp.sum(jnp.sort(groups) * (4.0 * np.arange(size)[None] - 2 * (size - 1)), axis=1)
    half = (size + 1) // 2
    return (groups.sum(axis=1) + pairs) / (half * (1 + 2 * size - 2 * half))


def _paired(x: jax.Array, n_obj: int, k: int) -> tuple[jax.Array, jax.Array]:
    """The position and distance of WFG2 and WFG3."""
    y, offset = _scaled(x)
    distance = _nonseparable(_linear(offset[k:]).reshape(-1, 2)).mean()
    return _mean(y[:k].reshape(n_obj - 1, -1)), distance


def _convex(position: jax.Array, last: jax.Array) -> jax.Array:
    shape = products(ripple(jnp.pi / 2 * position), ripple(jnp.pi / 2 * (1 - position)))
    return jnp.concatenate([shape[:-1], last[None]])


def _concave(
    first: jax.Array, rest: jax.Array, n_obj: int, reduce: Callable[[jax.Array], jax.Array]
) -> jax.Array:
    position = reduce(first.reshape(n_obj - 1, -1))
    return _objectives(reduce(rest[None])[0], products(sine(position), cosine(position)))


def _objectives(distance: jax.Array, shape: jax.Array) -> jax.Array:
    # Rounding can carry a position just past 1, and the shape below 0.
    return distance + wfg_fronts.scales(len(shape)) * jnp.where(shape < 0, 0, shape)


def _problem(
    name: str,
    objectives: Function,
    front: Front,
    n_obj: int,
    n_var: int | None,
    k: int | None,
    paired: bool = False,
) -> Problem:
    groups = at_least(name, "n_obj", n_obj, 2) - 1
    k = groups if k is None else checks.whole("k", k, 1)
    if k % groups:
        raise ValueError(
            f"Problem {name!r} needs k, its number of position variables, to be a multiple of "
            f"n_obj - 1 = {groups}, not {k}."
        )
    n_var = k + 10 if n_var is None else n_var
    at_least(name, "n_var", n_var, k + 1 + paired, f"k = {k} for position, then the distance")
    if paired and (n_var - k) % 2:
        raise ValueError(
            f"Problem {name!r} pairs its distance variables, so n_var - k must be even. "
            f"With k = {k}, use n_var={n_var - 1} or {n_var + 1}, not {n_var}."
        )
    return Problem(
        bind(objectives, n_obj=n_obj, k=k),
        np.zeros(n_var),
        wfg_fronts.scales(n_var),
        front=cached(front, n_obj=n_obj),
        name=name,
    )


def _build_wfg1(
    name: str,
    *,
    n_obj: int = 3,
    n_var: int | None = None,
    k: int | None = None,
    decimals: int | None = None,
) -> Problem:
    """`decimals` rounds the flat bias as PlatEMO does, which widens the optimum to an interval."""
    decimals = None if decimals is None else checks.whole("decimals", decimals, 1, 15)
    return _problem(name, bind(wfg1, decimals=decimals), wfg_fronts.mixed, n_obj, n_var, k)


def _wfg(traits: str, objectives: Function, front: Front, *, paired: bool = False) -> Benchmark:
    def build(
        name: str, *, n_obj: int = 3, n_var: int | None = None, k: int | None = None
    ) -> Problem:
        return _problem(name, objectives, front, n_obj, n_var, k, paired)

    return Benchmark(f"{_SIZES}; {traits}", build)


BENCHMARKS = {
    "wfg1": Benchmark(f"{_SIZES}; mixed, biased", _build_wfg1),
    "wfg2": _wfg("disconnected, non-separable", wfg2, wfg_fronts.disconnected, paired=True),
    "wfg3": _wfg("degenerate, non-separable", wfg3, wfg_fronts.line, paired=True),
    "wfg4": _wfg("concave, multimodal", wfg4, wfg_fronts.concave),
    "wfg5": _wfg("concave, deceptive", wfg5, wfg_fronts.concave),
    "wfg6": _wfg("concave, non-separable", wfg6, wfg_fronts.concave),
    "wfg7": _wfg("concave, biased", wfg7, wfg_fronts.concave),
    "wfg8": _wfg("concave, biased, non-separable", wfg8, wfg_fronts.concave),
    "wfg9": _wfg("concave, deceptive, multimodal", wfg9, wfg_fronts.concave),
}
