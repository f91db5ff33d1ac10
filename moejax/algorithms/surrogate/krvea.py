"""K-RVEA (Chugh, Jin, Miettinen, Hakanen and Sindhya, 2018)."""

from typing import Any

import jax
import jax.numpy as jnp
from jax import lax

from moejax.algorithms.directions.rvea import rvea
from moejax.algorithms.generational import unit_directions
from moejax.algorithms.recipes import recipe
from moejax.algorithms.surrogate.assisted import SurrogateAssisted, fit, front_scale
from moejax.core import checks
from moejax.core.budget import Needs
from moejax.core.checks import Scalar
from moejax.core.population import Population, from_evaluations, rows
from moejax.core.problem import Problem
from moejax.core.pytree import static
from moejax.core.state import Memory, State
from moejax.kernels import random
from moejax.kernels.association import associate, polar
from moejax.kernels.groups import best_in_groups
from moejax.kernels.pair_tables import pair_table
from moejax.kernels.ranges import extent
from moejax.models import log
from moejax.models.gaussian_process import Processes
from moejax.operators import discrete
from moejax.operators.sampling import LatinHypercube

_LLOYD_STEPS = 5  # of k-means
_EVALUATED = -1.0  # in place of the uncertainty of a point whose values are known


class KRVEA(SurrogateAssisted):
    """RVEA runs on the processes' means. Its members carry their uncertainty as `aux`."""

    needs = Needs()

    model_generations: int = static()
    diversity_threshold: Scalar

    def __post_init__(self) -> None:
        super().__post_init__()
        self._set(model_generations=checks.whole("model_generations", self.model_generations, 1))
        threshold = checks.probability("diversity_threshold", self.diversity_threshold)
        self._set(diversity_threshold=threshold)

    def remember(self, problem: Problem) -> Memory:
        return super().remember(problem) | {"inactive": jnp.full((), self.size(problem), jnp.int32)}

    def infill(
        self, problem: Problem, state: State, key: jax.Array, fallback: jax.Array
    ) -> tuple[jax.Array, Memory]:
        processes, settings = fit(problem, state.memory["log"], state.memory["settings"])
        evolved, children = self._evolve(problem, state, processes, key)
        members, size = evolved.population, evolved.population.size
        length, units = polar(members.f - extent(members.f, members.valid)[0][None])
        fixed = associate(units, unit_directions(problem.n_obj, size))[1]
        inactive = size - jnp.zeros(size, bool).at[fixed].max(members.valid).sum(dtype=jnp.int32)
        explores = inactive - state.memory["inactive"] > self.diversity_threshold * size
        angle, niche = associate(units, evolved.memory["directions"])
        distance = (1 + problem.n_obj * angle / rows(evolved.memory["separations"], niche)) * length
        index, found = choose(
            rows(evolved.memory["directions"], niche),
            members.valid & (members.aux != _EVALUATED),
            len(fallback),
            members.violation,
            jnp.where(explores, -members.aux, distance),
        )
        spare = jnp.arange(len(fallback)) % size
        is_spare = rows(children.valid, spare) & (jnp.arange(len(fallback)) < size)
        fallback = jnp.where(is_spare[:, None], rows(children.x, spare), fallback)
        x = jnp.where(found[:, None], rows(members.x, index), fallback)
        return x, {"settings": settings, "inactive": inactive}

    def _evolve(
        self, problem: Problem, state: State, processes: Processes, key: jax.Array
    ) -> tuple[State, Population]:
        """RVEA's state after its generations on the models, and its last children."""
        members, training, n_obj = state.population, state.memory["log"], problem.n_obj
        inner = rvea(members.size, penalty_scale=n_obj, normalize=False)
        nadir, span = (each[None] for each in front_scale(state))

        def predicted(x: jax.Array) -> Population:
            squares = log.squared_offsets(problem.space, processes.x, x)
            mean, deviation = (each.T for each in processes.predict(squares))
            distances = jnp.where(training["used"][:, None], log.total(squares), jnp.inf)
            beside_success = rows(training["known"].any(axis=1), distances.argmin(axis=0))
            found = from_evaluations(x, (mean[:, :n_obj] - nadir) / span, mean[:, n_obj:])
            found = found.replace(aux=(deviation[:, :n_obj] / span).mean(axis=1))
            return found.keep(beside_success & (distances.min(axis=0) > 0))

        def generation(number: jax.Array, carry: tuple[State, Population]) -> Any:
            breed_key, settle_key = random.split(jax.random.fold_in(key, number))
            old = carry[0].replace(generation=carry[0].generation + 1)
            x, _ = inner.breed(problem, old, breed_key)
            children = predicted(discrete.settle(settle_key, problem, x, old.population))
            population, memory = inner.survive(problem, old, children, key)
            return old.replace(population=population, memory=memory), children

        known = jnp.full(members.size, _EVALUATED, float)
        members = members.replace(f=(members.f - nadir) / span, aux=known)
        zero, horizon = jnp.zeros((), int), jnp.asarray(self.model_generations, int)
        first = State(members, inner.remember(members), key, zero, zero, zero, horizon)
        return lax.fori_loop(0, self.model_generations, generation, (first, members))


def choose(
    directions: jax.Array, mask: jax.Array, count: int, *scores: jax.Array
) -> tuple[jax.Array, jax.Array]:
    """The member of least scores in each of `count` clusters of directions, and which have one.

    The clusters are those of k-means, which starts from directions that lie far apart.
    """

    def farthest(nearest: jax.Array, _: None) -> tuple[jax.Array, jax.Array]:
        centre = directions[nearest.argmax()]
        return jnp.minimum(nearest, ((directions - centre[None]) ** 2).sum(axis=1)), centre

    def lloyd_step(_: jax.Array, carry: tuple[jax.Array, jax.Array]) -> Any:
        centres = carry[0]
        cluster = pair_table(centres, directions).argmin(axis=0).astype(jnp.int32)
        inside = (mask[None] & (cluster[None] == jnp.arange(count)[:, None]))[..., None]
        sums, sizes = jnp.where(inside, directions[None], 0).sum(axis=1), inside.sum(axis=1)
        return jnp.where(sizes > 0, sums / sizes, centres), cluster

    centres = lax.scan(farthest, jnp.where(mask, jnp.inf, -1).astype(float), length=count)[1]
    first = centres, jnp.zeros(len(mask), jnp.int32)
    cluster = lax.fori_loop(0, _LLOYD_STEPS, lloyd_step, first)[1]
    best = best_in_groups(cluster, count, mask, *scores)
    table = best[None] & (cluster[None] == jnp.arange(count)[:, None])
    return table.argmax(axis=1), table.any(axis=1)


@recipe(sampling=LatinHypercube())
def krvea(
    pop_size: int | None = None,
    *,
    initial_points: int | None = None,
    infill_points: int = 5,
    training_points: int = 128,
    model_generations: int = 20,
    diversity_threshold: Scalar = 0.05,
    **shared: Any,
) -> KRVEA:
    """K-RVEA: RVEA on Gaussian processes, for few evaluations of many objectives.

    `rvea` runs on the processes' means. Its active directions are then clustered, and each cluster
    gives one point to evaluate: the one of least angle-penalised distance, or the most uncertain
    if many fixed directions have lost their members since the last time (Chugh et al., 2018).

    Departures: the processes and their training points are those of `parego`, where the paper
    keeps 11 n_var − 1 by their directions. Objectives are measured in the front's ranges. Each
    constraint has a process too, and the least predicted violation comes first. A child whose
    nearest training point has failed is dropped. If clusters are too few, RVEA's last children
    make up the number.

    Args:
        pop_size: The directions, and the most points of the result, which are the best evaluated.
            None follows from n_obj.
        initial_points: The first sample. None means the paper's 11 n_var − 1, but at most 50,
            `pop_size` and `training_points`.
        infill_points: u, the evaluations of a generation.
        training_points: The most that a model learns from. Its cost grows with their cube.
        model_generations: w_max, the generations of RVEA between two fits.
        diversity_threshold: δ, as a share of the directions.
    """
    return KRVEA(
        "krvea",
        pop_size,
        model_generations,
        diversity_threshold,
        initial_points=initial_points,
        infill_points=infill_points,
        training_points=training_points,
        **shared,
    )
