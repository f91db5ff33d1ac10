"""The three local searches of MTS (Tseng and Chen, 2009), advanced one trial at a time.

A search's progress is a few entries of memory: `move` counts its finished moves, `retry` says that
the last trial failed and gets a second, `moved` marks that trial's variables, `unvisited` those
still to come in this pass, and `interval` (2, n_var) is what a scan covers, as shares of the range.
"""

import jax
import jax.numpy as jnp

from moejax.algorithms.local.mts_archive import covers
from moejax.core.population import Population
from moejax.core.space import Space
from moejax.core.state import Memory
from moejax.kernels import random

SINGLE, SEVERAL, SCAN = 0, 1, 2
LEVELS = 11  # that a scan tries for each variable

_SHARE = 0.25  # of the variables, in a move of several
_SMALLEST_REACH = 1e-8


def fresh(n_var: int) -> Memory:
    """The progress of a search that has not begun."""
    return {
        "move": jnp.int32(0),
        "retry": jnp.array(False),
        "moved": jnp.zeros(n_var, bool),
        "unvisited": jnp.ones(n_var, bool),
        "interval": jnp.stack([jnp.zeros(n_var), jnp.ones(n_var)]),
    }


def shrink(reach: jax.Array, word: jax.Array) -> jax.Array:
    """Halve the greatest moves, as shares of the ranges. Once all are tiny, start again."""
    spent = (reach / 2 < _SMALLEST_REACH).all()
    return jnp.where(spent, 0.4 + 0.1 * random.to_uniform(word), reach / 2)


def propose(
    words: jax.Array,
    space: Space,
    kind: jax.Array,
    progress: Memory,
    x: jax.Array,
    reach: jax.Array,
) -> tuple[jax.Array, jax.Array]:
    """The next trial from x (n_var,), and the variables that it moves. `words` is (3, n_var)."""
    lots, chance, size = words
    one = jnp.arange(len(x)) == jnp.where(progress["unvisited"], lots | 1, 0).argmax()
    several = (kind == SEVERAL) & (random.to_uniform(chance) < _SHARE)
    level = progress["move"] % LEVELS
    again = progress["retry"] | ((kind == SCAN) & (level > 0))
    moved = jnp.where(again, progress["moved"], jnp.where(several.any(), several, one))

    (lower, upper), (low, high) = space.window, progress["interval"]
    width = upper - lower
    step = reach * jnp.where(progress["retry"], 0.5, 1) * (2 * random.to_uniform(size) - 1)
    scanned = lower + width * (low + (high - low) * level.astype(float) / (LEVELS - 1))
    trial = jnp.clip(jnp.where(kind == SCAN, scanned, x + width * step), space.lower, space.upper)
    return jnp.where(moved, trial, x), moved


def advance(
    space: Space, kind: jax.Array, progress: Memory, old: Population, trial: Population, passes: int
) -> tuple[Population, Memory, jax.Array]:
    """The solution and the progress after a trial, and whether the search is over.

    A move stands unless the old point covers it. A scan, of `passes` passes, wants the reverse.
    """
    scan, moved = kind == SCAN, progress["moved"]
    stands = jnp.where(scan, covers(trial, old), ~covers(old, trial))
    solution = trial.where(stands, old)
    retry = ~scan & ~stands[0] & ~progress["retry"]
    move = progress["move"] + ~retry

    visited = moved & jnp.where(scan, move % LEVELS == 0, (kind == SINGLE) & ~retry)
    unvisited = progress["unvisited"] & ~visited
    (lower, upper), (low, high) = space.window, progress["interval"]
    width = upper - lower
    best = (solution.x[0] - lower) / jnp.where(width > 0, width, 1)
    margin = 2 * (high - low) / (LEVELS - 1)
    narrowed = jnp.clip(jnp.stack([best - margin, best + margin]), 0, 1)
    following = {
        "move": move,
        "retry": retry,
        "moved": moved,
        "unvisited": unvisited | ~unvisited.any(),
        "interval": jnp.where((scan & visited)[None], narrowed, progress["interval"]),
    }
    over = move == space.n_var * jnp.where(scan, LEVELS * passes, 1)
    start = fresh(space.n_var)
    return solution, {name: jnp.where(over, start[name], following[name]) for name in start}, over


def improves(trial: Population, old: Population) -> jax.Array:
    """Whether the trial violates less, or as much and betters more objectives than it worsens."""
    ahead = (trial.f < old.f).sum() > (trial.f > old.f).sum()
    level = trial.valid & (trial.violation == old.violation)
    return ((trial.violation < old.violation) | (level & ahead))[0]
