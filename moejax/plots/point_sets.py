"""Results, fronts and arrays, brought to the one form that the plots of fronts draw."""

import dataclasses
from collections.abc import Mapping, Sequence
from typing import Any

import numpy as np

from moejax.core import checks
from moejax.core.objectives import Description
from moejax.kernels.ranges import far_sides
from moejax.plots.shading import Shading
from moejax.plots.style import color_of, marker_of, plain


@dataclasses.dataclass(frozen=True, eq=False)
class PointSet:
    """Points (points, n_obj) that are drawn alike. The label is ready for matplotlib."""

    f: np.ndarray
    feasible: bool
    label: str | None
    color: Any
    marker: str
    shades: np.ndarray | None = None  # (points,), the values that colour them


@dataclasses.dataclass(frozen=True, eq=False)
class Scene:
    """All that one plot shows. The names are ready for matplotlib."""

    sets: list[PointSet]
    reference: np.ndarray | None
    names: list[str]
    shading: Shading | None = None

    @property
    def n_points(self) -> int:
        return sum(len(points.f) for points in self.sets)


def gather(
    data: Any,
    reference: Any,
    objectives: Sequence[str | int] | None,
    names: Sequence[str] | None,
    label: str | None,
    color: Any,
    first_style: int = 0,
    color_by: str | None = None,
) -> Scene:
    """Check the arguments of a plot of fronts, and keep the chosen objectives of finite points."""
    entries = dict(data) if isinstance(data, Mapping) else {label: data}
    if not entries:
        raise ValueError("There is nothing to plot: the dictionary of fronts is empty.")
    read = [read_points("data", entry) for entry in entries.values()]
    sizes = sorted({f.shape[1] for f, _, _ in read})
    if len(sizes) > 1:
        raise ValueError(f"These fronts have {sizes} objectives. Plot each size on its own axes.")
    (n_obj,) = sizes
    description = next((known for _, _, known in read if known), None)
    if names is None:
        names = description.objective_names if description else [f"f{m + 1}" for m in range(n_obj)]
    if isinstance(names, str) or len(names) != n_obj:
        raise ValueError(f"names must list a name for each of {n_obj} objectives, not {names!r}.")
    columns = _columns(objectives, [str(name) for name in names])
    if reference is not None:
        reference = read_points("reference", reference)[0]
        if reference.shape[1] != n_obj:
            raise ValueError(
                f"The reference has {reference.shape[1]} objectives and the front has {n_obj}. "
                "Give the reference set of the same problem."
            )
        reference = reference[:, columns] if len(reference) else None
    shading = None
    if color_by is not None:
        if color is not None:
            raise ValueError("Give either color or color_by.")
        shading = Shading.of(color_by, [fronts_in(entry) for entry in entries.values()])
    sets = []
    for index, (name, (f, feasible, _)) in enumerate(zip(entries, read, strict=True), first_style):
        shade = color_of(index) if color is None else color
        text = None if name is None else plain(name)
        f, is_off = within_scale(f[:, columns])
        for rows, note, marker in [
            (feasible & ~is_off, None, marker_of(index)),
            (~feasible & ~is_off, "infeasible", "x"),
            (feasible & is_off, "off the scale", "*"),
            (~feasible & is_off, "infeasible, off the scale", "+"),
        ]:
            if rows.any():
                entry = ", ".join(filter(None, [text, note])) if note else text
                shades = None if shading is None else shading.values[index - first_style][rows]
                is_feasible = bool(feasible[rows][0])
                sets.append(PointSet(f[rows], is_feasible, entry, shade, marker, shades))
    maximize = description.maximize if description else [False] * n_obj
    titles = [plain(names[m]) + " (max)" * maximize[m] for m in columns]
    return Scene(sets, reference, titles, shading)


def within_scale(f: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
    """The points with penalties such as 1e10 put just beyond the other values, and which moved."""
    sides = far_sides(f)
    is_off = np.count_nonzero(sides, axis=1) > 0
    if not is_off.any():
        return f, is_off
    near = np.where(sides == 0, f, np.nan)
    low, high = np.nanmin(near, axis=0), np.nanmax(near, axis=0)
    return np.clip(f, low - 0.1 * (high - low), high + 0.1 * (high - low)), is_off


def thin(points: np.ndarray, most: int) -> np.ndarray:
    """At most this many rows: the ends of each objective, then always the farthest from those.

    A random sample would look like noise, and a stride through a lattice would show stripes.
    """
    if len(points) <= most:
        return points
    spans = np.ptp(points, axis=0)
    scaled = np.ascontiguousarray(((points - points[0]) / np.where(spans > 0, spans, 1)).T, "f4")
    chosen = np.unique([points.argmin(axis=0), points.argmax(axis=0)]).tolist()
    gaps = np.full(len(points), np.inf, "f4")
    for count in range(most):
        if count == len(chosen):
            chosen.append(int(gaps.argmax()))
        np.minimum(gaps, ((scaled - scaled[:, [chosen[count]]]) ** 2).sum(axis=0), out=gaps)
    return points[np.unique(chosen[:most])]


def fronts_in(data: Any) -> list[Any] | None:
    """A front itself, or that of each run of a result. None for anything else."""
    if not isinstance(getattr(data, "description", None), Description):
        return None
    if hasattr(data, "columns"):
        return [data]
    return [(data[at] if at else data).front for at in np.ndindex(data.shape)]


def read_points(argument: str, data: Any) -> tuple[np.ndarray, np.ndarray, Description | None]:
    """The objectives (points, n_obj), which points are feasible, and what is known of them."""
    description = None
    if (fronts := fronts_in(data)) is not None:
        description = data.description
        none = np.zeros((0, len(description.objective_names)))
        f = np.concatenate([none, *(front.f for front in fronts)])
        feasible = np.concatenate([np.zeros(0, bool), *(front.feasible for front in fronts)])
    else:
        try:
            f = np.asarray(data, float)
        except (TypeError, ValueError):
            raise TypeError(
                f"{argument} must be a Result, a Front or an array (points, n_obj), not "
                f"{type(data).__name__}. To compare several, give a dictionary of them by label."
            ) from None
        if f.ndim < 2 or f.shape[-1] < 2:
            raise ValueError(
                f"{argument} has shape {f.shape}. Give a row for each point and a column for each "
                "of two or more objectives."
            )
        f = f.reshape(-1, f.shape[-1])
        feasible = np.ones(len(f), bool)
    finite = np.isfinite(f).all(axis=1)
    return f[finite], feasible[finite], description


def _columns(objectives: Sequence[str | int] | None, names: list[str]) -> list[int]:
    if objectives is None:
        return list(range(len(names)))
    if isinstance(objectives, str | int) or len(objectives) < 2:
        raise ValueError(f"objectives must list two or more names or indices, not {objectives!r}.")
    return [
        names.index(entry if entry in names else checks.choice("objective", entry, names))
        if isinstance(entry, str)
        else checks.whole("An index in objectives", entry, 0, len(names) - 1)
        for entry in objectives
    ]
