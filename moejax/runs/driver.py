"""Driving one chunk of runs from the host, in slices of steps.

Between two slices, observers record history, report progress, save checkpoints, call the user's
callback and decide when to stop. Where the slices fall does not change a run.
"""

import contextlib
import functools
import threading
import time
from collections.abc import Callable
from typing import Any, NamedTuple

import jax
import numpy as np

from moejax.core.evaluation import Evaluation
from moejax.runs.batch import Batch, take_run
from moejax.runs.engines.base import Engine
from moejax.runs.observers import Budget, Callback, Clock, Observer, Pace, Saver
from moejax.runs.outcome import Recorder, result_of
from moejax.runs.plan import Schedule
from moejax.runs.result import Result
from moejax.runs.resuming import Checkpoints
from moejax.runs.transitions import Run
from moejax.storage import identity
from moejax.storage.checkpoints import Saved
from moejax.storage.log import Calls

_MOST_FIRST_POINTS = 128  # that are kept to check the function against


Salvage = Callable[[int, np.ndarray, list[Calls]], None]
"""It takes the `job`, `rows` and `calls` of runs, as in `Finished`."""


class Finished(NamedTuple):
    """Some runs of one job."""

    job: int  # its place among the jobs
    rows: np.ndarray  # the places of these runs among the job's seeds
    result: Result  # with a leading axis over them
    seconds: float  # of wall time for each, without compilation; a chunk's runs share theirs
    first: Evaluation | None  # as in a checkpoint, of one of these runs
    calls: list[Calls] | None = None  # of each of these runs, if they are a black box's


class Driver:
    """Drives the chunks of one engine, from any number of threads."""

    def __init__(
        self,
        batch: Batch,
        engine: Engine,
        schedule: Schedule,
        report: Callable[[float], None],
        checkpoints: Checkpoints | None,
        callback: Callable[[Result], Any] | None,
        salvage: Salvage,
    ) -> None:
        self.salvage = salvage
        self.batch, self.engine, self.schedule = batch, engine, schedule
        self.report, self.checkpoints, self.callback = report, checkpoints, callback
        self.interrupted, self.pace = threading.Event(), Pace()
        self.fingerprint = functools.cache(
            lambda job: identity.fingerprint(batch.jobs[job].problem)
        )

    def __call__(self, runs: np.ndarray, step: int) -> list[Finished]:
        """Finish up to `engine.width` runs, which were all saved at `step`, or are new at -1."""
        chunk = self.engine.load(runs)
        try:
            with contextlib.ExitStack() as stack:
                stack.callback(self.engine.close, chunk)
                return self._drive(_Drive(self, chunk, runs, step))
        except BaseException:
            logs, batch = self.engine.logs(chunk), self.batch
            for job, part in batch.parts(runs) if logs else ():
                calls = [table() for table in (logs or [])[part]]
                self.salvage(batch.first + job, runs[part] - batch.starts[job], calls)
            raise

    def _drive(self, drive: "_Drive") -> list[Finished]:
        step, run = drive.saved.step, drive.saved.run
        try:
            while not self.engine.has_ended(drive.chunk):
                for observer in drive.observers:
                    observer.see(step, run)
                stop = int(min(observer.next_stop(step) for observer in drive.observers))
                if stop <= step:
                    break
                step, run = stop, self.engine.advance(drive.chunk, run, step, stop)
            run = drive.end(step, run)
        finally:
            drive.save(step)
        return [] if self.interrupted.is_set() else drive.finish(run)


class _Drive:
    """One chunk on its way: its observers, and what they need to know of it."""

    def __init__(self, driver: Driver, chunk: Any, runs: np.ndarray, step: int) -> None:
        self.driver, self.chunk, self.runs, self.began = driver, chunk, runs, time.perf_counter()
        batch, engine, schedule = driver.batch, driver.engine, driver.schedule
        checkpoints, count = driver.checkpoints, len(runs)
        clock = Clock(driver.pace, schedule.time_limit, driver.interrupted)
        self.can_resume = step >= 0  # from `saved`
        if checkpoints and step >= 0:
            saved = checkpoints.read(batch, runs, step, schedule)
            self.saved = saved._replace(run=engine.resume(chunk, saved), partial=None)
            self.began -= float(saved.seconds.sum())
        else:
            self.saved = Saved(0, np.zeros(count), engine.begin(chunk), None)
        if self.saved.first is None and batch.one.problem.functions.source is not None:
            members = _on_host(self.saved.run.state.population, count)
            first = identity.points_of(members, batch.one.problem)
            self.saved = self.saved._replace(first=first.take(np.s_[:, :_MOST_FIRST_POINTS]))

        self.recorder = Recorder(batch.one, schedule, count, self.saved.history)
        self.budget = Budget(schedule, count, driver.report)
        self.saver, self.callback = None, None
        if checkpoints is not None:
            self.saver = Saver(self._snapshot, self._write, checkpoints.every, step)
        if driver.callback is not None:
            when = schedule.callback_every, schedule.all_steps
            self.callback = Callback(driver.callback, *when, self._so_far, self._ending)
        observers = clock, self.recorder, self.saver, self.budget, self.callback
        self.observers: list[Observer] = [each for each in observers if each is not None]

    def end(self, step: int, run: Run) -> Run:
        """Take in what an engine has made beyond the last step that the observers saw."""
        last = self.driver.engine.finish(self.chunk, run)
        if last is not run and self.callback:
            self.callback.ended.clear()
        if self.saver and (last is not run or self.driver.engine.has_ended(self.chunk)):
            self.saver.see(step + 1, last)
        return last

    def save(self, step: int) -> None:
        checkpoints, driver = self.driver.checkpoints, self.driver
        if checkpoints and self.saver:
            has_ended = step >= driver.schedule.steps and not driver.interrupted.is_set()
            if not has_ended or time.perf_counter() - self.began >= checkpoints.brief:
                self.saver.save()

    def finish(self, run: Run) -> list[Finished]:
        self.budget.report_up_to(self.driver.schedule.all_steps)
        outcome = _on_host(run, len(self.runs)), self.recorder.finish(run)
        if self.callback and self.callback.ended:
            ended = self.callback.ended
            rows = [ended.get(row) or take_run(outcome, [row]) for row in range(len(self.runs))]
            outcome = jax.tree.map(lambda *each: np.concatenate(each), *rows)
        logs = self.driver.engine.logs(self.chunk)
        return self._finished(outcome[0], outcome[1], logs and [table() for table in logs])

    def _snapshot(self, step: int, run: Run) -> Saved | None:
        """A larger budget would make a partial step in full, so a run resumes from before it."""
        seconds = np.full(len(self.runs), self._seconds())
        is_whole = step <= self.driver.schedule.steps and not self.driver.schedule.is_short
        if is_whole and self.driver.engine.can_resume(self.chunk):
            self.saved = Saved(step, seconds, run, self.recorder.so_far(), self.saved.first)
            self.can_resume = True
        else:
            self.saved = self.saved._replace(seconds=seconds, latest=run)
        return self.saved if self.can_resume else None

    def _write(self, saved: Saved) -> None:
        assert self.driver.checkpoints is not None
        run, latest = _on_host((saved.run, saved.latest), len(self.runs))
        self.driver.checkpoints.write(
            self.driver.batch, self.runs, saved._replace(run=run, latest=latest)
        )

    def _so_far(self, run: Run) -> list[Result]:
        run, history = _on_host(run, len(self.runs)), self.recorder.so_far()
        run, history = jax.tree.map(np.array, (run, history))
        parts = self._finished(run, history, self.driver.engine.logs(self.chunk))
        return [result for part in parts for result in part.result.with_calls(part.calls)]

    def _ending(self, run: Run, row: int) -> Any:
        ending = _on_host(run, len(self.runs)), self.recorder.ended_at(run)
        return take_run(ending, [row])

    def _seconds(self) -> float:
        return (time.perf_counter() - self.began) / len(self.runs)

    def _finished(self, run: Run, history: Any, calls: Any) -> list[Finished]:
        driver, batch, runs, finished = self.driver, self.driver.batch, self.runs, []
        for job, part in batch.parts(runs):
            own = batch.jobs[job].replace(seed=batch.seeds[runs[part]])
            ended, recorded = take_run((run, history), part)
            result = result_of(own, driver.schedule, ended, recorded, driver.fingerprint(job))
            rows, first = runs[part] - batch.starts[job], take_run(self.saved.first, part.start)
            rest = self._seconds(), first, calls and calls[part]
            finished.append(Finished(batch.first + job, rows, result, *rest))
        return finished


def _on_host(tree: Any, count: int) -> Any:
    def fetch(leaf: Any) -> np.ndarray:
        # A view of a wider chunk would keep all of it alive.
        array = np.asarray(leaf)
        return array if len(array) == count else array[:count].copy()

    return jax.tree.map(fetch, tree)
