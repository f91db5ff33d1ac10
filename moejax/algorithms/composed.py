"""What the shipped algorithms share beyond the base class."""

import math
from dataclasses import KW_ONLY
from typing import Any

import jax

from moejax.algorithms import normalization
from moejax.algorithms.base import Algorithm
from moejax.core import checks
from moejax.core.population import Population
from moejax.core.problem import Problem
from moejax.core.pytree import static
from moejax.core.state import Memory, State
from moejax.operators import discrete
from moejax.operators.sampling import Sampling


class Composed(Algorithm):
    """An algorithm that takes parts by keyword. A part left as None is the published one."""

    _: KW_ONLY
    sampling: Sampling | None = None
    normalize: bool | None = static(default=False)  # None: once the ranges prove far apart

    def __post_init__(self) -> None:
        super().__post_init__()
        self._take_parts(sampling=Sampling)
        if self.normalize is not None:
            self._set(normalize=checks.flag("normalize", self.normalize))

    def _take_parts(self, **kinds: Any) -> None:
        """Check that each of these fields holds None or its kind of part, and look up names."""
        for name, kind in kinds.items():
            if getattr(self, name) is not None:
                self._set(**{name: kind.of(name, getattr(self, name))})

    def sample(self, problem: Problem, key: jax.Array) -> jax.Array:
        if self.sampling is None:
            return super().sample(problem, key)
        space, count = problem.space, self.costs(problem).first
        x = self.sampling.points(space, self.sampling(key, space, count), (count, space.n_var))
        return discrete.snap(space, x)

    @property
    def follows_ranges(self) -> bool:
        """Whether the memory keeps units, for `normalization.in_units`."""
        return self.normalize is not False

    @property
    def doubts_first_ranges(self) -> bool:
        """Whether the search can afford some generations in unlike units, to be sure of them."""
        return True

    @property
    def unit_drift(self) -> normalization.Drift:
        """How the units follow the members' ranges, once the run normalises."""
        return normalization.Drift()

    def first_units(self, first: Population) -> Memory:
        if not self.follows_ranges:
            return {}
        return self._follow(normalization.blank(first.f.shape[1]), first, first, 0.0)

    def with_units(
        self,
        problem: Problem,
        state: State,
        children: Population,
        members: Population | None = None,
    ) -> State:
        """The state with units that follow the ranges of `members`, by default its population."""
        if "unit" not in state.memory:
            return state
        age = (state.generation / self.costs(problem).steps_per_generation).astype(float)
        units = self._follow(state.memory, members or state.population, children, age)
        return state.replace(memory=state.memory | units)

    def _follow(
        self, memory: Memory, members: Population, children: Population, age: checks.Scalar
    ) -> Memory:
        age = age if self.doubts_first_ranges else math.inf
        forced = bool(self.normalize)
        return normalization.follow(memory, members, children, age, forced, self.unit_drift)
