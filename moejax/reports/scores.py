"""Plots of an indicator on one problem: its final values, and its course over the runs."""

from collections.abc import Sequence
from typing import TYPE_CHECKING, Any

import numpy as np

from moejax.analysis import selection, statistics
from moejax.analysis.selection import Measure
from moejax.core import checks
from moejax.plots import style
from moejax.runs.convergence import score_history
from moejax.runs.result import Result

if TYPE_CHECKING:
    import pandas
    from matplotlib.axes import Axes

MOST_STEPS = 200
_MOST_OUTLIERS = 200
_FEWEST_RUNS_FOR_BOX = 5
_MOST_BANDS = 6


@checks.suggest_keywords
def plot_boxes(
    results: Any,
    indicator: str,
    *,
    problem: str | None = None,
    n_obj: int | None = None,
    algorithms: Sequence[str] | None = None,
    log: bool | None = None,
    ax: "Axes | None" = None,
) -> "Axes":
    """Draw a box for each algorithm's final scores, with whiskers up to 1.5 boxes long.

    Fewer than five scores are drawn as points. A label ends in [k/n] if only k of n runs have one.

    Args:
        results: A study's results, or a frame like `results.frame`.
        problem: Needed if there are several, as `n_obj` is if it was run at several sizes.
        algorithms: Those to show, in this order; all if left out.
        log: Whether the scale is logarithmic. Left out, it is if lower is better and the scores
            span a factor of 30.
        ax: Where to draw; a new pyplot figure if left out.
    """
    from matplotlib.cbook import boxplot_stats
    from matplotlib.patches import Rectangle

    frame = frame_of(results, "frame")
    measure, groups = _select(results, frame, indicator, problem, n_obj, algorithms)
    ax = ax or style.new_axes((5, max(2, 0.9 + 0.35 * len(groups))))
    labels, shown = [], []
    for place, (label, index, rows) in enumerate(groups):
        scores, color = measure.scores(rows), style.color_of(index)
        dots = known = scores[np.isfinite(scores)]
        labels.append(
            style.wrapped(label) + f" [{len(known)}/{len(rows)}]" * (len(known) < len(rows))
        )
        shown.append(known)
        if len(known) >= _FEWEST_RUNS_FOR_BOX:
            (box,) = boxplot_stats(known)
            corner, fill = (box["q1"], place - 0.3), (color, 0.3)
            ax.add_patch(Rectangle(corner, box["iqr"], 0.6, facecolor=fill, edgecolor=color))
            whiskers = [box["whislo"], box["q1"], np.nan, box["q3"], box["whishi"]]
            ax.plot(whiskers, [place] * 5, color=color, linewidth=1)
            ax.plot([box["med"]] * 2, [place - 0.3, place + 0.3], color=color, linewidth=2)
            dots = np.sort(box["fliers"])
            dots = dots[style.spaced(len(dots), _MOST_OUTLIERS)]
        ax.plot(dots, np.full(len(dots), place), "o", color=color, markersize=3.5, fillstyle="none")
    ax.set_yticks(range(len(groups)), labels)
    ax.tick_params(axis="y", length=0)
    ax.set(ylim=(len(groups) - 0.4, -0.6), xlabel=style.plain(measure.caption))
    style.tidy(ax, "x")
    style.scale_scores(ax, "x", np.concatenate(shown), _log_for(measure, log))
    return ax


@checks.suggest_keywords
def plot_convergence(
    results: Any,
    indicator: str = "hv",
    *,
    reference: Any = None,
    problem: str | None = None,
    n_obj: int | None = None,
    algorithms: Sequence[str] | None = None,
    x: str = "evaluations",
    log: bool | None = None,
    legend: bool = True,
    ax: "Axes | None" = None,
) -> "Axes":
    """Draw each algorithm's median score over time, in a band between the quartiles.

    A run with no feasible point counts as worst, so a curve begins once most runs have one. A run
    that stopped early keeps its last score. `results` is a study with histories, or a frame like
    `results.history`, and `x` is "evaluations" or "generation". Runs without a history, such as
    those of `with_fronts`, give a dashed line at their final median. More than six curves get no
    bands. The rest is as in `plot_boxes`.

    `results` may also be one `Result` with a history or a log. It is scored against `reference`,
    such as the true front, or else against its own pooled front.
    """
    x = checks.choice("x", x, ["evaluations", "generation"])
    if isinstance(results, Result):
        if x == "generation" and results.history is None:
            raise ValueError("x='generation' needs a history. Give history= to minimize.")
        results = score_history(results, indicator, reference, MOST_STEPS)
    elif reference is not None:
        raise ValueError("A study is already scored. Leave out reference=.")
    history = frame_of(results, "history")
    history = with_final_scores(results, history, x)
    measure, groups = _select(results, history, indicator, problem, n_obj, algorithms)
    sign = -1 if measure.higher_is_better else 1
    ax = ax or style.new_axes()
    shown = []
    for label, index, rows in groups:
        if rows[x].isna().all():
            losses = statistics.as_losses(measure.scores(rows), measure.higher_is_better)
            shown.append(sign * statistics.quantile(losses, 0.5).reshape(1))
            draw_level(ax, shown[-1][0], label, index)
            continue
        steps, losses = _courses(rows, measure, x)
        best, median, worst = (statistics.quantile(losses, share) for share in (0.25, 0.5, 0.75))
        reached = np.isfinite(median)
        # While over a quarter of the runs have no score, the band reaches the worst that is known.
        worst = np.minimum(worst, losses.max(axis=0, where=np.isfinite(losses), initial=-np.inf))
        best, median, worst = sign * np.where(reached, [best, median, worst], np.nan)
        if len(groups) > _MOST_BANDS:
            best = worst = median
        ax.fill_between(steps, best, worst, color=style.color_of(index), alpha=0.18, linewidth=0)
        ax.update_datalim([(steps[0], 0), (steps[-1], 0)], updatey=False)  # where no curve is, too
        remark = "" if reached.any() else "\n(mostly infeasible)"
        draw_curve(ax, steps, median, style.wrapped(label) + remark, index)
        shown += [best, worst]
    ax.set(xlabel=x.capitalize(), ylabel=style.plain(measure.caption))
    ax.locator_params(axis="x", nbins=5, integer=True)
    ax.xaxis.set_major_formatter("{x:,.0f}")
    style.tidy(ax, "y")
    style.scale_scores(ax, "y", np.concatenate(shown), _log_for(measure, log))
    if legend:
        style.add_legend(ax, ax, loc="best")
    return ax


def with_final_scores(results: Any, history: "pandas.DataFrame", x: str) -> "pandas.DataFrame":
    """The history, and a row without a time for each run of a cell that has none."""
    import pandas

    for column in [column for column in ("seed", x) if column not in history]:
        raise ValueError(f"The frame has no column {column!r}. Pass results or results.history.")
    if results is history:
        return history
    recorded = selection.rows_by_cell(history)
    rest = [
        rows for key, rows in selection.rows_by_cell(results.frame).items() if key not in recorded
    ]
    if not rest:
        return history
    final = results.frame.iloc[np.concatenate(rest)].reindex(columns=history.columns)
    return pandas.concat([history, final.assign(**{x: np.nan})], ignore_index=True)


def draw_curve(
    ax: "Axes", x: np.ndarray, y: np.ndarray, text: str, index: int, **look: Any
) -> None:
    known = np.flatnonzero(np.isfinite(y))
    look |= {"color": style.color_of(index), "linewidth": 1.4, "label": text}
    marked = known[style.spaced(len(known), 8)].tolist()
    ax.plot(x, y, marker=style.marker_of(index), markersize=4, markevery=marked, **look)


def draw_level(ax: "Axes", level: float, label: str, index: int) -> None:
    look: dict[str, Any] = {"color": style.color_of(index), "linestyle": "--", "linewidth": 1.2}
    if np.isfinite(level):
        ax.axhline(level, label=f"{style.wrapped(label)} (final)", **look)
    else:
        ax.plot([], [], label=f"{style.wrapped(label)}\n(mostly infeasible)", **look)


def _log_for(measure: Measure, log: bool | None) -> bool | None:
    # A log scale spreads the small values, which are the interesting ones only if lower is better.
    return False if log is None and measure.higher_is_better else log


def frame_of(results: Any, part: str) -> "pandas.DataFrame":
    import pandas

    frame = results if isinstance(results, pandas.DataFrame) else getattr(results, part, None)
    if not isinstance(frame, pandas.DataFrame):
        raise TypeError(
            f"Expected a study's results or their {part}, not {type(results).__name__}. "
            "Get them from Study.run or load_study."
        )
    if frame.empty:
        remedy = "Run the study" + " with a history" * (part == "history")
        raise ValueError(f"There is nothing to plot: the {part} is empty. {remedy}.")
    return frame


def _select(
    results: Any,
    frame: "pandas.DataFrame",
    indicator: str,
    problem: str | None,
    n_obj: int | None,
    algorithms: Sequence[str] | None,
) -> tuple[Measure, list[tuple[str, int, "pandas.DataFrame"]]]:
    """The measure, and each algorithm's label, style and rows. A study fixes the styles."""
    measure = selection.find_measure(frame, indicator, None)
    key = selection.find_problem(selection.problems_in(frame), problem, n_obj)
    labels = selection.algorithms_in(frame) if results is frame else list(results.algorithms)
    chosen = style.chosen_labels(algorithms, labels)
    if len(labels) > len(style.COLORS):  # too many to give each a colour of its own
        labels = chosen
    cells = selection.rows_by_cell(frame)
    groups = [
        (label, labels.index(label), frame.iloc[cells[(*key, label)]])
        for label in chosen
        if (*key, label) in cells
    ]
    if not groups:
        raise ValueError(
            f"No run of {', '.join(chosen)} on {key[0]!r} has finished. Run the study."
        )
    return measure, groups


def _courses(rows: "pandas.DataFrame", measure: Measure, x: str) -> tuple[np.ndarray, np.ndarray]:
    """Common steps (steps,), and each run's latest loss at them (runs, steps)."""
    times = rows[x].to_numpy(float)
    losses = statistics.as_losses(measure.scores(rows), measure.higher_is_better)
    runs = [run[np.argsort(times[run])] for run in rows.groupby("seed").indices.values()]
    steps = np.unique(times[times >= max(times[run[0]] for run in runs)])
    steps = steps[style.spaced(len(steps), MOST_STEPS)]
    latest = [run[np.searchsorted(times[run], steps, side="right") - 1] for run in runs]
    return steps, losses[np.array(latest)]
