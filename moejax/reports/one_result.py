"""The parts of the report of one `Result`: its runs, its figures and its designs."""

from collections.abc import Iterator
from typing import Any

from moejax.plots.fronts import plot_front
from moejax.plots.notebook import run_columns
from moejax.reports.page import Section
from moejax.reports.scores import plot_convergence
from moejax.runs.convergence import has_course
from moejax.runs.front import Front
from moejax.runs.result import Result

_MOST_DESIGNS_LISTED = 20
_MOST_COLUMNS_LISTED = 60


def result_sections(result: Result, front: Front, figures: bool) -> list[Section]:
    import pandas

    sections = [Section("Runs", [result.method, pandas.DataFrame(run_columns(result))])]
    sections += [Section("Figures", _figures(result, front))] if figures else []
    return [*sections, Section("Designs", _designs(front))]


def _figures(result: Result, front: Front) -> Iterator[Any]:
    from matplotlib.figure import Figure

    def new_axes(projection: str | None = None) -> Any:
        return Figure(figsize=(6.5, 4.2), layout="constrained").add_subplot(projection=projection)

    yield "The front of all the runs together." if result.shape else "The front."
    yield plot_front(front, ax=new_axes("3d" if front.f.shape[1] == 3 else None)).figure
    if has_course(result) and front.feasible.any():
        yield "The hypervolume on that front's scale. Several runs give a median and quartiles."
        yield plot_convergence(result, ax=new_axes()).figure


def _designs(front: Front) -> Iterator[Any]:
    if not len(front):
        yield "The front has no points."
        return
    if not front.feasible.all():
        yield "No design is feasible. These violate the constraints least."
    yield "The knee:"
    yield front[[front.knee().index]].frame.iloc[:, -_MOST_COLUMNS_LISTED:]
    listed = front.select(_MOST_DESIGNS_LISTED)
    yield f"{len(listed)} of the {len(front):,} designs. front.csv and front.html have them all."
    yield listed.frame.iloc[:, -_MOST_COLUMNS_LISTED:]
