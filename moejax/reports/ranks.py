"""The critical-difference diagram of Demšar (2006)."""

import math
from typing import TYPE_CHECKING, Any

from moejax.analysis.building import build_table
from moejax.analysis.comparison import Comparison
from moejax.core import checks
from moejax.plots import style

if TYPE_CHECKING:
    from matplotlib.axes import Axes

_AXIS_INCHES = 4.5
_ROW_INCHES = 0.2
_BAR_ROWS = 0.45  # the height of a bar, in rows of text


@checks.suggest_keywords
def plot_critical_difference(
    results: Any, indicator: str | None = None, *, alpha: float = 0.05, ax: "Axes | None" = None
) -> "Axes":
    """Draw the algorithms by mean rank, and join those that Nemenyi's test cannot tell apart.

    The ranks are over the problems that every algorithm has run. If Friedman's test finds no
    difference, one bar joins them all.

    Args:
        results: A study's results or their frame, with an `indicator`; or a table from
            `results.table`, which has its own `alpha`.
        ax: Where to draw; a new pyplot figure if left out.
    """
    table = results
    if not isinstance(table, Comparison):
        if indicator is None:
            raise ValueError("Say which indicator to rank by, or pass a table from results.table.")
        table = build_table(getattr(results, "frame", results), indicator, alpha=alpha)
    if table.ranked_problems < 2:
        raise ValueError(
            "A critical difference needs two or more algorithms, and two or more problems that all "
            "of them have run. For one problem, use plot_boxes."
        )
    labels = sorted(table.mean_ranks, key=table.mean_ranks.__getitem__)
    ranks, count, half = [table.mean_ranks[a] for a in labels], len(labels), (len(labels) + 1) // 2
    width, height = diagram_size(table)
    ax = ax or style.new_axes((width, height))
    line: dict[str, Any] = {"color": "#222222", "linewidth": 0.8}
    ax.plot([1, count], [0, 0], **line)
    for tick in range(1, count + 1, math.ceil(count / 20)):
        ax.plot([tick, tick], [0, -0.25], **line)
        ax.text(tick, -0.35, str(tick), ha="center", va="bottom")
    for row, group in enumerate(table.groups, 1):
        ends = [table.mean_ranks[group[0]], table.mean_ranks[group[-1]]]
        ax.plot(ends, [_BAR_ROWS * row] * 2, color="#222222", linewidth=3.2, zorder=3)
    step, top = _row_height(table), _BAR_ROWS * len(table.groups) + 1
    unit = (count - 1) / _AXIS_INCHES  # ranks to an inch
    for place, (label, rank) in enumerate(zip(labels, ranks, strict=True)):
        is_left = place < half
        level = top + step * (place if is_left else count - 1 - place)
        end = 1 - 0.1 * unit if is_left else count + 0.1 * unit
        ax.plot([rank, rank, end], [0, level, level], color="#777777", linewidth=0.8)
        text = f"{style.wrapped(label)} ({rank:.2f})"
        side: dict[str, Any] = {"xytext": (-3 if is_left else 3, 0), "textcoords": "offset points"}
        ax.annotate(text, (end, level), ha="right" if is_left else "left", va="center", **side)
    difference = table.critical_difference
    ax.plot([1, min(count, 1 + difference)], [-1.6] * 2, marker="|", **line)
    ax.text(1, -1.9, f"Critical difference {difference:.2f}", va="bottom")
    ax.text(
        (1 + count) / 2,
        top + step * (half - 0.5) + 0.3,
        style.plain(f"Mean rank by {table.measure.title} over {table.ranked_problems} problems"),
        ha="center",
        va="top",
    )
    margin = (width - _AXIS_INCHES) / 2 * unit
    ax.set(xlim=(1 - margin, count + margin), ylim=(height / _ROW_INCHES - 3, -3))
    ax.set_axis_off()
    return ax


def diagram_size(table: Comparison) -> tuple[float, float]:
    """The inches that the diagram and its names need."""
    names = style.room_for(line for label in table.mean_ranks for line in style.lines_of(label))
    rows = _BAR_ROWS * len(table.groups) + _row_height(table) * ((len(table.mean_ranks) + 1) // 2)
    return _AXIS_INCHES + 2 * (names + 0.75), _ROW_INCHES * (rows + 5)


def _row_height(table: Comparison) -> float:
    return 0.2 + 0.8 * max(len(style.lines_of(label)) for label in table.mean_ranks)
