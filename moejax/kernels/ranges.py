"""The ranges of the objectives among some of the members.

Users return 1e10 or −9999 for "no result", and such a value must not set a scale. Values are *far*
if they lie beyond a gap over `ratio` times as wide as the range of the others, and are either all
equal or at most half of the rows. Two such gaps are found, at either end of each objective.
"""

from typing import Any

import jax
import jax.numpy as jnp
import numpy as np
from jax import lax
from jax.typing import ArrayLike

from moejax.kernels.arithmetic import greater, lesser, row_sums
from moejax.kernels.compiler import cpu_barrier, materialize
from moejax.kernels.pair_tables import columns

FAR = 20.0
VERY_FAR = 1000.0
"""The ratio for a published scale, which the stray members of ordinary problems must still set."""
# A wide gap is often chance among a few rows, or in the long tail of values that mostly lie at
# one end, as DTLZ4's do. There it must be very far.
_FEW, _TAIL = 5, 0.1
_CLOSED_GAP = 0.1  # of the near values' range


def extent(f: jax.Array, mask: jax.Array) -> tuple[jax.Array, jax.Array]:
    """The least and greatest of each objective in `mask`; inf and -inf if it is empty."""
    inside, far = mask[:, None], np.array(np.inf, f.dtype)
    # Both at once make one kernel. Apart, each makes three.
    return lax.reduce(
        (jnp.where(inside, f, far), jnp.where(inside, f, -far)),
        (far, -far),
        lambda a, b: (lesser(a[0], b[0]), greater(a[1], b[1])),
        (0,),
    )


def near_extent(f: Any, mask: Any, ratio: float = FAR) -> tuple[Any, Any]:
    """`extent` without the far values. NumPy arrays are handled by NumPy, and compile nothing."""
    _, edge, _ = _gaps(f, mask, ratio)
    return -edge[1], edge[0]


def close_gaps(f: Any, mask: Any, ratio: float = FAR) -> Any:
    """f with the far values moved next to the near ones, which stay exactly as they are.

    The order in each objective is kept, and so is dominance. Far values keep their differences, up
    to the range of the near ones, since they may be a distant piece of the front.
    """
    xp = np if isinstance(f, np.ndarray) else jnp
    end, edge, beyond = _gaps(f, mask, ratio)
    is_far = edge < end
    end, near, beyond = (xp.where(is_far.any(axis=0)[None], v, 0) / 2 for v in (end, edge, beyond))
    span = (near[0] + near[1])[None]  # halved like the rest, so that nothing overflows
    start, width = near + _CLOSED_GAP * span, end - beyond
    # By its root, since the slope itself can be subnormal, which XLA takes for 0.
    root = xp.where(width > span, xp.sqrt(abs(span)) / xp.sqrt(xp.where(width > 0, width, 1)), 1)
    start, root = (v if xp is np else cpu_barrier(v) for v in (start, root))
    closed = f
    for side, sign in enumerate((1, -1)):
        moves = mask[:, None] & (sign * f > edge[side][None])
        offset = xp.where(moves, sign * f / 2 - beyond[side][None], 0)
        moved = start[side][None] + root[side][None] * (root[side][None] * offset)
        closed = xp.where(moves, 2 * sign * moved, closed)
    return closed


def far_sides(f: np.ndarray) -> np.ndarray:
    """On the host, 1 for each entry of finite f that looks like a high penalty, −1 for a low one.

    Those are the very far values, and far ones that are all equal. Other entries are 0.
    """
    every = np.ones(len(f), bool)
    end, edge, beyond = _gaps(f, every, FAR)
    edge = np.where(beyond == end, edge, _gaps(f, every, VERY_FAR)[1])
    return (f > edge[:1]).astype(int) - (-f > edge[1:])


def without_penalties(f: np.ndarray, maximize: Any = False) -> np.ndarray:
    """On the host, the rows of finite f that have no penalty; or all, if each has one."""
    signs = np.where(maximize, -1.0, 1.0)
    penalised = (far_sides(f * signs) > 0).any(axis=1)
    return f if penalised.all() else f[~penalised]


def _gaps(f: Any, mask: Any, ratio: float) -> tuple[Any, Any, Any]:
    """For f and −f, each (2, n_obj): the greatest value, the last near one, and the first far."""
    xp = np if isinstance(f, np.ndarray) else jnp
    values = xp.where(mask[:, None, None], xp.stack([f, -f], axis=1), -xp.inf)

    def narrowed(edge: Any, beyond: Any) -> tuple[Any, Any]:
        floor = -edge[::-1]
        # A gap that is wide enough holds this cut, unless the far values are spread widely too.
        cut = floor + (edge / (ratio + 1) - floor / (ratio + 1))
        inside, below = (floor[None] <= values) & (values <= edge[None]), values <= cut[None]
        last, first, n_near, n_far, total = _split(values, floor, inside & below, inside & ~below)
        is_chance = (n_near + n_far < _FEW) | (total < _TAIL * n_near * (last - floor))
        least = xp.where(is_chance, max(ratio, VERY_FAR), ratio)
        is_far = (last > floor) & (first / least - last / least > last - floor)
        is_far &= (n_far > 0) & ((n_far <= n_near) | (first == edge))
        # Of two tight halves, the upper one is the far one.
        is_far = xp.stack([is_far[0], is_far[1] & ~is_far[0]])
        return xp.where(is_far, last, edge), xp.where(is_far, first, beyond)

    if xp is np:
        end = values.max(axis=0, initial=-np.inf)
        with np.errstate(invalid="ignore", over="ignore"):
            return end, *narrowed(*narrowed(end, end))
    low, high = extent(f, mask)
    end = jnp.stack([high, -low])

    def search(carry: tuple) -> tuple:
        left, edge, beyond = carry
        found = narrowed(edge, beyond)
        return jnp.where((found[0] < edge).any(), left - 1, 0), *found

    return end, *lax.while_loop(lambda carry: carry[0] > 0, search, (jnp.int32(2), end, end))[1:]


def _split(values: Any, floor: Any, near: Any, far: Any) -> tuple[Any, ...]:
    """Down the rows: the greatest near value, the least far one, how many there are of each, and
    the near ones' total height above `floor`.
    """
    xp = np if isinstance(values, np.ndarray) else jnp
    most = np.array(np.inf, values.dtype)
    ends = xp.where(near, values, -most), xp.where(far, values, most)
    heights = xp.where(near, values - floor[None], 0)
    terms = near.astype(values.dtype), far.astype(values.dtype), heights
    if xp is np:
        return ends[0].max(0, initial=-most), ends[1].min(0, initial=most), *np.sum(terms, axis=1)
    return lax.reduce(
        (*ends, *terms),
        (-most, most, *np.zeros(3, values.dtype)),
        lambda a, b: (greater(a[0], b[0]), lesser(a[1], b[1]), *map(jnp.add, a[2:], b[2:])),
        (0,),
    )


def mean_deviation(f: jax.Array, mask: jax.Array) -> jax.Array:
    """Each objective's mean distance from its mean, among the rows in `mask`."""
    values, share = columns(f), cpu_barrier(mask / jnp.maximum(mask.sum(), 1))[None]
    return row_sums(share * jnp.abs(values - row_sums(share * values)[:, None]))


def total_excess(g: jax.Array) -> jax.Array:
    """The sum of each row's positive parts, computed once, so that it always equals itself."""
    return materialize(jnp.maximum(g, 0).sum(axis=1))


def resolution(span: jax.Array) -> jax.Array:
    """The difference in an objective that counts as none, given the ranges of them all.

    It is PlatEMO's 1e-6, lowered for objectives whose ranges are all below 1.
    """
    return 1e-6 * jnp.where(span.max() > 0, jnp.minimum(span.max(), 1), 1)


def lower_ideal(ideal: ArrayLike, f: jax.Array, valid: jax.Array) -> jax.Array:
    """The least of `ideal` and the valid rows of f. It is infinite until a row is valid."""
    return jnp.minimum(ideal, extent(f, valid)[0])


def to_unit_range(f: jax.Array, mask: jax.Array) -> jax.Array:
    """The rows in `mask`, each objective scaled to [0, 1]. Other rows and flat objectives are 0."""
    low, high = extent(f / 2, mask)  # halved, so that no range overflows
    offset = jnp.where(mask[:, None], f / 2 - low[None], 0)
    return materialize(offset / jnp.where(high > low, high - low, 1)[None])
