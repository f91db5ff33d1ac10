"""Multiple trajectory search (Tseng and Chen, 2009)."""

from typing import Any

import jax
import jax.numpy as jnp
from jax import lax

from moejax.algorithms.composed import Composed
from moejax.algorithms.local import mts_searches
from moejax.algorithms.local.mts_archive import offer
from moejax.algorithms.local.mts_searches import SCAN
from moejax.algorithms.recipes import recipe
from moejax.core import checks
from moejax.core.budget import Costs, Needs
from moejax.core.population import Population
from moejax.core.problem import Problem
from moejax.core.pytree import static
from moejax.core.state import Memory, State
from moejax.kernels import order, random
from moejax.operators import discrete

_NEW_POINT, _IMPROVEMENT = 9, 2  # what a trial earns


class MTS(Composed):
    """One trial a step. The population is the archive, and the memory holds the solutions.

    In a sweep each `waiting` solution has a turn, lowest index first. `search` counts the searches
    of this turn: the tests of each kind in rotation, and then the runs of the best.
    """

    needs = Needs()
    lasting = (
        *("solutions", "reach", "improved", "waiting", "grades", "test_grades", "search"),
        *("move", "retry", "moved", "unvisited", "interval"),
    )

    solutions: int = static()
    foreground: int = static()
    tests: int = static()
    searches: int = static()
    scan_passes: int = static()

    def __post_init__(self) -> None:
        super().__post_init__()
        for name in ("solutions", "foreground", "tests", "searches"):
            self._set(**{name: checks.whole(name, getattr(self, name), 1)})
        self._set(scan_passes=checks.whole("scan_passes", self.scan_passes))
        if self.foreground > self.solutions:
            raise ValueError(
                f"foreground={self.foreground} is more than the {self.solutions} solutions. "
                "Lower foreground, or raise solutions."
            )

    def costs(self, problem: Problem) -> Costs:
        return Costs(first=self.solutions, step=1, steps_per_generation=self.size(problem))

    def scratch_floats(self, problem: Problem) -> int:
        return 2 * self.size(problem) ** 2

    def sample(self, problem: Problem, key: jax.Array) -> jax.Array:
        """Each variable takes each of its even levels once. Other kinds are drawn as usual."""
        if self.sampling is not None:
            return super().sample(problem, key)
        space = problem.space
        uniform = discrete.sample(key, space, self.solutions)
        level = (jnp.argsort(jnp.argsort(uniform, axis=0), axis=0) + 1) / self.solutions
        x = space.lower[None] + level.astype(float) * (space.upper - space.lower)[None]
        x = jnp.minimum(x, space.upper[None])
        return jnp.where(space.layout.columns_of("real", "log")[None], x, uniform)

    def begin(
        self, problem: Problem, state: State, first: Population, key: jax.Array
    ) -> tuple[Population, Memory]:
        empty = first.take(jnp.zeros(self.size(problem), jnp.int32)).keep(jnp.array(False))
        units, points = self.first_units(first), first.take(jnp.arange(first.size)[:, None])
        archive, _ = lax.scan(lambda archive, point: offer(archive, point, units), empty, points)
        return archive, units | mts_searches.fresh(problem.n_var) | {
            "solutions": first,
            "reach": jnp.full_like(first.x, 0.5),
            "improved": jnp.ones(first.size, bool),
            "waiting": jnp.ones(first.size, bool),
            "grades": jnp.zeros(first.size, jnp.int32),
            "test_grades": jnp.zeros(2, jnp.int32),
            "search": jnp.int32(0),
        }

    def kind(self, memory: Memory) -> tuple[jax.Array, jax.Array]:
        """Which search is running, and whether as a test."""
        testing = memory["search"] < self.kinds * self.tests
        best = memory["test_grades"][1] > memory["test_grades"][0]
        return jnp.where(testing, memory["search"] % self.kinds, best), testing

    @property
    def kinds(self) -> int:
        return 3 if self.scan_passes else 2

    def breed(self, problem: Problem, state: State, key: jax.Array) -> tuple[jax.Array, Memory]:
        memory, words = state.memory, random.words(key, 4, problem.n_var)
        (kind, _), current = self.kind(memory), memory["waiting"].argmax()
        opening = (kind != SCAN) & (memory["move"] == 0) & ~memory["retry"]
        reach, improved = memory["reach"][current], memory["improved"][current]
        reach = jnp.where(opening & ~improved, mts_searches.shrink(reach, words[0]), reach)
        x = memory["solutions"].x[current]
        trial, moved = mts_searches.propose(words[1:], problem.space, kind, memory, x, reach)
        own = jnp.arange(self.solutions) == current
        return trial[None], {
            "moved": moved,
            "reach": jnp.where(own[:, None], reach[None], memory["reach"]),
            "improved": memory["improved"] & ~(own & opening),
        }

    def survive(
        self, problem: Problem, state: State, children: Population, key: jax.Array
    ) -> tuple[Population, Memory]:
        memory = self.with_units(problem, state, children).memory
        (kind, testing), current = self.kind(memory), memory["waiting"].argmax()
        own, old = jnp.arange(self.solutions) == current, memory["solutions"].take(current[None])
        archive, new = offer(state.population, children, memory)
        solution, progress, over = mts_searches.advance(
            problem.space, kind, memory, old, children, self.scan_passes
        )
        improved = (kind != SCAN) & mts_searches.improves(children, old)
        earned = _NEW_POINT * new.astype(jnp.int32) + _IMPROVEMENT * improved.astype(jnp.int32)
        test_grades = memory["test_grades"] + earned * (testing & (jnp.arange(2) == kind))
        grades = jnp.where(own, jnp.where(testing, 0, memory["grades"] + earned), memory["grades"])

        search = memory["search"] + over
        turn_over = search == self.kinds * self.tests + self.searches
        waiting = memory["waiting"] & ~(own & turn_over)
        return archive, memory | progress | {
            "solutions": solution.where(own, memory["solutions"]),
            "improved": memory["improved"] | (own & improved),
            "waiting": lax.cond(
                waiting.any(), lambda: waiting, lambda: order.positions(-grades) < self.foreground
            ),
            "grades": grades,
            "test_grades": jnp.where(turn_over, 0, test_grades),
            "search": jnp.where(turn_over, 0, search),
        }


@recipe(normalize=None)
def mts(
    pop_size: int = 100,
    *,
    solutions: int = 40,
    foreground: int = 5,
    tests: int = 5,
    searches: int = 45,
    scan_passes: int = 3,
    **shared: Any,
) -> MTS:
    """Multiple trajectory search; its constraint rule is a reconstruction.

    A few solutions take turns at local search (Tseng and Chen, 2009). A turn tests three searches:
    moving each variable alone, moving a quarter of them at once, and scanning each on a narrowing
    grid. It then repeats the better of the first two. A trial earns 9 if no member of the archive
    covers it, and 2 if it betters more objectives than it worsens. All solutions have a first
    turn, and then those that earned most.

    A step evaluates one point, a generation is `pop_size` steps, and `state.population` is the
    archive. The publication was not found, so the rules follow PlatEMO, with these departures.
    Points compare by violation first, where PlatEMO ignores constraints. The archive never exceeds
    `pop_size`: when it is full, its most crowded point goes. The scan does run, and its length and
    the smallest move are relative to the variables' ranges. Every trial moves some variable.

    Args:
        pop_size: The archive's slots.
        solutions: The trajectories, and the size of the first population.
        foreground: How many have a turn in each later sweep.
        tests: How often a turn tests each search.
        searches: How often it then runs the best.
        scan_passes: Passes of a scan over the variables, at 11 trials each. 0 leaves it out, as
            PlatEMO does in effect.
    """
    return MTS("mts", pop_size, solutions, foreground, tests, searches, scan_passes, **shared)
