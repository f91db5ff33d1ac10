"""A run's best set on the host, in the user's own terms, and one design from it."""

import dataclasses
import operator
import os
from typing import TYPE_CHECKING, Any, overload

import jax
import numpy as np

from moejax.core import checks, labels, side_outputs
from moejax.core.layout import plain
from moejax.core.objectives import Description
from moejax.core.problem import Problem
from moejax.core.state import State
from moejax.indicators.subsets import select
from moejax.interop.files.tables import write_table
from moejax.kernels.host_dominance import is_nondominated
from moejax.runs import choice

if TYPE_CHECKING:
    import pandas

    from moejax.plots.explorer.page import Page


@dataclasses.dataclass(frozen=True, eq=False)
class Design:
    """One row of a front. `variables` and `objectives` are named, typed and in the user's signs."""

    index: int
    variables: Any
    objectives: dict[str, float]
    feasible: bool
    x: np.ndarray = dataclasses.field(repr=False)
    f: np.ndarray = dataclasses.field(repr=False)
    aux: Any = dataclasses.field(default=None, repr=False)  # its side outputs


@dataclasses.dataclass(frozen=True, eq=False, repr=False)
class Front:
    """The different non-dominated points of a run, in order of their objectives.

    If no point is feasible, these are the least violating ones. `front[i]` is a `Design`, and a
    slice, a list of numbers or a mask gives a smaller front.
    """

    x: np.ndarray  # (points, n_var)
    f: np.ndarray  # (points, n_obj), in the user's signs
    g: np.ndarray  # (points, n_constraints)
    violation: np.ndarray  # (points,)
    description: Description
    fingerprint: str | None = None  # of the problem that gave f and g
    side_outputs: Any = None  # as they are stored; `aux` has them as arrays
    standard_error: np.ndarray | None = None  # of f, where it is a mean of noisy draws

    @staticmethod
    def of(problem: Problem, state: State) -> "Front":
        """The front of a run that is driven by `step`, or by ask and tell."""
        if not isinstance(problem, Problem) or not isinstance(state, State):
            raise TypeError("Front.of takes a Problem and then a State. A result has `.front`.")
        members, flip = state.population, problem.description.flip
        if members.x.shape[1:] + members.f.shape[1:] != (problem.n_var, problem.n_obj):
            raise ValueError(f"This state is not that of one run on {problem!r}.")
        aux = members.aux if problem.traceable else None  # only `minimize` keeps a black box's
        arrays = members.x, flip(np.asarray(members.f)), members.g, members.violation, aux
        return best_of(problem.description, None, *arrays, error=state.memory.get("standard_error"))

    @property
    def aux(self) -> Any:
        """The side outputs of a problem that `has_aux`, with a row for each point; else None."""
        return side_outputs.readable(self.side_outputs)

    @property
    def feasible(self) -> np.ndarray:
        """A flag for each point. They are all alike."""
        return self.violation <= 0

    @property
    def variables(self) -> Any:
        """The named, typed variables, with a leading axis over the points."""
        return self.description.layout.decode(self.x)

    @property
    def objectives(self) -> dict[str, np.ndarray]:
        return dict(zip(self.description.objective_names, self.f.T, strict=True))

    @property
    def columns(self) -> dict[str, np.ndarray]:
        """The variables, objectives, g1, g2, ..., violation, feasible and scalar side outputs.

        Standard errors, if there are any, have names such as `f1_standard_error`.
        """
        own = self.description.layout.decode_columns(self.x) | self.objectives
        added = {f"g{number}": column for number, column in enumerate(self.g.T, 1)}
        added |= {"violation": self.violation, "feasible": self.feasible}
        if self.standard_error is not None:
            names = (f"{name}_standard_error" for name in self.objectives)
            added |= dict(zip(names, self.standard_error.T, strict=True))
        for name, column in [*added.items(), *side_outputs.columns(self.aux).items()]:
            own[unused_name(name, own)] = column
        return own

    @property
    def frame(self) -> "pandas.DataFrame":
        """`columns` as a DataFrame, with a row for each point."""
        import pandas

        return pandas.DataFrame(self.columns)

    def to_csv(self, path: str | os.PathLike[str]) -> None:
        """Write `columns`. `minimize` takes the file as `initial`."""
        write_table(path, self.columns)

    def plot(self, **options: Any) -> Any:
        """Draw the front as suits its number of objectives. The options are `plot_front`'s."""
        from moejax.plots.fronts import plot_front

        return plot_front(self, **options)

    def explore(self, path: str | os.PathLike[str] | None = None) -> "Page":
        """A page to choose a design in, which is one HTML file and works offline.

        It has a scatter plot, parallel coordinates and a table. A limit set in one holds in all,
        and the selection downloads as CSV. The page is written if there is a `path`, and a notebook
        shows it in place. `Result.explore` adds the log and the run's progress.
        """
        from moejax.plots.explorer.contents import front_contents
        from moejax.plots.explorer.page import make_page

        return make_page(front_contents(self), path)

    def select(self, count: int) -> "Front":
        """At most `count` points that best stand for this front, by `moejax.select`."""
        return self[select(self._minimized, count)]

    def knee(self) -> Design:
        """The design where the front bulges most, with each objective scaled to its range."""
        return self[choice.knee(self._minimized)]

    def by_weights(self, weights: Any) -> Design:
        """The best design for a weight on each scaled objective, as a list or by name."""
        return self[choice.by_weights(self._minimized, self._in_order("weights", weights))]

    def nearest_to(self, target: Any) -> Design:
        """The design nearest to these objective values, given as a list or by name."""
        target = self._in_order("target", target)
        values = np.asarray(target)
        if values.shape == self.f.shape[1:] and values.dtype.kind in "iuf":  # else it is refused
            target = self.description.flip(values.astype(float))
        return self[choice.nearest_to(self._minimized, target)]

    if not TYPE_CHECKING:

        def __getattr__(self, name):
            raise missing_attribute(self, name, "front")

    def __len__(self) -> int:
        return len(self.x)

    @overload
    def __getitem__(self, index: int) -> Design: ...

    @overload
    def __getitem__(self, index: slice | list[int] | np.ndarray) -> "Front": ...

    def __getitem__(self, index: Any) -> "Design | Front":
        if isinstance(index, str | tuple):
            raise TypeError(
                f"A front takes the numbers of its points, not {index!r}. For a column, use "
                "front.columns[name] or front.f[:, 0]."
            )
        if isinstance(index, slice) or np.ndim(index):
            rows = np.arange(len(self))[index]
            names = "x", "f", "g", "violation", "side_outputs", "standard_error"
            arrays = {name: getattr(self, name) for name in names}
            return dataclasses.replace(self, **jax.tree.map(lambda leaf: leaf[rows], arrays))
        if not -len(self) <= operator.index(index) < len(self):
            raise IndexError(f"This front has {len(self)} points, so there is no point {index}.")
        index = range(len(self))[index]
        x, f = self.x[index], self.f[index]
        objectives = dict(zip(self.description.objective_names, f.tolist(), strict=True))
        variables = plain(self.description.layout.decode(x))
        aux = jax.tree.map(lambda leaf: leaf[index], self.aux)
        return Design(index, variables, objectives, bool(self.feasible[index]), x, f, aux)

    def __repr__(self) -> str:
        if not len(self):
            return "Front(no points: every evaluation failed, or none was picked)"
        ranges = [f"{name} {f.min():.4g} to {f.max():.4g}" for name, f in self.objectives.items()]
        shown = ", ".join(ranges if len(ranges) <= 4 else [*ranges[:3], "..."])
        kind = "" if self.feasible.all() else "infeasible "
        return f"Front({len(self)} {kind}point{'s' * (len(self) != 1)}: {shown})"

    def _repr_html_(self) -> str | None:
        from moejax.plots.notebook import to_html

        return to_html(self)

    @property
    def _minimized(self) -> np.ndarray:
        return self.description.flip(self.f)

    def _in_order(self, argument: str, values: Any) -> Any:
        if (labelled := labels.as_dict(values)) is None:
            return values
        names = self.description.objective_names
        given = {checks.choice("objective", name, names): labelled[name] for name in labelled}
        for name in [name for name in names if name not in given]:
            raise ValueError(f"{argument} has no value for {name!r}. Give one for each objective.")
        return [given[name] for name in names]


def missing_attribute(owner: Any, name: str, front: str) -> AttributeError:
    """The error for a name that `owner` lacks. `front` is how the user reaches the front."""
    field = {"X": ".x", "F": ".f", "G": ".g", "H": ".g", "CV": ".violation", "opt": ""}.get(name)
    hint = "" if field is None else f" pymoo's {name} is {front}{field} here."
    return AttributeError(f"A {type(owner).__name__} has no {name!r}.{hint}", name=name, obj=owner)


def unused_name(name: str, taken: Any) -> str:
    """`name`, with underscores after it if one of the user's columns has it."""
    return unused_name(f"{name}_", taken) if name in taken else name


def best_of(
    description: Description, fingerprint: str | None, *arrays: Any, error: Any = None
) -> Front:
    """The front of a population's x, f in the user's signs, g, violation and side outputs."""
    x, f, g, violation, *rest = jax.tree.map(np.asarray, (*arrays, error))
    rows = best_rows(x, description.flip(f), violation)
    rest = jax.tree.map(lambda leaf: leaf[rows], rest)
    return Front(x[rows], f[rows], g[rows], violation[rows], description, fingerprint, *rest)


def best_rows(x: np.ndarray, f: np.ndarray, violation: np.ndarray) -> np.ndarray:
    """The rows that make the front of a population with minimised f, in order of f."""
    rows = np.flatnonzero((violation == violation.min()) & np.isfinite(violation))
    if len(rows) > 1:
        rows = rows[is_nondominated(f[rows].astype(float), keep_equal=True)]
    rows = rows[np.lexsort(f[rows].T[::-1])]
    # Each point as one string of bytes, which is quick to sort. Adding 0 makes −0 the same as 0.
    points = np.ascontiguousarray(x[rows] + 0).view(f"V{x.itemsize * x.shape[1]}")
    return rows[np.sort(np.unique(points, return_index=True)[1])]
