"""Early generations in rounds of a few points, so that each round learns from the one before.

The algorithm is asked for all its children, and only the first ones are evaluated. A generation
still has `step` evaluations. Rounds grow with the evaluations spent, until one is a generation.
"""

from typing import Any

import jax.numpy as jnp
import numpy as np

from moejax.core import checks
from moejax.core.pytree import Pytree

_RANDOM_POINTS = 12  # before any is bred
_GROWTH = 16  # evaluations spent for each point of a round


class Rounds(Pytree):
    """All count evaluations. The methods take numbers on the host, or traced ones."""

    unit: Any  # of a round
    opening: Any  # the first round
    first: Any  # the first generation
    step: Any  # each later one
    budget: Any

    @classmethod
    def of(
        cls, unit: int, first: int, step: int, budget: int, known: int, to_evaluate: int
    ) -> "Rounds":
        """For a run that is given `known` points with their values, and others `to_evaluate`."""
        opening = max(-(-_RANDOM_POINTS // unit) * unit - known, to_evaluate, 0)
        return cls(unit, min(opening, first, budget), first, step, budget)

    def end_of(self, generation: Any) -> Any:
        """The evaluations after it. The first one is number 0."""
        numpy = self._numpy(generation)
        return numpy.minimum(self.first + generation * self.step, self.budget)

    def generation(self, spent: Any) -> Any:
        """The one that the last of these evaluations belongs to."""
        return -(self._numpy(spent).minimum(self.first - spent, 0) // self.step)

    def whole_generations(self, spent: Any) -> Any:
        """The number of the last one that these evaluations complete, or else less than 0."""
        return (spent - self.first) // self.step

    def next(self, spent: Any) -> Any:
        """The round after these evaluations. It takes in a small rest of its generation.

        The budget plays no part, so that a longer run asks for the same points.
        """
        numpy, left = (
            self._numpy(spent),
            self.first + self.generation(spent + 1) * self.step - spent,
        )
        size = self.unit * numpy.maximum(spent // (_GROWTH * self.unit), 1)
        return numpy.where(2 * left < 3 * size, left, size)

    def starts(self, generation: int) -> list[int]:
        """On the host, where its rounds start and where it ends, apart from the opening round."""
        starts = [int(self.end_of(generation - 1) if generation else self.opening)]
        while starts[-1] < self.end_of(generation):
            starts.append(starts[-1] + int(self.next(starts[-1])))
        return [*starts[:-1], int(self.end_of(generation))]

    def _numpy(self, value: Any) -> Any:
        return jnp if checks.holds_tracer((value, self.unit)) else np
