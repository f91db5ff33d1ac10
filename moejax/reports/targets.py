"""The share of targets reached against evaluations, over many problems at once."""

from collections.abc import Sequence
from typing import TYPE_CHECKING, Any

import numpy as np

from moejax.analysis import selection, statistics, ties
from moejax.analysis.selection import Measure
from moejax.core import checks
from moejax.plots import style
from moejax.reports.scores import MOST_STEPS, draw_curve, draw_level, frame_of, with_final_scores

if TYPE_CHECKING:
    import pandas
    from matplotlib.axes import Axes

_TARGETS = 25


@checks.suggest_keywords
def plot_targets(
    results: Any,
    indicator: str,
    *,
    targets: Any = None,
    problem: str | None = None,
    n_obj: int | None = None,
    algorithms: Sequence[str] | None = None,
    legend: bool = True,
    ax: "Axes | None" = None,
) -> "Axes":
    """Draw the share of targets that each algorithm's runs have reached, against evaluations.

    A run has reached a target once any of its records has scored as well. Each problem weighs the
    same, and only those count on which every algorithm with a history has runs. One without a
    history gives a dashed line at its final share, if it has runs on all of these.

    Args:
        targets: Values of the indicator. Left out, each problem has 25, from the median of the
            runs' first scores to the best score of all; in equal ratios if lower is better.
        problem: With `n_obj`, the one problem to show; all if left out.

    The other arguments are those of `plot_convergence`.
    """
    history = with_final_scores(results, frame_of(results, "history"), "evaluations")
    measure = selection.find_measure(history, indicator, None)
    if targets is not None:
        targets = np.ravel(np.asarray(targets, float))
        if not (targets.size and np.isfinite(targets).all()):
            raise ValueError(f"targets must list one or more values of {measure.title}.")
        targets = statistics.as_losses(targets, measure.higher_is_better)
    keys = selection.problems_in(history)
    if problem is not None:
        keys = [selection.find_problem(keys, problem, n_obj)]
    labels = list(getattr(results, "algorithms", None) or selection.algorithms_in(history))
    chosen, cells = style.chosen_labels(algorithms, labels), selection.rows_by_cell(history)
    timed = set(history["algorithm"][history["evaluations"].notna()]) & set(chosen)
    keys = [key for key in keys if all((*key, label) in cells for label in timed)]
    if not (keys and timed):
        raise ValueError("No problem has a history of each algorithm. Choose with algorithms=.")
    times: dict[str, list[np.ndarray]] = {label: [] for label in chosen}
    for key in keys:
        # Every algorithm sets the targets, so that they do not change with those shown.
        rows = {a: history.iloc[cells[(*key, a)]] for a in labels if (*key, a) in cells}
        goals = _targets_for(list(rows.values()), measure) if targets is None else targets
        goals = goals + ties.tolerance(getattr(results, "frame", history), measure.column, *key)
        for label in times.keys() & rows.keys():
            times[label].append(_times_to_reach(rows[label], measure, goals))
    records = np.concatenate([cells[(*key, label)] for key in keys for label in timed])
    steps = np.unique(history["evaluations"].iloc[records])
    steps = steps[style.spaced(len(steps), MOST_STEPS)]
    ax = ax or style.new_axes()
    for label, found in times.items():
        index = (labels if len(labels) <= len(style.COLORS) else chosen).index(label)
        if len(found) < len(keys):
            ax.plot([], [], " ", label=f"{style.wrapped(label)} (lacks problems)")
            continue
        shares = np.mean([t.searchsorted(steps, side="right") / len(t) for t in found], axis=0)
        if label in timed:
            draw_curve(ax, steps, shares, style.wrapped(label), index, drawstyle="steps-post")
        else:
            draw_level(ax, shares[-1], label, index)
    over = style.plain(keys[0][0]) if len(keys) == 1 else f"{len(keys)} problems"
    ax.set(xlabel="Evaluations", ylim=(-0.02, 1.02))
    ax.set_ylabel(f"Share of {style.plain(measure.title)} targets, {over}")
    ax.locator_params(axis="x", nbins=5, integer=True)
    ax.xaxis.set_major_formatter("{x:,.0f}")
    style.tidy(ax, "y")
    if legend:
        style.add_legend(ax, ax, loc="best")
    return ax


def _targets_for(cells: list["pandas.DataFrame"], measure: Measure) -> np.ndarray:
    """One problem's targets, as losses."""
    import pandas

    rows = pandas.concat(cells).sort_values("evaluations", kind="stable")
    rows["loss"] = statistics.as_losses(measure.scores(rows), measure.higher_is_better)
    rows = rows[np.isfinite(rows["loss"])]
    if rows.empty:
        return np.zeros(1)
    timed = rows.dropna(subset="evaluations")
    first = (rows if timed.empty else timed).groupby(["algorithm", "seed"])["loss"].first().median()
    best = rows["loss"].min()
    # The first is left out, as half of the runs start with it.
    return (np.geomspace if best > 0 else np.linspace)(first, best, _TARGETS + 1)[1:]


def _times_to_reach(rows: "pandas.DataFrame", measure: Measure, targets: np.ndarray) -> np.ndarray:
    """Sorted, the evaluations of each run until each target: infinite if never, 0 if unknown."""
    losses = statistics.as_losses(measure.scores(rows), measure.higher_is_better)
    spent = np.nan_to_num(rows["evaluations"].to_numpy(float))
    seeds, run = np.unique(rows["seed"], return_inverse=True)
    times = np.full((len(targets), len(seeds)), np.inf)
    for earliest, target in zip(times, targets, strict=True):
        np.minimum.at(earliest, run[losses <= target], spent[losses <= target])
    return np.sort(times, axis=None)
