"""Plots of fronts: points in two or three dimensions, parallel coordinates, a scatter matrix."""

from collections.abc import Sequence
from typing import TYPE_CHECKING, Any

import numpy as np

from moejax.core import checks
from moejax.plots import style
from moejax.plots.parallel import draw_parallel
from moejax.plots.point_sets import Scene, gather, thin

if TYPE_CHECKING:
    from matplotlib.axes import Axes

_MOST_REFERENCE_POINTS = 1000


@checks.suggest_keywords
def plot_front(
    data: Any,
    *,
    reference: Any = None,
    ax: "Axes | None" = None,
    objectives: Sequence[str | int] | None = None,
    names: Sequence[str] | None = None,
    label: str | None = None,
    color: Any = None,
    color_by: str | None = None,
    legend: bool = True,
) -> "Axes":
    """Draw a front as points for two or three objectives, and as parallel coordinates for more.

    Infeasible points are crosses, or dashed lines, and the legend says so. It also marks points
    with a penalty such as 1e10 as off the scale: they are drawn just beyond the others.

    Args:
        data: A `Front`, a `Result` (of a batch, every run's front), an array (..., n_obj), or a
            dictionary of those by label.
        reference: The true front or another set to compare with, drawn in grey.
        ax: Where to draw; a new pyplot figure if left out. Three objectives on flat axes are
            drawn as parallel coordinates.
        objectives: Those to show, by name or by index from 0.
        names: A name for each objective of the data, in place of the problem's own.
        label: The legend's entry, if `data` is not a dictionary.
        color_by: The variable to colour the points by, or any other of the front's `columns`.

    Returns:
        The axes.
    """
    scene = gather(data, reference, objectives, names, label, color, _sets_on(ax), color_by)
    n_obj = len(scene.names)
    if ax is None:
        ax = style.new_axes((5, 4.2), "3d") if n_obj == 3 else _new_flat_axes(n_obj)
    if n_obj == 3 and ax.name == "3d":
        _draw_space(ax, scene)
        placement = {"loc": "upper right"}
    elif n_obj == 2:
        _draw_plane(_flat(ax, n_obj), scene, 0, 1)
        ax.set(xlabel=scene.names[0], ylabel=scene.names[1])
        placement = {"loc": "best"}
    else:
        placement = draw_parallel(_flat(ax, n_obj), scene, None, legend)
    return _finish(ax, scene, legend, placement)


@checks.suggest_keywords
def plot_parallel_coordinates(
    data: Any,
    *,
    reference: Any = None,
    ax: "Axes | None" = None,
    normalize: bool | None = None,
    objectives: Sequence[str | int] | None = None,
    names: Sequence[str] | None = None,
    label: str | None = None,
    color: Any = None,
    color_by: str | None = None,
    legend: bool = True,
) -> "Axes":
    """Draw a line for each point, over a grey band for the reference's range.

    With `normalize`, each objective has its own scale, whose ends are written on it. Left out, that
    happens if one scale would flatten an objective. The other arguments are those of `plot_front`.
    """
    scene = gather(data, reference, objectives, names, label, color, _sets_on(ax), color_by)
    ax = _new_flat_axes(len(scene.names)) if ax is None else _flat(ax, len(scene.names))
    return _finish(ax, scene, legend, draw_parallel(ax, scene, normalize, legend))


@checks.suggest_keywords
def plot_scatter_matrix(
    data: Any,
    *,
    reference: Any = None,
    axes: Any = None,
    objectives: Sequence[str | int] | None = None,
    names: Sequence[str] | None = None,
    label: str | None = None,
    color: Any = None,
    color_by: str | None = None,
    legend: bool = True,
) -> np.ndarray:
    """Draw each pair of objectives once, in the lower triangle of a grid of axes.

    Takes and returns `axes` of shape (n_obj - 1, n_obj - 1). The other arguments are those of
    `plot_front`.
    """
    taken = 0 if axes is None else _sets_on(np.ravel(axes)[0])
    scene = gather(data, reference, objectives, names, label, color, taken, color_by)
    side = len(scene.names) - 1
    if axes is None:
        from matplotlib import pyplot

        inches = min(14, max(4.5, 1.7 * side))
        axes = pyplot.figure(figsize=(inches, inches), layout="constrained").subplots(side, side)
    if np.size(axes) != side**2:
        raise ValueError(
            f"{side + 1} objectives need {side} x {side} axes, not {np.size(axes)}. "
            f"Make them with figure.subplots({side}, {side})."
        )
    grid = np.reshape(axes, (side, side))
    for (row, column), ax in np.ndenumerate(grid):
        if column > row:
            ax.set_axis_off()
            continue
        _draw_plane(ax, scene, column, row + 1, scale=0.65)
        ax.locator_params(nbins=4)
        ax.tick_params(labelbottom=row == side - 1, labelleft=column == 0)
        ax.set_xlabel(scene.names[column] if row == side - 1 else "")
        ax.set_ylabel(scene.names[row + 1] if column == 0 else "")
    if legend:
        style.add_legend(grid[0, -1], grid[0, 0], loc="upper right")
    _finish(grid[0, 0], scene, False, {}, grid)
    return grid


def _new_flat_axes(n_obj: int) -> "Axes":
    return style.new_axes((max(5, 0.5 * n_obj), 3.75))


def _flat(ax: "Axes", n_obj: int) -> "Axes":
    if ax.name == "3d":
        raise ValueError(
            f"This plot of {n_obj} objectives needs flat axes. Leave out projection='3d', or give "
            "plot_front three of them with objectives=."
        )
    return ax


def _sets_on(ax: "Axes | None") -> int:
    """How many colours earlier calls have used, so that a second front gets another."""
    if ax is None:
        return 0
    drawn = [line for line in ax.lines if line.get_color() != style.REFERENCE_COLOR]
    return len({str(line.get_color()) for line in drawn})


def _draw_points(ax: "Axes", scene: Scene, columns: list[int], scale: float) -> None:
    if scene.reference is not None:
        shown = thin(scene.reference[:, columns], _MOST_REFERENCE_POINTS)
        grey: dict[str, Any] = {"color": style.REFERENCE_COLOR, "markeredgewidth": 0, "zorder": 1}
        ax.plot(*shown.T, "o", markersize=2.2 * scale, label="reference", **grey)
    crowded = scene.n_points > 600
    size = (3 if crowded else 4.2) * scale
    for points in scene.sets:
        if scene.shading is not None:
            look: dict[str, Any] = {
                "c": points.shades,
                "s": size**2,
                "marker": points.marker,
                "label": points.label,
            }
            look |= {"linewidths": 0 if points.feasible else 1, "alpha": 1, "plotnonfinite": True}
            ax.scatter(*points.f[:, columns].T, **look, **scene.shading.look)  # type: ignore[misc]
            continue
        ax.plot(
            *points.f[:, columns].T,
            linestyle="none",
            marker=points.marker,
            markersize=size,
            markeredgewidth=0 if points.feasible else 1,
            alpha=0.6 if crowded else 0.9,
            color=points.color,
            label=points.label,
        )


def _draw_plane(ax: "Axes", scene: Scene, x: int, y: int, scale: float = 1) -> None:
    _draw_points(ax, scene, [x, y], scale)
    style.tidy(ax)


def _draw_space(ax: Any, scene: Scene) -> None:
    _draw_points(ax, scene, [0, 1, 2], 0.9)
    ax.set(xlabel=scene.names[0], ylabel=scene.names[1], zlabel=scene.names[2])
    ax.view_init(elev=25, azim=45)  # faces a front that is minimised
    ax.set_box_aspect(None, zoom=0.8)  # a constrained layout leaves no room for the labels
    ax.locator_params(nbins=4)
    ax.tick_params(pad=0)
    ax.grid(False)
    for axis, shade in [(ax.xaxis, "#f9f9f9"), (ax.yaxis, "#f4f4f4"), (ax.zaxis, "#eeeeee")]:
        axis.set_pane_color(shade)
        axis.labelpad = 0


def _finish(
    ax: "Axes", scene: Scene, legend: bool, placement: dict[str, Any], grid: Any = None
) -> "Axes":
    if not scene.sets:
        style.say_empty(ax, "No points")
    elif scene.shading is not None:
        scene.shading.add_bar(ax if grid is None else grid)
    if legend:
        style.add_legend(ax, ax, **placement)
    return ax
