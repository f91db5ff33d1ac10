"""AR-MOEA (Tian, Cheng, Zhang, Cheng and Jin, 2018)."""

from typing import Any

import jax
import jax.numpy as jnp
from jax import lax

from moejax.algorithms.generational import Generational, gather
from moejax.algorithms.indicator import adaptation
from moejax.algorithms.normalization import drawn_in
from moejax.algorithms.recipes import recipe
from moejax.core import checks
from moejax.core.budget import Needs
from moejax.core.population import Population
from moejax.core.problem import Problem
from moejax.core.pytree import static
from moejax.core.state import Memory, State
from moejax.kernels import igd_ns
from moejax.kernels.association import polar
from moejax.kernels.pair_tables import distance_table
from moejax.kernels.ranges import extent
from moejax.kernels.scalarizing import even_weights
from moejax.operators.survival import critical_front, rank_members
from moejax.operators.variation import RealCoding


class ARMOEA(Generational):
    """Mating and survival by IGD-NS, against reference points that follow an archive."""

    needs = Needs()

    n_directions: int | None = static()
    archive_size: int | None = static()

    def __post_init__(self) -> None:
        super().__post_init__()
        for name in ("n_directions", "archive_size"):
            if getattr(self, name) is not None:
                self._set(**{name: checks.whole(name, getattr(self, name), 2)})
        if (self.n_directions or self.pop_size) is not None:
            self.sizes(self.pop_size or self.n_directions or 0)

    def sizes(self, pop_size: int) -> tuple[int, int]:
        """The number of directions, and the archive's size."""
        count = self.n_directions or pop_size
        if self.archive_size is not None and self.archive_size < count:
            raise ValueError(
                f"archive_size must be at least the number of directions, {count}, not "
                f"{self.archive_size}: the archive keeps a member for each."
            )
        return count, self.archive_size or 3 * count

    def scratch_floats(self, problem: Problem) -> int:
        size = self.size(problem)
        count, archive_size = self.sizes(size)
        return super().scratch_floats(problem) + 3 * (archive_size + size) * max(count, size)

    def weights(self, members: Population) -> jax.Array:
        return jnp.asarray(even_weights(members.f.shape[1], self.sizes(members.size)[0]), float)

    def remember(self, first: Population) -> Memory:
        weights = self.weights(first)
        blank = adaptation.blank(weights, self.sizes(first.size)[1])
        return adaptation.adapt(blank, weights, first)

    def mating_scores(self, state: State) -> tuple[jax.Array, ...]:
        members, used = state.population, state.memory["references_valid"]
        distance = _distances(state.memory, members.f, members.feasible)[0]
        loss = igd_ns.losses(distance, distance.min(axis=1), members.feasible, used)
        return members.violation, -loss

    def select(
        self, state: State, candidates: Population, key: jax.Array
    ) -> tuple[Population, Memory]:
        size = state.population.size
        children = candidates.take(slice(size, None))
        memory = adaptation.adapt(state.memory, self.weights(children), children)
        survivors = gather(candidates, self.keep(memory, candidates, size), size)
        high = extent(drawn_in(memory, survivors.f, survivors.valid), survivors.valid)[1]
        upper = adaptation.upper_point(memory, memory["ideal"], high)
        enough = candidates.feasible.sum() > size
        return survivors, memory | {"upper": jnp.where(enough, upper, memory["upper"])}

    def keep(self, memory: Memory, candidates: Population, size: int) -> jax.Array:
        """Mark the survivors."""
        return self.fill(memory, candidates, jnp.int32(size))

    def cost(self, distance: jax.Array, units: jax.Array, lines: jax.Array) -> jax.Array:
        """What each member adds to the indicator while it is nearest to no reference point."""
        return distance.min(axis=1)

    def fill(self, memory: Memory, candidates: Population, places: jax.Array) -> jax.Array:
        """Mark up to `places` candidates: whole fronts, then what deletion leaves of the next."""
        accepted, critical, free = critical_front(rank_members(candidates, places), places)
        critical &= candidates.valid & (places > 0)
        deleting = (critical & candidates.feasible).sum() > free

        def delete() -> jax.Array:
            distance, units, lines = _distances(memory, candidates.f, critical)
            cost, used = self.cost(distance, units, lines), memory["references_valid"]
            return igd_ns.delete_to(distance, cost, critical & deleting, used, free)

        # An infeasible front shares one violation, and is cut in the order of its slots.
        cut = lax.cond(deleting, delete, lambda: critical & (jnp.cumsum(critical) <= free))
        return accepted | cut


def _distances(memory: Memory, f: jax.Array, mask: jax.Array) -> tuple[jax.Array, ...]:
    """Each member's distance to each reference point, slid to `mask`; and both as unit vectors.

    An unused reference slot repeats the first point, so it changes no member's least distance.
    """
    span = memory["upper"] - memory["ideal"]
    points = adaptation.positive(memory, f - memory["ideal"][None], span)
    lines = polar(adaptation.positive(memory, memory["references"], span))[1]
    slid = igd_ns.slide(points, mask, lines)[0]
    return distance_table(points, slid), polar(points)[1], lines


@recipe(variation=RealCoding(), mating=None, normalize=None)
def ar_moea(
    pop_size: int | None = None,
    *,
    n_directions: int | None = None,
    archive_size: int | None = None,
    **shared: Any,
) -> ARMOEA:
    """AR-MOEA: the IGD-NS indicator, with reference points that follow the front.

    IGD-NS adds up each reference point's distance to its nearest member, and each remaining
    member's distance to its nearest point. Tournaments prefer the member whose loss would raise it
    most. Whole fronts survive while they fit, by constrained domination, and from the next the
    member whose loss raises it least is deleted, one at a time. Reference points that no part of
    the front is near give way to members of a non-dominated archive (Tian et al., 2018).

    As in PlatEMO, the archive holds three members for each direction, the ideal point is a running
    minimum, and the points slide along their lines to the members at each use. Ties in the archive
    go to the older member.

    Args:
        pop_size: Members, and children a generation. None follows from n_obj.
        n_directions: The most reference points. None means pop_size.
        archive_size: At least n_directions. None means three times that.
    """
    return ARMOEA("ar-moea", pop_size, n_directions, archive_size, **shared)
