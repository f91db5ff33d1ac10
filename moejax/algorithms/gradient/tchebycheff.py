"""Smooth Tchebycheff descent (Lin et al., 2024)."""

from dataclasses import KW_ONLY
from typing import Any

import jax
import jax.numpy as jnp

from moejax.algorithms.gradient.following import GradientFollowing, ranges
from moejax.algorithms.recipes import recipe
from moejax.core import checks
from moejax.core.budget import Needs
from moejax.core.checks import Scalar
from moejax.core.population import Population
from moejax.core.problem import Problem
from moejax.core.state import State
from moejax.kernels.scalarizing import even_weights

_MARGIN = 0.02  # of the ranges: how far the origin lies beyond the ideal point


class TchebycheffDescent(GradientFollowing):
    """Slot i has the i-th of the even weights."""

    needs = Needs(functions=True, gradients=True)

    _: KW_ONLY
    smoothing: Scalar

    def __post_init__(self) -> None:
        super().__post_init__()
        self._set(smoothing=checks.real("smoothing", self.smoothing, 0.0, above=True))

    def frames(self, problem: Problem, state: State) -> Any:
        low, span = ranges(state.population)
        even = even_weights(problem.n_obj, state.population.size, reciprocal=True)
        weights = jnp.asarray(even, float)
        return weights / span[None], jnp.broadcast_to(low - _MARGIN * span, weights.shape)

    def value(self, f: jax.Array, frame: Any) -> jax.Array:
        weights, origin = frame
        return self.smoothing * jax.nn.logsumexp(weights * (f - origin) / self.smoothing, axis=-1)

    def better(self, problem: Problem, state: State, children: Population) -> jax.Array:
        frames = self.frames(problem, state)
        return self.value(children.f, frames) <= self.value(state.population.f, frames)


@recipe()
def tchebycheff_descent(
    pop_size: int | None = None,
    *,
    optimizer: Any = None,
    learning_rate: float = 0.03,
    smoothing: float = 0.003,
    **shared: Any,
) -> TchebycheffDescent:
    """Smooth Tchebycheff descent: each member follows the gradient of its own weighted value.

    After Lin et al. (2024). The value is μ log Σ exp(λ (f − z) / μ), for weights λ whose optima lie
    on evenly spread lines. The paper is given the objectives' ranges and the ideal point z; here
    they follow the population. A slot keeps the best point of its path. A member that reaches an
    edge of a concave front can stay there, since the edge is stationary for every weight.

    Steps stay in the box and follow the linearised constraints. Discrete variables keep their first
    values. A value with its gradient counts as one evaluation.

    Args:
        optimizer: Any of optax's, which sees each variable's range as 0 to 1. By default it is
            Adam, with a rate that falls to 0 over the run. A budget in `evaluations` allows for
            the longest line search in every step, so give `generations` with one.
        learning_rate: The first rate of the default optimiser.
        smoothing: μ. With the paper's 0.1, members leave the middle of a concave front.

    Example:
        >>> import moejax as mj
        >>> mj.algorithms.tchebycheff_descent(20, learning_rate=0.1).name
        'tchebycheff-descent'
    """
    settings = {"optimizer": optimizer, "learning_rate": learning_rate, "smoothing": smoothing}
    return TchebycheffDescent("tchebycheff-descent", pop_size, **settings, **shared)
