"""What a study has still to do, and its division into tasks."""

import collections
import dataclasses
import math
from collections.abc import Iterator
from typing import Any, NamedTuple

import numpy as np

from moejax.interop.files.escaping import printable
from moejax.studies.running.shards import Shard, in_compiling_order, seeds_of
from moejax.studies.specification.cells import Cell
from moejax.studies.specification.identity import exact_key
from moejax.studies.store.batch_files import batches_in, wanted_rows
from moejax.studies.store.folder import Folder

_TASKS_A_PROCESS = 4  # so that the processes end at about the same time
_FEWEST_ON_CORES = 32  # runs in a task that are worth loading a program for
_FEWEST_ON_A_DEVICE = 4096  # under vmap, where fewer take hardly less time


class Task(NamedTuple):
    """Runs that share a program.

    All tasks of a program list the same cells and have one `size`, so that they compile alike.
    """

    seeds: dict[int, np.ndarray]  # by the index of their cell; some may be empty
    size: int  # the runs in the largest of those tasks


@dataclasses.dataclass(frozen=True, repr=False)
class Work:
    """The runs that a study has still to make. Print it for a line a cell."""

    cells: list[Cell]
    seeds: list[int]
    names: list[str | None]  # of the cells' subfolders
    missing: list[list[int]]  # each cell's seeds; a cell that repeats an earlier one has none
    shard: Shard | None = None

    @property
    def runs(self) -> int:
        return sum(map(len, self.missing))

    @property
    def evaluations(self) -> int:
        return sum(cell.evaluations * len(seeds) for cell, seeds in self._pairs)

    @property
    def bytes(self) -> int:
        """About how much the runs take on disk."""
        return sum(cell.run_bytes * len(seeds) for cell, seeds in self._pairs)

    def task_size(self, processes: int, vmap_devices: int) -> int:
        """The most runs in a task, if each process has so many devices under vmap, or 0."""
        share = max(math.ceil(self.runs / processes), 1)
        fewest = _FEWEST_ON_A_DEVICE * vmap_devices or _FEWEST_ON_CORES
        return share if processes == 1 else max(share // _TASKS_A_PROCESS, min(share, fewest))

    def tasks(self, most: int) -> Iterator[Task]:
        """The same in every process. Those of one algorithm and shape follow one another."""
        programs: dict[Any, list[int]] = collections.defaultdict(list)
        for index in in_compiling_order(self.cells):
            if self.missing[index]:
                programs[self.cells[index].program, self.cells[index].entry.plan].append(index)
        for indices in programs.values():
            seeds = [np.array(self.missing[index], np.uint32) for index in indices]
            starts = np.cumsum([0, *map(len, seeds)]).tolist()
            runs = starts.pop()
            size = math.ceil(runs / math.ceil(runs / most))
            for first in range(0, runs, size):
                own = (
                    each[max(first - start, 0) : max(first + size - start, 0)]
                    for each, start in zip(seeds, starts, strict=True)
                )
                yield Task(dict(zip(indices, own, strict=True)), size)

    def summary(self) -> str:
        total = len(self.cells) * len(self.seeds)
        where = f" in shard {self.shard}" if self.shard else ""
        if not self.runs:
            return f"None of the {total:,} runs is left to do{where}."
        return (
            f"{self.runs:,} of {total:,} runs to do{where}: {self.evaluations:,} evaluations, "
            f"about {max(self.bytes / 1e6, 0.1):,.1f} MB."
        )

    def __repr__(self) -> str:
        rows = [["problem", "n_obj", "n_var", "algorithm", "pop_size", "evaluations", "runs to do"]]
        for cell, seeds in self._pairs:
            problem = cell.entry.problem
            sizes = [cell.algorithm.size(problem), cell.evaluations]
            state = f"cannot run: {cell.refusal}" if cell.refusal else f"{len(seeds):,}"
            row = [cell.entry.label, problem.n_obj, problem.n_var, cell.label, *sizes, state]
            rows.append([printable(value) for value in row])
        widths = [max(map(len, column)) for column in zip(*rows, strict=True)]
        lines = ["  ".join(map(str.ljust, row, widths)).rstrip() for row in rows]
        return "\n".join([*lines, "", self.summary()])

    @property
    def _pairs(self) -> Any:
        return zip(self.cells, self.missing, strict=True)


def survey(
    cells: list[Cell],
    seeds: list[int],
    folder: Folder | None,
    shard: Shard | None,
    *,
    repair: bool = False,
) -> Work:
    """Read every stored batch of the shard's cells. With `repair`, damaged ones are moved away."""
    names = [None if cell.refusal else exact_key(cell.configuration) for cell in cells]
    names = names if folder is None else folder.find(cells)
    missing = []
    for name, own in zip(names, seeds_of(shard, cells, seeds), strict=True):
        wanted = set(own)
        if wanted and name and folder:
            for batch in batches_in(folder.runs / name, damaged=folder.damaged if repair else None):
                wanted_rows(batch, wanted)
        missing.append([seed for seed in own if seed in wanted])
    return Work(cells, seeds, names, missing, shard)
