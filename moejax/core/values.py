"""Evaluated points as a user hands them over: to `tell`, or as a warm start."""

from typing import Any

import jax
import jax.numpy as jnp
import numpy as np

from moejax.core import checks, labels, precision, side_outputs
from moejax.core.evaluation import Evaluation, joined
from moejax.core.problem import Problem


def as_evaluation(
    problem: Problem, x: Any, f: Any, g: Any = None, h: Any = None, aux: Any = None
) -> Evaluation:
    """Check values that have a row for each point of x, and make them float arrays."""
    given = {"x": as_floats(problem.by_label(x))}
    count = len(given["x"]) if given["x"].ndim > 1 else 1
    widths = {"x": problem.n_var, "f": problem.n_obj, "g": problem.n_constraints, "h": 0}
    if h is not None:
        widths |= {"g": problem.n_constraints - problem.n_equalities, "h": problem.n_equalities}
    if g is None and widths["g"]:
        raise ValueError(
            f"Problem {problem.name!r} has {widths['g']} constraints, so f needs its g, "
            f"of shape ({count}, {widths['g']})."
        )
    for name, values in {"f": f, "g": g, "h": h}.items():
        names = problem.objective_names if name == "f" else _numbered(name, widths[name])
        values = np.zeros((count, 0)) if values is None else _in_rows_of(x, values)
        given[name] = labels.as_columns(values, names, f"{name} has the labels")
    arrays = {name: as_floats(values) for name, values in given.items()}
    for name, array in arrays.items():
        if array.shape != (count, widths[name]):
            raise ValueError(
                f"{name} has shape {array.shape}, but {problem!r} needs ({count}, {widths[name]}) "
                "here: one row for each point, with NaN in f where an evaluation failed."
            )
    if not precision.is_wide() and not checks.holds_tracer(given["f"]):
        _check_digits(np.asarray(given["f"], float), arrays["f"], problem)
    g = joined(arrays["g"], arrays["h"], problem.tolerance)
    return Evaluation(
        arrays["x"], arrays["f"], g, aux if aux is None else _as_aux(problem, aux, count)
    )


def _as_aux(problem: Problem, aux: Any, count: int) -> Any:
    aux = side_outputs.as_arrays(aux)
    blank = side_outputs.unknown(problem.functions.aux_form, count)
    found, expected = (jax.tree.map(np.shape, tree) for tree in (aux, blank))
    if found != expected:
        raise ValueError(
            f"aux has the shapes {found}, but {problem!r} needs {expected} here: what "
            "problem.evaluate(x, aux=True) gives, if the problem has has_aux=True."
        )
    return aux


def as_floats(values: Any) -> Any:
    if checks.holds_tracer(values):
        return jnp.asarray(values, float)
    with np.errstate(over="ignore"):  # too large a value becomes a failed evaluation
        return np.asarray(values, jnp.result_type(float))


def _numbered(letter: str, count: int) -> list[str]:
    return [f"{letter}{number + 1}" for number in range(count)]


def _in_rows_of(x: Any, values: Any) -> Any:
    """Two DataFrames with the same index are matched by it, as pandas would."""
    if not (labels.is_pandas(x) and labels.is_pandas(values) and values.index.is_unique):
        return values
    return values.loc[x.index] if set(x.index) == set(values.index) else values


def _check_digits(exact: np.ndarray, rounded: np.ndarray, problem: Problem) -> None:
    for name, before, after in zip(problem.objective_names, exact.T, rounded.T, strict=True):
        finite = np.isfinite(after)
        # A population that has converged on a plateau differs in float64's last digits alone.
        spread = finite.any() and np.ptp(before[finite]) > 1e-13 * abs(before[finite]).max()
        if spread and 4 * len(np.unique(after[finite])) <= len(np.unique(before[finite])):
            checks.warn(
                f"This run is in float32, which cannot tell the values of {name} apart. Start it "
                "on a Problem without functions or on a BlackBox, outside jit, or set "
                "JAX_ENABLE_X64=1."
            )
