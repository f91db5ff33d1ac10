"""Colouring the points of a plot by one of their fronts' columns."""

import dataclasses
from typing import Any

import numpy as np

from moejax.analysis.selection import find_label
from moejax.plots import style

_MOST_TICKS = 20


@dataclasses.dataclass(frozen=True, eq=False)
class Shading:
    """The column's values for each entry of a plot. Text and flags are places in `labels`."""

    name: str
    values: list[np.ndarray]
    labels: np.ndarray | None
    look: dict[str, Any]  # matplotlib's `cmap` and `norm`

    @classmethod
    def of(cls, name: str, entries: list[Any]) -> "Shading":
        """Each entry is a list of fronts, or None if it was given as an array."""
        from matplotlib import colormaps
        from matplotlib.colors import ListedColormap, Normalize

        if any(fronts is None for fronts in entries):
            raise TypeError("color_by needs a Front or a Result, since an array has no variables.")
        parts = [np.concatenate([_column(front, name) for front in fronts]) for fronts in entries]
        values, labels = np.concatenate(parts), None
        if values.dtype.kind in "iuf" or all(type(v) in (int, float) for v in values):
            values = values.astype(float)
            colors, norm = colormaps["viridis"].with_extremes(bad="grey"), Normalize()
            norm.autoscale(np.ma.masked_invalid(values))
        else:
            labels, values = np.unique(values.astype(str), return_inverse=True)
            colors = ListedColormap([style.color_of(place) for place in range(len(labels))])
            norm = Normalize(-0.5, len(labels) - 0.5)
        split = np.split(values, np.cumsum([len(part) for part in parts])[:-1])
        return cls(name, split, labels, {"cmap": colors, "norm": norm})

    def add_bar(self, axes: Any) -> None:
        from matplotlib.cm import ScalarMappable

        first = np.ravel(axes)[0]
        room = {"pad": 0.1, "shrink": 0.7} if first.name == "3d" else {}
        scale = ScalarMappable(**self.look)
        bar = first.figure.colorbar(scale, ax=axes, label=style.plain(self.name), **room)
        if self.labels is not None:
            places = style.spaced(len(self.labels), _MOST_TICKS)
            bar.set_ticks(places, labels=[style.plain(label) for label in self.labels[places]])


def _column(front: Any, name: str) -> np.ndarray:
    columns = front.columns
    return columns[find_label("column", name, columns)][np.isfinite(front.f).all(axis=1)]
