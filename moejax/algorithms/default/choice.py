"""What `auto` uses for a problem and a budget. No clock plays a part."""

from typing import Any

from moejax.core import gradients as derivatives
from moejax.core.layout import CONTINUOUS
from moejax.core.problem import Problem

_FEW = 500  # evaluations of a traced problem, which then must be costly
_GROWING = 2500  # evaluations, after which a population has its full size anyway
_MOST_MODELLED = 64  # variables, and also objectives and constraints together
_MOST_DIFFERENTIATED = 32  # objectives and constraints; each takes a backward pass
_MOST_FORWARD = 64  # variables; each takes a forward pass
_LEAST_ROUND = 4  # points; so up to four workers make the same run
_MANY = 100  # variables, from which an evolution strategy pays
_LEAST_STEPS = 10  # that it needs to get anywhere
_ROWS_A_CENTRE = 6  # the fewest


def choose(
    problem: Problem,
    evaluations: int | None,
    workers: int,
    size: int,
    model: bool | None,
    gradients: bool | None,
    grows: bool,
) -> tuple[dict[str, Any], str]:
    """The settings of `Auto` for the user's wishes, and a sentence that explains them."""
    budget = float("inf") if evaluations is None else evaluations
    no_model = _against_models(problem, budget, model, gradients)
    no_gradients = _against_gradients(problem, gradients)
    if no_model is None:
        reason = "evaluations are few" if problem.traceable else "calls may be costly"
        used = "Gaussian processes and then local models"
        because = "model=True" if model else reason
    elif no_gradients is None:
        used = "gradients"
        because = "gradients=True" if gradients else "JAX can differentiate the problem"
    else:
        used, because = "neither gradients nor models", f"{no_gradients} and {no_model}"
    settings = {"model": no_model is None, "gradients": bool(no_model and not no_gradients)}
    has_strategy = (
        has_many_reals(problem)
        and not (settings["model"] or gradients)
        and (problem.space.layout.has("unbounded") or not settings["gradients"])
        and budget >= _LEAST_STEPS * size >= _LEAST_STEPS * _ROWS_A_CENTRE * (problem.n_obj + 2)
    )
    if has_strategy:
        method = f"auto used an evolution strategy for the many variables, because {no_gradients}."
        if settings["gradients"]:
            method = f"auto used gradients, because {because}, or else an evolution strategy."
        return settings | {"round_unit": 0, "has_strategy": True}, method
    is_costly = settings["model"] or not problem.traceable or budget <= _GROWING
    unit = max(_LEAST_ROUND * (1 + settings["gradients"]), workers) * (grows and is_costly)
    method = f"auto used {used}, because {because}{'; it began in small rounds' * bool(unit)}."
    return settings | {"round_unit": unit}, method


def has_many_reals(problem: Problem) -> bool:
    """Whether the variables are `Parameters` or many, and all free to take any small step."""
    layout = problem.space.layout
    is_free = layout.columns_of("real", "log", "unbounded").all() and not problem.n_equalities
    is_many = layout.has("unbounded") or problem.n_var >= _MANY
    return bool(is_free and is_many and problem.functions.repair is None)


def _against_models(
    problem: Problem, budget: float, model: bool | None, gradients: bool | None
) -> str | None:
    """Why there are none, if so."""
    if problem.space.layout.has("permutation"):
        return _refused("model", model, "no model takes a permutation")
    if model is not None:
        return None if model else "model=False"
    if gradients or (problem.traceable and budget > _FEW):
        return f"the budget is over {_FEW} evaluations"
    if max(problem.n_var, problem.n_obj + problem.n_constraints) > _MOST_MODELLED:
        return f"models take up to {_MOST_MODELLED} variables and outputs"
    return None


def _against_gradients(problem: Problem, gradients: bool | None) -> str | None:
    if gradients is False:
        return "gradients=False"
    if not problem.space.layout.has(*CONTINUOUS):
        return _refused("gradients", gradients, "no variable is real")
    if problem.noisy and not gradients:
        return "the problem is noisy"
    if (mode := derivatives.mode(problem)) is None:
        return _refused("gradients", gradients, "JAX cannot differentiate the problem")
    if gradients:
        return None
    if problem.n_obj + problem.n_constraints > _MOST_DIFFERENTIATED:
        return f"gradients are taken of up to {_MOST_DIFFERENTIATED} objectives and constraints"
    if mode == "forward" and problem.n_var > _MOST_FORWARD:
        return "the problem has no reverse derivative"
    return None


def _refused(name: str, wish: bool | None, reason: str) -> str:
    if wish:
        raise ValueError(f"auto({name}=True) cannot be had, because {reason}. Leave out {name}=.")
    return reason
