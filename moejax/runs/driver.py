"""Driving one chunk of runs from the host, in slices of steps.

Between two slices the host records history, reports progress, saves checkpoints and notices a time
limit or an interruption. Where the slices fall does not change a run.
"""

import functools
import threading
import time
from collections.abc import Callable
from typing import Any, NamedTuple

import jax
import numpy as np

from moejax.runs.batch import Batch, take_run
from moejax.runs.checkpoints import Checkpoints, Saved
from moejax.runs.engines.base import Engine
from moejax.runs.identity import problem_fingerprint
from moejax.runs.outcome import Recorder, result_of
from moejax.runs.plan import Schedule
from moejax.runs.result import Result
from moejax.runs.transitions import Run

_SLICE_SECONDS = 0.25
_GROWTH = 16  # of one slice over the last, whose time may have been mostly overhead


class Finished(NamedTuple):
    """Some runs of one job."""

    job: int  # its place among the jobs
    rows: np.ndarray  # the places of these runs among the job's seeds
    result: Result  # with a leading axis over them
    seconds: (
        float  # of wall time for each, without compilation; a chunk's runs share theirs equally
    )


class Driver:
    """Drives the chunks of one engine, from any number of threads."""

    def __init__(
        self,
        batch: Batch,
        engine: Engine,
        schedule: Schedule,
        report: Callable[[float], None],
        checkpoints: Checkpoints | None,
    ) -> None:
        self.batch, self.engine, self.schedule = batch, engine, schedule
        self.report, self.checkpoints = report, checkpoints
        self.interrupted = threading.Event()
        self._step_seconds, self._longest = 0.0, 0
        self._fingerprint = functools.cache(
            lambda job: problem_fingerprint(batch.jobs[job].problem)
        )

    def __call__(self, runs: np.ndarray, step: int) -> list[Finished]:
        """Finish up to `engine.width` runs, which were all saved at `step`, or are new at -1."""
        engine, schedule, began = self.engine, self.schedule, time.perf_counter()
        count, written = len(runs), step
        earlier = 0.0  # the seconds that the chunk took before it was saved
        chunk, recorder = engine.load(runs), Recorder(self.batch.one, schedule, count)
        if self.checkpoints and step >= 0:
            saved = self.checkpoints.read(self.batch, runs)
            run = engine.resume(chunk, saved.run)
            recorder.restore(saved.history)
            earlier = float(saved.seconds.sum())
        else:
            step, run = 0, engine.begin(chunk)
            recorder.add(run)
        share = count / (schedule.steps + 1)
        self.report(share * (step + 1))
        last_saved = time.monotonic()
        deadline = last_saved + schedule.time_limit
        whole = self._snapshot(step, run, recorder, began - earlier)
        try:
            while (stop := self._next_stop(step, run, count, deadline)) > step:
                started = time.monotonic()
                run = engine.advance(chunk, run, step, stop)
                jax.block_until_ready(run.state.generation)
                self._learn_pace(stop - step, time.monotonic() - started)
                if schedule.record_every and stop % schedule.record_every == 0:
                    recorder.add(run)
                whole = self._snapshot(stop, run, recorder, began - earlier)
                steps, step = stop - step, stop
                if self.checkpoints and time.monotonic() - last_saved >= self.checkpoints.every:
                    last_saved, written = time.monotonic(), self._save(runs, whole, written)
                self.report(share * steps)
        finally:
            brief = self.checkpoints and time.perf_counter() - began < self.checkpoints.brief
            if not brief or step < schedule.steps or self.interrupted.is_set():
                self._save(runs, whole, written)
        if self.interrupted.is_set():
            return []
        self.report(share * (schedule.steps - step))
        run, history = _on_host(run, count), recorder.finish(run)
        return self._results(runs, run, history, (time.perf_counter() - began + earlier) / count)

    def _next_stop(self, step: int, run: Run, count: int, deadline: float) -> int:
        seconds = min(deadline - time.monotonic(), _SLICE_SECONDS)
        stalled = run.stalled is not None and np.asarray(run.stalled)[:count].all()
        if seconds <= 0 or stalled or self.interrupted.is_set():
            return step
        steps = min(_GROWTH * self._longest, seconds / max(self._step_seconds, 1e-9))
        stop, every = step + max(int(steps), 1), self.schedule.record_every
        return min(stop, self.schedule.steps, (step // every + 1) * every if every else stop)

    def _learn_pace(self, steps: int, seconds: float) -> None:
        self._step_seconds, self._longest = seconds / steps, max(self._longest, steps)

    def _snapshot(self, step: int, run: Run, recorder: Recorder, began: float) -> Saved | None:
        """What to save if the next slice does not reach its end."""
        if not self.checkpoints:
            return None
        seconds = np.full(recorder.count, (time.perf_counter() - began) / recorder.count)
        return Saved(step, run, recorder.so_far(), seconds)

    def _save(self, runs: np.ndarray, whole: Saved | None, written: int) -> int:
        """Write a checkpoint unless that step is `written`, and return the step that now is."""
        if not (self.checkpoints and whole) or whole.step == written:
            return written
        self.checkpoints.write(self.batch, runs, whole._replace(run=_on_host(whole.run, len(runs))))
        return whole.step

    def _results(self, runs: np.ndarray, run: Run, history: Any, seconds: float) -> list[Finished]:
        batch, finished = self.batch, []
        for job, part in batch.parts(runs):
            own = batch.jobs[job].replace(seed=batch.seeds[runs[part]])
            ended, recorded = take_run((run, history), part)
            result = result_of(own, self.schedule, ended, recorded, self._fingerprint(job))
            finished.append(
                Finished(batch.first + job, runs[part] - batch.starts[job], result, seconds)
            )
        return finished


def _on_host(run: Run, count: int) -> Run:
    def fetch(leaf: Any) -> np.ndarray:
        # A view of a wider chunk would keep all of it alive, and from being used again.
        array = np.asarray(leaf)
        return array if len(array) == count and array.flags.owndata else array[:count].copy()

    return jax.tree.map(fetch, run)
