"""Hypervolume ascent by fronts (Wang et al., 2017; Deist et al., 2021)."""

from typing import Any

import jax
import jax.numpy as jnp

from moejax.algorithms.gradient.following import GradientFollowing, ranges
from moejax.algorithms.recipes import recipe
from moejax.core.budget import Needs
from moejax.core.population import Population
from moejax.core.problem import Problem
from moejax.core.state import State
from moejax.kernels.dominance import dominates, front_ranks
from moejax.kernels.faces import exposed_faces

_MARGIN = 0.1  # of the ranges: how far the reference point lies beyond the worst values
_AHEAD = 0.05  # of the ranges: where a member's value is least, for a line search


class HypervolumeAscent(GradientFollowing):
    """The slopes are those of the points on their way, and not of the members."""

    needs = Needs(functions=True, gradients=True)

    def check(self, problem: Problem) -> None:
        if problem.n_obj > 3:
            raise ValueError(
                f"{self.name} takes two or three objectives, and {problem!r} has more. "
                "Use tchebycheff-descent, or auto."
            )
        super().check(problem)

    def frames(self, problem: Problem, state: State) -> Any:
        points = state.memory["points"]
        low, span = ranges(points)
        scaled = (points.f - low[None]) / span[None]
        corner = jnp.max(scaled, axis=0, where=points.valid[:, None], initial=1) + _MARGIN
        faces = exposed_faces(corner[None] - scaled, front_ranks(points.f, points.valid))
        length = jnp.linalg.norm(faces, axis=1, keepdims=True)
        slopes = jnp.where(length > 0, faces / length, problem.n_obj**-0.5)
        return points.f, jnp.broadcast_to(span, slopes.shape), slopes

    def value(self, f: jax.Array, frame: Any) -> jax.Array:
        """The squared distance to a target just ahead. At the point, its gradient is the slopes."""
        start, span, slopes = frame
        return (((f - start) / span + _AHEAD * slopes) ** 2).sum() / (2 * _AHEAD)

    def better(self, problem: Problem, state: State, children: Population) -> jax.Array:
        return ~dominates(state.population.f, children.f)


@recipe()
def hypervolume_ascent(
    pop_size: int | None = None,
    *,
    optimizer: Any = None,
    learning_rate: float = 0.03,
    **shared: Any,
) -> HypervolumeAscent:
    """Hypervolume ascent: all members follow the gradient of their front's hypervolume.

    After Wang et al. (2017) and Deist et al. (2021), for two or three objectives. The points are
    sorted into fronts, and each front climbs its own volume. Each point's gradient by its
    objectives is scaled to length 1. The papers fix the reference point; here it lies a tenth of
    the ranges beyond the worst values. A member gives way to any successor that it does not
    dominate.

    Args:
        optimizer, learning_rate: As in `tchebycheff_descent`, which also says what becomes of
            constraints and discrete variables.

    Example:
        >>> import moejax as mj
        >>> import optax
        >>> mj.algorithms.hypervolume_ascent(20, optimizer=optax.adam(0.01)).name
        'hypervolume-ascent'
    """
    settings = {"optimizer": optimizer, "learning_rate": learning_rate}
    return HypervolumeAscent("hypervolume-ascent", pop_size, **settings, **shared)
