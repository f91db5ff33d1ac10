"""`mo-es`: the evolution strategy of `auto`, on its own."""

from typing import Any

import jax
import jax.numpy as jnp

from moejax.algorithms.composed import Composed
from moejax.algorithms.default import noise_strategy, strategy
from moejax.algorithms.default.thinning import thin
from moejax.algorithms.recipes import recipe
from moejax.core import checks
from moejax.core.budget import Needs
from moejax.core.population import Population, rows
from moejax.core.problem import Problem
from moejax.core.pytree import static
from moejax.core.state import Memory, State
from moejax.kernels import order, random
from moejax.operators import discrete
from moejax.operators.survival import critical_front, rank_members


class MOES(Composed):
    """The population is the best of all that was evaluated, with its valid members first."""

    needs = Needs()
    smallest_population = 4
    redraws = True

    centres: int | None = static()

    def __post_init__(self) -> None:
        super().__post_init__()
        if self.centres is not None:
            self._set(centres=checks.whole("centres", self.centres, 1))

    def check(self, problem: Problem) -> None:
        super().check(problem)
        if self.centres is not None and 3 * self.centres > self.size(problem):
            raise ValueError(
                f"Each centre takes at least 3 evaluations a generation, so centres={self.centres} "
                f"needs pop_size={3 * self.centres} or more."
            )

    def scratch_floats(self, problem: Problem) -> int:
        return 8 * (2 * self.size(problem)) ** 2 + 4 * self.size(problem) * problem.n_var

    def sample(self, problem: Problem, key: jax.Array) -> jax.Array:
        x = super().sample(problem, key)
        if self.sampling is not None:
            return x
        return strategy.near_centre(jax.random.fold_in(key, 1), problem.space, x, len(x))

    def empty_memory(self, problem: Problem) -> Memory:
        size = self.size(problem)
        count = self.centres or strategy.default_centres(problem, size)
        if problem.noisy:
            return noise_strategy.init_memory(problem, size, count)
        return {"strategy": strategy.init_memory(problem, count)}

    def begin(
        self, problem: Problem, state: State, first: Population, key: jax.Array
    ) -> tuple[Population, Memory]:
        memory = self.empty_memory(problem)
        population, changes = self.survive(problem, state.replace(memory=memory), first, key)
        return population, memory | changes

    def breed(self, problem: Problem, state: State, key: jax.Array) -> tuple[jax.Array, Memory]:
        if problem.noisy:
            return noise_strategy.propose(problem, state, key)
        members, (sample_key, pair_key, share_key, random_key) = (
            state.population,
            random.split(key, 4),
        )
        one, other = rows(
            members.x, random.index(pair_key, jnp.maximum(members.valid.sum(), 1), 2, members.size)
        )
        x = one + random.uniform(share_key, members.size, 1) * (other - one)
        x = jnp.where(members.valid.any(), x, discrete.sample(random_key, problem.space, len(x)))
        x, _, own = strategy.propose(sample_key, problem, state.memory["strategy"], x, len(x))
        return x, {"strategy": own}

    def survive(
        self, problem: Problem, state: State, children: Population, key: jax.Array
    ) -> tuple[Population, Memory]:
        if problem.noisy:
            return noise_strategy.learn(problem, state, children)
        both, size = state.population.join(children), children.size
        rank = rank_members(both.keep(~order.repeats(both.violation, *both.f.T)), size)
        accepted, critical, places = critical_front(rank, size)
        kept = both.valid & (accepted | thin(both.f, critical & both.valid, places))
        members = both.keep(kept).take(order.by_rank(rank, kept)[:size])
        own = strategy.learn(problem, state.memory["strategy"], members, children)
        return members, {"strategy": own}


@recipe()
def mo_es(pop_size: int = 100, *, centres: int | None = None, **shared: Any) -> MOES:
    """An evolution strategy for many variables, such as weights: its cost is linear in them.

    A few centres each lower the Tchebycheff value of one direction. A centre estimates its gradient
    from mirrored Gaussian samples (Salimans et al., 2017), and steps along it with momentum. Its σ
    starts at the scale of `Parameters`, or a twentieth of a range, and shrinks when the samples are
    worse than their centre by more than they differ. Constraints enter by an augmented Lagrangian.
    The search is local, and starts around the middle of the box.

    The remaining children lie between two members, and survival is that of `auto`. On a noisy
    problem a pair shares its key, and the last fifth of the budget measures the centres and points
    between them.

    Args:
        pop_size: The evaluations of a generation, and the most points of the front.
        centres: By default two more than there are objectives. More of them cover the front
            better, and each gets fewer samples.

    Example:
        >>> import moejax as mj
        >>> mj.minimize("zdt1", "mo-es", evaluations=1000)  # doctest: +ELLIPSIS
        Result(mo-es on zdt1, 1,000 evaluations, Front(...))
    """
    return MOES("mo-es", pop_size, centres, **shared)
