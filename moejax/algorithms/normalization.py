"""The units in which an algorithm measures distances and scores, for objectives of unlike ranges.

The memory holds each objective's `unit`, its `first_low` value and the `widest_range` that it has
had, and how many steps the run has been `normalized_for`. Until then the units are exactly 1, which
is the published form. A state without these entries stays in that form.
"""

import jax
import jax.numpy as jnp
from jax import lax

from moejax.core.checks import Scalar
from moejax.core.population import Population
from moejax.core.state import Memory
from moejax.kernels.ranges import extent, mean_deviation

# Young populations mislead: on ZDT4 the first ranges differ by 150 times, and those of the front
# not at all. So the limit starts this much higher, and a generation leaves a share of the excess.
_DOUBT, _DOUBT_LEFT = 120, 0.9
_MOVED = 0.1  # of its widest range: the fall that shows an objective to be still on its way
_INERTIA = 0.9  # of a unit's logarithm, since units that jump would undo selection
_STRAY = 1.5  # times the members' spread: a range beyond it is that of a stray member
_FAINT = 100  # times narrower than the scores: a constraint that a penalty would overlook


def in_units(memory: Memory, values: jax.Array) -> jax.Array:
    """Objectives, or differences of them (..., n_obj), in the run's present units."""
    if "unit" not in memory:
        return values
    largest = jnp.finfo(values.dtype).max  # a penalty value can overflow in a small unit
    return jnp.clip(values / jnp.broadcast_to(memory["unit"], values.shape), -largest, largest)


def scaled(memory: Memory, members: Population) -> Population:
    return members.replace(f=in_units(memory, members.f))


def blank(n_obj: int) -> Memory:
    """The entries before any member is seen."""
    return {
        "unit": jnp.ones(n_obj),
        "first_low": jnp.zeros(n_obj),
        "widest_range": jnp.zeros(n_obj),
        "normalized_for": jnp.int32(0),
    }


def follow(
    memory: Memory, members: Population, children: Population, age: Scalar, forced: bool
) -> Memory:
    """The entries after one more step, `age` generations into the run.

    Normalising starts, for good, once one objective is far wider than another has ever been. The
    units then start from the widest ranges, and drift towards those of the members.
    """
    both = members.join(children)
    low, span = _low_and_range(both.f, both.valid)
    first_low = jnp.where(memory["widest_range"] > 0, memory["first_low"], low)
    widest = jnp.maximum(memory["widest_range"], span)
    narrowest = jnp.min(widest, where=widest > 0, initial=jnp.inf)
    started, allowed = memory["normalized_for"] > 0, limit(len(span), age)

    def are_unlike() -> jax.Array:
        # An objective that has come a long way down was wide because its values were poor.
        has_moved = first_low - low > _MOVED * widest
        width = jnp.where(has_moved, _spread(both.f, both.valid, low), widest)
        return width.max() / narrowest > allowed

    # A spread is at most twice a range, so most steps need not compute it.
    in_doubt = ~started & (widest.max() / narrowest > allowed / 2)
    active = forced | started | lax.cond(in_doubt, are_unlike, lambda: False)

    def drifted() -> jax.Array:
        best = jnp.where(members.feasible.sum() > 1, members.feasible, members.valid)
        unit, (least, target) = memory["unit"], _low_and_range(members.f, best)
        target = jnp.minimum(target, _STRAY * _spread(members.f, best, least))
        unit = jnp.where(target > 0, unit**_INERTIA * target ** (1 - _INERTIA), unit)
        return jnp.where(memory["widest_range"] > 0, unit, widest)

    unit = lax.cond(started, drifted, lambda: widest)
    return {
        "unit": jnp.where(active & (unit > 0), unit, 1),
        "first_low": first_low,
        "widest_range": widest,
        "normalized_for": memory["normalized_for"] + active,
    }


def constraint_ranges(first: Population) -> Memory:
    return {"constraint_range": _low_and_range(first.g, first.valid)[1]}


def scaled_violation(memory: Memory, members: Population) -> jax.Array:
    """The violation, with each constraint that is far narrower than the scores made as wide."""
    if "constraint_range" not in memory:
        return members.violation
    own, scores = memory["constraint_range"], in_units(memory, memory["widest_range"]).max()
    faint = (own > 0) & (scores > _FAINT * own)
    extra = jnp.where(faint, scores / jnp.where(faint, own, 1) - 1, 0)
    return members.violation + (extra[None] * jnp.maximum(members.g, 0)).sum(axis=1)


def limit(n_obj: int, age: Scalar) -> Scalar:
    """The threshold on the ratio of ranges at generation t: n_obj³ (1 + 120 · 0.9ᵗ).

    It grows with n_obj as the ratios of DTLZ and WFG do, whose fronts have like ranges.
    """
    return n_obj**3 * (1 + _DOUBT * _DOUBT_LEFT**age)


def _low_and_range(f: jax.Array, mask: jax.Array) -> tuple[jax.Array, jax.Array]:
    low, high = extent(f, mask)
    return jnp.where(low <= high, low, 0), jnp.clip(high - low, 0, jnp.finfo(f.dtype).max / 4)


def _spread(f: jax.Array, mask: jax.Array, low: jax.Array) -> jax.Array:
    """Four mean deviations: the range of an even spread, which a stray member hardly moves."""
    # Halved against overflow, and shifted so that a constant takes no digits.
    return 8 * mean_deviation(f / 2 - low[None] / 2, mask)
