"""One run of a pymoo algorithm on one of our problems, under a budget that it cannot exceed."""

import contextlib
import copy
from collections.abc import Callable, Iterator
from typing import Any

import jax.numpy as jnp
import numpy as np

from moejax.core.problem import Problem
from moejax.interop.pymoo_algorithm import PymooAlgorithm
from moejax.operators import simplex

_FAILED = 1e30  # in place of NaN, which pymoo's sorting cannot take
_MOST_IDLE = 1000  # iterations in a row without an evaluation
_OPERATORS = {
    "integer": "IntegerRandomSampling, and SBX and PM with vtype=float, repair=RoundingRepair()",
    "binary": "BinaryRandomSampling, TwoPointCrossover and BitflipMutation",
    "permutation": "PermutationRandomSampling, OrderCrossover and InversionMutation",
}
_MIXED = (
    "MixedVariableSampling, MixedVariableMating and MixedVariableDuplicateElimination, from "
    "pymoo.core.mixed"
)


class _Spent(BaseException):
    """Leaves pymoo's loop from inside an evaluation that the budget does not cover."""


class Search:
    """The copy of the algorithm that makes a run, and the problem as pymoo sees it.

    Attributes:
        evaluate: Maps x (points, n_var) and the evaluations so far to rows of x as it was
            evaluated, minimised f, and g.
        ended: Whether the budget is spent, or the algorithm has stopped by itself.
    """

    def __init__(
        self,
        algorithm: PymooAlgorithm,
        problem: Problem,
        seed: Any,
        budget: int,
        evaluate: Callable[[np.ndarray, int], np.ndarray],
    ) -> None:
        self.name, self.size = algorithm.name, algorithm.size(problem)
        self.problem, self.budget, self.evaluate = problem, budget, evaluate
        self.evaluations, self.failures, self.ended = 0, 0, False
        self._algorithm = copy.deepcopy(algorithm.template)
        sampling = getattr(getattr(self._algorithm, "initialization", None), "sampling", None)
        self._mixed = any(k.__name__ == "MixedVariableSampling" for k in type(sampling).__mro__)
        # Operators written for older releases of pymoo draw from NumPy's global generator.
        self._generator = np.random.MT19937(seed)
        self._callers_generator: Any = None
        with self._in_pymoo():
            self._algorithm.setup(self._as_pymoo(), termination=("n_eval", budget), seed=seed)
            self._algorithm.next()
        if self.ended:
            raise ValueError(
                f"{budget} evaluations do not cover the start of {self.name}. Raise the budget."
            )

    def reach(self, evaluations: int) -> None:
        """Go on until so many are made, or the run has ended."""
        idle = 0
        while self.evaluations < evaluations and not self.ended:
            before = self.evaluations
            with self._in_pymoo():
                self._algorithm.next()
            idle = idle + 1 if self.evaluations == before else 0
            self.ended |= not self._algorithm.has_next() or idle >= _MOST_IDLE

    def members(self) -> np.ndarray:
        """A row from `evaluate` for each of at most `size` members.

        They are a genetic algorithm's population. Any other, such as a swarm, has its answer apart.
        """
        from pymoo.algorithms.base.genetic import GeneticAlgorithm
        from pymoo.core.population import Population
        from pymoo.operators.survival.rank_and_crowding import RankAndCrowding

        algorithm = self._algorithm
        members = algorithm.pop if isinstance(algorithm, GeneticAlgorithm) else algorithm.opt
        rows = [row for member in members if (row := member.get("moejax")) is not None]
        if len(members) and not rows:
            raise ValueError(f"{self.name} keeps none of the individuals that it had evaluated.")
        table = np.reshape(rows, (len(rows), self._ends[-1]))
        if len(table) <= self.size:
            return table
        kept = RankAndCrowding().do(
            algorithm.problem,
            Population.new(**self._values(table), moejax=table),
            n_survive=self.size,
            random_state=np.random.default_rng(0),
        )
        return kept.get("moejax")

    @property
    def _ends(self) -> np.ndarray:
        return np.cumsum([self.problem.n_var, self.problem.n_obj, self.problem.n_constraints])

    @contextlib.contextmanager
    def _in_pymoo(self) -> Iterator[None]:
        with _drawing_from(self._generator) as self._callers_generator:
            try:
                yield
            except _Spent:
                self.ended = True
            except AssertionError as error:  # how pymoo refuses a problem
                raise ValueError(
                    f"{self.name} cannot run on {self.problem.name!r}: {error}"
                ) from error

    def _as_pymoo(self) -> Any:
        from pymoo.core.problem import Problem as Base

        problem, fill = self.problem, self._fill

        class Ours(Base):  # type: ignore[misc]
            def _evaluate(self, x: Any, out: dict[str, Any], *args: Any, **kwargs: Any) -> None:
                fill(x, out)

        # Our g already holds each equality, as its excess over the tolerance.
        sizes = {"n_obj": problem.n_obj, "n_ieq_constr": problem.n_constraints}
        if self._mixed:
            return Ours(vars=_variables(problem), **sizes)
        lower, upper = _bounds(problem)
        return Ours(n_var=problem.n_var, xl=lower, xu=upper, **sizes)

    def _fill(self, asked: Any, out: dict[str, Any]) -> None:
        if self.evaluations + len(asked) > self.budget:
            raise _Spent
        names = self.problem.variable_names
        x = np.array([[p[name] for name in names] for p in asked] if self._mixed else asked, float)
        if has_shares := self.problem.space.layout.has("simplex"):
            x = np.asarray(simplex.rebalance(self.problem.space, jnp.asarray(x)), float)
        self._check(x)
        with _drawing_from(self._callers_generator):
            table = self.evaluate(x, self.evaluations)
        self.evaluations += len(x)
        self.failures += int((~np.isfinite(table).all(axis=1)).sum())
        out.update(self._values(table), moejax=table)
        if self.problem.functions.repair is None and not has_shares:
            return
        x = table[:, : len(names)]
        if not self._mixed:
            out["X"] = x.astype(asked.dtype)
        for point, row in zip(asked, x, strict=True) if self._mixed else ():
            point.update({n: type(point[n])(value) for n, value in zip(names, row, strict=True)})

    def _values(self, table: np.ndarray) -> dict[str, np.ndarray]:
        table = np.where(np.isfinite(table).all(axis=1, keepdims=True), table, _FAILED)
        _, f, g = np.split(table, self._ends[:2], axis=1)
        return {"F": f, "G": g} if g.shape[1] else {"F": f}

    def _check(self, x: np.ndarray) -> None:
        try:
            self.problem.space.check_points(x, "point")
        except ValueError as error:
            kinds = {block.kind for block in self.problem.space.layout.blocks}
            remedy = "Give it operators, or a repair, that keep to the variables."
            if self.problem.space.layout.has_discrete and not self._mixed:
                operators = _OPERATORS.get(kinds.pop(), _MIXED) if len(kinds) == 1 else _MIXED
                remedy = f"For these variables, build it with pymoo's {operators}."
            raise ValueError(
                f"{self.name} does not keep to the variables of {self.problem.name!r}: its "
                f"{str(error).partition(' Correct')[0]} {remedy}"
            ) from None


def _bounds(problem: Problem) -> np.ndarray:
    """pymoo samples and steps by the range, so `Parameters` get a box around their model."""
    space = problem.space
    return np.where(space.unbounded, np.array(space.window, float), space.bounds)


def _variables(problem: Problem) -> dict[str, Any]:
    from pymoo.core import variable

    layout, variables = problem.space.layout, {}
    kinds = [block.kind for block in layout.blocks for _ in range(block.size)]
    bounds = _bounds(problem).T.tolist()
    for name, kind, (lower, upper) in zip(layout.column_names, kinds, bounds, strict=True):
        if kind == "permutation":
            raise ValueError(
                f"pymoo's mixed variables have no permutation, and {problem.name!r} has one. For "
                f"a permutation alone, build the algorithm with {_OPERATORS[kind]}."
            )
        if kind == "categorical":
            variables[name] = variable.Choice(options=list(range(int(upper) + 1)))
        elif kind == "integer":
            variables[name] = variable.Integer(bounds=(int(lower), int(upper)))
        else:
            binary = kind == "binary"
            variables[name] = variable.Binary() if binary else variable.Real(bounds=(lower, upper))
    return variables


@contextlib.contextmanager
def _drawing_from(generator: Any) -> Iterator[Any]:
    """Put a generator behind `numpy.random`'s functions, and give the one that it replaces."""
    random: Any = np.random  # whose type stubs lack these two functions
    before = random.get_bit_generator()
    random.set_bit_generator(generator)
    try:
        yield before
    finally:
        random.set_bit_generator(before)
