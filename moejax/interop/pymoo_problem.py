"""A pymoo problem as a black box."""

import copy
import hashlib
import inspect
from typing import Any

import numpy as np

from moejax.core import checks
from moejax.core.variables import Binary, Categorical, Integer, Real
from moejax.evaluators.black_box import BlackBox

_TAKEN = {"fn", "lower", "upper", "n_obj", "n_constraints", "n_equalities", "batched"}
_SETTINGS = [
    p for p in inspect.signature(BlackBox).parameters if p not in {*_TAKEN, "data", "noisy"}
]
# Attributes of every pymoo problem that say how it is run, not what it computes.
_MACHINERY = {"elementwise_func", "elementwise_runner", "callback", "vtype", "cache"}


def from_pymoo(problem: Any, **settings: Any) -> BlackBox:
    """Wrap an instance of a pymoo problem: vectorised or elementwise, with bounds or with `vars`.

    A `vtype` of int or bool gives integer or binary variables. The problem's `pareto_front` is not
    used, since some download theirs; pass `front=` to score against one.

    Args:
        settings: Arguments of `BlackBox`, such as `workers`, `timeout`, `name` and `version`.
            `variables` replaces the declared ones, as `Permutation(n)` must for a tour. One of
            pymoo's own problems takes its version from pymoo's and from its attributes.
    """
    checks.keywords("from_pymoo", settings, _SETTINGS)
    if not any(kind.__module__ == "pymoo.core.problem" for kind in type(problem).__mro__):
        raise TypeError(
            f"from_pymoo takes an instance of a pymoo Problem, not {problem!r}. "
            "For example: from_pymoo(pymoo.problems.get_problem('osy'))."
        )
    declared = getattr(problem, "vars", None) or {}
    # Point by point, one failure loses one point. A runner of the user's own needs the batch.
    looped = type(problem.elementwise_runner).__name__ == "LoopedElementwiseEvaluation"
    if (
        problem.elementwise
        and not looped
        and (settings.get("workers") not in (None, 1) or {"timeout", "executor"} & _given(settings))
    ):
        problem, looped = _without_runner(problem), True
    batched = not (problem.elementwise and looped)
    name = problem.name() if callable(problem.name) else problem.name
    if "variables" not in settings:
        named = {key: _variable(key, variable) for key, variable in declared.items()}
        settings["variables"] = named or _vector(problem)
    return BlackBox(
        _function(problem, declared, batched),
        n_obj=problem.n_obj,
        n_constraints=problem.n_ieq_constr,
        n_equalities=problem.n_eq_constr,
        batched=batched,
        **({"name": name, "version": _version(problem)} | settings),
    )


def _given(settings: dict[str, Any]) -> set[str]:
    return {name for name, value in settings.items() if value is not None}


def _without_runner(problem: Any) -> Any:
    """A pool cannot be sent to a worker, and the workers do its job."""
    from pymoo.core.problem import LoopedElementwiseEvaluation

    problem = copy.copy(problem)
    problem.elementwise_runner = LoopedElementwiseEvaluation()
    return problem


def _function(problem: Any, declared: dict[str, Any], batched: bool) -> Any:
    options = {
        key: dict(zip(_labels(variable.options), variable.options, strict=True))
        for key, variable in declared.items()
        if hasattr(variable, "options")
    }
    wanted = ["F"] + ["G"] * bool(problem.n_ieq_constr) + ["H"] * bool(problem.n_eq_constr)

    def point(values: Any) -> dict[str, Any]:
        pairs = zip(declared, values, strict=True)
        return {key: options[key][value] if key in options else value for key, value in pairs}

    def evaluate(x: Any) -> tuple[np.ndarray, ...]:
        if declared:
            columns = [x[key].tolist() if batched else [x[key]] for key in declared]
            x = np.array([point(values) for values in zip(*columns, strict=True)], object)
        elif not batched:
            x = x[None]
        # pymoo's own wrappers count on being asked for all three.
        out = problem.evaluate(x, return_values_of=["F", "G", "H"], return_as_dictionary=True)
        return tuple(out[key] for key in wanted)

    return evaluate


def _vector(problem: Any) -> Any:
    if problem.n_var < 1:
        raise ValueError("This pymoo problem declares no variables. Give it n_var or vars.")
    kind = np.dtype(problem.vtype or float).kind
    if kind == "b":
        return Binary(problem.n_var)
    if problem.xl is None or problem.xu is None:
        raise ValueError("This pymoo problem has no bounds. Give it finite xl and xu.")
    if kind in "iu":
        return Integer(np.ceil(problem.xl), np.floor(problem.xu), problem.n_var)
    return Real(problem.xl, problem.xu, shape=problem.n_var)


def _variable(name: str, variable: Any) -> Any:
    from pymoo.core import variable as kinds

    match variable:
        case kinds.Choice():
            return Categorical(_labels(variable.options))
        case kinds.Binary():
            return Binary()
        case kinds.Integer():
            return Integer(*variable.bounds)
        case kinds.Real():
            return Real(*variable.bounds)
    raise TypeError(f"Variable {name!r} must be pymoo's Real, Integer, Binary or Choice.")


def _labels(options: Any) -> list[Any]:
    """The options themselves if a result can store them, and otherwise a name for each."""
    values = [option.item() if isinstance(option, np.generic) else option for option in options]
    if all(isinstance(v, str | int | float | None) for v in values):
        return values
    return [f"{i}: {getattr(v, '__name__', type(v).__name__)}" for i, v in enumerate(values)]


def _version(problem: Any) -> str | None:
    """None unless all that the problem computes follows from pymoo's code and plain attributes."""
    if not type(problem).__module__.startswith("pymoo."):
        return None
    import pymoo

    hashed = hashlib.sha256(f"{type(problem).__module__}.{type(problem).__name__}".encode())
    for name, value in sorted(vars(problem).items()):
        if name in _MACHINERY or value is None or (isinstance(value, dict) and not value):
            continue
        try:
            array = np.asarray(value)
        except ValueError:
            return None
        if array.dtype == object:
            return None
        hashed.update(f"{name}{array.dtype}{array.shape}".encode() + array.tobytes())
    return f"pymoo {pymoo.__version__}, {hashed.hexdigest()[:16]}"
