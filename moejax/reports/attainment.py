"""For two objectives: the goals that a share of the runs attain (Fonseca and Fleming, 1996)."""

import dataclasses
from collections.abc import Mapping, Sequence
from typing import TYPE_CHECKING, Any

import numpy as np

from moejax.analysis import selection
from moejax.core import checks
from moejax.plots import style
from moejax.plots.point_sets import read_points, within_scale
from moejax.runs.result import Result

if TYPE_CHECKING:
    from matplotlib.axes import Axes

MOST_RUNS = 100
_MOST_STEPS = 400
_PIXELS = 240
_MOST_BANDS = 3


@checks.suggest_keywords
def plot_attainment(
    data: Any,
    *,
    problem: str | None = None,
    algorithms: Sequence[str] | None = None,
    share: float = 0.5,
    band: bool | None = None,
    legend: bool = True,
    ax: "Axes | None" = None,
) -> "Axes":
    """Draw for each algorithm the edge of the region that a share of its runs dominate.

    Args:
        data: A study's results, of which up to 100 runs a cell count. Or a dictionary with the runs
            of each label: a batched `Result`, or a list of fronts or arrays (points, 2).
        problem: Needed if the study has several with two objectives.
        algorithms: Those to show; all if left out.
        share: 0.5 gives the median surface, and 1 what every run attains.
        band: Whether to shade from what any run attains to what all do. Left out, it is done for
            up to three algorithms.
        ax: Where to draw; a new pyplot figure if left out.
    """
    share = float(checks.real("share", share, 0.0, 1.0, above=True))
    runs = Runs.of(data, problem, algorithms)
    ax = ax or style.new_axes()
    band = len(runs.sets) <= _MOST_BANDS if band is None else band
    edges = []
    for label, sets in runs.sets.items():
        steps = np.unique(np.concatenate(sets)[:, 0])
        steps = steps[style.spaced(len(steps), _MOST_STEPS)]
        heights = np.sort(_heights(sets, steps), axis=0)
        edges.append((label, steps, heights[[0, int(np.ceil(share * len(sets) - 1e-9)) - 1, -1]]))
    shown = [np.column_stack([x, y]) for _, x, ys in edges for y in (ys if band else ys[1:2])]
    (_, bottom), (right, top) = runs.frame(ax, np.concatenate(shown))
    for label, steps, heights in edges:
        color = style.color_of(runs.labels.index(label))
        name = style.wrapped(label) + ("" if np.isfinite(heights[1]).any() else " (not attained)")
        if not len(steps):
            ax.plot([], [], color=color, label=name)
            continue
        x = runs.signs[0] * np.append(steps, max(right, steps[-1]))
        # What is not attained lies far above the frame, so that each surface rises out of it.
        heights = np.minimum(np.c_[heights, heights[:, -1]], 2 * top - bottom)
        best, middle, worst = runs.signs[1] * heights
        ax.plot(x, middle, drawstyle="steps-post", color=color, linewidth=1.2, label=name)
        if band:
            ax.fill_between(x, best, worst, step="post", color=color, alpha=0.18, linewidth=0)
    if legend:
        style.add_legend(ax, ax, loc="best")
    return ax


@checks.suggest_keywords
def plot_attainment_difference(
    data: Any, first: str, second: str, *, problem: str | None = None, ax: "Axes | None" = None
) -> "Axes":
    """Shade each goal by the share of `first`'s runs that attain it, less that of `second`'s.

    Blue favours `first`, and red `second` (López-Ibáñez, Paquete and Stützle, 2010). Grey lines
    enclose the goals that some of these runs attain, but not all. The other arguments are those of
    `plot_attainment`.
    """
    runs = Runs.of(data, problem, [first, second])
    if len(runs.sets) != 2:
        raise ValueError(f"{first!r} and {second!r} must be two algorithms that both have runs.")
    ax = ax or style.new_axes()
    pooled = [f for sets in runs.sets.values() for f in sets]
    low, high = runs.frame(ax, np.concatenate(pooled))
    x, y = (low + (high - low) * (np.arange(_PIXELS)[:, None] + 0.5) / _PIXELS).T
    one, other = (
        (_heights(sets, x)[:, None] <= y[:, None]).mean(axis=0) for sets in runs.sets.values()
    )
    extent = (np.column_stack([low, high]) * runs.signs[:, None]).ravel()
    look: dict[str, Any] = {"cmap": "RdBu", "vmin": -1.15, "vmax": 1.15, "interpolation": "none"}
    shades = np.ma.masked_equal(one - other, 0)
    image = ax.imshow(shades, extent=tuple(extent), origin="lower", aspect="auto", **look)
    for edge in np.sort(_heights(pooled, x), axis=0)[[0, -1]]:
        ax.plot(runs.signs[0] * x, runs.signs[1] * edge, color="#777777", linewidth=0.5)
    bar = ax.figure.colorbar(image, cax=ax.inset_axes((1.03, 0, 0.04, 1)), ticks=[-1, 0, 1])
    bar.outline.set_visible(False)
    first, second = map(style.wrapped, runs.sets)
    bar.ax.set_yticklabels([f"only\n{second}", "alike", f"only\n{first}"], fontsize="small")
    bar.ax.set_ylim(-1, 1)
    runs.frame(ax, np.concatenate(pooled))  # An image turns the axes of maximised objectives over.
    return ax


def runs_in(results: Any, problem: str, labels: Sequence[str]) -> dict[str, Result]:
    """The first runs of each of these algorithms that has any on a problem of two objectives."""
    frame = results.frame
    cells, seeds = selection.rows_by_cell(frame), frame["seed"].to_numpy()
    return {
        label: results.runs(problem, label, n_obj=2, seeds=seeds[rows[:MOST_RUNS]].tolist())
        for label in labels
        if (rows := cells.get((problem, 2, label))) is not None
    }


@dataclasses.dataclass(frozen=True)
class Runs:
    """Each algorithm's feasible fronts in minimised signs. `labels` fixes the colours."""

    sets: dict[str, list[np.ndarray]]
    labels: list[str]
    signs: np.ndarray
    names: list[str]

    @classmethod
    def of(cls, data: Any, problem: str | None, algorithms: Sequence[str] | None) -> "Runs":
        if isinstance(data, Runs):
            return dataclasses.replace(
                data, sets={a: data.sets[a] for a in algorithms or data.sets}
            )
        if not isinstance(data, Mapping) and not hasattr(data, "algorithms"):
            data = {getattr(data, "algorithm", ""): data}
        labels = list(data if isinstance(data, Mapping) else data.algorithms)
        chosen = style.chosen_labels(algorithms, labels)
        if not isinstance(data, Mapping):
            keys = selection.problems_in(data.frame)
            pairs = [key for key in keys if key[1] == 2]
            if not pairs:
                raise ValueError("Attainment is drawn for two objectives, which no problem has.")
            name = selection.find_problem(keys if problem else pairs, problem, 2)[0]
            data = runs_in(data, name, chosen)
        read = {
            label: [read_points("Each run", run) for run in _listed(data[label])]
            for label in chosen
            if label in data
        }
        every = [run for runs in read.values() for run in runs]
        if not all(read.values()) or {f.shape[1] for f, _, _ in every} != {2}:
            raise ValueError("Attainment needs one or more runs of each, with two objectives.")
        known = next((description for _, _, description in every if description), None)
        names, flags = (known.objective_names, known.maximize) if known else (("f1", "f2"), (0, 0))
        signs = np.where(flags, -1.0, 1.0)
        sets = {label: [f[kept] * signs for f, kept, _ in runs] for label, runs in read.items()}
        texts = [style.plain(name) + " (max)" * up for name, up in zip(names, flags, strict=True)]
        return cls(sets, labels if len(labels) <= len(style.COLORS) else chosen, signs, texts)

    def frame(self, ax: "Axes", points: np.ndarray) -> np.ndarray:
        """Fit the axes to these minimised points, and return their minimised corners (2, 2)."""
        points = points[np.isfinite(points).all(axis=1)]
        if not len(points):
            style.say_empty(ax, "No feasible point")
            points = np.zeros((1, 2))
        points = within_scale(points)[0]
        margin = 0.04 * np.where(np.ptp(points, axis=0) > 0, np.ptp(points, axis=0), 1)
        corners = np.array([points.min(axis=0) - margin, points.max(axis=0) + margin])
        x, y = np.sort(corners * self.signs, axis=0).T
        ax.set(xlim=tuple(x), ylim=tuple(y), xlabel=self.names[0], ylabel=self.names[1])
        style.tidy(ax)
        return corners


def _listed(runs: Any) -> Any:
    is_one = getattr(runs, "shape", None) == () or getattr(runs, "ndim", None) == 2
    return [runs] if is_one or hasattr(runs, "knee") else runs


def _heights(sets: list[np.ndarray], x: np.ndarray) -> np.ndarray:
    """The best second objective (runs, steps) of each run's points whose first is at most x."""
    heights = np.empty((len(sets), len(x)))
    for run, f in enumerate(sets):
        first, second = f[np.argsort(f[:, 0])].T
        best = np.minimum.accumulate(np.append(np.inf, second))
        heights[run] = best[first.searchsorted(x, side="right")]
    return heights
