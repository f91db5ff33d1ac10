"""The numbers of a comparison."""

import dataclasses
import math
from collections.abc import Mapping
from typing import NamedTuple

from moejax.analysis import statistics
from moejax.analysis.selection import Measure, ProblemKey

# What a problem's runs may be scored against. These words are stored in study folders.
TRUE_FRONT, REFERENCE_SET, BEST_OF_RUNS = "true front", "reference set", "best of all runs"


class Cell(NamedTuple):
    """One algorithm on one problem."""

    summary: statistics.Summary
    rank: float
    best: bool
    p_value: float = math.nan
    mark: str = ""
    a12: float = math.nan


@dataclasses.dataclass(frozen=True, eq=False, repr=False)
class Findings:
    measure: Measure
    algorithms: tuple[str, ...]
    rows: Mapping[ProblemKey, Mapping[str, Cell]]
    control: str
    summary: str
    alpha: float
    holm: bool
    mean_ranks: Mapping[str, float]
    ranked_problems: int
    friedman_p: float
    references: Mapping[ProblemKey, str]
    undefined: frozenset[ProblemKey]  # where a run has a feasible point and yet no score
    effects: bool = False  # whether the forms show A12
    with_gradients: frozenset[tuple[str, int, str]] = frozenset()  # cells where a run used them

    @property
    def counts(self) -> dict[str, tuple[int, ...]]:
        """How often each algorithm but the control has +, - and =."""
        marks = {
            label: [row[label].mark for row in self.rows.values() if label in row]
            for label in self.algorithms
            if label != self.control
        }
        return {label: tuple(map(found.count, "+-=")) for label, found in marks.items()}

    @property
    def critical_difference(self) -> float:
        """How far two mean ranks must lie apart to differ by Nemenyi's test, or NaN."""
        return statistics.critical_difference(
            len(self.mean_ranks), self.ranked_problems, self.alpha
        )

    @property
    def groups(self) -> list[list[str]]:
        """The largest groups of algorithms whose mean ranks do not differ, each from its best."""
        labels = sorted(self.mean_ranks, key=self.mean_ranks.__getitem__)
        # Nemenyi's test follows Friedman's, and only if that has found a difference.
        limit = math.inf if self.friedman_p >= self.alpha else self.critical_difference
        groups: list[list[str]] = []
        for start, best in enumerate(labels):
            near = [a for a in labels[start:] if self.mean_ranks[a] - self.mean_ranks[best] < limit]
            if len(near) > 1 and not (groups and groups[-1][-1] == near[-1]):
                groups.append(near)
        return groups
