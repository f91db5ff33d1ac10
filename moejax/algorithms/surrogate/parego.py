"""ParEGO (Knowles, 2006)."""

from typing import Any

import jax
import jax.numpy as jnp
from jax import lax

from moejax.algorithms.recipes import recipe
from moejax.algorithms.surrogate.assisted import SurrogateAssisted, best_point, fit
from moejax.core import checks
from moejax.core.budget import Needs
from moejax.core.checks import Scalar
from moejax.core.population import rows
from moejax.core.problem import Problem
from moejax.core.state import Memory, State
from moejax.kernels import random
from moejax.kernels.directions import directions
from moejax.kernels.ranges import close_gaps, to_unit_range
from moejax.models import acquisition, gaussian_process
from moejax.operators.sampling import LatinHypercube


class ParEGO(SurrogateAssisted):
    """One process models a scalarised cost, whose weights are drawn anew for each point."""

    needs = Needs()

    augmentation: Scalar

    def __post_init__(self) -> None:
        super().__post_init__()
        self._set(augmentation=checks.real("augmentation", self.augmentation, 0.0))

    def remember(self, problem: Problem) -> Memory:
        outputs = 1 + problem.n_constraints
        return {"settings": gaussian_process.first_settings(outputs, problem.n_var)}

    def infill(
        self, problem: Problem, state: State, key: jax.Array, fallback: jax.Array
    ) -> tuple[jax.Array, Memory]:
        training, n_obj = state.memory["log"], problem.n_obj
        g, known = training["values"][:, n_obj:], training["known"][:, n_obj - 1 :]
        f = to_unit_range(close_gaps(training["values"][:, :n_obj], known[:, 0]), known[:, 0])
        feasible = known[:, 0] & (g <= 0).all(axis=1)
        lattice = jnp.asarray(directions(n_obj, max(11, 5 * n_obj)), float)

        def choose(row: jax.Array, carry: tuple[jax.Array, Memory]) -> tuple[jax.Array, Memory]:
            x, settings = carry
            weight_key, search_key = random.split(jax.random.fold_in(key, row))
            weighted = f * rows(lattice, random.index(weight_key, len(lattice), 1))
            cost = weighted.max(axis=1) + self.augmentation * weighted.sum(axis=1)
            scalarised = training | {"values": jnp.column_stack([cost, g]), "known": known}
            processes, settings = fit(problem, scalarised, settings)
            # The process sees far costs brought near, so the best one must be too.
            seen = gaussian_process.squashed(cost[None], known.T[:1])[0]
            best = jnp.where(feasible, seen, seen.max()).min()

            def log_gain(mean: jax.Array, deviation: jax.Array) -> jax.Array:
                return acquisition.log_expected_improvement(mean[0], deviation[0], best)

            return best_point(search_key, problem, state, processes, log_gain, x, row), settings

        x, settings = lax.fori_loop(0, len(fallback), choose, (fallback, state.memory["settings"]))
        return x, {"settings": settings}


@recipe(sampling=LatinHypercube())
def parego(
    pop_size: int | None = 100,
    *,
    initial_points: int | None = None,
    infill_points: int = 1,
    training_points: int = 128,
    augmentation: Scalar = 0.05,
    **shared: Any,
) -> ParEGO:
    """ParEGO: the expected improvement of a randomly weighted cost, for few evaluations.

    For each point it draws weights w from a lattice, of 11 for two objectives and otherwise five
    for each. It scales the objectives to [0, 1], models max(w f) + ρ Σ w f by a Gaussian process,
    and takes the point of most expected improvement (Knowles, 2006).

    Departures: the kernel is Matérn 5/2 with a noise level, and each fit takes a few steps from the
    last. The ranges are those of the training points. These are the front's and the newest, where
    the paper takes the best and random ones. Random steps of falling size search the model, in
    place of a genetic algorithm. Each constraint has a process too, and the improvement is
    multiplied by the chances that a point is feasible and does not fail.

    Args:
        pop_size: The most points of the result, which are the best evaluated.
        initial_points: The first sample. None means the paper's 11 n_var − 1, but at most 50,
            `pop_size` and `training_points`.
        infill_points: The evaluations of a generation, each with its own weights.
        training_points: The most that a model learns from. Its cost grows with their cube.
        augmentation: ρ.
    """
    return ParEGO(
        "parego",
        pop_size,
        augmentation,
        initial_points=initial_points,
        infill_points=infill_points,
        training_points=training_points,
        **shared,
    )
