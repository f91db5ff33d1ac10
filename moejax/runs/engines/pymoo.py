"""The engine for pymoo's algorithms: one run at a time, in the caller's thread.

A pymoo algorithm cannot be stored as arrays. So a checkpoint holds what the run has evaluated, and
the run resumes by repeating itself from its seed, with those values in place of the function.
"""

import dataclasses
import functools
from collections.abc import Callable
from typing import Any

import jax
import jax.numpy as jnp
import numpy as np

from moejax.core.evaluation import Evaluation, noise_key
from moejax.core.population import from_evaluations
from moejax.core.state import State
from moejax.evaluators.black_box import BlackBox
from moejax.evaluators.host import Design, HostEvaluator, Ledger
from moejax.interop.pymoo_search import Search
from moejax.operators import discrete
from moejax.runs.batch import Batch
from moejax.runs.engines.base import Engine, padded
from moejax.runs.job import Job
from moejax.runs.plan import Schedule
from moejax.runs.transitions import Run
from moejax.storage.checkpoints import Saved
from moejax.storage.log import Calls, Log, as_bytes

_as_members = jax.jit(from_evaluations)


@dataclasses.dataclass
class Chunk:
    job: Job
    ledger: Ledger | None  # of a black box
    known: np.ndarray  # the log of a checkpoint
    log: list[np.ndarray] = dataclasses.field(default_factory=list)
    search: Any = None
    numbered: int = 0  # the run has asked for the calls of all lower numbers


class PymooEngine(Engine):
    width, threads = 1, 0

    def __init__(
        self, batch: Batch, schedule: Schedule, saves: bool, open_log: Callable[[int], Log]
    ) -> None:
        """`saves` says whether runs keep what a checkpoint needs."""
        job, controls = batch.one, schedule.controls
        lacked = {
            "initial": (job.initial, "Give it the points as its sampling=."),
            "archive": (controls.archive, "Leave it out, or use history=."),
            "patience": (controls.patience, "Leave it out, or use time_limit=."),
        }
        for name, (value, remedy) in lacked.items():
            if value is not None:
                raise ValueError(f"{name}= does not apply to an algorithm of pymoo. {remedy}")
        self.batch, self.saves, self.dtype = batch, saves, jnp.result_type(float)
        self.costs = job.algorithm.costs(job.problem)
        self.budget = self.costs.first + schedule.steps * self.costs.step
        self.open_log = open_log
        self.evaluator = HostEvaluator(job.problem) if isinstance(job.problem, BlackBox) else None

    def load(self, runs: np.ndarray) -> Chunk:
        owner = int(self.batch.owners[runs[0]])
        job = self.batch.jobs[owner].replace(seed=self.batch.seeds[runs[0]])
        problem: Any = job.problem
        ledger = Ledger(problem, self.open_log(int(runs[0]))) if self.evaluator else None
        return Chunk(job, ledger, np.zeros(0))

    def begin(self, chunk: Chunk) -> Run:
        job: Any = chunk.job
        evaluate = functools.partial(self._evaluate, chunk)
        chunk.search = Search(job.algorithm, job.problem, job.seed.tolist(), self.budget, evaluate)
        return self._run_of(chunk)

    def resume(self, chunk: Chunk, saved: Saved) -> Run:
        chunk.known = saved.run.state.memory["log"][0]
        chunk.numbered = len(chunk.known)
        if len(chunk.known) >= self.budget:
            return saved.run.replace(stalled=np.ones(1, bool))
        self.begin(chunk)
        chunk.search.reach(len(chunk.known))
        return self._run_of(chunk)

    def advance(self, chunk: Chunk, run: Run, made: int, stop: int) -> Run:
        chunk.search.reach(self.costs.first + stop * self.costs.step)
        return self._run_of(chunk)

    def can_resume(self, chunk: Chunk) -> bool:
        return not (chunk.ledger and chunk.ledger.streak)

    def logs(self, chunk: Chunk) -> list[Callable[[], Calls]] | None:
        return [functools.partial(chunk.ledger.log.table, chunk.numbered)] if chunk.ledger else None

    def close(self, chunk: Chunk) -> None:
        if self.evaluator and chunk.ledger:
            try:
                self.evaluator.abandon()
            finally:
                chunk.ledger.log.close()

    def _evaluate(self, chunk: Chunk, x: np.ndarray, made: int) -> np.ndarray:
        job, problem = chunk.job, chunk.job.problem
        x = np.clip(x.astype(self.dtype), np.asarray(problem.lower), np.asarray(problem.upper))
        count, size = len(x), self.costs.first
        chunk.numbered = made + count
        # Batches vary in length, and each new length would compile again.
        filled = count if count == 1 else -(-count // size) * size
        if problem.functions.repair is not None:
            repaired = problem.repair(jnp.asarray(padded(x, filled)))
            x = np.asarray(discrete.snap(problem.space, repaired))[:count]
        # A sum with unequal weights stands for x in the log, which then stays small.
        mark = (x * np.sqrt(np.arange(2, 2 + problem.n_var))).sum(axis=1, keepdims=True)
        if made < len(chunk.known):
            logged = chunk.known[made : made + count]
            if not np.array_equal(logged[:, :1], mark):
                raise ValueError(
                    f"{job.algorithm.name} does not repeat the run in its checkpoint. Either its "
                    "steps depend on the budget, which has changed, or it draws random numbers "
                    "that its seed does not fix. Repeat the first call, or use a new folder."
                )
        else:
            key = noise_key(jax.random.fold_in(job.key, made)) if problem.noisy else None
            if chunk.ledger:
                found = self._call(chunk.ledger, x, made, key)
                x = found.x
            else:
                found = problem._evaluation(padded(x, filled), key)
                found = jax.tree.map(np.asarray, found).take(slice(count))
            logged = np.hstack([mark, problem.description.flip(found.f), found.g])
        if self.saves:
            chunk.log.append(logged)
        return np.hstack([x, logged[:, 1:]])

    def _call(self, ledger: Ledger, x: np.ndarray, made: int, key: Any) -> Evaluation:
        assert self.evaluator is not None
        entropy = None if key is None else np.asarray(jax.random.bits(key, (4,), jnp.uint32))
        designs = [
            Design(made + row, each, row, entropy, row) for row, each in enumerate(as_bytes(x))
        ]
        (calls,) = self.evaluator.evaluate([(ledger, designs)])
        if not made:
            ledger.check_first_population()
        return Calls.of(calls, ledger.log.job["about"]["widths"]).points

    def _run_of(self, chunk: Chunk) -> Run:
        search, problem = chunk.search, chunk.job.problem
        members = search.members()
        table = np.full((search.size, members.shape[1]), np.nan, self.dtype)
        table[:, : problem.n_var] = problem.lower
        with np.errstate(over="ignore"):  # too large a value becomes a failed evaluation
            table[: len(members)] = members
        x, f, g = np.split(table, [problem.n_var, problem.n_var + problem.n_obj], axis=1)
        steps = max(search.evaluations - self.costs.first, 0) // self.costs.step
        counts: Any = np.array([steps, search.evaluations, search.failures], jnp.result_type(int))
        if self.saves:
            chunk.log[:] = [np.concatenate(chunk.log)]
        memory = {"log": chunk.log[0]} if self.saves else {}
        key = jax.random.key_data(chunk.job.key)
        state = State(_as_members(x, f, g), memory, key, counts[0], counts[1], counts[2], None)
        return jax.tree.map(lambda leaf: np.asarray(leaf)[None], Run(state, stalled=search.ended))
