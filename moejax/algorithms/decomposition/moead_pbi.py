"""The first MOEA/D (Zhang and Li, 2007), with SBX and penalty-based boundary intersection."""

from typing import Any

from moejax.algorithms.decomposition.moead import MOEAD, MOEAD_DE
from moejax.algorithms.recipes import recipe
from moejax.core.budget import Needs
from moejax.core.problem import Problem
from moejax.operators.constraint_rules import ConstraintRule, FeasibleFirst
from moejax.operators.scalarizing import BoundaryIntersection
from moejax.operators.variation import RealCoding

_CHANGES = {
    "neighbour_rate": 1.0,
    "replacements": None,
    "variation": RealCoding(),
    "scalarizing": BoundaryIntersection(),
}


class UncappedMOEAD(MOEAD):
    """A child may replace a whole neighbourhood."""

    needs = Needs()

    def most_replacements(self, problem: Problem) -> int:
        return self.replacements or self.neighbourhoods(problem).shape[1]


@recipe(**MOEAD_DE | _CHANGES, constraint_rule=FeasibleFirst())
def moead_pbi(
    pop_size: int | None = None, *, constraint_rule: ConstraintRule, **shared: Any
) -> UncappedMOEAD:
    """MOEA/D with SBX and PBI, for regular fronts of three or more objectives.

    Member i minimises d₁ + θ d₂: the distance from the ideal point along its weight, and the
    distance off that line. Two of its neighbours have a child, which replaces every neighbour that
    it matches or beats (Zhang and Li, 2007). A generation is one dense step, as in `moead`, and
    constraints go by constrained domination.

    Args:
        pop_size: Weights, members, and children a generation. None follows from n_obj.
        penalty: θ.
        replacements: The most members that one child replaces. None means a neighbourhood's size.
        reciprocal_weights: Use 1/λ for the even weights λ, which suits only `Tchebycheff` scores.
    """
    return UncappedMOEAD("moead-pbi", pop_size, comparison=constraint_rule, **shared)
