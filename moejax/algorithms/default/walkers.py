"""The children that `auto` takes from gradients: each is the next point of a walk downhill.

A walker lowers the Tchebycheff value max((f − origin) / span − offset) of its own offset. The first
ones follow one objective each. One that has stalled draws another offset, and starts again near the
best member for it. One whose gradient is of no use is idle, and takes over the child of its row.
"""

import functools
from typing import Any

import jax
import jax.numpy as jnp
import numpy as np

from moejax.core.layout import CONTINUOUS
from moejax.core.population import Population, rows
from moejax.core.problem import Problem
from moejax.core.state import Memory
from moejax.kernels import random
from moejax.kernels.pair_tables import minima
from moejax.kernels.ranges import extent
from moejax.operators.gradient import adaptive

_MOST, _LEAST = 32, 4  # that walk in one step
_MOST_FOR_HOPS = 64  # variables; among more, a hop seldom pays for the way back
_PATIENCE = 8  # steps without a gain
_GAIN = 1e-3  # in the front's ranges; a tenth of it counts at an end
_SUM_WEIGHT = 1e-3  # so that a walk also lowers the objectives that are not its greatest
_REMEMBERED = 0.9  # of the counts, from one step to the next


def init_memory(problem: Problem, pop_size: int) -> Memory:
    """`tries` and `successes` count the other moves' children, and then the walkers'."""
    size, n_obj = min(max(pop_size // 3 + 1, _LEAST), _MOST, pop_size), problem.n_obj
    lots = np.random.default_rng(0).random((size, n_obj))
    return {
        "x": jnp.zeros((size, problem.n_var)),  # where each goes next
        "is_idle": jnp.ones(size, bool),
        "offset": _offsets(jnp.asarray(lots, float)),
        "best_f": jnp.zeros((size, n_obj)),
        "best_violation": jnp.zeros(size),
        "stalled": jnp.full(size, -1, jnp.int32),  # steps; -1 at the start of a walk
        "steps": jax.vmap(lambda: adaptive.init_memory(problem), axis_size=size)(),
        "walking": jnp.zeros(size, bool),  # the first few, whose children are to be differentiated
        "span": jnp.zeros(n_obj),
        "tries": jnp.zeros(2),
        "successes": jnp.zeros(2),
        "gradients": jnp.zeros((), int),  # so far
    }


def propose(memory: Memory, x: jax.Array, wanted: Any) -> tuple[jax.Array, jax.Array, Memory]:
    """The children with the walkers' points in the first rows, and a mask of those rows.

    All walk while they succeed as often as the other moves. Those keep half of the `wanted` rows.
    """
    size, n_obj = memory["offset"].shape
    others, theirs = (memory["successes"] + 1) / (memory["tries"] + jnp.array([10, 2]))
    count = jnp.maximum(size * theirs / others, max(_LEAST, n_obj + 1))
    walking = jnp.arange(size) + 1 <= jnp.minimum(count, (wanted + 1) // 2)
    taken = walking & ~memory["is_idle"]
    x = jnp.concatenate([jnp.where(taken[:, None], memory["x"], x[:size]), x[size:]])
    return x, jnp.pad(taken, (0, len(x) - size)), memory | {"walking": walking}


def are_fruitless(memory: Memory) -> jax.Array:
    """Whether hardly any of their recent points has advanced the front."""
    return memory["successes"][1] < 0.02 * memory["tries"][1]


def learn(
    key: jax.Array,
    problem: Problem,
    memory: Memory,
    members: Population,
    front: jax.Array,
    children: Population,
    succeeded: jax.Array,
    jacobian: jax.Array,
) -> Memory:
    """Choose each walker's next point. `jacobian` is of f and g at the first children."""
    (size, n_obj), walking = memory["offset"].shape, memory["walking"]
    points, (origin, span) = children.take(slice(size)), _frame(memory, members, front)

    def terms(f: jax.Array, offset: jax.Array) -> jax.Array:
        scaled = (f - origin.reshape((1,) * (f.ndim - 1) + (-1,))) / jnp.broadcast_to(span, f.shape)
        return scaled - offset + _SUM_WEIGHT * scaled.sum(axis=-1, keepdims=True)

    now, is_first = terms(points.f, memory["offset"]), memory["stalled"] < 0
    gain = terms(memory["best_f"], memory["offset"]).max(axis=1) - now.max(axis=1)
    gained = gain > np.where(np.arange(size) < n_obj, _GAIN / 10, _GAIN).astype(gain.dtype)
    gained &= points.violation <= memory["best_violation"]
    gained |= is_first | (points.violation < 0.99 * memory["best_violation"])
    stalled = jnp.where(gained, 0, memory["stalled"] + 1)

    slopes = jacobian[:, :n_obj] / span[None, :, None]
    slopes += _SUM_WEIGHT * slopes.sum(axis=1, keepdims=True)
    known = jnp.hstack([now, points.g]), jnp.hstack([slopes, jacobian[:, n_obj:]])
    step = jax.vmap(functools.partial(adaptive.step, problem))
    x, steps = step(memory["steps"], is_first, points.x, *known)
    is_idle = ~(points.valid & jnp.isfinite(x).all(axis=1))

    # A failure ends a walk, and so does a stall. Only a useless gradient at its start idles one.
    restarts, is_idle = is_idle | (stalled > _PATIENCE), is_idle & is_first
    lots = random.uniform(key, size, n_obj + 2)
    offset = _offsets(lots[:, 2:])
    scores = terms(members.f[:, None], offset[None]).max(axis=2)
    start = rows(members.x, minima(jnp.where(front[:, None], scores, jnp.inf))[1])
    lower, upper = adaptive.inner_box(problem)
    first_step = jnp.clip(memory["steps"]["step_size"], 1e-4, adaptive.FIRST_STEP)
    if problem.n_var <= _MOST_FOR_HOPS:
        hop = _hops(lots[:, 0], lots[:, 1], problem)
        start, first_step = start + hop * problem.space.scale[None], first_step + abs(hop) / 10
    going = {"x": x, "offset": memory["offset"], "stalled": stalled, "steps": steps}
    fresh = {
        "x": jnp.clip(start, lower[None], upper[None]),
        "offset": offset,
        "stalled": jnp.full_like(stalled, -1),
        "steps": memory["steps"] | {"step_size": first_step},
    }
    best = {"best_f": points.f, "best_violation": points.violation}
    new = _where(restarts, fresh, going) | _where(gained, best, memory) | {"is_idle": is_idle}

    walked = jnp.pad(walking & ~memory["is_idle"], (0, children.size - size))
    took = jnp.stack([~walked & children.valid, jnp.pad(walking, (0, children.size - size))])
    took &= walking.any()
    successes = (took & jnp.stack([succeeded, succeeded & walked])).sum(axis=1)
    return (
        memory
        | _where(walking, new, memory)
        | {
            "span": span,
            "walking": jnp.zeros_like(walking),
            "tries": _REMEMBERED * memory["tries"] + took.sum(axis=1),
            "successes": _REMEMBERED * memory["successes"] + successes,
            "gradients": memory["gradients"] + (walking & points.valid).sum(),
        }
    )


def _frame(memory: Memory, members: Population, front: jax.Array) -> tuple[jax.Array, jax.Array]:
    """A point below the front, and its ranges. Those shrink slowly, since a front can collapse."""
    ideal, nadir = extent(members.f, front)
    least, most = extent(members.f, members.valid)
    known = jnp.where(memory["span"] > 0, memory["span"], most - least)
    span = jnp.where(nadir > ideal, nadir - ideal, known)
    span = jnp.where(span > 0, jnp.maximum(span, 0.7 * memory["span"]), 1)
    return jnp.where(front.any(), ideal, 0) - 0.1 * span, span


def _offsets(lots: jax.Array) -> jax.Array:
    """Uniform on a simplex around 0, wider from three objectives on, to reach the front's edges."""
    size, n_obj = lots.shape
    shares = jnp.log(lots) / jnp.log(lots).sum(axis=1, keepdims=True)
    drawn = (shares - 1 / n_obj) * (1.0 if n_obj == 2 else 1.5)
    return jnp.where((np.arange(size) < n_obj)[:, None], 1e3 * (1 - jnp.eye(size, n_obj)), drawn)


def _hops(which: jax.Array, length: jax.Array, problem: Problem) -> jax.Array:
    """A step in one real variable, of 0.01 to 0.3 scales, which may reach the next valley."""
    chosen = (which * problem.n_var).astype(int)[:, None] == np.arange(problem.n_var)[None]
    hop = jnp.sign(length - 0.5) * 0.01 * 30 ** abs(2 * length - 1)
    return (chosen & problem.space.layout.columns_of(*CONTINUOUS)[None]) * hop[:, None]


def _where(mask: jax.Array, chosen: Memory, others: Memory) -> Memory:
    """The entries of `chosen`, with the rows outside the mask from `others`."""
    return jax.tree.map(
        lambda a, b: jnp.where(mask.reshape((-1,) + (1,) * (a.ndim - 1)), a, b),
        chosen,
        {name: others[name] for name in chosen},
    )
