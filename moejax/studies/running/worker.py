"""Making a task's runs, and writing them in batches as their chunks finish."""

import dataclasses
import itertools
import time
from collections.abc import Callable, Generator

import jax
import numpy as np

from moejax.runs.batch import take_run
from moejax.runs.driver import Finished
from moejax.runs.running import local_devices, run_jobs
from moejax.storage.container import NewerFormatError
from moejax.studies.running.clocks import Stopwatch
from moejax.studies.running.cluster import Cluster, StoppedError
from moejax.studies.running.work import Task, Work
from moejax.studies.store.batch_files import Batch, write_batch
from moejax.studies.store.folder import Folder, is_full
from moejax.studies.store.unfinished import Unfinished

_BATCH_SECONDS = 5.0  # about the longest that finished runs wait for others to share their file
_BATCH_BYTES = 2**24
_LONGEST_MESSAGE = 1000


@dataclasses.dataclass
class Worker:
    """Runs tasks in this process. `failures` has a message for each cell that failed, by index."""

    work: Work
    folder: Folder
    cluster: Cluster
    workers: int
    batching: str
    checkpoint_every: float
    advance: Callable[[float], None]
    written: Callable[[int, Batch], None]
    keeps_logs: bool = False
    failures: dict[int, str] = dataclasses.field(default_factory=dict)

    def __call__(self, task: Task) -> None:
        attempt = _Attempt(self, task)
        if (error := attempt.run()) is None:
            return
        left = attempt.left()
        for index, seeds in left.items():
            message: str | None = error
            if len(left) > 1:  # Cells that share a program may still fail alone, by their data.
                message = _Attempt(self, Task({index: seeds}, len(seeds))).run()
            if message is not None:
                self.failures[index] = message
                self.advance(len(seeds) * self.work.cells[index].evaluations)


class _Attempt:
    """One call of `run_jobs`, with a job for each cell of the task."""

    def __init__(self, worker: Worker, task: Task) -> None:
        self.worker, self.task, self.watch = worker, task, Stopwatch()
        self.indices = list(task.seeds)
        self.cells = [worker.work.cells[index] for index in self.indices]
        self.names = [str(worker.work.names[index]) for index in self.indices]
        self.jobs = [cell.job(s) for cell, s in zip(self.cells, task.seeds.values(), strict=True)]
        self.plan = self.cells[0].entry.plan
        self.checkpoints = Unfinished(
            worker.folder.checkpoints, worker.checkpoint_every, self.plan, self.names
        )
        self.due = [np.ones(len(job.seed), bool) for job in self.jobs]  # the runs not yet finished
        self.waiting: list[Finished] = []  # to be written

    def run(self) -> str | None:
        """Return the error that ended the runs, if one did. An error in writing is raised."""
        longest = min(_BATCH_SECONDS, self.worker.checkpoint_every / 2)
        outcomes, last_written = self._outcomes(), time.monotonic()
        try:
            for outcome in outcomes:
                if isinstance(outcome, str):
                    return outcome
                self.waiting += self._pieces(outcome)
                self.due[outcome.job][outcome.rows] = False
                waited = time.monotonic() - max(last_written, self.watch.began)
                # The next chunk will take about as long as this one.
                late = waited + outcome.seconds * len(outcome.rows) >= longest
                large = self._bytes(self.waiting) >= _BATCH_BYTES
                if late or large or not self.due[outcome.job].any():
                    self._write()
                    last_written = time.monotonic()
        finally:
            outcomes.close()  # first, so that the runs under way stop and save themselves
            self._write()
        return None

    def left(self) -> dict[int, np.ndarray]:
        each = zip(self.indices, self.jobs, self.due, strict=True)
        return {index: job.seed[due] for index, job, due in each if due.any()}

    def _outcomes(self) -> Generator[Finished | str, None, None]:
        worker = self.worker

        def report(runs: float) -> None:
            self.watch.note()
            worker.advance(runs * self.cells[0].evaluations)
            worker.cluster.check()

        try:
            yield from run_jobs(
                self.jobs,
                self.plan,
                workers=worker.workers,
                batching=worker.batching,
                report=report,
                checkpoints=self.checkpoints,
                sized_for=self.task.size,
            )
        except Exception as error:  # a user's function can raise anything
            if isinstance(error, StoppedError | NewerFormatError) or is_full(error):
                raise
            yield f"{type(error).__name__}: {error}"[:_LONGEST_MESSAGE]

    def _pieces(self, whole: Finished) -> list[Finished]:
        """Views of a large chunk, so that no reader needs much memory."""
        count = min(max(self._bytes([whole]) // _BATCH_BYTES, 1), len(whole.rows))
        edges = np.linspace(0, len(whole.rows), count + 1).astype(int)
        return [
            whole._replace(rows=whole.rows[part], result=take_run(whole.result, part))
            for part in itertools.starmap(slice, itertools.pairwise(edges))
        ]

    def _bytes(self, parts: list[Finished]) -> int:
        return sum(len(part.rows) * self.cells[part.job].run_bytes for part in parts)

    def _write(self) -> None:
        """Write all that waits. After an interruption, a second call writes the rest."""
        while self.waiting:
            job, parts = self.waiting[0].job, list[Finished]()
            held = 0
            for part in self.waiting:
                if part.job != job or held >= _BATCH_BYTES:
                    break
                parts.append(part)
                held += self._bytes([part])
            runs = jax.tree.map(
                lambda *each: np.concatenate(each) if each[1:] else each[0],
                *(part.result for part in parts),
            )
            seconds = np.repeat([p.seconds for p in parts], [len(p.rows) for p in parts])
            header = {
                "configuration": self.cells[job].configuration,
                "device": local_devices()[0].device_kind,
                "process": self.worker.cluster.index,
                "compile_seconds": self.watch.take_compile_seconds(),
            }
            folder = self.worker.folder.runs / self.names[job]
            if self.worker.keeps_logs:
                self.checkpoints.copy_logs(job, runs.seed, folder)
            batch = write_batch(folder, runs, seconds, header, parts[0].first)
            del self.waiting[: len(parts)]
            self.checkpoints.release(job, runs.seed)
            self.worker.written(self.indices[job], batch)
