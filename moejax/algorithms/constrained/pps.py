"""Push and pull search in MOEA/D-DE (Fan et al., 2019)."""

from typing import Any

import jax
import jax.numpy as jnp

from moejax.algorithms.decomposition.moead import MOEAD, MOEAD_DE
from moejax.algorithms.generational import gather
from moejax.algorithms.recipes import recipe
from moejax.core import checks
from moejax.core.budget import Needs
from moejax.core.checks import Scalar
from moejax.core.population import Population
from moejax.core.problem import Problem
from moejax.core.pytree import static
from moejax.core.state import Memory, State
from moejax.kernels import random
from moejax.kernels.ranges import extent, resolution
from moejax.operators.constraint_rules import ConstraintRule, Duels, Verdict
from moejax.operators.differential import DifferentialVariation
from moejax.operators.survival import CrowdingSurvival, rank_members

_CHANGES = {"reciprocal_weights": True, "variation": DifferentialVariation(crossover_rate=1.0)}


class StoredLevel(ConstraintRule):
    """Equal violations, and two within the memory's `epsilon`, compare by score."""

    def __call__(self, key: jax.Array, state: State, duels: Duels) -> Verdict:
        child, member = (
            jnp.where(violation <= state.memory["epsilon"], 0, violation)
            for violation in (duels.child_violation, duels.member_violation)
        )
        no_worse = duels.child_score <= duels.member_score
        return Verdict(jnp.where(child == member, no_worse, child < member), child)


class PushAndPull(MOEAD):
    """The population is the archive. MOEA/D works on the memory's `searchers`.

    `epsilon` is infinite during the push, and `first_epsilon` follows the largest violation until
    the pull begins. `extents` holds the latest ideal and nadir points, the oldest first.
    """

    needs = Needs()

    window: int = static()
    stall: Scalar
    epsilon_decay: Scalar
    feasible_ratio: Scalar
    epsilon_until: Scalar

    def __post_init__(self) -> None:
        super().__post_init__()
        self._set(window=checks.whole("window", self.window, 1))
        for name in ("stall", "feasible_ratio"):
            self._set(**{name: checks.real(name, getattr(self, name), 0.0)})
        for name in ("epsilon_decay", "epsilon_until"):
            self._set(**{name: checks.probability(name, getattr(self, name))})

    @property
    def needs_horizon(self) -> bool:
        return True

    def begin(
        self, problem: Problem, state: State, first: Population, key: jax.Array
    ) -> tuple[Population, Memory]:
        searchers, memory = super().begin(problem, state, first, key)
        return gather(searchers, searchers.valid, searchers.size), memory | {
            "searchers": searchers,
            "epsilon": jnp.full((), jnp.inf, float),
            "first_epsilon": jnp.zeros(()),
            "extents": jnp.zeros((self.window, 2, problem.n_obj)),
        }

    def breed(self, problem: Problem, state: State, key: jax.Array) -> tuple[jax.Array, Memory]:
        return super().breed(problem, state.replace(population=state.memory["searchers"]), key)

    def survive(
        self, problem: Problem, state: State, children: Population, key: jax.Array
    ) -> tuple[Population, Memory]:
        search_key, archive_key = random.split(key)
        search = state.replace(
            population=state.memory["searchers"], memory=state.memory | self.schedule(state)
        )
        searchers, memory = super().survive(problem, search, children, search_key)

        size = state.population.size
        offered = state.population.join(self.variation.adopt(problem.space, children, memory))
        kept, _ = CrowdingSurvival()(archive_key, offered, rank_members(offered, size), size)
        return offered.take(kept), memory | {"searchers": searchers}

    def schedule(self, state: State) -> Memory:
        """This generation's ε, and the records that lead to it."""
        memory, searchers = state.memory, state.memory["searchers"]
        valid, then = searchers.valid, memory["extents"][0]
        now = jnp.where(valid.any(), jnp.stack(extent(searchers.f, valid)), 0)
        change = jnp.abs(now - then) / jnp.maximum(jnp.abs(then), resolution(now[1] - now[0]))
        stalled = (state.generation > self.window) & valid.any() & (change.max() <= self.stall)

        pushing = jnp.isinf(memory["epsilon"])
        largest = searchers.violation.max(where=valid & pushing, initial=0)
        first = jnp.maximum(memory["first_epsilon"], largest)
        pulled = jnp.where(
            searchers.feasible.sum() < self.feasible_ratio * (~searchers.feasible).sum(),
            (1 - self.epsilon_decay) * jnp.where(pushing, 0, memory["epsilon"]),
            first * (1 - state.elapsed / self.epsilon_until) ** 2,
        )
        epsilon = jnp.where(pushing, jnp.where(stalled, first, jnp.inf), pulled)
        return {
            "epsilon": jnp.where(state.elapsed < self.epsilon_until, epsilon, 0),
            "first_epsilon": first,
            "extents": jnp.concatenate([memory["extents"][1:], now[None]]),
        }


@recipe(**MOEAD_DE | _CHANGES)
def pps(
    pop_size: int | None = None,
    *,
    window: int = 20,
    stall: float = 1e-3,
    epsilon_decay: float = 0.1,
    feasible_ratio: float = 0.95,
    epsilon_until: float = 0.8,
    **shared: Any,
) -> PushAndPull:
    """PPS-MOEA/D: push past the constraints, then pull back to the feasible front.

    `moead` first runs without constraints. Once its ideal and nadir points stall, violations up to
    ε are tolerated, where ε starts at the largest violation so far, ε₀. While too few members are
    feasible ε decays, and otherwise it is ε₀ (1 − t/T)² at the elapsed fraction t of the run. From
    T on it is 0. The result is an archive, cut by fronts and crowding (Fan et al., 2019).

    A run that has not stalled by T stops pushing there, where the paper's would push to its end.
    The archive is offered every child, not only those that MOEA/D keeps, and holds the least
    violating until it has enough feasible ones. A generation is one dense step.

    Args:
        pop_size: Weights, members, and children a generation. None follows from n_obj.
        window, stall: The push ends when no component of the two points has changed by more than
            the share `stall` over `window` generations.
        epsilon_decay: τ, the share that ε loses in a generation.
        feasible_ratio: α, the ratio of feasible to infeasible members below which ε decays.
        epsilon_until: T.
    """
    return PushAndPull(
        "pps",
        pop_size,
        comparison=StoredLevel(),
        window=window,
        stall=stall,
        epsilon_decay=epsilon_decay,
        feasible_ratio=feasible_ratio,
        epsilon_until=epsilon_until,
        **shared,
    )
