"""Parallel coordinates: an upright axis for each objective, and a line for each point."""

import math
from typing import TYPE_CHECKING, Any

import numpy as np

from moejax.plots import style
from moejax.plots.point_sets import Scene

if TYPE_CHECKING:
    from matplotlib.axes import Axes

_RATIO_FOR_OWN_SCALES = 20
_LEGEND_COLUMNS = 3


def draw_parallel(ax: "Axes", scene: Scene, normalize: bool | None, legend: bool) -> dict[str, Any]:
    """Draw the scene, and return where its legend goes."""
    from matplotlib.collections import LineCollection

    n_obj = len(scene.names)
    positions = np.arange(1.0, n_obj + 1)
    shown = [points.f for points in scene.sets]
    shown += [] if scene.reference is None else [scene.reference]
    pooled = np.concatenate(shown or [np.zeros((1, n_obj))])
    low, high = pooled.min(axis=0), pooled.max(axis=0)
    numbered = scene.names == [f"f{m + 1}" for m in range(n_obj)]
    if normalize is None:
        # An objective that has collapsed is a finding, which its own scale would hide. So a
        # benchmark's scales are judged by the reference alone.
        judged = pooled if scene.reference is None else scene.reference
        spans = np.ptp(judged, axis=0)
        unequal = np.ptp(judged) > _RATIO_FOR_OWN_SCALES * spans[spans > 0].min(initial=np.inf)
        normalize = bool(unequal)

    def heights(f: np.ndarray) -> np.ndarray:
        if not normalize:
            return f
        return np.divide(f - low, high - low, out=np.full(f.shape, 0.5), where=high > low)

    if scene.reference is not None:
        band = heights(scene.reference)
        grey: dict[str, Any] = {"color": style.GRID_COLOR, "linewidth": 0, "zorder": 0}
        ax.fill_between(positions, band.min(0), band.max(0), label="reference range", **grey)
    for points in scene.sets:
        look: dict[str, Any] = {"linestyle": "-" if points.feasible else "--", "alpha": 0.75}
        look["linewidth"] = float(np.clip(5 / np.sqrt(scene.n_points), 0.2, 1.2))
        look["label"] = points.label
        if scene.shading is not None:
            lines = np.stack(np.broadcast_arrays(positions, heights(points.f)), axis=-1)
            look |= scene.shading.look
            ax.add_collection(LineCollection(list(lines), array=points.shades, **look))
            ax.autoscale_view()
            continue
        # One broken line draws far faster, and makes a far smaller file, than a line a point.
        gaps = np.full((len(points.f), 1), np.nan)
        ax.plot(
            np.tile([*positions, np.nan], len(gaps)),
            np.hstack([heights(points.f), gaps]).ravel(),
            color=points.color,
            **look,
        )
    style.tidy(ax)
    ax.grid(axis="x", color="#999999", linewidth=0.6)
    ax.set_xlim(0.8, n_obj + 0.2)
    if numbered and n_obj > 6:
        ax.set_xticks(positions, [str(m + 1) for m in range(n_obj)])
        ax.set_xlabel("Objective")
    elif n_obj * max(map(len, scene.names)) > 45:
        ax.set_xticks(positions, scene.names, rotation=30, ha="right", rotation_mode="anchor")
    else:
        ax.set_xticks(positions, scene.names)
    if normalize:
        _write_ends(ax, positions, low, high)
    else:
        ax.set_ylabel("Value")
    entries = len(set(ax.get_legend_handles_labels()[1])) if legend else 0
    if entries:  # the lines leave no free corner, so make room above them
        bottom, top = ax.get_ylim() if normalize else ax.dataLim.intervaly
        room = (top - bottom or 1) * (0.05 + 0.09 * math.ceil(entries / _LEGEND_COLUMNS))
        ax.set_ylim(top=top + room, auto=None)
    return {"loc": "upper center", "ncols": _LEGEND_COLUMNS, "borderaxespad": 0}


def _write_ends(ax: "Axes", positions: np.ndarray, low: np.ndarray, high: np.ndarray) -> None:
    upright = len(positions) > 6
    look: dict[str, Any] = {"ha": "center", "fontsize": "x-small", "rotation": 90 * upright}
    for position, least, most in zip(positions, low, high, strict=True):
        digits = next((n for n in range(4, 9) if f"{least:.{n}g}" != f"{most:.{n}g}"), 4)
        ax.text(position, -0.02, f"{least:.{digits}g}", va="top", **look)
        ax.text(position, 1.02, f"{most:.{digits}g}", va="bottom", **look)
    margin = 0.36 if upright else 0.09
    ax.set(ylim=(-margin, 1 + margin), yticks=[])
    ax.spines[["left", "bottom"]].set_visible(False)
    ax.tick_params(axis="x", length=0)
    ax.grid(False)
    ax.vlines(positions, 0, 1, color="#555555", linewidth=0.7)
