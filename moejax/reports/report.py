"""A study's report: one HTML page, and its tables as CSV, Markdown and LaTeX."""

import os
from collections.abc import Iterator, Mapping, Sequence
from pathlib import Path
from typing import TYPE_CHECKING, Any

import numpy as np

from moejax.analysis import selection
from moejax.analysis.comparison import Comparison
from moejax.analysis.selection import ProblemKey
from moejax.core import checks
from moejax.interop.files.escaping import as_html
from moejax.plots import style
from moejax.reports import panels
from moejax.reports.attainment import MOST_RUNS
from moejax.reports.one_result import result_sections
from moejax.reports.page import Html, Section, defer_images, write_page
from moejax.runs.progress import progress_bar
from moejax.runs.result import Result

if TYPE_CHECKING:
    import pandas

MOST_PROBLEMS_DRAWN = 100
MOST_PROBLEMS_IN_FULL = 12  # up to this many are unfolded, and have every figure
_MOST_FAILURES_LISTED = 200


@checks.suggest_keywords
def write_report(
    results: Any,
    folder: str | os.PathLike[str],
    *,
    control: str | None = None,
    summary: str = "mean",
    alpha: float = 0.05,
    holm: bool = False,
    figures: bool | Sequence[str] = True,
    sections: Sequence[Section] = (),
    title: str | None = None,
) -> Path:
    """Write report.html, and tables/INDICATOR.csv, .md and .tex, and return the page's path.

    Args:
        results: From `Study.run` or `load_study`. The study need not be complete. Or one `Result`,
            whose report has its runs, its pooled front and any convergence curve, with front.csv
            and `Result.explore`'s front.html beside it.
        control: With `summary`, `alpha` and `holm`, as in `results.table`.
        figures: The problems to draw: all (the first 100), none, or those named.
        sections: The caller's own, which come before the tables.
        title: The page's heading, if not the study's name.
    """
    for section in [section for section in sections if not isinstance(section, Section)]:
        raise TypeError(f"sections takes Section(title, blocks), not {type(section).__name__}.")
    if isinstance(results, Result):
        return _write_result(results, Path(folder), bool(figures), sections, title)
    tables = [
        results.table(name, control=control, summary=summary, alpha=alpha, holm=holm, effects=True)
        for name in ([] if results.frame.empty else results.indicators)
    ]
    drawn = _problems_to_draw(results, figures)
    parts = [Section("Study", _overview(results)), *sections]
    parts += [Section("Tables", tables)] if tables else []
    if drawn and (overall := _overall(results, tables)):
        parts.append(Section("Over all problems", overall))
    parts += [Section("Figures", _figures(results, drawn, tables))] if drawn else []
    folder = Path(folder)
    (folder / "tables" if tables else folder).mkdir(parents=True, exist_ok=True)
    for table in tables:
        stem = folder / "tables" / table.measure.column  # a name of the library's, not the user's
        table.to_csv(stem.with_suffix(".csv"))
        table.to_markdown(stem.with_suffix(".md"))
        table.to_latex(stem.with_suffix(".tex"))
    return write_page(folder, title or results.name, parts)


def _write_result(
    result: Result, folder: Path, figures: bool, sections: Sequence[Section], title: str | None
) -> Path:
    front = result.pooled_front
    runs, *rest = result_sections(result, front, figures)
    folder.mkdir(parents=True, exist_ok=True)
    front.to_csv(folder / "front.csv")
    result.explore(folder / "front.html")
    title = title or f"{result.algorithm} on {result.problem}"
    return write_page(folder, title, [runs, *sections, *rest])


def _problems_to_draw(results: Any, figures: bool | Sequence[str]) -> list[ProblemKey]:
    keys = [] if results.frame.empty else selection.problems_in(results.frame)
    if isinstance(figures, bool):
        return keys if figures else []
    names = [figures] if isinstance(figures, str) else figures
    chosen = {selection.find_label("problem", name, results.problems) for name in names}
    return [key for key in keys if key[0] in chosen]


def _count(number: int, noun: str) -> str:
    return f"{number:,} {noun}{'s' * (number != 1)}"


def _overview(results: Any) -> Iterator[Any]:
    import pandas

    frame = results.frame
    if frame.empty:
        yield "No run has finished."
    else:
        algorithms = _count(frame["algorithm"].nunique(), "algorithm")
        problems = _count(len(selection.problems_in(frame)), "problem")
        sentences = [f"{_count(len(frame), 'run')} of {algorithms} on {problems}."]
        if infeasible := int((~frame["feasible"].astype(bool)).sum()):
            sentences.append(f"{_count(infeasible, 'run')} found no feasible point.")
        if failures := int(frame["failures"].sum()):
            sentences.append(f"{_count(failures, 'evaluation')} failed.")
        if outside := getattr(results, "outside", None):
            sentences.append(f"The fronts of {', '.join(outside)} were made elsewhere.")
        yield " ".join(sentences)
    if results.missing:
        yield Html(
            f"<p><b>The study is not complete:</b> it lacks {_count(results.missing, 'run')}. "
            "Run it again to add what is missing.</p>"
        )
    if failed := list(results.failed):
        cut = f" The first {_MOST_FAILURES_LISTED} follow." * (len(failed) > _MOST_FAILURES_LISTED)
        yield f"{_count(len(failed), 'cell')} failed.{cut}"
        columns = ["Problem", "M", "Algorithm", "Error"]
        yield pandas.DataFrame(failed[:_MOST_FAILURES_LISTED], columns=columns)


def _overall(results: Any, tables: list[Comparison]) -> list[Any]:
    figures = []
    for table in tables:
        labels = _algorithms_to_draw(list(results.algorithms), table.mean_ranks, table.control)
        figures.append(panels.render_overall(results, table, labels))
    sentences = [
        "A thick bar joins algorithms whose mean ranks do not differ by Nemenyi's test, which "
        "needs many problems to find a difference."
    ] * any(table.ranked_problems > 1 for table in tables)
    sentences += [
        "Each problem has 25 targets, from a typical first score to the best of any run."
    ] * bool(len(results.history))
    return [" ".join(sentences), Html("".join(figures))] if any(figures) else []


def _figures(results: Any, keys: list[ProblemKey], tables: list[Comparison]) -> Iterator[Any]:
    measures = [table.measure for table in tables]
    full = len(keys) <= MOST_PROBLEMS_IN_FULL
    frames, histories = _by_problem(results.frame), _by_problem(results.history)
    sentences = ["Boxes span the quartiles of the final scores."] * bool(measures)
    sentences += ["Curves are medians, with the quartiles if there are at most six."] * bool(
        histories
    )
    which = f"median run by {measures[0].title}" if measures else "middle seed"
    sentences.append(f"Fronts are those of each algorithm's {which}, with the reference in grey.")
    if full and max(map(len, selection.rows_by_cell(results.frame).values())) > MOST_RUNS:
        sentences.append(f"Attainment is that of each algorithm's first {MOST_RUNS} runs.")
    if len(results.algorithms) > len(style.COLORS):
        sentences.append(
            f"Each problem shows the control and the best, {len(style.COLORS)} in all."
        )
    if len(keys) > MOST_PROBLEMS_DRAWN:
        sentences.append(f"The first {MOST_PROBLEMS_DRAWN} of {len(keys):,} problems are drawn.")
    if not full:
        sentences.append(
            f"For scatter matrices and attainment too, name up to {MOST_PROBLEMS_IN_FULL} problems "
            "with moejax report --problem."
        )
    yield " ".join(sentences)
    keys = keys[:MOST_PROBLEMS_DRAWN]
    with progress_bar("Drawing", len(keys)) as advance:
        for key in keys:
            frame = results.frame.iloc[frames[key]]
            history = results.history.iloc[histories[key]] if key in histories else None
            ranks = dict.fromkeys(selection.algorithms_in(frame), 0.0)
            ranks |= {
                label: cell.rank for table in tables[:1] for label, cell in table.rows[key].items()
            }
            control = tables[0].control if tables else None
            labels = _algorithms_to_draw(list(results.algorithms), ranks, control)
            rows = panels.Rows(frame, history, labels, _ranked(labels, ranks, control))
            drawn = panels.render_problem(results, key, rows, measures, full)
            drawn = drawn if full else defer_images(drawn)
            heading = f"<summary>{as_html(key[0])}, {key[1]} objectives</summary>"
            yield Html(f"<details{' open' * full}>{heading}\n{drawn}</details>\n")
            advance(1)


def _by_problem(frame: "pandas.DataFrame") -> dict[ProblemKey, np.ndarray]:
    return {} if frame.empty else frame.groupby(["problem", "n_obj"], observed=True).indices


def _algorithms_to_draw(
    labels: list[str], ranks: Mapping[str, float], control: str | None
) -> list[str]:
    """All, or if there are more than colours, the control and the best."""
    best = _ranked(labels, ranks, control)[: len(style.COLORS)]
    return [label for label in labels if label in best]


def _ranked(labels: list[str], ranks: Mapping[str, float], control: str | None) -> list[str]:
    return sorted(labels, key=lambda label: (label != control, ranks.get(label, np.inf)))
