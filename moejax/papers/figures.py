"""The papers' result figures, drawn from our runs."""

from collections.abc import Iterator, Sequence
from typing import TYPE_CHECKING, Any, NamedTuple

import numpy as np

from moejax.analysis.selection import find_measure
from moejax.papers import ec_moead, nsga2, pas_esc
from moejax.papers.reproduction import Reproduction
from moejax.plots import style
from moejax.plots.fronts import plot_front
from moejax.reports.page import Html, render_figure
from moejax.reports.panels import median_seed
from moejax.runs.front import Front

if TYPE_CHECKING:
    from matplotlib.figure import Figure


class Fronts(NamedTuple):
    """A figure with a panel for each algorithm's front."""

    title: str
    problem: str
    n_obj: int
    algorithms: Sequence[str]
    best: bool = False  # the best run, not the median one


_KEEPERS = ["nsga2-tree", "nsga2", "spea2", "nsga2-cluster"]
_HANDLERS = ["nsga2", "ray-tai-seow"]
_DECOMPOSERS = [*ec_moead.VARIANTS, "ec-moead"]
_FRONTS = {
    "nsga2": [
        Fronts("Figure 5", "sch", 2, ["nsga2", "paes"]),
        Fronts("Figures 6 and 7", "kur", 2, ["nsga2", "spea"]),
        Fronts("Figures 8 and 9", "zdt2", 2, ["nsga2-binary", "spea"]),
        Fronts("Figures 10 and 12", "zdt4", 2, ["nsga2", "paes", nsga2.BOLDER]),
        Fronts("Figure 11", "zdt6", 2, ["nsga2", "spea"]),
        Fronts("Figure 13", "rotated", 2, ["nsga2", "paes", "spea"]),
        Fronts("Figures 14 and 15", "constr", 2, _HANDLERS),
        Fronts("Figures 16 and 17", "srn", 2, _HANDLERS),
        Fronts("Figures 18 to 20", "tnk", 2, [*_HANDLERS, "nsga2-ff"]),
    ],
    "spanning-tree": [
        Fronts("Figure 2", "zdt2", 2, _KEEPERS),
        Fronts("Figure 3", "dtlz2", 3, _KEEPERS),
    ],
    "ec-moead": [
        Fronts("Figure 5", "c2-dtlz2", 3, _DECOMPOSERS, best=True),
        Fronts("Figure 6", "c3-dtlz4", 3, _DECOMPOSERS, best=True),
    ],
}


def figures_of(reproduction: Reproduction) -> Iterator[Any]:
    """Those of the paper's figures for which there are runs."""
    import matplotlib.style

    with matplotlib.style.context(["default", {"font.size": 9}]):
        drawn = [_fronts(reproduction, each) for each in _FRONTS.get(reproduction.paper.name, [])]
        drawn += [_water(reproduction), _sweeps(reproduction)]
        blocks = [Html(render_figure(f, caption, caption)) for f, caption in filter(None, drawn)]
    yield from blocks
    if not blocks:
        yield "None of the runs that the paper draws has been made."


def _figure(width: float, height: float) -> "Figure":
    from matplotlib.figure import Figure

    return Figure(figsize=(width, height), layout="constrained")


def _found(reproduction: Reproduction, wanted: Fronts) -> Iterator[tuple[str, Front, Any]]:
    """Each algorithm's front, of its median or best run by the study's first indicator."""
    for label in wanted.algorithms:
        for results in reproduction.studies.values():
            frame = results.frame
            key = [wanted.problem, wanted.n_obj, label]
            runs = frame[(frame[["problem", "n_obj", "algorithm"]] == key).all(axis=1)]
            if runs.empty:
                continue
            measure = find_measure(frame, results.indicators[0], None)
            if wanted.best:
                runs = runs.sort_values(measure.column, ascending=not measure.higher_is_better)[:1]
            seed = median_seed(runs, [measure])
            front = results.runs(wanted.problem, label, wanted.n_obj, [seed])[0].front
            yield label, front, results.reference(wanted.problem, wanted.n_obj)


def _fronts(reproduction: Reproduction, wanted: Fronts) -> tuple["Figure", str] | None:
    if not (found := list(_found(reproduction, wanted))):
        return None
    figure = _figure(3.3 * len(found), 2.8 if wanted.n_obj == 2 else 3.3)
    kind = {"projection": "3d"} if wanted.n_obj == 3 else {}
    axes = figure.subplots(1, len(found), sharex=True, sharey=True, squeeze=False, subplot_kw=kind)
    for ax, (label, front, reference) in zip(axes[0], found, strict=True):
        color = style.color_of(wanted.algorithms.index(label))
        plot_front(front, reference=reference, ax=ax, color=color, legend=False)
        ax.set_title(style.plain(label) + ("" if front.feasible.all() else ": infeasible"))
    which = "best" if wanted.best else "median"
    return (
        figure,
        f"{wanted.title}: the {which} run on {wanted.problem}, with the true front in grey",
    )


def _water(reproduction: Reproduction) -> tuple["Figure", str] | None:
    found = list(_found(reproduction, Fronts("", "water", 5, _HANDLERS)))
    if not found:
        return None
    figure = _figure(9, 8)
    axes = figure.subplots(5, 5, sharex="col", sharey="row")
    for label, front, _ in found:
        f, side = front.f / nsga2.WATER_SCALES, _HANDLERS.index(label)
        for pair in zip(*np.triu_indices(5, 1), strict=True):
            row, column = pair[::-1] if side else pair
            axes[row, column].plot(
                f[:, column], f[:, row], ".", color=style.color_of(side), markersize=4
            )
    for m, ax in enumerate(axes.diagonal(), 1):
        ax.text(0.5, 0.5, f"f{m}", transform=ax.transAxes, ha="center", va="center", size=14)
    return figure, (
        "Figure 21: the scaled objectives of the median run on water, with nsga2 above the "
        "diagonal and ray-tai-seow below"
    )


def _sweeps(reproduction: Reproduction) -> tuple["Figure", str] | None:
    results = reproduction.studies.get("sweep")
    if results is None or results.frame.empty:
        return None
    summary = results.frame.groupby("algorithm")[results.indicators[0]].agg(["mean", "sem"])
    figure = _figure(8, 5.2)
    for row, (symbol, (_, chosen, _)) in zip(
        figure.subplots(2, 2), pas_esc.SWEPT.items(), strict=True
    ):
        for ax, values in zip(row, pas_esc.sweeps(symbol), strict=True):
            mean, error = summary.reindex(list(values)).to_numpy().T
            ax.errorbar(
                list(values.values()),
                mean,
                error,
                marker="o",
                markersize=4,
                color=style.color_of(0),
            )
            ax.axvline(chosen, color=style.REFERENCE_COLOR, zorder=0)
            ax.set(xlabel=symbol, ylabel="HV")
            ax.ticklabel_format(useOffset=False)
            style.tidy(ax, "y")
    return (
        figure,
        "Figure 3: mean HV on wfg2 with its standard error, and the paper's choice in grey",
    )
