"""Choosing a few points that stand for many."""

import functools
from typing import Any

import numpy as np

from moejax.core import checks
from moejax.indicators.sets import Maximize, as_sets
from moejax.kernels.host_dominance import is_nondominated
from moejax.kernels.ranges import close_gaps

_REFERENCE = 1.1
_EXACT_UP_TO = 4  # objectives; with more, the boxes grow too many
_RAYS = 256, 2048  # as many within these limits as `_MOST_ENTRIES` allows
_MOST_ENTRIES = 2**24
_BLOCK = 2**16  # This many numbers stay in a core's cache.


@checks.suggest_keywords
def select(f: Any, count: int, *, mask: Any = None, maximize: Maximize = False) -> np.ndarray:
    """Return the indices, in rising order, of at most `count` rows that best stand for f.

    Rows that are dominated, repeated or not finite are never chosen, so there may be fewer. Each
    objective's best row comes first. Then the row that adds the most hypervolume joins, again and
    again (Guerreiro et al., 2016). The objectives are scaled to [0, 1] and the reference point is
    1.1, so units play no part, and a penalty such as 1e10 sets no scale. From five objectives on
    the volumes are estimates.

    Args:
        f: Objective values (points, n_obj).
        count: The most rows to choose.
        mask: A flag for each row that may be chosen, such as the feasible ones.
        maximize: True, or a flag for each objective.

    Example:
        >>> import moejax as mj
        >>> mj.select([[0, 9], [1, 8], [3, 3], [4, 4], [9, 0]], 3).tolist()
        [0, 2, 4]
    """
    count, sets = checks.whole("count", count), as_sets(f, mask, maximize).concrete("select")
    if sets.points.ndim != 2:
        raise ValueError(f"select takes one set (points, n_obj), not shape {sets.points.shape}.")
    rows = np.flatnonzero(sets.valid)
    if len(rows) > 1:
        rows = rows[is_nondominated(sets.points[rows])]
    if len(rows) <= count:
        return rows
    points = close_gaps(sets.points[rows], np.ones(len(rows), bool))
    halves = points / 2  # so that no range overflows
    low, span = halves.min(axis=0), np.ptp(halves, axis=0)
    room = np.ascontiguousarray(_REFERENCE - ((halves - low) / np.where(span > 0, span, 1)).T)
    ends, chosen = np.zeros(len(rows), bool), np.zeros(len(rows), bool)
    for values in halves.T[span > 0]:
        ends[np.where(values == values.min(), room.prod(axis=0), 0).argmax()] = True
    free = _Boxes(room) if len(room) <= _EXACT_UP_TO else _Rays(room)
    for made in range(count):
        allowed = ~chosen & ends if made < ends.sum() else ~chosen
        chosen[best := np.where(allowed, free.gains, -np.inf).argmax()] = True
        free.cover(best)
    return rows[chosen]


class _Boxes:
    """The space that no chosen point covers, as boxes that do not overlap, and each point's share.

    The reference point is the origin, and a point covers the box up to its column of `room`.
    """

    def __init__(self, room: np.ndarray) -> None:
        self.room, self.gains = room, room.prod(axis=0)
        self.low, self.high = np.zeros((len(room), 1)), np.full((len(room), 1), _REFERENCE)

    def cover(self, point: Any) -> None:
        corner = self.room[:, point]
        hit = (self.low < corner[:, None]).all(axis=0)
        low, high = self.low[:, hit], self.high[:, hit]
        pieces = [(self.low[:, ~hit], self.high[:, ~hit])]
        for m, end in enumerate(corner):
            beyond = high[m] > end
            pieces.append((low[:, beyond], high[:, beyond]))
            pieces[-1][0][m], high[m] = end, np.minimum(high[m], end)
        self.low, self.high = (np.hstack(side) for side in zip(*pieces, strict=True))
        # What is left of the boxes that were hit is the newly covered space.
        reaches = (self.room[:, None] > low[:, :, None]).all(axis=0)
        box, other = np.divmod(np.flatnonzero(reaches), len(self.gains))
        sides = np.minimum(self.room.take(other, 1), high.take(box, 1)) - low.take(box, 1)
        self.gains -= np.bincount(other, sides.prod(axis=0), len(self.gains))


class _Rays:
    """The same up to a common factor, along fixed rays: each point's volume on each of them."""

    def __init__(self, room: np.ndarray) -> None:
        n_obj, count = room.shape
        rays = np.clip(_MOST_ENTRIES // count, *_RAYS)
        normal = np.abs(np.random.default_rng(0).standard_normal((n_obj, rays)))
        slowness = np.log(np.linalg.norm(normal, axis=0) / normal).astype(np.float32)
        sides = np.log(room).astype(np.float32)
        self.volumes = np.empty((rays, count), np.float32)
        for block in self._blocks(np.arange(rays)):
            logs = (side + own[block, None] for side, own in zip(sides, slowness, strict=True))
            self.volumes[block] = functools.reduce(np.minimum, logs)
        self.volumes -= self.volumes.max()
        np.exp(np.multiply(self.volumes, n_obj, out=self.volumes), out=self.volumes)
        self.covered = np.zeros((rays, 1), np.float32)
        self.gains = self.volumes.sum(axis=0, dtype=float)

    def cover(self, point: Any) -> None:
        reached = self.volumes[:, point, None]
        for block in self._blocks(np.flatnonzero(reached > self.covered)):
            shells = np.minimum(self.volumes[block], reached[block]) - self.covered[block]
            self.gains -= np.maximum(shells, 0, out=shells).sum(axis=0)
        self.covered = np.maximum(self.covered, reached)

    def _blocks(self, rays: np.ndarray) -> list[np.ndarray]:
        return np.array_split(rays, 1 + len(rays) * self.volumes.shape[1] // _BLOCK)
