"""Finding an indicator, an algorithm or a problem in a study's frame by what the user calls it."""

import dataclasses
from collections.abc import Iterable
from typing import TYPE_CHECKING, Any

import numpy as np

from moejax import indicators
from moejax.core import checks

if TYPE_CHECKING:
    import pandas

ProblemKey = tuple[str, int]
"""A problem's label and its number of objectives."""

_KEYS = ["problem", "n_obj", "algorithm"]
COSTS = ("seconds", "evaluations", "failures")
_TITLES = {"igd": "IGD", "igd_plus": "IGD+", "gd": "GD", "hv": "HV", "hv_fixed": "HV, fixed scale"}
_TITLES |= {"hv_ideal": "HV, from the ideal point"}
_TITLES |= {"hv_platemo": "HV, as in PlatEMO", "hausdorff": "Averaged Hausdorff distance"}


@dataclasses.dataclass(frozen=True)
class Measure:
    """A column of scores, and how to read it."""

    column: str
    higher_is_better: bool
    needs_reference: bool

    @property
    def title(self) -> str:
        if self.column in (*indicators.names(), *COSTS):
            return _TITLES.get(self.column, self.column.replace("_", " ").capitalize())
        return self.column

    @property
    def caption(self) -> str:
        return f"{self.title} ({'higher' if self.higher_is_better else 'lower'} is better)"

    def scores(self, rows: "pandas.DataFrame") -> np.ndarray:
        return rows[self.column].to_numpy(float, na_value=np.nan)


def find_measure(frame: "pandas.DataFrame", name: str, higher_is_better: bool | None) -> Measure:
    """The frame's column for an indicator's name or alias, a cost, or a column of the user's."""
    for key in [key for key in _KEYS if key not in frame]:
        raise ValueError(f"The frame has no column {key!r}. It needs {', '.join(_KEYS)}.")
    columns = [str(c) for c in frame if c not in (*_KEYS, "seed", "generation", "feasible")]
    known = _indicator(name)
    same = [column for column in columns if known and _indicator(column) is known]
    if name not in columns and not same and known:
        raise ValueError(
            f"This study has no {known.name} scores, only {', '.join(columns)}. "
            "Add it to the study's indicators and run the study again."
        )
    column = same[0] if same and name not in columns else find_label("indicator", name, columns)
    if higher_is_better is None:
        if not known and column not in COSTS:
            raise ValueError(f"Say which way {column!r} is better, with higher_is_better=.")
        higher_is_better = bool(known and known.higher_is_better)
    higher_is_better = checks.flag("higher_is_better", higher_is_better)
    return Measure(column, higher_is_better, bool(known and known.needs_reference))


def find_label(role: str, name: Any, labels: Iterable[str]) -> str:
    """The label that is written so, or else the one that differs only in letter case."""
    labels = list(labels)
    return name if name in labels else checks.choice(role, name, labels)


def algorithms_in(frame: "pandas.DataFrame") -> list[str]:
    return [str(label) for label in frame["algorithm"].unique()]


def problems_in(frame: "pandas.DataFrame") -> list[ProblemKey]:
    pairs = frame[["problem", "n_obj"]].drop_duplicates().itertuples(index=False)
    return [(str(problem), int(n_obj)) for problem, n_obj in pairs]


def find_problem(keys: list[ProblemKey], problem: str | None, n_obj: int | None) -> ProblemKey:
    """The one problem that fits. What leaves no choice may be None."""
    labels = list(dict.fromkeys(label for label, _ in keys))
    if problem is None and len(labels) != 1:
        raise ValueError(f"Say which problem, with problem=. Choose from: {', '.join(labels)}.")
    label = labels[0] if problem is None else find_label("problem", problem, labels)
    sizes = [size for other, size in keys if other == label]
    if n_obj not in sizes and (n_obj is not None or len(sizes) > 1):
        raise ValueError(f"{label!r} was run with {sizes} objectives. Choose one with n_obj=.")
    return label, sizes[0] if n_obj is None else n_obj


def rows_by_cell(frame: "pandas.DataFrame") -> dict[tuple[str, int, str], np.ndarray]:
    """The positions of the rows of each problem, number of objectives and algorithm."""
    groups = frame.groupby(_KEYS, sort=False, observed=True).indices
    return {(str(p), int(m), str(a)): rows for (p, m, a), rows in groups.items()}


def _indicator(name: str) -> Any:
    try:
        return indicators.get(name)
    except ValueError:
        return None
