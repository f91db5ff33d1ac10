"""What `minimize` returns."""

import dataclasses
import os
from collections.abc import Iterator
from typing import TYPE_CHECKING, Any

import jax
import numpy as np

from moejax.core import checks, side_outputs
from moejax.core.objectives import Description
from moejax.core.population import Population
from moejax.core.pytree import Pytree, static
from moejax.runs.front import Front, best_of, missing_attribute, unused_name
from moejax.runs.log_table import log_frame
from moejax.storage.values import stored

if TYPE_CHECKING:
    import pandas

    from moejax.plots.explorer.page import Page


@stored
class History(Pytree):
    """The population at the start, every few generations, and at the end.

    A run that stops early repeats its last record, so that all histories have one length.
    """

    generations: Any  # (..., records)
    evaluations: Any  # (..., records)
    f: Any  # (..., records, slots, n_obj), in the user's signs
    violation: Any  # (..., records, slots)
    valid: Any  # (..., records, slots)


@stored
class Result(Pytree):
    """The final populations of one run, or of a batch of runs along leading axes.

    The arrays are NumPy's, or JAX's if `minimize` ran inside jit or vmap. `result[3]` is one run.
    """

    x: Any  # (..., slots, n_var)
    f: Any  # (..., slots, n_obj), in the user's signs
    g: Any  # (..., slots, n_constraints)
    violation: Any  # (..., slots)
    valid: Any  # (..., slots); an empty slot holds placeholders
    evaluations: Any  # (...)
    failures: Any  # (...), the evaluations that failed
    generations: Any  # (...)
    seed: Any  # (...), or None if the runs were given keys
    history: History | None
    archived: Population | None  # the slots of `archive`, minimised
    algorithm: str = static()
    description: Description = static()
    fingerprint: str | None = static()  # of the problem, if all the runs had the same
    side_outputs: Any = None  # as they are stored; `aux` has them as arrays
    gradient_count: Any = None  # (...), or None if the runs could use none
    choice: str | None = static(default=None)  # what `auto` said of its method
    standard_error: Any = None  # of f, where it is a mean of noisy draws
    # For each run of a black box its `Calls`, or a function that gives them. They differ in length
    # and hold text, so they are no part of the pytree, and a mapped result has none.
    calls: dataclasses.InitVar[Any] = None

    def __post_init__(self, calls: Any = None) -> None:
        self._set(calls=calls)

    def with_calls(self, calls: list[Any] | None) -> "Result":
        copy = self.replace()
        copy._set(calls=calls)
        return copy

    def __getstate__(self) -> dict[str, Any]:
        return vars(self) | {"calls": self.read_calls()}

    def read_calls(self) -> list[Any] | None:
        """The `Calls` of each run, from which `log` is made; None if there is no log."""
        calls = vars(self).get("calls")
        return calls and [c() if callable(c) else c for c in calls]

    @property
    def log(self) -> "pandas.DataFrame":
        """A black box's calls, with a row for each, indexed by `id` in the order of asking.

        The columns are the variables, the objectives, g1, g2, ..., the scalar side outputs,
        `seconds`, and the cause of a `failure`. Many runs follow one another, and the columns
        `instance` and `seed` tell them apart.
        """
        import pandas

        tables = self.read_calls()
        if tables is None:
            raise ValueError(
                "This result has no log. One is kept by minimize for a BlackBox, by a Campaign, "
                "and by a Study with log=True. For a traced Problem, use history= or archive=."
            )
        frames = [log_frame(self.description, calls) for calls in tables]
        if (kept := sum(map(len, frames))) < (made := int(np.sum(self.evaluations))):
            checks.warn(
                f"The log has {kept:,} of the {made:,} calls. The others came after its limit, or "
                "before the run had a log."
            )
        if not self.shape:
            return frames[0]
        places = np.indices(self.shape).reshape(len(self.shape), -1)
        labels = {"instance": places[0]} if len(self.shape) > 1 else {}
        labels |= {"run": places[-1]} if self.seed is None else {"seed": np.ravel(self.seed)}
        if len(self.shape) == 1 and self.seed is not None and len(set(self.seed)) < len(self):
            labels = {"run": places[0]} | labels
        frame = pandas.concat(frames)
        for place, (name, values) in enumerate(labels.items()):
            frame.insert(place, unused_name(name, frame), np.repeat(values, list(map(len, frames))))
        return frame

    @property
    def aux(self) -> Any:
        """The side outputs (..., slots) of a problem that `has_aux`, and else None."""
        return side_outputs.readable(self.side_outputs)

    @property
    def gradients(self) -> Any:
        """How many of the evaluations (...) came with a gradient that the algorithm used."""
        return self.evaluations * 0 if self.gradient_count is None else self.gradient_count

    @property
    def method(self) -> str:
        """A sentence on what `auto` used, and why. For another algorithm, its name."""
        return self.choice or self.algorithm

    @property
    def problem(self) -> str:
        """The problem's name."""
        return self.description.name

    @property
    def shape(self) -> tuple[int, ...]:
        """The leading axes: () for one run."""
        return np.shape(self.evaluations)

    @property
    def front(self) -> Front:
        """The best set of the final population."""
        arrays = self.x, self.f, self.g, self.violation, self.side_outputs
        return self._front_of("front", *arrays, error=self.standard_error)

    @property
    def pooled_front(self) -> Front:
        """The best set of the final populations of all the seeds together."""
        if not self.shape or checks.is_traced(self.f):
            return self.front
        repeats_seed = self.seed is not None and len(np.unique(self.seed)) < np.size(self.seed)
        if self.fingerprint is None and (len(self.shape) > 1 or repeats_seed):
            raise ValueError(
                "These runs are of several instances, whose fronts cannot be pooled. Choose one "
                "instance first, as in result[0]."
            )
        arrays = self.x, self.f, self.g, self.violation, self.side_outputs, self.standard_error
        axes, count = self.violation.ndim, self.violation.size
        *pooled, error = jax.tree.map(lambda a: a.reshape(count, *a.shape[axes:]), arrays)
        return best_of(self.description, self.fingerprint, *pooled, error=error)

    def explore(self, path: str | os.PathLike[str] | None = None) -> "Page":
        """`Front.explore` for the pooled front, with what else the result knows.

        With a log, the page also has all that was evaluated, and the failures. With a log or a
        history, it has the hypervolume against evaluations, for up to 30 runs.
        """
        from moejax.runs.exploring import explore

        return explore(self, path)

    @property
    def archive(self) -> Front:
        """The best set of all that the run evaluated."""
        kept = self.archived
        if kept is None:
            raise ValueError("This run kept no archive. Give its size to minimize, as archive=.")
        f = self.description.flip(kept.reported_f)
        return self._front_of("archive", kept.x, f, kept.g, kept.violation, kept.aux)

    if not TYPE_CHECKING:

        def __getattr__(self, name):
            raise missing_attribute(self, name, "result.front")

    def __len__(self) -> int:
        if not self.shape:
            raise TypeError("This result is one run. For many, pass a list of seeds to minimize.")
        return self.shape[0]

    def __eq__(self, other: object) -> bool:
        """Runs can be equal though a black box's count of its calls differed at their start."""
        if not isinstance(other, Result):
            return NotImplemented
        return Pytree.__eq__(*(r.replace(fingerprint=None, choice=None) for r in (self, other)))

    __hash__ = Pytree.__hash__

    def __bool__(self) -> bool:
        return True

    def __iter__(self) -> Iterator["Result"]:
        return (self[index] for index in range(len(self)))

    def __getitem__(self, index: Any) -> "Result":
        len(self)
        # NumPy's own indexing refuses what is out of range or reaches past the batch axes.
        runs = np.arange(np.prod(self.shape)).reshape(self.shape)[index]
        chosen = np.unravel_index(runs, self.shape)
        taken, calls = jax.tree.map(lambda leaf: leaf[chosen], self), vars(self).get("calls")
        taken._set(calls=calls and [calls[run] for run in np.ravel(runs)])
        return taken

    def __repr__(self) -> str:
        title = f"{self.algorithm} on {self.problem}"
        if not isinstance(self.f, np.ndarray | jax.Array) or checks.is_traced(self.f):
            return f"Result({title}, traced)"
        parts = [f"{' x '.join(map(str, self.shape))} runs"] if self.shape else []
        if np.size(self.evaluations):
            low, high = int(np.min(self.evaluations)), int(np.max(self.evaluations))
            count = f"{low:,}" if low == high else f"{low:,} to {high:,}"
            parts.append(f"{count} evaluations{' each' if self.shape else ''}")
        if np.any(self.failures):
            parts.append(f"{int(np.sum(self.failures)):,} failed")
        infeasible = int((np.asarray(self.violation).min(axis=-1) > 0).sum())
        if not self.shape:
            parts.append(repr(self.front))
        elif infeasible:
            parts.append(f"{infeasible} without a feasible point")
        return f"Result({title}, {', '.join(parts)})"

    def _repr_html_(self) -> str | None:
        from moejax.plots.notebook import to_html

        return to_html(self)

    def _front_of(self, name: str, *arrays: Any, error: Any = None) -> Front:
        if checks.is_traced(arrays[0]):
            raise TypeError(
                f"result.{name} has no fixed size, so it does not exist under jit or vmap. "
                "Return the result, or use result.f with result.valid as a mask."
            )
        if self.shape:
            raise ValueError(
                f"This result holds runs of shape {self.shape}, and each has its own {name}. "
                f"Choose one, as in result[{', '.join('0' * len(self.shape))}].{name}."
                + " For the best of all seeds, use result.pooled_front."
                * (name == "front")
            )
        return best_of(self.description, self.fingerprint, *arrays, error=error)
