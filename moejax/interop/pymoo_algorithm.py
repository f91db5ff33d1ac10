"""A pymoo algorithm as one of ours. `runs/engines/pymoo.py` makes its runs."""

import copy
import hashlib
import math
import types
from collections.abc import Iterator
from typing import Any, NoReturn

import numpy as np

from moejax.algorithms.base import Algorithm
from moejax.core.budget import Costs
from moejax.core.problem import Problem
from moejax.core.pytree import static
from moejax.core.state import State
from moejax.storage.source import Reach

# Each run sets these for itself, or they only say what pymoo prints.
_OVERRULED = {"seed": None, "termination": None, "output": None, "display": None}
_OVERRULED_FLAGS = {"verbose": False, "save_history": False}


class PymooAlgorithm(Algorithm):
    """What `from_pymoo_algorithm` returns. Its steps are pymoo's, so it has no pure transitions."""

    template: Any = static()  # never run: each run takes a copy
    pymoo: str = static()  # what stored runs know it by

    def costs(self, problem: Problem) -> Costs:
        # Any number of whole batches of children is then a whole number of steps.
        size = self.size(problem)
        step = math.gcd(size, int(getattr(self.template, "n_offsprings", None) or size))
        return Costs(size, step, size // step)

    def asked_count(self, problem: Problem, state: State) -> int:
        return 0  # pymoo asks for its own batches

    def scratch_floats(self, problem: Problem) -> int:
        return 0

    def _refuse(self, *args: Any, **kwargs: Any) -> NoReturn:
        raise TypeError(
            f"{self.name} is pymoo's Python code, so it runs only in minimize, a Study or tune, "
            "and not under jit or vmap. To ask and tell, use the pymoo algorithm itself."
        )

    start = ask = tell = begin = breed = survive = _refuse

    def __repr__(self) -> str:
        return f"from_pymoo_algorithm({type(self.template).__name__}, name={self.name!r})"


def from_pymoo_algorithm(algorithm: Any, name: str | None = None) -> PymooAlgorithm:
    """Wrap an instance of a pymoo algorithm, for `minimize`, a `Study` or `tune`.

    Each run takes a fresh copy, with the run's seed and budget in place of its own seed and
    termination. It stops before a batch of points that would exceed the budget. For discrete
    variables, give it pymoo's operators for them. Stored runs are found again only with the same
    settings, operators and release of pymoo.

    Args:
        name: Its label in results. By default, "pymoo-" and the name of its class.

    Example:
        >>> import moejax as mj
        >>> from pymoo.algorithms.moo.nsga2 import NSGA2
        >>> rival = mj.from_pymoo_algorithm(NSGA2(pop_size=20))
        >>> mj.minimize("zdt1", rival, evaluations=110, seed=range(2))
        Result(pymoo-nsga2 on zdt1, 2 runs, 100 evaluations each)
    """
    if not any(kind.__module__ == "pymoo.core.algorithm" for kind in type(algorithm).__mro__):
        raise TypeError(
            f"from_pymoo_algorithm takes an instance of a pymoo algorithm, such as "
            f"NSGA2(pop_size=100), not {algorithm!r}. For a pymoo problem, use from_pymoo."
        )
    if algorithm.problem is not None:
        raise ValueError(
            f"This {type(algorithm).__name__} has been set up for a problem, and may have run. "
            "Give a new one."
        )
    name = f"pymoo-{type(algorithm).__name__.lower()}" if name is None else name
    if not isinstance(name, str) or not name.strip():
        raise TypeError(f"name must be text, not {name!r}.")
    import pymoo

    template = copy.deepcopy(algorithm)
    vars(template).update(_OVERRULED | _OVERRULED_FLAGS)
    words = "\n".join([Reach(template).code, *_attributes(template, {})])
    digest = hashlib.sha256(words.encode(errors="replace")).hexdigest()[:16]
    known = f"{type(template).__name__} of pymoo {pymoo.__version__}, settings {digest}"
    return PymooAlgorithm(name, getattr(template, "pop_size", None), template, known)


def _attributes(value: Any, seen: dict[int, Any]) -> Iterator[str]:
    """All that an object holds, with the modules of its classes, the same in every process."""
    if isinstance(value, np.ndarray | np.generic):
        value = value.tolist()
    if isinstance(value, bool | int | float | str | None):
        yield repr(value)
    elif isinstance(value, list | tuple | dict):
        yield f"{len(value)} items"
        for item in value.items() if isinstance(value, dict) else value:
            yield from _attributes(item, seen)
    elif isinstance(value, type | types.FunctionType):
        yield f"{value.__module__ if value.__module__.startswith('pymoo.') else ''}"
        yield value.__qualname__
    elif id(value) not in seen and not isinstance(value, types.ModuleType):
        seen[id(value)] = value
        yield from _attributes([type(value), dict(getattr(value, "__dict__", {}))], seen)
