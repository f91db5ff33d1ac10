"""Repairing points so that they satisfy both the repair function and the box.

Clipping a repaired point would undo the repair. So the two take turns until they agree, which
suits a repair such as dividing by the sum. A point on which they keep disagreeing, as on a grid
that misses a bound, is drawn towards the centre of the box, where they are likeliest to agree.
"""

from collections.abc import Callable
from typing import Any

import jax
import jax.numpy as jnp
import numpy as np
from jax import lax

from moejax.core.space import Space

_TURNS = 60
_TURNS_TO_THE_CENTRE = 8  # the last ones, each of which draws twice as far

DISAGREEMENT = (
    "The repair function returns points outside the bounds, even when it is applied again to the "
    "clipped ones. They are clipped all the same, which may undo the repair. Make it keep to the "
    "bounds, or widen them."
)


def traced(repair: Callable[[Any], Any], space: Space, x: jax.Array) -> tuple[jax.Array, jax.Array]:
    """The points x (count, n_var) after `repair` of them all, and which could only be clipped."""
    box = space.lower[None], space.upper[None], space.layout.columns_of("real", "log")[None]

    def turn(carry: Any) -> Any:
        number, tried, kept, pending = carry
        repaired = repair(tried)
        return number + 1, *_judged(jnp, box, number, repaired, kept, pending)

    def goes_on(carry: Any) -> jax.Array:
        return (carry[0] < _TURNS) & carry[3].any()

    return lax.while_loop(goes_on, turn, (jnp.int32(0), x, x, jnp.ones(len(x), bool)))[2:]


def on_host(repair: Callable[[Any], Any], space: Space, x: np.ndarray) -> tuple[Any, Any]:
    """The same for a function that JAX cannot trace. It gets only the points that still need it."""
    box = *np.asarray(space.bounds)[:, None], space.layout.columns_of("real", "log")[None]
    tried, kept, pending = x.copy(), x, np.ones(len(x), bool)
    for number in range(_TURNS):
        if not pending.any():
            break
        tried[pending] = [repair(point) for point in tried[pending]]
        tried, kept, pending = _judged(np, box, number, tried, kept, pending)
    return kept, pending


def _judged(numpy: Any, box: Any, number: Any, repaired: Any, kept: Any, pending: Any) -> Any:
    """The points to try next, the best so far, and which are still pending."""
    lower, upper, is_real = box
    clipped = numpy.clip(repaired, lower, upper)
    rounding = 4 * numpy.finfo(repaired.dtype).eps * numpy.maximum(abs(lower), abs(upper))
    outside = (abs(repaired - clipped) > rounding).any(axis=1)
    kept = numpy.where((pending & (~outside | (number == 0)))[:, None], clipped, kept)
    left = _TURNS - 2 - number
    share = numpy.where(left < _TURNS_TO_THE_CENTRE, 0.5 ** numpy.maximum(left, 0), 0) * is_real
    drawn = clipped + share.astype(clipped.dtype) * ((lower + upper) / 2 - clipped)
    return numpy.clip(drawn, lower, upper), kept, pending & outside
