"""The units in which an algorithm measures distances and scores, for objectives of unlike ranges.

The memory holds each objective's `unit`, its `first_low` value and the `widest_range` that it has
had, and how many steps the run has been `normalized_for`. Until then the units are exactly 1, which
is the published form. A state without these entries stays in that form. Far values, such as
penalties, count for none of these ranges.
"""

from typing import NamedTuple

import jax
import jax.numpy as jnp
from jax import lax

from moejax.core.checks import Scalar
from moejax.core.population import Population
from moejax.core.state import Memory
from moejax.kernels.ranges import VERY_FAR, close_gaps, extent, mean_deviation, near_extent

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
    """The members in the run's units, with far values drawn in."""
    return members.replace(f=in_units(memory, drawn_in(memory, members.f, members.valid)))


def drawn_in(memory: Memory, f: jax.Array, mask: jax.Array) -> jax.Array:
    """f with far values moved next to the others, for an algorithm that takes a scale from it.

    The stray members of an ordinary problem stay within the widest range that the run has had. So
    they are left as published, and an ordinary step does not search for gaps.
    """
    if "unit" not in memory:
        return f
    is_wider = (_low_and_range(f, mask)[1] > 2 * memory["widest_range"]).any()
    return lax.cond(is_wider, lambda: close_gaps(f, mask), lambda: f)


def blank(n_obj: int) -> Memory:
    """The entries before any member is seen."""
    return {
        "unit": jnp.ones(n_obj),
        "first_low": jnp.zeros(n_obj),
        "widest_range": jnp.zeros(n_obj),
        "normalized_for": jnp.int32(0),
    }


class Drift(NamedTuple):
    """How an algorithm's units depart from simply following the members' ranges.

    Attributes:
        lead: An objective's unit shrinks by this many times the step's fall of `memory["ideal"]`,
            relative to its range. So an objective that still improves weighs more.
        slack: The units stay as they are while their ratios are within this factor of the ranges'.
    """

    lead: float = 0
    slack: Scalar | None = None


def follow(
    memory: Memory,
    members: Population,
    children: Population,
    age: Scalar,
    forced: bool,
    drift: Drift | None = None,
) -> Memory:
    """The entries after one more step, `age` generations into the run.

    Normalising starts, for good, once one objective is far wider than another has ever been. The
    units then start from the widest ranges, and drift towards those of the members.
    """
    both, (lead, slack) = members.join(children), drift or Drift()
    ends = extent(both.f, both.valid)
    has_grown = (ends[1] - ends[0] > memory["widest_range"]).any()
    ends = lax.cond(has_grown, lambda: near_extent(both.f, both.valid), lambda: ends)
    low, span = _as_range(*ends)

    def near(f: jax.Array) -> jax.Array:
        return jnp.clip(f, low[None], jnp.maximum(low, ends[1])[None])

    first_low = jnp.where(memory["widest_range"] > 0, memory["first_low"], low)
    widest = jnp.maximum(memory["widest_range"], span)
    narrowest = jnp.min(widest, where=widest > 0, initial=jnp.inf)
    started, allowed = memory["normalized_for"] > 0, limit(len(span), age)

    def are_unlike() -> jax.Array:
        # An objective that has come a long way down was wide because its values were poor.
        has_moved = first_low - low > _MOVED * widest
        width = jnp.where(has_moved, _spread(near(both.f), both.valid, low), widest)
        return width.max() / narrowest > allowed

    # A spread is at most twice a range, so most steps need not compute it.
    in_doubt = ~started & (widest.max() / narrowest > allowed / 2)
    active = forced | started | lax.cond(in_doubt, are_unlike, lambda: False)

    def drifted() -> jax.Array:
        best = jnp.where(members.feasible.sum() > 1, members.feasible, members.valid)
        unit, f = memory["unit"], near(members.f)
        least, target = _low_and_range(f, best)
        target = jnp.minimum(target, _STRAY * _spread(f, best, least))
        moves = target > 0
        if lead and "ideal" in memory:
            fall = jnp.where(memory["ideal"] < jnp.inf, jnp.maximum(memory["ideal"] - low, 0), 0)
            target /= 1 + lead * jnp.minimum(fall / jnp.where(moves, target, 1), 1)
        if slack is not None:
            ratios = target / unit
            moves &= ratios.max() > slack * jnp.min(ratios, where=moves, initial=jnp.inf)
        unit = jnp.where(moves, unit**_INERTIA * target ** (1 - _INERTIA), unit)
        return jnp.where(memory["widest_range"] > 0, unit, widest)

    unit = lax.cond(started, drifted, lambda: widest)
    return {
        "unit": jnp.where(active & (unit > 0), unit, 1),
        "first_low": first_low,
        "widest_range": widest,
        "normalized_for": memory["normalized_for"] + active,
    }


def constraint_ranges(first: Population) -> Memory:
    return {"constraint_range": _as_range(*near_extent(first.g, first.valid, VERY_FAR))[1]}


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
    return _as_range(*extent(f, mask))


def _as_range(low: jax.Array, high: jax.Array) -> tuple[jax.Array, jax.Array]:
    return jnp.where(low <= high, low, 0), jnp.clip(high - low, 0, jnp.finfo(low.dtype).max / 4)


def _spread(f: jax.Array, mask: jax.Array, low: jax.Array) -> jax.Array:
    """Four mean deviations: the range of an even spread, which a stray member hardly moves."""
    # Halved against overflow, and shifted so that a constant takes no digits.
    return 8 * mean_deviation(f / 2 - low[None] / 2, mask)
