"""What the plots have in common: colours, plain labels and quiet axes."""

import textwrap
from collections.abc import Iterable, Sequence
from typing import TYPE_CHECKING, Any

import numpy as np

from moejax.analysis.selection import find_label
from moejax.interop.files.escaping import printable

if TYPE_CHECKING:
    from matplotlib.axes import Axes

# Okabe and Ito's colours come first: readers with any common colour blindness tell them apart.
COLORS = (
    *("#0072b2", "#d55e00", "#009e73", "#cc79a7", "#e69f00", "#56b4e9"),
    *("#222222", "#882255", "#999933", "#332288", "#44aa99", "#8c564b"),
    *("#e6194b", "#7b4fc9", "#117733", "#808080", "#f032e6", "#8fbf26", "#00a5c4", "#b8860b"),
)
MARKERS = "os^Dv<>phP*"
REFERENCE_COLOR = "#b4b4b4"
GRID_COLOR = "#e4e4e4"
_LABEL_WIDTH = 36
_INCHES_A_LETTER = 0.076
_RATIO_FOR_LOG_SCALE = 30


def color_of(index: int) -> str:
    return COLORS[index % len(COLORS)]


def marker_of(index: int) -> str:
    return MARKERS[index % len(MARKERS)]


def plain(text: object) -> str:
    """A name that matplotlib shows as it is: not as a formula, and not hidden from a legend."""
    escaped = printable(text).replace("$", r"\$")
    return f"\u200b{escaped}" if escaped.startswith("_") else escaped


def wrapped(label: str) -> str:
    """`plain`, on several lines if it is as long as the labels of a grid of settings can be."""
    return "\n".join(map(plain, lines_of(label)))


def lines_of(label: str) -> list[str]:
    return textwrap.wrap(printable(label), _LABEL_WIDTH, break_on_hyphens=False) or [""]


def room_for(texts: Iterable[str]) -> float:
    """About how many inches the longest of these lines takes."""
    from rich.cells import cell_len

    return _INCHES_A_LETTER * max(map(cell_len, texts), default=0)


def chosen_labels(wanted: Sequence[str] | None, labels: list[str]) -> list[str]:
    wanted = [wanted] if isinstance(wanted, str) else wanted or labels
    return [find_label("algorithm", name, labels) for name in wanted]


def spaced(count: int, most: int) -> np.ndarray:
    """At most this many indices below `count`, with the first and the last."""
    return np.linspace(0, count - 1, min(count, most)).round().astype(int)


def new_axes(size: tuple[float, float] = (5, 3.75), projection: str | None = None) -> "Axes":
    from matplotlib import pyplot

    return pyplot.figure(figsize=size, layout="constrained").add_subplot(projection=projection)


def tidy(ax: "Axes", grid: Any = None) -> None:
    """Drop the box's top and right, and put a faint grid behind the axis named by `grid`."""
    ax.spines[["top", "right"]].set_visible(False)
    ax.set_axisbelow(True)
    if grid:
        ax.grid(axis=grid, color=GRID_COLOR, linewidth=0.6)


def add_legend(ax: "Axes", source: "Axes", by_height: bool = False, **placement: Any) -> None:
    """Put a legend on `ax` for what `source` shows, with each label once.

    With `by_height`, the entries are in the order in which their lines end.
    """

    def depth(line: Any) -> float:
        return -np.nan_to_num(np.append(np.nan, line.get_ydata())[-1], nan=-np.inf)

    handles, labels = source.get_legend_handles_labels()
    entries = dict(zip(labels, handles, strict=True))
    if by_height:
        entries = dict(sorted(entries.items(), key=lambda entry: depth(entry[1])))
    if entries:
        look: dict[str, Any] = {"fontsize": "small", "framealpha": 0.85, "edgecolor": "none"}
        legend = ax.legend(entries.values(), entries.keys(), **look, **placement)
        for handle in legend.get_lines():
            handle.set(alpha=1, linewidth=1.5, markersize=max(4, handle.get_markersize()))


def say_empty(ax: "Axes", reason: str) -> None:
    write = getattr(ax, "text2D", ax.text)
    write(0.5, 0.5, reason, transform=ax.transAxes, ha="center", va="center", color="#555555")


def scale_scores(ax: "Axes", axis: Any, scores: np.ndarray, log: bool | None) -> None:
    """Give the "x" or "y" axis a scale that suits these scores, or say that there are none."""
    from matplotlib.ticker import NullLocator

    scores, ticks = scores[np.isfinite(scores)], getattr(ax, f"{axis}axis")
    if not len(scores):
        ticks.set_major_locator(NullLocator())
        say_empty(ax, "No score to show")
        return
    if log and scores.min() <= 0:
        raise ValueError(f"A log scale cannot show the score {scores.min():g}. Leave out log=.")
    if log or (log is None and 0 < _RATIO_FOR_LOG_SCALE * scores.min() < scores.max()):
        ax.set(**{f"{axis}scale": "log"})
        if scores.max() > 100 * scores.min():  # they would crowd, and take long to draw
            ticks.set_minor_locator(NullLocator())
    elif getattr(ax, f"get_{axis}scale")() == "linear":
        ax.locator_params(axis=axis, nbins=5)
        ax.ticklabel_format(axis=axis, useOffset=False, scilimits=(-4, 6))
