"""MaOEA/PAS-ESC (Qin and Li, 2022)."""

from typing import Any

import jax
import jax.numpy as jnp
import numpy as np
from jax import lax

from moejax.algorithms.generational import unit_directions
from moejax.algorithms.indicator.ar_moea import ARMOEA
from moejax.algorithms.normalization import drawn_in
from moejax.algorithms.recipes import recipe
from moejax.core import checks
from moejax.core.budget import Needs
from moejax.core.checks import Scalar
from moejax.core.population import Population, rows
from moejax.core.state import Memory
from moejax.kernels.association import associate, least_angles, polar
from moejax.kernels.geometry import angle_of_chord
from moejax.kernels.groups import best_in_groups
from moejax.kernels.pair_tables import isolation, minima
from moejax.kernels.ranges import extent
from moejax.operators.variation import RealCoding


class PASESC(ARMOEA):
    """AR-MOEA, but each fixed direction first keeps a member, and idle members pay for angle."""

    needs = Needs()

    direction_weight: Scalar
    distance_weight: Scalar

    def __post_init__(self) -> None:
        super().__post_init__()
        self._set(
            direction_weight=checks.probability("direction_weight", self.direction_weight),
            distance_weight=checks.probability("distance_weight", self.distance_weight),
        )

    def sizes(self, pop_size: int) -> tuple[int, int]:
        if (self.n_directions or 0) > pop_size:
            raise ValueError(
                f"n_directions must be at most pop_size, {pop_size}, not {self.n_directions}: "
                "each direction may keep a member."
            )
        return super().sizes(pop_size)

    def keep(self, memory: Memory, candidates: Population, size: int) -> jax.Array:
        directions = unit_directions(candidates.f.shape[1], self.sizes(size)[0])
        f = drawn_in(memory, candidates.f, candidates.valid)
        chosen = self.associated(f, candidates.feasible, directions)
        places = size - chosen.sum(dtype=jnp.int32)
        return chosen | lax.cond(
            places > 0,
            lambda: self.fill(memory, candidates.keep(~chosen), places),
            lambda: jnp.zeros_like(chosen),
        )

    def associated(self, f: jax.Array, mask: jax.Array, directions: np.ndarray) -> jax.Array:
        """PAS: mark each unit direction's member in `mask` of least joint angle and distance."""
        low, high = extent(f, mask)
        f = jnp.where(
            mask[:, None], (f - low[None]) / jnp.where(high > low, high - low, 1)[None], 0
        )
        length, units = polar(f)
        angle, niche = associate(units, directions)
        penalised = (1 + f.shape[1] * angle / rows(least_angles(directions), niche)) * length
        score = self.direction_weight * penalised + (1 - self.direction_weight) * _isolation(
            f, mask
        )
        return best_in_groups(niche, len(directions), mask, score)

    def cost(self, distance: jax.Array, units: jax.Array, lines: jax.Array) -> jax.Array:
        least, nearest = minima(distance, axis=1)
        angle = angle_of_chord(((units - rows(lines, nearest)) ** 2).sum(axis=1))
        return self.distance_weight * least + (1 - self.distance_weight) * angle


def _isolation(f: jax.Array, mask: jax.Array) -> jax.Array:
    """Each member's distance to its nearest neighbour, over the largest distance of any pair."""
    nearest, widest = isolation(f, mask)
    return jnp.where(widest > 0, jnp.sqrt(nearest / jnp.where(widest > 0, widest, 1)), 0)


@recipe(variation=RealCoding(), mating=None, normalize=None)
def pas_esc(
    pop_size: int | None = None,
    *,
    direction_weight: Scalar = 0.73,
    distance_weight: Scalar = 0.34,
    n_directions: int | None = None,
    archive_size: int | None = None,
    **shared: Any,
) -> PASESC:
    """MaOEA/PAS-ESC: a member for each direction, then AR-MOEA's indicator.

    PAS scales parents and children to their range, and gives each to the fixed direction at the
    least angle θ. A direction keeps its member of least α (1 + n_obj θ/γ) ‖f‖ + (1 − α) Dis. γ is
    the direction's angle to its nearest neighbour, and Dis is the member's distance to its nearest
    neighbour over the largest distance of any pair. ESC fills the other places from the rest as
    `ar_moea` does, but a member that is nearest to no reference point costs a × its distance to
    the nearest point + (1 − a) × its angle to it (Qin and Li, 2022).

    ESC deletes the member of least fitness, as the paper's prose says; its algorithm 4 prints the
    opposite. The archive, the reference points and mating, which the paper leaves open, are those
    of `ar_moea`. The paper has no constraints: PAS sees feasible members only, and ESC's fronts
    follow constrained domination.

    Args:
        pop_size: Members, and children a generation. None follows from n_obj.
        direction_weight: α. The paper's β is 1 − α.
        distance_weight: a. The paper's b is 1 − a.
        n_directions: The paper's N_R, at most pop_size. None means pop_size.
        archive_size: At least n_directions. None means three times that.
    """
    return PASESC(
        "pas-esc", pop_size, n_directions, archive_size, direction_weight, distance_weight, **shared
    )
