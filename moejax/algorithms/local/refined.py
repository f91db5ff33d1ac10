"""Any algorithm, with gradient steps on its children."""

from typing import Any

import jax
import jax.numpy as jnp

from moejax.algorithms import registry
from moejax.algorithms.base import Algorithm
from moejax.algorithms.default.auto import Auto
from moejax.core import checks, compiling
from moejax.core.budget import Costs, Needs
from moejax.core.evaluation import Evaluation
from moejax.core.population import Population
from moejax.core.problem import Problem, as_members
from moejax.core.pytree import static
from moejax.core.state import Memory, State
from moejax.operators.gradient.descent import check_descent, check_optimizer, descend
from moejax.operators.gradient.optimizers import own_evaluations


class Refined(Algorithm):
    """`ask` descends from the inner algorithm's children. All else is the inner algorithm's."""

    needs = Needs(functions=True, gradients=True)

    inner: Algorithm
    optimizer: Any = static()
    steps: int = static()

    def __post_init__(self) -> None:
        if self.pop_size != self.inner.pop_size:
            self._set(inner=self.inner.replace(pop_size=self.pop_size))
        check_optimizer(self.optimizer)
        self._set(steps=checks.whole("steps", self.steps, 1))

    def ask(self, problem: Problem, state: State) -> tuple[jax.Array, State]:
        x, state = self.inner.ask(problem, state)
        return _improve(self, problem, x, state) if state.started else (x, state)

    def tell(self, problem: Problem, state: State, *values: Any, **named: Any) -> State:
        return self.inner.tell(problem, state, *values, **named)

    def asked_count(self, problem: Problem, state: State) -> int:
        return self.inner.asked_count(problem, state)

    def costs(self, problem: Problem) -> Costs:
        costs = self.inner.costs(problem)
        each = 1 + (self.steps + 1) * (1 + (own_evaluations(self.optimizer) or 0))
        return Costs(costs.first, costs.step * each, costs.steps_per_generation)

    def check(self, problem: Problem) -> None:
        check_descent(problem)
        if own_evaluations(self.optimizer) is None:
            raise ValueError(
                "A line search makes an unknown number of evaluations, so a run could not keep its "
                "budget. Use an optimiser without one, or call moejax.refine after the run."
            )
        self.inner.check(problem)

    @property
    def needs_horizon(self) -> bool:
        return self.inner.needs_horizon

    @property
    def lasting(self) -> tuple[str, ...]:  # type: ignore[override]
        return self.inner.lasting

    def _gradients_used(self, problem: Problem, state: State) -> Any:
        return state.generation * self.inner.costs(problem).step * (self.steps + 1)

    def size(self, problem: Problem) -> int:
        return self.inner.size(problem)

    def scratch_floats(self, problem: Problem) -> int:
        return self.inner.scratch_floats(problem)

    def begin(self, *arguments: Any) -> tuple[Population, Memory]:
        return self.inner.begin(*arguments)

    def breed(self, *arguments: Any) -> tuple[jax.Array, Memory]:
        return self.inner.breed(*arguments)

    def survive(self, *arguments: Any) -> tuple[Population, Memory]:
        return self.inner.survive(*arguments)


@compiling.jit
def _improve(
    algorithm: Refined, problem: Problem, x: jax.Array, state: State
) -> tuple[jax.Array, State]:
    f, g = (jnp.zeros((len(x), width)) for width in (problem.n_obj, problem.n_constraints))
    key, descent_key = jax.random.split(state.key)
    children, members = as_members(problem, Evaluation(x, f, g)), state.population
    descent = descend(problem, algorithm.optimizer, algorithm.steps, descent_key, children, members)
    return descent.best.x, state.replace(
        key=key,
        evaluations=state.evaluations + descent.evaluations,
        failures=state.failures + descent.failures,
    )


@checks.suggest_keywords
def refined(algorithm: Algorithm | str, optimizer: Any, *, steps: int = 5) -> Refined:
    """An algorithm whose children take gradient steps, as in `refine`, before they compete.

    A child costs `steps` + 2 evaluations: one at each point of its path, and one when the best of
    those is told. All of them count towards the `evaluations` of `minimize`, and so do any that the
    optimiser makes itself, as Sophia does for its curvature.

    Args:
        algorithm: Any algorithm, or its name.
        optimizer: An optax optimiser without a line search. It starts afresh for each child.

    Example:
        >>> import moejax as mj
        >>> import optax
        >>> algorithm = mj.algorithms.refined(mj.algorithms.nsga2(8), optax.adam(0.05), steps=3)
        >>> int(mj.minimize("zdt1", algorithm, evaluations=100).evaluations)
        88
    """
    inner = registry.get(algorithm) if isinstance(algorithm, str) else algorithm
    if not isinstance(inner, Algorithm):
        raise TypeError(f"refined takes an algorithm or its name first, not {algorithm!r}.")
    if isinstance(inner, Auto) and inner.gradients is None:  # the optimiser takes those steps
        inner = inner.replace(gradients=False)
    return Refined(f"{inner.name}+refine", inner.pop_size, inner, optimizer, steps)
