"""The report's figures for one problem."""

import contextlib
import dataclasses
import functools
from collections.abc import Callable, Iterator
from typing import TYPE_CHECKING, Any

import numpy as np

from moejax.analysis import statistics
from moejax.analysis.comparison import Comparison
from moejax.analysis.selection import Measure, ProblemKey
from moejax.interop.files.escaping import as_html
from moejax.plots import style
from moejax.plots.fronts import plot_front, plot_scatter_matrix
from moejax.plots.point_sets import thin, within_scale
from moejax.reports.attainment import Runs, plot_attainment, plot_attainment_difference, runs_in
from moejax.reports.page import render_figure
from moejax.reports.ranks import diagram_size, plot_critical_difference
from moejax.reports.scores import plot_boxes, plot_convergence
from moejax.reports.targets import plot_targets
from moejax.runs.front import Front

if TYPE_CHECKING:
    import pandas

MOST_OBJECTIVES_IN_MATRIX = 6
_MOST_POINTS = 500
_MOST_LINES = 300
_MOST_IN_MATRIX = 6
_MOST_RANKED = 40
_SETTINGS = {"font.size": 9, "axes.titley": 1}


@dataclasses.dataclass(frozen=True)
class Rows:
    """A problem's part of a study, which stands in for the results in a plot of scores."""

    frame: "pandas.DataFrame"
    history: "pandas.DataFrame | None"
    algorithms: list[str]
    ranked: list[str]  # the control, and then the others from the best


def render_overall(results: Any, table: Comparison, labels: list[str]) -> str:
    """The figures of one indicator over all problems: the ranks, and the targets reached."""
    import matplotlib.style
    from matplotlib.figure import Figure

    figures, measure = [], table.measure
    with matplotlib.style.context(["default", _SETTINGS]):
        if table.ranked_problems > 1 and len(table.mean_ranks) <= _MOST_RANKED:
            ax = Figure(figsize=diagram_size(table)).add_axes((0, 0, 1, 1))
            plot_critical_difference(table, ax=ax)
            figures.append(render_figure(ax.figure, f"Critical differences by {measure.title}"))
        if measure.column in results.history and len(results.history):
            plot = functools.partial(plot_targets, results, measure.column, algorithms=labels)
            with contextlib.suppress(ValueError):  # if the algorithms have no problem in common
                figures.append(_with_legend(plot, labels, f"Targets of {measure.title} reached"))
    return f'<div class="panels">{"".join(figures)}</div>\n' if figures else ""


def render_problem(
    results: Any,
    key: ProblemKey,
    rows: Rows,
    measures: list[Measure],
    full: bool,
) -> str:
    """Box plots, convergence bands, the front of each algorithm's median run, and attainment."""
    import matplotlib.style

    present = set(rows.frame["algorithm"])
    labels = [label for label in rows.algorithms if label in present]
    remarks: list[str] = []
    fronts = {}
    for label in labels:
        seed = median_seed(rows.frame[rows.frame["algorithm"] == label], measures)
        with _remark_on_failure(remarks, f"The front of {label}"):
            run = f"{'run' if label in getattr(results, 'outside', ()) else 'seed'} {seed}"
            fronts[label] = run, results.runs(key[0], label, n_obj=key[1], seeds=[seed])[0].front
    runs = {}
    if full and key[1] == 2:
        with _remark_on_failure(remarks, "The runs"):
            runs = runs_in(results, key[0], list(fronts))
    reference = None
    with _remark_on_failure(remarks, "The reference"):
        reference = results.reference(key[0], n_obj=key[1])
    if reference is not None:  # once for all the panels; parallel coordinates need only the ends
        dots = key[1] <= (MOST_OBJECTIVES_IN_MATRIX if full else 3)
        reference = thin(np.asarray(reference, float), _MOST_POINTS if dots else 2 * key[1])
    # The margins below fit these fonts, so the user's own settings must not apply.
    with matplotlib.style.context(["default", _SETTINGS]):
        groups = [("pair", _score_figures(key, rows, measure, labels)) for measure in measures]
        groups.append(("panels", _front_figures(key, fronts, reference, rows.algorithms, remarks)))
        if full and fronts and 3 <= key[1] <= MOST_OBJECTIVES_IN_MATRIX:
            best = {a: fronts[a] for a in [a for a in rows.ranked if a in fronts][:_MOST_IN_MATRIX]}
            if len(best) < len(fronts):
                remarks.append(f"The matrix shows the control and the best, {len(best)} in all.")
            groups.append(("panels", _matrix_figure(key, best, reference, rows.algorithms)))
        if runs:
            groups.append(
                ("panels", _attainment_figures(key[0], runs, rows.algorithms, rows.ranked[0]))
            )
        shown = [f'<div class="{kind}">{"".join(figures)}</div>' for kind, figures in groups]
    return "".join([*shown, *(f'<p class="remark">{as_html(text)}</p>' for text in remarks)])


def median_seed(runs: "pandas.DataFrame", measures: list[Measure]) -> int:
    """The seed of the middle run by the first measure, or the better of the two middle ones."""
    losses = np.zeros(len(runs))
    if measures:
        losses = statistics.as_losses(measures[0].scores(runs), measures[0].higher_is_better)
    seeds = runs["seed"].to_numpy()
    return int(seeds[np.lexsort([seeds, losses])[(len(runs) - 1) // 2]])


@contextlib.contextmanager
def _remark_on_failure(remarks: list[str], what: str) -> Iterator[None]:
    try:
        yield
    except (OSError, ValueError) as error:  # one damaged file must not cost the whole page
        remarks.append(f"{what} could not be read: {error}")


def _panel(
    width: float, height: float, left: float, right: float = 0.25, bottom: float = 0.48, **kind: Any
) -> Any:
    """Axes of this size in inches. With all places fixed, no text is measured to lay it out."""
    from matplotlib.figure import Figure

    size = (left + width + right, bottom + height + 0.2)
    box = (left / size[0], bottom / size[1], width / size[0], height / size[1])
    ax = Figure(figsize=size).add_axes(box, **kind)
    if ax.name != "3d":
        ax.xaxis.set_label_coords(0.5, -0.27 / height)
        ax.yaxis.set_label_coords((0.2 - left) / width, 0.5)
    return ax


def _with_legend(
    plot: Callable[..., Any], labels: list[str], description: str, width: float = 4.2
) -> str:
    """A plot of lines, with a legend beside it that has room for a remark after each name."""
    lines = [style.lines_of(label) for label in labels]
    room = max(map(style.room_for, lines))
    height = max(2.4, sum(0.12 + 0.14 * len(name) for name in lines))
    ax = _panel(width, height, left=0.85, right=max(0.85 * room + 1.1, 1.8))
    plot(ax=ax, legend=False)
    style.add_legend(ax, ax, by_height=True, loc="center left", bbox_to_anchor=(1, 0.5))
    return render_figure(ax.figure, description)


def _score_figures(
    key: ProblemKey, rows: Rows, measure: Measure, labels: list[str]
) -> Iterator[str]:
    lines = [style.lines_of(label) for label in labels]
    height = max(2.4, len(labels) * (0.06 + 0.13 * max(map(len, lines))))
    ax = _panel(3.6, height, left=max(map(style.room_for, lines)) + 0.75)
    plot_boxes(rows, measure.column, ax=ax)
    yield render_figure(ax.figure, f"Box plots of {measure.title} on {key[0]}")
    if rows.history is not None and measure.column in rows.history:
        plot = functools.partial(plot_convergence, rows, measure.column)
        yield _with_legend(plot, labels, f"Convergence of {measure.title} on {key[0]}")


def _attainment_figures(
    name: str, runs: dict[str, Any], algorithms: list[str], control: str
) -> Iterator[str]:
    # Each run's front is found once, and the algorithms keep their colours.
    fronts = Runs.of(runs, None, None)
    fronts = dataclasses.replace(fronts, labels=algorithms)
    plot = functools.partial(plot_attainment, fronts)
    surfaces = _with_legend(plot, list(runs), f"Median attainment surfaces on {name}", 5.5)
    yield f'<div class="whole"><p>Median attainment surfaces</p>{surfaces}</div>'
    if control in runs and len(runs) > 1:
        legend = f"Blue where more runs attain a goal than of {control}, and red where fewer do"
        yield f'<div class="whole"><p>{as_html(legend)}</p></div>'
    for label in [label for label in runs if label != control and control in runs]:
        ax = _panel(2.15, 1.9, left=0.65, right=0.5)
        plot_attainment_difference(fronts, label, control, ax=ax)
        ax.child_axes[0].set_yticks([-1, 0, 1], ["−1", "0", "+1"])
        description = f"Attainment of {label} and {control} on {name}"
        yield render_figure(ax.figure, description, label)


def _front_figures(
    key: ProblemKey,
    fronts: dict[str, tuple[str, Front]],
    reference: Any,
    algorithms: list[str],
    remarks: list[str],
) -> Iterator[str]:
    name, n_obj = key
    limits = _common_limits([front.f for _, front in fronts.values()], reference)
    for label, (run, front) in fronts.items():
        if n_obj == 3:
            ax = _panel(3.2, 2.5, left=0.05, right=0.05, bottom=0.05, projection="3d")
            ax.set_position((0.04, -0.02, 1, 1.17))  # Axes in space leave their own top empty.
        else:
            names = front.description.objective_names
            slanted = 0.5 * style.room_for(names) * (n_obj > 3 and max(map(len, names)) > 3)
            ax = _panel(
                2.4 if n_obj <= 8 else 3.2, 1.9, left=0.75, right=0.15, bottom=0.48 + slanted
            )
        shown = _thinned(front, _MOST_POINTS if n_obj <= 3 else _MOST_LINES)
        if len(shown) < len(front):
            remarks.append(f"Of the {len(front):,} points of {label}, {len(shown)} are drawn.")
        color = style.color_of(algorithms.index(label))
        plot_front(shown, reference=reference, ax=ax, color=color, legend=False)
        if limits is not None and n_obj == 2:
            ax.set(xlim=limits[0], ylim=limits[1])
        caption = f"{label}, {run}" + ("" if front.feasible.all() else ": infeasible")
        yield render_figure(ax.figure, f"Front of {label} on {name}", caption)


def _common_limits(fronts: list[np.ndarray], reference: Any) -> np.ndarray | None:
    """Limits (n_obj, 2) for all panels, or None if one front is so far off as to flatten others."""
    fronts = [within_scale(f)[0] for f in fronts if len(f)]
    sets = [f if reference is None else np.vstack([f, reference]) for f in fronts]
    if not sets:
        return None
    low, span = np.vstack(sets).min(axis=0), np.ptp(np.vstack(sets), axis=0)
    if not span.all() or (span > 4 * np.min([np.ptp(f, axis=0) for f in sets], axis=0)).any():
        return None
    return np.column_stack([low - 0.05 * span, low + 1.05 * span])


def _matrix_figure(
    key: ProblemKey, fronts: dict[str, tuple[str, Front]], reference: Any, algorithms: list[str]
) -> Iterator[str]:
    from matplotlib.figure import Figure

    side = key[1] - 1
    figure = Figure(figsize=(min(12, 3.2 * side), min(9.5, 2.6 * side)), layout="constrained")
    axes = figure.subplots(side, side)
    for label, (_, front) in fronts.items():
        color = style.color_of(algorithms.index(label))
        shown = _thinned(front, _MOST_POINTS)
        plot_scatter_matrix(shown, reference=reference, axes=axes, label=label, color=color)
        reference = None
    for ax in axes.flat:
        ax.set_rasterization_zorder(2.1)  # the points: as vectors they would take megabytes
    yield render_figure(figure, f"Scatter matrix of the fronts on {key[0]}")


def _thinned(front: Front, most: int) -> Front:
    if len(front) <= most:
        return front
    rows = style.spaced(len(front), most)
    kept = {name: getattr(front, name)[rows] for name in ("x", "f", "g", "violation")}
    return dataclasses.replace(front, **kept)
