"""The evaluator of a problem that an engine calls from Python, between two compiled programs."""

import math
import weakref
from collections.abc import Iterable
from typing import Any

import jax
import numpy as np

from moejax.core import side_outputs
from moejax.core.evaluation import Evaluation
from moejax.core.population import map_populations
from moejax.core.problem import Problem
from moejax.evaluators.black_box import BlackBox

_POINTS_A_WORKER = 16  # in one step, so that little time is spent waiting for the last of them


class HostEvaluator:
    """Its black box's workers end with it."""

    def __init__(self, problem: Problem, has_known_start: bool) -> None:
        self.problem, self.has_known_start = problem, has_known_start
        if isinstance(problem, BlackBox):
            weakref.finalize(self, problem.close)

    def runs_at_once(self, points: int) -> int:
        """How many runs, of so many `points` a step, keep all the workers busy."""
        problem = self.problem
        if not isinstance(problem, BlackBox) or problem.batched or problem.caller.count == 1:
            return 1
        return math.ceil(_POINTS_A_WORKER * problem.caller.count / points)

    def __call__(
        self, x: np.ndarray, keys: Any, first: bool, wanted: np.ndarray | None = None
    ) -> Evaluation:
        """Evaluate x (runs, points, n_var), with each run's key if the problem is noisy.

        A black box is called only for the points that are `wanted`, and the others get NaN.
        """
        problem = self.problem
        if not isinstance(problem, BlackBox):
            found = problem._evaluation(x[0], None if keys is None else keys[0])
            return jax.tree.map(lambda leaf: np.asarray(leaf)[None], found)
        if first:
            return problem._first_evaluation(x, keys, may_all_fail=self.has_known_start)
        return problem._evaluation(x, keys, wanted)


class Numbering:
    """The numbers that stand for a black box's side outputs inside a compiled program."""

    def __init__(self, texts: Iterable[str]) -> None:
        self._texts = dict(enumerate([side_outputs.NO_TEXT, *texts]))
        self._next = len(self._texts)

    def numbers(self, texts: np.ndarray) -> np.ndarray:
        first, self._next = self._next, self._next + texts.size
        self._texts.update(enumerate(texts.flat, first))
        return np.arange(first, self._next, dtype=np.int32).reshape(texts.shape)

    def with_numbers(self, tree: Any) -> Any:
        return _with_aux(self.numbers, tree)

    def with_texts(self, tree: Any) -> Any:
        """`tree` must hold all the members that are left: any other text is forgotten."""
        kept = {0: side_outputs.NO_TEXT}

        def texts(numbers: np.ndarray) -> np.ndarray:
            found = [kept.setdefault(n, self._texts[n]) for n in numbers.ravel().tolist()]
            return np.array(found, object).reshape(numbers.shape)

        tree, self._texts = _with_aux(texts, tree), kept
        return tree


def _with_aux(convert: Any, tree: Any) -> Any:
    return map_populations(lambda members: members.replace(aux=convert(members.aux)), tree)
