"""What to write in place of the arguments that `minimize` is often given and does not take."""

import functools
import inspect
from collections.abc import Callable
from typing import Any

from moejax import algorithms
from moejax.algorithms.registry import recipe_named
from moejax.core import checks
from moejax.core.checks import Arguments, Returned

_INSTEAD = {
    "seeds": "seed=range(30) for thirty runs, or seed=30 for one",
    "n_gen": "generations=, which does not count the first population",
    "n_eval": "evaluations=",
    "n_evals": "evaluations=",
    "verbose": "progress=True",
    "save_history": "history=1",
}


def with_hints(function: Callable[Arguments, Returned]) -> Callable[Arguments, Returned]:
    known, checked = inspect.signature(function).parameters, checks.suggest_keywords(function)

    @functools.wraps(function)
    def hinting(*args: Arguments.args, **kwargs: Arguments.kwargs) -> Returned:
        # pymoo's budget is the third argument, and the second where the algorithm is left out.
        misplaced = [*args[2:], *(each for each in args[1:2] if isinstance(each, tuple))]
        for budget in misplaced + [kwargs[name] for name in kwargs if name == "termination"]:
            raise TypeError(f"minimize takes its budget by name. Write {_as_budget(budget)}.")
        for name in [name for name in kwargs if name not in known]:
            if instead := _INSTEAD.get(name) or _as_setting(name, kwargs[name], args, kwargs):
                raise TypeError(f"minimize has no argument {name!r}. Write {instead}.")
        return checked(*args, **kwargs)

    return hinting


def _as_budget(budget: Any) -> str:
    match budget:
        case ("n_gen" | "n_iter", int(count)):
            return f"generations={max(count - 1, 0)}: pymoo's {count} count the first population"
        case ("n_eval" | "n_evals", count):
            return f"evaluations={count}"
        case ("time", _):
            return "time_limit= in seconds, with generations=math.inf"
    return "generations=, evaluations=, patience= or time_limit="


def _as_setting(name: str, value: Any, args: tuple[Any, ...], kwargs: dict[str, Any]) -> str | None:
    given = args[1] if len(args) > 1 else kwargs.get("algorithm")
    for owner in [getattr(given, "name", given), *algorithms.names(gradients=True)]:
        if (
            owner in algorithms.names(gradients=True)
            and name in inspect.signature(recipe_named(owner)).parameters
        ):
            shown = repr(value) if isinstance(value, int | float | str) else "..."
            call = f"moejax.algorithms.{owner.replace('-', '_')}({name}={shown})"
            return f"it as a setting of the algorithm: minimize(problem, {call})"
    return None
