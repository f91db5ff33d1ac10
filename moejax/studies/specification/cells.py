"""A cell of a study: one algorithm on one problem, for all seeds."""

import dataclasses
from collections.abc import Hashable
from typing import Any

import jax
import jax.numpy as jnp
import numpy as np

from moejax.algorithms.base import Algorithm
from moejax.runs.batch import form_of
from moejax.runs.job import Job
from moejax.storage.identity import problem_identity
from moejax.studies.specification import keys, limits
from moejax.studies.specification.algorithm_entries import AlgorithmEntry
from moejax.studies.specification.identity import Configuration, configuration_of, exact_key
from moejax.studies.specification.problem_entries import ProblemEntry, refresh


@dataclasses.dataclass(frozen=True, eq=False)
class Cell:
    entry: ProblemEntry
    label: str  # the algorithm's
    algorithm: Algorithm
    configuration: Configuration = dataclasses.field(default_factory=dict)
    evaluations: int = 0  # of a run
    run_bytes: int = 0  # of a run's result
    refusal: str | None = None  # why this algorithm cannot run on this problem

    @property
    def title(self) -> str:
        return title_of(self.entry.label, self.entry.problem.n_obj, self.label)

    @property
    def key(self) -> Hashable:
        """Equal for cells that share runs. Only a trace can show two problems to be one."""
        problem = self.entry.problem
        return exact_key(self.configuration), id(problem) if problem.functions.source else None

    @property
    def program(self) -> Hashable:
        """Equal for cells whose runs share compiled code."""
        leaves, structure = jax.tree.flatten(self.job(0))
        # The structure decides. Its hash leaves static fields out, so the others spread the keys.
        names = self.entry.problem.name, self.algorithm.name, self.algorithm.pop_size
        return names, structure, tuple(map(form_of, leaves))

    def job(self, seeds: Any) -> Job:
        return Job(self.entry.problem, self.algorithm, np.asarray(seeds, np.uint32))


def title_of(problem: str, n_obj: int, algorithm: str) -> str:
    return f"{algorithm} on {problem} with {n_obj} objectives"


def build_cells(problems: list[ProblemEntry], algorithms: list[AlgorithmEntry]) -> list[Cell]:
    """Every pair. A bad setting is an error; a pair that does not fit is only a refused cell."""
    cells = []
    for entry in problems:
        identity = problem_identity(entry.problem)
        for algorithm in algorithms:
            with keys.located(title_of(entry.label, entry.problem.n_obj, algorithm.label)):
                cells.append(
                    _counted(Cell(entry, algorithm.label, algorithm.build(entry)), identity)
                )
    if all(cell.refusal for cell in cells):
        raise ValueError(f"{cells[0].title}: {cells[0].refusal}")
    return cells


def refreshed(cells: list[Cell]) -> list[Cell]:
    """The cells as they would run now, since what the user's code reads may have changed."""
    entries = list(dict.fromkeys(cell.entry for cell in cells))
    refresh(entries)
    identities = {entry: problem_identity(entry.problem) for entry in entries}

    def is_current(cell: Cell) -> bool:
        known = cell.configuration
        return known["problem"] == identities[cell.entry] and known["run"]["own_code"] is None

    return [
        cell if cell.refusal or is_current(cell) else _counted(cell, identities[cell.entry])
        for cell in cells
    ]


def _counted(cell: Cell, identity: dict[str, Any]) -> Cell:
    problem, algorithm = cell.entry.problem, cell.algorithm
    slots = algorithm.size(problem)
    limits.check("members", slots, "Lower pop_size.")
    try:
        schedule = cell.entry.plan.schedule(cell.job(0))
    except ValueError as error:
        return dataclasses.replace(cell, refusal=str(error))
    floats = problem.n_var + problem.n_constraints + (1 + schedule.records) * (problem.n_obj + 1)
    run_bytes = slots * floats * jnp.result_type(float).itemsize
    limits.check("bytes in one run's result", run_bytes, "Raise history, or lower pop_size.")
    costs = algorithm.costs(problem)
    if algorithm.needs.gradients:
        problem.refresh(gradients=True)
        identity = problem_identity(problem, algorithm)
    return dataclasses.replace(
        cell,
        configuration=configuration_of(problem, identity, algorithm, schedule),
        evaluations=costs.first + schedule.steps * costs.step + schedule.last_count,
        run_bytes=run_bytes,
    )
