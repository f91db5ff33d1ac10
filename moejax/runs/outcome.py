"""What is kept of a run: its records on the way, and its result."""

from typing import Any

import jax
import numpy as np

from moejax.runs.job import Job
from moejax.runs.observers import Observer, next_multiple
from moejax.runs.plan import Schedule
from moejax.runs.result import History, Result
from moejax.runs.transitions import Run


def record(job: Job, schedule: Schedule, run: Run) -> History:
    """One record, without the axis that counts records."""
    state, members = run.state, run.state.population
    return History(
        generations=state.generation // schedule.steps_per_generation,
        evaluations=state.evaluations,
        f=job.problem.description.flip(members.reported_f),
        violation=members.violation,
        valid=members.valid,
    )


def result_of(
    job: Job, schedule: Schedule, run: Run, history: History | None, fingerprint: str | None
) -> Result:
    last = record(job, schedule, run)
    return Result(
        x=run.state.population.x,
        f=last.f,
        g=run.state.population.g,
        violation=last.violation,
        valid=last.valid,
        evaluations=last.evaluations,
        failures=run.state.failures,
        generations=last.generations,
        seed=job.seed if job.generator is None else None,
        history=history,
        archived=run.archive,
        algorithm=job.algorithm.name,
        description=job.problem.description,
        fingerprint=fingerprint,
        side_outputs=run.state.population.aux,
        gradient_count=job.algorithm._gradients_used(job.problem, run.state),
        choice=schedule.method,
        standard_error=run.state.memory.get("standard_error"),
    )


class Recorder(Observer):
    """The history of a chunk's runs on the host. Without `history=` it keeps nothing."""

    def __init__(self, job: Job, schedule: Schedule, count: int, earlier: History | None) -> None:
        self.job, self.schedule, self.count = job, schedule, count
        self._arrays: list[np.ndarray] = []
        self._made = 0
        if earlier is not None:
            self._put(earlier, earlier.generations.shape[1])

    def see(self, step: int, run: Run) -> None:
        every = self.schedule.record_every
        if every and step == self._made * every and step <= self.schedule.steps:
            self._put(self._fetch(run), self._made + 1)

    def next_stop(self, step: int) -> float:
        return next_multiple(step, self.schedule.record_every)

    def so_far(self) -> History | None:
        return History(*(array[:, : self._made] for array in self._arrays)) if self._made else None

    def finish(self, run: Run) -> History | None:
        """The whole history. The final population is the last record, and any not reached."""
        if self.schedule.records:
            self._made = min(self._made, self.schedule.records - 1)
            self._put(self._fetch(run), self.schedule.records)
        return self.so_far()

    def ended_at(self, run: Run) -> History | None:
        """What `finish` would give, while the recording goes on."""
        return Recorder(self.job, self.schedule, self.count, self.so_far()).finish(run)

    def _fetch(self, run: Run) -> History:
        def rows(leaf: Any) -> np.ndarray:
            return np.asarray(leaf)[: self.count, None]

        # Only these leave the device.
        state, members = run.state, run.state.population
        return History(
            generations=rows(state.generation) // self.schedule.steps_per_generation,
            evaluations=rows(state.evaluations),
            f=self.job.problem.description.flip(rows(members.reported_f)),
            violation=rows(members.violation),
            valid=rows(members.valid),
        )

    def _put(self, records: History, stop: int) -> None:
        leaves = jax.tree.leaves(records)
        self._arrays = self._arrays or [
            np.empty((self.count, self.schedule.records, *leaf.shape[2:]), leaf.dtype)
            for leaf in leaves
        ]
        for array, leaf in zip(self._arrays, leaves, strict=True):
            array[:, self._made : stop] = leaf
        self._made = stop
