"""Dividing a study among the jobs of an array, which know nothing of each other."""

import collections
import itertools
from typing import Any, NamedTuple

import numpy as np

from moejax.core import checks
from moejax.studies.specification.cells import Cell

_PIECES = 4  # for each shard, so that none gets only the slow algorithms
_SMALLEST_PIECE = 32  # runs; fewer are not worth a compilation


class Shard(NamedTuple):
    number: int
    total: int

    def __str__(self) -> str:
        return f"{self.number}/{self.total}"


def as_shard(given: Any) -> Shard | None:
    """From "K/N" or (K, N). Shard 0 is shard N, so that an array may count from 0 or from 1."""
    if given is None:
        return None
    try:
        number, total = map(int, given.split("/")) if isinstance(given, str) else given
    except (TypeError, ValueError):
        raise ValueError(
            f"A shard is K/N, such as 3/8 for the third of 8, not {given!r}."
        ) from None
    total = checks.whole("The N of a shard K/N", total, 1, 10**9)
    return Shard(checks.whole("The K of a shard K/N", number, 0, total), total)


def seeds_of(shard: Shard | None, cells: list[Cell], seeds: list[int]) -> list[list[int]]:
    """The seeds of each cell that fall to this shard. It depends on the study, not on its folder.

    A cell that cannot run, or that repeats an earlier one, has none.
    """
    firsts = {c.key: i for i, c in [*enumerate(cells)][::-1] if not c.refusal}
    distinct = set(firsts.values())
    order = [index for index in in_compiling_order(cells) if index in distinct]
    number, total = shard or (0, 1)
    runs = len(order) * len(seeds)
    pieces = total * min(max(runs // (total * _SMALLEST_PIECE), 1), _PIECES)
    dealt = (np.arange(runs) * pieces // runs + 1) % total == number % total
    own = dict(zip(order, dealt.reshape(len(order), -1), strict=True))
    return [list(itertools.compress(seeds, own.get(index, ()))) for index in range(len(cells))]


def in_compiling_order(cells: list[Cell]) -> list[int]:
    """The cells' indices, with those of one algorithm and shape together: they share programs."""
    alike = collections.defaultdict(list)
    for index, cell in enumerate(cells):
        problem = cell.entry.problem
        shape = problem.n_var, problem.n_obj, problem.n_constraints, cell.algorithm.pop_size
        alike[cell.algorithm.name, shape].append(index)
    return list(itertools.chain.from_iterable(alike.values()))
