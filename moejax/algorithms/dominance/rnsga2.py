"""R-NSGA-II (Deb, Sundar, Udaya Bhaskara Rao and Chaudhuri, 2006)."""

from typing import Any

import jax
import jax.numpy as jnp
import numpy as np
from jax import lax

from moejax.algorithms.dominance.nsga2 import GENETIC
from moejax.algorithms.generational import Generational
from moejax.algorithms.recipes import recipe
from moejax.core import checks
from moejax.core.budget import Needs
from moejax.core.checks import Scalar
from moejax.core.population import Population, rows
from moejax.core.problem import Problem
from moejax.core.state import Memory, State
from moejax.kernels import order
from moejax.kernels.geometry import squared_distances
from moejax.kernels.ranges import VERY_FAR, close_gaps, extent
from moejax.operators.survival import critical_front, rank_members


class RNSGA2(Generational):
    """NSGA-II with a `preference`, of which the lower is better, in place of crowding."""

    needs = Needs()

    reference_points: tuple[tuple[Scalar, ...], ...] | None
    spacing: Scalar

    def __post_init__(self) -> None:
        super().__post_init__()
        self._set(spacing=checks.real("spacing", self.spacing, 0.0))
        if self.reference_points is not None:
            self._set(reference_points=_as_points(self.reference_points))

    def check(self, problem: Problem) -> None:
        super().check(problem)
        if self.reference_points and len(self.reference_points[0]) != problem.n_obj:
            raise ValueError(
                f"Each of the reference_points needs a value for each of the {problem.n_obj} "
                f"objectives, and these have {len(self.reference_points[0])}."
            )

    def begin(
        self, problem: Problem, state: State, first: Population, key: jax.Array
    ) -> tuple[Population, Memory]:
        members, memory = super().begin(problem, state, first, key)
        return members, memory | self.targets(problem)

    def remember(self, first: Population) -> Memory:
        return {"rank": rank_members(first), "preference": jnp.zeros(first.size, jnp.int32)}

    def survive(
        self, problem: Problem, state: State, children: Population, key: jax.Array
    ) -> tuple[Population, Memory]:
        # Renewed in each step, so that a run can go on with other reference points.
        state = state.replace(memory=state.memory | self.targets(problem))
        return super().survive(problem, state, children, key)

    def targets(self, problem: Problem) -> Memory:
        """The reference points in minimised signs."""
        points = jnp.array(self.reference_points or (), float).reshape(-1, problem.n_obj)
        return {"targets": problem.description.flip(points)}

    def mating_scores(self, state: State) -> tuple[jax.Array, ...]:
        return state.memory["rank"], state.memory["preference"]

    def select(
        self, state: State, candidates: Population, key: jax.Array
    ) -> tuple[Population, Memory]:
        size, valid = state.population.size, candidates.valid
        f = close_gaps(candidates.f, valid, VERY_FAR)
        rank = rank_members(candidates, size)
        (low, high), (lowest, highest) = extent(f, valid & (rank == 0)), extent(f, valid)
        span = jnp.where(high > low, high - low, jnp.where(highest > lowest, highest - lowest, 1))
        low = jnp.where(valid.any(), low, 0)
        points = (f - low[None]) / span[None]
        targets = jnp.zeros_like(points[:1])
        if self.reference_points:
            targets = (state.memory["targets"] - low[None]) / span[None]

        # Counted through all fronts, which shifts the paper's ranks alike within each.
        places = jax.vmap(order.positions, (None, 0))(rank, squared_distances(targets, points))
        preference = places.min(axis=0)
        _, critical, room = critical_front(rank, size)
        members = critical.sum(dtype=jnp.int32)
        crowded = cleared(points, critical & valid & (members > room), preference, self.spacing)
        preference += crowded * jnp.round(members / 2).astype(jnp.int32)
        survivors = order.argsort(2 * rank + ~valid, preference)[:size]
        scores = {"rank": rows(rank, survivors), "preference": rows(preference, survivors)}
        return candidates.take(survivors), scores


def cleared(
    points: jax.Array, mask: jax.Array, preference: jax.Array, spacing: Scalar
) -> jax.Array:
    """In order of preference, each unmarked point marks the later ones within `spacing`."""
    place = order.positions(preference)
    member = order.invert(place)

    def visit(carry: tuple[jax.Array, jax.Array]) -> tuple[jax.Array, jax.Array]:
        waiting, marked = carry
        turn = jnp.where(waiting, place, len(place)).min()
        near = squared_distances(rows(points, rows(member, turn))[None], points)[0] < spacing**2
        waiting &= place != turn
        return waiting & ~near, marked | (waiting & near)

    return lax.while_loop(lambda carry: carry[0].any(), visit, (mask, jnp.zeros_like(mask)))[1]


def _as_points(given: Any) -> tuple[tuple[Scalar, ...], ...]:
    table = jnp.array(given) if checks.holds_tracer(given) else np.array(given, object)
    if table.ndim not in (1, 2) or not table.size or np.ndim(table.ravel()[0]):
        raise ValueError(
            "reference_points must be one point or a list of points, each with a value for each "
            f"objective, such as [[0.2, 0.4], [0.8, 0.1]], not {given!r}."
        )
    return tuple(
        tuple(checks.real("Each value in reference_points", value) for value in point)
        for point in table.reshape(-1, table.shape[-1])
    )


@recipe(variation=GENETIC, mating=None)
def rnsga2(
    pop_size: int = 100, *, reference_points: Any = None, spacing: float = 0.001, **shared: Any
) -> RNSGA2:
    """R-NSGA-II: the parts of the front that are nearest to points of your choice.

    Within a front, members are ranked by their distance to each reference point, and a member's
    best rank replaces its crowding distance (Deb et al., 2006). In the front that does not fit, a
    member within `spacing` of a better one falls back by half of that front's size.

    This is pymoo's form: distances are Euclidean, in units of the first front's ranges, and the
    best of a group stands for it. The first population mates by its fronts alone. Constraints go
    by constrained domination.

    Args:
        reference_points: One point or several, in the objectives' own units and signs. They need
            not be attainable. None aims at the best of each objective on the present front.
        spacing: The paper's ε. The larger it is, the wider the parts that are found.

    Example:
        >>> import moejax as mj
        >>> mj.algorithms.rnsga2(reference_points=[0.2, 0.4]).reference_points
        ((0.2, 0.4),)
    """
    return RNSGA2("rnsga2", pop_size, reference_points, spacing, **shared)
