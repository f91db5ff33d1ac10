"""What watches a chunk of runs between two slices of steps: each has one concern."""

import dataclasses
import math
import threading
import time
from collections.abc import Callable
from typing import Any

import jax
import numpy as np

from moejax.runs.plan import Schedule
from moejax.runs.transitions import Run
from moejax.storage.checkpoints import Saved

_SLICE_SECONDS = 0.25
_GROWTH = 16  # of one slice over the last, whose time may have been mostly overhead


class Observer:
    def see(self, step: int, run: Run) -> None:
        """Look at the runs after so many steps: at their start, and after each slice."""

    def next_stop(self, step: int) -> float:
        """The latest step at which it wants to look again. The present one ends the runs."""
        return math.inf


def next_multiple(step: int, period: int | None) -> float:
    return (step // period + 1) * period if period else math.inf


@dataclasses.dataclass
class Pace:
    """How quick a step has been. An engine's chunks share it."""

    step_seconds: float = 0.0
    longest_slice: int = 0


class Clock(Observer):
    """Keeps slices short, so that an interruption or a time limit is noticed soon."""

    def __init__(self, pace: Pace, time_limit: float, interrupted: threading.Event) -> None:
        self.pace, self.deadline, self.interrupted = (
            pace,
            time.monotonic() + time_limit,
            interrupted,
        )
        self.slice_began: tuple[int, float] | None = None

    def see(self, step: int, run: Run) -> None:
        jax.block_until_ready(run.state.generation)
        if self.slice_began is not None:
            steps, seconds = step - self.slice_began[0], time.monotonic() - self.slice_began[1]
            self.pace.step_seconds = seconds / steps
            self.pace.longest_slice = max(self.pace.longest_slice, steps)

    def next_stop(self, step: int) -> float:
        self.slice_began = step, time.monotonic()
        seconds = min(self.deadline - time.monotonic(), _SLICE_SECONDS)
        if seconds <= 0 or self.interrupted.is_set():
            return step
        steps = min(_GROWTH * self.pace.longest_slice, seconds / max(self.pace.step_seconds, 1e-9))
        return step + max(int(steps), 1)


@dataclasses.dataclass
class Budget(Observer):
    """Ends the runs at their budget, or once all have stalled, and reports their progress."""

    schedule: Schedule
    count: int
    report: Callable[[float], None]
    reported: int = -1
    stalled: bool = False

    def see(self, step: int, run: Run) -> None:
        self.stalled = run.stalled is not None and all(np.asarray(run.stalled)[: self.count])
        self.report_up_to(step)

    def next_stop(self, step: int) -> float:
        # A partial last step is a slice of its own, since a checkpoint holds the runs before it.
        whole = self.schedule.steps
        return step if self.stalled else whole if step < whole else self.schedule.all_steps

    def report_up_to(self, step: int) -> None:
        steps, self.reported = step - self.reported, step
        self.report(self.count * steps / (self.schedule.all_steps + 1))


@dataclasses.dataclass
class Saver(Observer):
    """Writes a checkpoint every so many seconds, and keeps one to write if a slice is cut short."""

    snapshot: Callable[[int, Run], Saved | None]
    write: Callable[[Saved], None]
    every: float
    written: int  # the step that is on disk
    latest: tuple[int, Saved | None] | None = None
    last_time: float = dataclasses.field(default_factory=time.monotonic)

    def see(self, step: int, run: Run) -> None:
        is_first, self.latest = self.latest is None, (step, self.snapshot(step, run))
        if not is_first and time.monotonic() - self.last_time >= self.every:
            self.save()

    def save(self) -> None:
        if self.latest is not None and self.latest[1] and self.latest[0] != self.written:
            self.write(self.latest[1])
            self.written, self.last_time = self.latest[0], time.monotonic()


@dataclasses.dataclass
class Callback(Observer):
    """Shows each run to the user's function. `ended` has what was kept of those that it stopped."""

    function: Callable[[Any], Any]
    period: int
    last_step: int
    results: Callable[[Run], list[Any]]  # so far, one for each run
    ending: Callable[[Run, int], Any]  # of the run in this row
    ended: dict[int, Any] = dataclasses.field(default_factory=dict)
    going: bool = True

    def see(self, step: int, run: Run) -> None:
        if step % self.period and step != self.last_step:
            return
        results = self.results(run)
        for row, result in enumerate(results):
            if row in self.ended:
                continue
            # Only a flag stops a run, not whatever a plotting or logging call happens to return.
            answer = self.function(result)
            is_flag = isinstance(answer, bool) or getattr(answer, "dtype", None) == np.bool_
            has_stalled = run.stalled is not None and np.asarray(run.stalled)[row]
            if (is_flag and answer) or has_stalled:
                self.ended[row] = self.ending(run, row)
        self.going = len(self.ended) < len(results)

    def next_stop(self, step: int) -> float:
        return next_multiple(step, self.period) if self.going else step
