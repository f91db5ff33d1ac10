"""The forms that `minimize` takes as `initial`, turned into those of `Algorithm.start`."""

import os
from typing import Any

import jax
import numpy as np

from moejax.algorithms import first_population
from moejax.core import precision
from moejax.core.evaluation import Evaluation
from moejax.core.layout import Layout
from moejax.core.problem import Problem
from moejax.core.state import State
from moejax.runs.front import Front
from moejax.runs.result import Result
from moejax.runs.saving import load
from moejax.runs.start_table import read_start
from moejax.storage import identity, migrations
from moejax.storage.spot_check import gives_values


def starts_for(
    problem: Problem,
    initial: Any,
    reevaluate: bool,
    count: int,
    began_in_float32: bool = False,
    trusted: bool = False,
) -> list[Any]:
    """The checked start of each of `count` runs. A batch of as many runs gives each its own.

    `trusted` takes a result's values for this problem's, whatever its fingerprint.
    """
    with precision.widened(not problem.traceable and not began_in_float32):
        problem.space.warn_of_order(initial)
        if isinstance(initial, str | os.PathLike):
            saved = os.fspath(initial).endswith(".npz") or os.path.isdir(initial)
            initial = load(initial) if saved else read_start(problem, initial)
        if isinstance(initial, State) and np.ndim(initial.generation):
            initial = result_of_state(problem, initial)
        is_batch = isinstance(initial, Result) and initial.shape
        if is_batch and initial.shape != (count,):
            raise ValueError(
                f"initial holds runs of shape {initial.shape}, but there are {count} seeds. "
                "Give as many seeds as runs, or start all from one run, as in initial=result[0]."
            )
        is_stored = isinstance(initial, Result | Front)
        keeps_values = not reevaluate and (
            trusted or not is_stored or has_values_of(problem, initial)
        )
        if is_batch:
            return [_checked(problem, run, keeps_values) for run in initial]
        return [_checked(problem, initial, keeps_values)] * count


def result_of_state(problem: Problem, state: State) -> Result:
    """The members of a state, or of a batch of them. No fingerprint vouches for their values."""
    members = state.members
    if (members.x.shape[-1], members.f.shape[-1]) != (problem.n_var, problem.n_obj):
        raise ValueError(f"This state is not that of a run on {problem!r}.")
    f = problem.description.flip(members.reported_f)
    return Result(
        *(members.x, f, members.g, members.violation, members.valid),
        *(state.evaluations, state.failures, state.generation),
        seed=None,
        history=None,
        archived=None,
        algorithm="state",
        description=problem.description,
        fingerprint=None,
        side_outputs=members.aux,
        standard_error=state.memory.get("standard_error"),
    )


def has_values_of(problem: Problem, result: Result | Front) -> bool:
    """Values from another problem, or from an earlier form of this one, would be wrong."""
    widths = tuple(values.shape[-1] for values in (result.x, result.f, result.g))
    if result.fingerprint is None or widths != (
        problem.n_var,
        problem.n_obj,
        problem.n_constraints,
    ):
        return False
    stored = migrations.fingerprint(result.fingerprint, problem)
    same = identity.is_known_to_be_same(stored, identity.problem_identity(problem))
    if same is not None or precision.is_tracing() or identity.fingerprint(problem) is None:
        return bool(same)
    has_same_variables = result.description.layout.to_json() == problem.space.layout.to_json()
    lacks_aux = problem.functions.has_aux and result.side_outputs is None
    return has_same_variables and not lacks_aux and gives_values(problem, _points(result))


def _points(result: Result | Front) -> Evaluation:
    points = jax.tree.map(np.asarray, Evaluation(result.x, result.f, result.g, result.side_outputs))
    return points.take(np.isfinite(result.violation))


def _checked(problem: Problem, initial: Any, keeps_values: bool) -> Any:
    aux = None
    if isinstance(initial, Result | Front):
        points, layout = _points(initial), initial.description.layout
        aux = points.aux if problem.functions.has_aux else None
        initial = (
            (points.x, points.f, points.g)
            if keeps_values
            else _translated(points.x, layout, problem)
        )
    memory = first_population.remember(problem, initial)
    given = first_population.given(memory)
    return given.replace(aux=aux) if given and keeps_values else memory.get("initial_x")


def _translated(x: np.ndarray, earlier: Layout, problem: Problem) -> np.ndarray:
    """The same designs as points of `problem`, whose variables may have been edited since."""
    layout = problem.space.layout
    if earlier.is_named and layout.is_named:
        columns = earlier.decode_columns(x.astype(float))
        for name in [name for name in layout.column_names if name not in columns]:
            raise ValueError(
                f"initial has no variable {name!r}: it has {', '.join(list(columns)[:8])}. Pass a "
                "dict with a column for each variable, or its .x if only the names have changed."
            )
    elif earlier.n_var == layout.n_var and not (earlier.is_vector or layout.is_vector):
        values = earlier.decode_columns(x.astype(float)).values()
        columns = dict(zip(layout.column_names, values, strict=True))
    else:
        return x
    is_same = earlier.blocks == layout.blocks and earlier.column_names == layout.column_names
    return x if is_same else layout.encode_columns(columns)  # a logarithm's last bit would change
