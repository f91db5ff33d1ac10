"""Finding the point that a model scores best: random steps from good points, then from the best."""

from collections.abc import Callable
from typing import Any

import jax
import jax.numpy as jnp
from jax import lax

from moejax.core.population import rows
from moejax.core.space import Space
from moejax.kernels import random
from moejax.models.log import widths
from moejax.operators import discrete

CANDIDATES = 96  # in each pass
_PASSES = 6
_WIDE_PASSES = 2  # the first ones, which start from the given points
_LEADERS = 6  # the best candidates so far, from which the later passes start


def best_point(
    key: jax.Array,
    space: Space,
    score: Callable[[jax.Array], jax.Array],
    starts: jax.Array,
    count: Any,
) -> tuple[jax.Array, jax.Array]:
    """The legal point of highest `score` that was found near the first `count` starts, and that.

    A NaN counts as the lowest score, -inf.
    """

    def one_pass(number: jax.Array, carry: tuple[jax.Array, jax.Array]) -> Any:
        leaders, scores = carry
        choice_key, step_key = random.split(jax.random.fold_in(key, number))
        lots = random.words(choice_key, 3, CANDIDATES)
        pairs = rows(starts, random.to_index(lots[:2], count))
        among = jnp.maximum(_LEADERS - number, 1)
        led = rows(leaders, random.to_index(lots[:2], jnp.stack([among, _LEADERS])[:, None]))
        is_led = (number >= _WIDE_PASSES) & jnp.stack([lots[2] >= 0, random.to_coin(lots[2])])
        base, mate = jnp.where(is_led[..., None], led, pairs)
        x = _candidates(step_key, space, base, mate, number)
        found = jnp.concatenate([scores, jnp.nan_to_num(score(x), nan=-jnp.inf, neginf=-jnp.inf)])
        best = lax.top_k(found.astype(jnp.float32), _LEADERS)[1]
        return rows(jnp.concatenate([leaders, x]), best), rows(found, best)

    first = (
        jnp.broadcast_to(starts[0], (_LEADERS, space.n_var)),
        jnp.full(_LEADERS, -jnp.inf, float),
    )
    leaders, scores = lax.fori_loop(0, _PASSES, one_pass, first)
    return leaders[0], scores[0]


def _candidates(
    key: jax.Array, space: Space, base: jax.Array, mate: jax.Array, number: jax.Array
) -> jax.Array:
    """Points on the line to a mate, with a normal step of any size in some of their variables."""
    row_key, entry_key = random.split(key)
    along, size, rate = random.uniform(row_key, 3, len(base), 1)
    normal, chance, anywhere = random.uniform(entry_key, 3, *base.shape)
    is_wide = number < _WIDE_PASSES
    along = jnp.where(is_wide, 1.3 * along - 0.3, (2 * along - 1) ** 3)
    size = 10 ** (-0.2 - jnp.where(is_wide, 1.8, 2.5) * size)
    moves = chance < jnp.maximum(rate**2, 1 / space.n_var)
    step = moves * size * random.normal_quantile(normal) * widths(space)[None]
    x = base + along * (mate - base) + step
    if (unordered := space.layout.columns_of("categorical", "binary")).any():
        own = jnp.where(anywhere < along, mate, base)
        x = jnp.where(
            unordered[None], jnp.where(moves, discrete.from_unit_box(space, normal), own), x
        )
    return discrete.snap(space, jnp.clip(x, space.lower[None], space.upper[None]))
