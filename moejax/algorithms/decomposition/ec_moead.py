"""εC-MOEA/D (Zhang, Bi and Wang, 2018)."""

from dataclasses import KW_ONLY
from typing import Any, Self

import jax
import jax.numpy as jnp
from jax import lax

from moejax.algorithms.decomposition import pools
from moejax.algorithms.decomposition.moead import MOEAD, MOEAD_DE
from moejax.algorithms.normalization import in_units, scaled
from moejax.algorithms.recipes import recipe
from moejax.core import checks
from moejax.core.budget import Needs
from moejax.core.population import Population
from moejax.core.problem import Problem
from moejax.core.pytree import static
from moejax.core.state import Memory, State
from moejax.kernels import order, random
from moejax.kernels.association import associate, polar
from moejax.kernels.geometry import unit
from moejax.kernels.matching import stable_matching
from moejax.kernels.pair_tables import by_columns
from moejax.kernels.scalarizing import squared_line_distances
from moejax.operators.constraint_rules import ConstraintRule, EpsilonLevel, Verdict
from moejax.operators.scalarizing import Scalarizing, Tchebycheff

_NEIGHBOURS = 10


class RematchingMOEAD(MOEAD):
    """MOEA/D whose weights choose their members again, at the start and then regularly.

    With `match_children`, `memory["best_children"]` has a slot for each weight. Settings that are
    None stay so until a step, since a state without that entry has other defaults.
    """

    needs = Needs()

    rematch_every: int | None = static()
    literal_replacement: bool | None = static()
    _: KW_ONLY
    match_children: bool = static(default=False)

    def __post_init__(self) -> None:
        self._set(match_children=checks.flag("match_children", self.match_children))
        rate, literal = self.neighbour_rate, self.literal_replacement
        self._set(neighbour_rate=MOEAD_DE["neighbour_rate"] if rate is None else rate)
        super().__post_init__()
        if self.rematch_every is not None:
            self._set(rematch_every=checks.whole("rematch_every", self.rematch_every, 1))
        if literal is not None:
            self._set(literal_replacement=checks.flag("literal_replacement", literal))
        if not self.match_children:
            replacements = self.replacements or MOEAD_DE["replacements"]
            self._set(literal_replacement=bool(literal), replacements=replacements)
        elif rate is None:
            self._set(neighbour_rate=None)

    def scratch_floats(self, problem: Problem) -> int:
        return (1 + self.match_children) * super().scratch_floats(problem)

    def settled(self, problem: Problem, state: State) -> Self:
        """The settings of this step. A state that keeps no children goes on as it began."""
        if not self.match_children or "best_children" not in state.memory:
            return self.replace(match_children=False)
        literal = self.literal_replacement
        return self.replace(
            neighbours=self.neighbours or min(_NEIGHBOURS, self.size(problem)),
            neighbour_rate=1.0 if self.neighbour_rate is None else self.neighbour_rate,
            literal_replacement=self.replacements is None if literal is None else literal,
        )

    def begin(
        self, problem: Problem, state: State, first: Population, key: jax.Array
    ) -> tuple[Population, Memory]:
        members, memory = super().begin(problem, state, first, key)
        if self.match_children:
            memory |= {"best_children": members.keep(jnp.zeros(members.size, bool))}
        if self.rematch_every is not None:
            members = self.rematch(problem, members, memory)
        return members, memory

    def breed(self, problem: Problem, state: State, key: jax.Array) -> tuple[jax.Array, Memory]:
        return MOEAD.breed(self.settled(problem, state), problem, state, key)

    def survive(
        self, problem: Problem, state: State, children: Population, key: jax.Array
    ) -> tuple[Population, Memory]:
        settings = self.settled(problem, state)
        members, memory = MOEAD.survive(settings, problem, state, children, key)
        if self.rematch_every is None:
            return members, memory
        if settings.match_children:
            keep_key, key = random.split(random.split(key, 3)[2])
            children = self.variation.adopt(problem.space, children, state.memory)
            state = state.replace(population=members, memory=memory)
            best = self.best_children(problem, state, children, keep_key)
            memory = memory | {"best_children": best}

        def rematched() -> Population:
            if not settings.match_children:
                return self.rematch(problem, members, memory)
            candidates = members.join(memory["best_children"])
            everyone = jnp.ones((members.size, candidates.size), bool)
            terms = self._terms(problem, memory)
            verdict = pools.judge(key, state, candidates, pool=everyone, **terms)
            return self.rematch(problem, candidates, memory, verdict)

        due = state.generation % self.rematch_every == 0
        return lax.cond(due, rematched, lambda: members), memory

    def replaceable(self, problem: Problem, state: State) -> jax.Array | None:
        return None if self.literal_replacement else super().replaceable(problem, state)

    def best_children(
        self, problem: Problem, state: State, children: Population, key: jax.Array
    ) -> Population:
        """For each weight, the best child so far of those that lay nearest to its line."""
        memory, weights = state.memory, jnp.asarray(self.weights(problem), float)
        lines = unit((self.scalarizing or Tchebycheff()).lines(weights))
        _, directions = polar(in_units(memory, children.f / 2 - memory["ideal"][None] / 2))
        _, nearest = associate(directions, lines)
        kept = state.replace(population=memory["best_children"])
        terms = self._terms(problem, memory)
        return pools.replace(key, kept, children, pool=nearest, limit=1, **terms)

    def rematch(
        self,
        problem: Problem,
        candidates: Population,
        memory: Memory,
        verdict: Verdict | None = None,
    ) -> Population:
        """The candidate that a stable matching gives each weight.

        Those that the `verdict` holds to violate come last in every weight's order, by violation.
        """
        weights = jnp.asarray(self.weights(problem), float)
        points, ideal = scaled(memory, candidates), in_units(memory, memory["ideal"])
        score, distance = preferences(points, weights, ideal, self.scalarizing)
        if verdict is not None:
            violation = jnp.where(candidates.valid, verdict.violation[0], jnp.inf)
            # Places in the order, as the violations themselves would round away beside `most`.
            place = (1 + order.dense_ranks(violation)) / candidates.size
            most = jnp.finfo(score.dtype).max / 4
            score = jnp.minimum(score + verdict.penalty / 2, most)  # the scores are halved
            score = jnp.where(violation[None] > 0, most * (1 + place[None]), score)
        return candidates.take(stable_matching(score, distance))

    def _terms(self, problem: Problem, memory: Memory) -> dict[str, Any]:
        """What `pools` needs to compare two points."""
        rules = {"comparison": self.comparison, "scalarizing": self.scalarizing}
        return rules | {"weights": self.weights(problem), "ideal": memory["ideal"]}


def preferences(
    members: Population,
    weights: jax.Array,
    ideal: jax.Array,
    scalarizing: Scalarizing | None = None,
) -> tuple[jax.Array, jax.Array]:
    """What each pair (weights, members) costs the weight, and what it costs the member.

    A weight prefers a low Tchebycheff value (equation 2), and an empty slot least. A member prefers
    a near line, once the objectives are scaled from the ideal point to their greatest (3 and 4).
    """
    scalarizing = scalarizing or Tchebycheff()
    # Halved, so that no range overflows.
    offset = jnp.where(members.valid[:, None], members.f / 2 - ideal[None] / 2, 0)
    score = jnp.where(
        members.valid[None], scalarizing.scores(by_columns(offset)[None], weights[:, None]), jnp.inf
    )
    span = offset.max(axis=0, keepdims=True)
    scaled = offset / jnp.where(span > 0, span, 1)
    return score, squared_line_distances(unit(scalarizing.lines(weights)), scaled)


@recipe(constraint_rule=EpsilonLevel(), **MOEAD_DE | {"neighbour_rate": None, "replacements": None})
def ec_moead(
    pop_size: int | None = None,
    *,
    rematch_every: int | None = 20,
    match_children: bool = True,
    literal_replacement: bool | None = None,
    constraint_rule: ConstraintRule,
    **shared: Any,
) -> RematchingMOEAD:
    """εC-MOEA/D: an ε level and stable re-matching; a generation is one dense step.

    Each member breeds with two neighbours, and the child replaces it if it is better (Zhang, Bi and
    Wang, 2018). Points that violate by at most ε compare by score, where ε = ε₀ (1 − t)² while the
    elapsed fraction t of the run is at most 0.4, and 0 afterwards. Regularly, a stable matching
    gives each weight a member anew.

    Departures from the paper: each weight keeps the best child that has fallen nearest to its line,
    and the matching chooses among these and the members, with those beyond ε last; that line runs
    along 1/λ, where the optimum of λ lies, not along λ; and the ideal point takes minima, where
    step 3.1 prints the opposite.

    Args:
        epsilon: An optax schedule, or any traceable function from the generation (from 1) to ε.
            It replaces the paper's, and the next three settings.
        epsilon_share: ε₀ as a fraction of the first population's mean violation.
        epsilon_power: The exponent of 1 − t.
        epsilon_until: The fraction of the run after which ε is 0.
        rematch_every: Generations between matchings. None never matches, as in the ablation.
        match_children: False only permutes the members, whatever their violations. The next four
            settings then default to those of `moead`, which is the reading of moejax 0.1.0.
        literal_replacement: Compare a child only with its own subproblem's member, as printed, and
            not with its pool. None means True, unless `replacements` is given.
        replacements: The most members of its pool that one child replaces. On easy problems 2
            converges much sooner than the literal replacement.
        neighbours: The nearest weights, its own included, that make a neighbourhood. None means 10,
            or all of a smaller population.
        neighbour_rate: The probability that a pool is the neighbourhood, and not everyone. None
            means 1.
    """
    shared |= {"rematch_every": rematch_every, "literal_replacement": literal_replacement}
    return RematchingMOEAD(
        "ec-moead", pop_size, comparison=constraint_rule, match_children=match_children, **shared
    )
