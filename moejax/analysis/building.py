"""The table that compares a study's algorithms on one indicator."""

import math
from collections.abc import Mapping, Sequence
from typing import TYPE_CHECKING, Any

import numpy as np

from moejax.analysis import selection, statistics, ties
from moejax.analysis.comparison import Comparison
from moejax.analysis.findings import Cell
from moejax.analysis.selection import Measure, ProblemKey
from moejax.core import checks

if TYPE_CHECKING:
    import pandas

__all__ = ["Comparison", "build_table"]


@checks.suggest_keywords
def build_table(
    frame: "pandas.DataFrame",
    indicator: str,
    *,
    control: str | None = None,
    summary: str = "mean",
    alpha: float = 0.05,
    holm: bool = False,
    effects: bool = False,
    reference_sources: Mapping[ProblemKey, str] | None = None,
    problems: Sequence[ProblemKey] | None = None,
    algorithms: Sequence[str] | None = None,
    higher_is_better: bool | None = None,
) -> Comparison:
    """Summarise each algorithm on each problem, and test it against a control.

    Args:
        frame: A row for each run, with the columns problem, n_obj, algorithm and the indicator.
            NaN marks a run with no feasible point, which ranks behind every other. A cell is
            marked if one of its runs has a count above 0 in a column `gradients`.
        control: The algorithm that the others are tested against. Left out, the last that has runs.
        summary: "mean", with the standard deviation, or "median", with the quartiles.
        alpha: The level of the two-sided rank-sum tests.
        holm: Whether to apply Holm's correction to the tests of each problem.
        effects: Whether to print the effect size beside each mark. `frame` always has it.
        reference_sources: What each (problem, n_obj) was scored against, for the notes.
        problems: The rows, as (problem, n_obj). Left out, those of the frame, in its order.
        algorithms: The columns. Left out, those of the frame, in its order.
        higher_is_better: Needed only for a column that is not one of the library's indicators.
    """
    summary = checks.choice("summary", summary, ["mean", "median"])
    alpha, holm = float(checks.real("alpha", alpha, 0, 1, above=True)), checks.flag("holm", holm)
    if frame.empty:
        raise ValueError("No run has finished, so there is nothing to compare. Run the study.")
    measure = selection.find_measure(frame, indicator, higher_is_better)
    keys = list(selection.problems_in(frame) if problems is None else problems)
    labels = list(selection.algorithms_in(frame) if algorithms is None else algorithms)
    samples, undefined = _samples(frame, measure, keys, labels)
    present = [label for label in labels if any(label in row for row in samples.values())]
    if control is None:
        control = (present or labels)[-1]
    control = selection.find_label("control", control, labels)
    rows = {}
    for key, row in samples.items():
        tolerance = ties.tolerance(frame, measure.column, *key)
        rows[key] = _compare(row, measure, tolerance, control, summary, alpha, holm)
    complete = [row for row in rows.values() if len(row) == len(present) > 1]
    mean_ranks, friedman_p = {}, math.nan
    if complete:
        ranks = np.array([[row[label].rank for label in present] for row in complete])
        means, friedman_p = statistics.friedman(ranks)
        mean_ranks = dict(zip(present, means.tolist(), strict=True))
    sources = (reference_sources or {}) if measure.needs_reference else {}
    return Comparison(
        measure=measure,
        algorithms=tuple(labels),
        rows=rows,
        control=control,
        summary=summary,
        alpha=alpha,
        holm=holm,
        mean_ranks=mean_ranks,
        ranked_problems=len(complete),
        friedman_p=friedman_p,
        references={key: sources[key] for key in keys if key in sources and rows[key]},
        undefined=frozenset(undefined),
        effects=checks.flag("effects", effects),
        with_gradients=_with_gradients(frame, rows),
    )


def _with_gradients(
    frame: "pandas.DataFrame", rows: Mapping[ProblemKey, Mapping[str, Cell]]
) -> frozenset[tuple[str, int, str]]:
    if "gradients" not in frame:
        return frozenset()
    cells = selection.rows_by_cell(frame[frame["gradients"] > 0])
    return frozenset(cell for cell in cells if cell[2] in rows.get(cell[:2], ()))


def _samples(
    frame: "pandas.DataFrame", measure: Measure, keys: list[ProblemKey], labels: list[str]
) -> tuple[dict[ProblemKey, dict[str, np.ndarray]], set[ProblemKey]]:
    """The scores of each cell that has runs, and the problems where a feasible run has none."""
    scores, cells = measure.scores(frame), selection.rows_by_cell(frame)
    feasible = np.isfinite(scores)
    if "feasible" in frame:
        feasible = frame["feasible"].to_numpy(bool)
    samples, undefined = {}, set()
    for key in keys:
        found = {label: cells[(*key, label)] for label in labels if (*key, label) in cells}
        runs = np.concatenate([np.zeros(0, int), *found.values()])
        scored = np.isfinite(scores[runs])
        if (feasible[runs] & ~scored).any():
            undefined.add(key)
            # The indicator does not apply here, which is no tie between the algorithms.
            found = found if scored.any() else {}
        samples[key] = {label: scores[rows] for label, rows in found.items()}
    return samples, undefined


def _compare(
    samples: dict[str, np.ndarray],
    measure: Measure,
    tolerance: float,
    control: str,
    summary: str,
    alpha: float,
    holm: bool,
) -> dict[str, Cell]:
    """One problem's cells. Scores within `tolerance` of each other tie."""
    if not samples:
        return {}

    def losses(scores: Any) -> np.ndarray:
        return ties.tied(statistics.as_losses(scores, measure.higher_is_better), tolerance)

    summaries = [statistics.summarize(scores) for scores in samples.values()]
    ranks = statistics.rank_cells(
        [1 - each.scored / each.runs for each in summaries],
        losses([getattr(each, summary) for each in summaries]),
    )
    cells = {
        label: Cell(each, float(rank), bool(len(ranks) > 1 and each.scored and rank == ranks.min()))
        for label, each, rank in zip(samples, summaries, ranks, strict=True)
    }
    ends = np.cumsum([len(scores) for scores in samples.values()])
    pooled = losses(np.concatenate(list(samples.values())))
    tied = dict(zip(samples, np.split(pooled, ends[:-1]), strict=True))
    tests = {
        label: statistics.rank_sum(tied[label], tied[control])
        for label in samples
        if label != control and control in samples
    }
    p_values = np.array([test.p_value for test in tests.values()])
    p_values = statistics.holm_adjusted(p_values) if holm else p_values
    for (label, test), p_value in zip(tests.items(), p_values.tolist(), strict=True):
        mark = {1: "+", -1: "-", 0: "="}[test.sign if p_value < alpha else 0]
        cells[label] = cells[label]._replace(p_value=p_value, mark=mark, a12=test.a12)
    return cells
