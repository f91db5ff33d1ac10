"""The objective of a problem that JAX cannot trace, as the split engine calls it."""

import functools
import math
import weakref
from typing import Any

import jax
import numpy as np

from moejax.outside.black_box import BlackBox
from moejax.runs.job import Job
from moejax.runs.transitions import noise_key

_POINTS_A_WORKER = 16  # in one step, so that little time is spent waiting for the last of them


class HostObjective:
    def __init__(self, job: Job) -> None:
        self.job, problem = job, job.problem
        if isinstance(problem, BlackBox):
            # Earlier workers would hold an earlier copy of the function and of what it reads.
            problem.close()
            problem.caller.failure = None
            weakref.finalize(self, problem.close)

    def runs_at_once(self, points: int) -> int:
        """How many runs, of so many `points` a step, keep all the workers busy."""
        problem = self.job.problem
        if not isinstance(problem, BlackBox) or problem.batched or problem.caller.count == 1:
            return 1
        return math.ceil(_POINTS_A_WORKER * problem.caller.count / points)

    def __call__(self, x: np.ndarray, keys: Any, first: bool) -> tuple[np.ndarray, ...]:
        """f and g of x (runs, points, n_var), given the data of each run's key."""
        problem = self.job.problem
        if not isinstance(problem, BlackBox):
            values = problem.evaluate(x[0], noise_key(self.job, keys[0]) if problem.noisy else None)
            return tuple(np.asarray(each)[None] for each in values)
        drawn = jax.vmap(functools.partial(noise_key, self.job))(keys) if problem.noisy else None
        if not first:
            return problem.evaluate(x, drawn)
        # The warning waits, since an error takes its place if nothing succeeds.
        caller = problem.caller
        shown, caller.failure, caller.quiet = caller.failure, None, True
        try:
            f, g = problem.evaluate(x, drawn)
        finally:
            caller.quiet = False
        succeeded = np.isfinite(np.concatenate([f, g], axis=2)).all(axis=2).any(axis=1)
        known = isinstance(self.job.initial, tuple)  # points that came with their values
        if not succeeded.all() and not known and caller.failure is not None:
            raise ValueError(
                f"All {x.shape[1]} evaluations of the first population of {problem.name!r} "
                f"failed, the first {problem.first_failure}"
            )
        if shown is None:
            problem.warn()
        caller.failure = shown or caller.failure
        return f, g
