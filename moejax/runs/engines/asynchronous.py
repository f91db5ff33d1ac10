"""The engine for `asynchronous=True`: a free worker gets the next design at once.

A step hands out the designs of one `ask`. Its slow calls go on during later steps.
"""

import itertools
import math
import time
from collections.abc import Callable
from typing import Any

import numpy as np

from moejax.runs.batch import Batch, take_run
from moejax.runs.engines.exchange import Exchange
from moejax.runs.engines.host import Chunk, HostEngine
from moejax.runs.plan import Schedule
from moejax.runs.transitions import Run
from moejax.storage.checkpoints import Saved
from moejax.storage.log import Log


class AsynchronousEngine(HostEngine):
    """It makes one run at a time."""

    def __init__(
        self, batch: Batch, schedule: Schedule, device: Any, open_log: Callable[[int], Log]
    ) -> None:
        super().__init__(batch, schedule, device, open_log)
        self.width, self.budget = 1, self._calls_in(schedule.all_steps)
        share = math.ceil(self.programs.step_count / self.evaluator.caller.count)
        self.designs_a_call = share if self.evaluator.batched else 1

    def begin(self, chunk: Chunk) -> Run:
        self._open(chunk, told=0)
        self._step(chunk, 0)
        return self._fetch(chunk)

    def resume(self, chunk: Chunk, saved: Saved) -> Run:
        (member,), run = chunk.members, take_run(saved.run, 0)
        member.search.resume(run)
        member.ledger.has_values = True
        self._open(chunk, told=int(run.state.evaluations))
        return saved.run

    def finish(self, chunk: Chunk, run: Run) -> Run:
        if not (self.evaluator.under_way or self.exchange.arrived):
            return run
        self._tell(chunk, int(run.state.generation[0]) + 1, everything=True)
        return self._fetch(chunk)

    def _open(self, chunk: Chunk, told: int) -> None:
        """The algorithm is told calls in the order of the log, so a count says which it has had."""
        (member,) = chunk.members
        logged = itertools.islice(member.ledger.log.calls.values(), told, max(self.budget, told))
        self.exchange, member.numbered = Exchange(member.search, logged), math.inf
        self.spent = told + len(self.exchange.arrived)

    def _step(self, chunk: Chunk, step: int) -> None:
        (member,), exchange = chunk.members, self.exchange
        is_last, has_handed_out = step >= self.schedule.all_steps, not step
        while self.spent < self.budget and not member.is_exhausted:
            while self.evaluator.is_full:
                self._collect(chunk)
            if time.monotonic() >= chunk.deadline:
                break
            is_due = self.programs.rounds is None or self.spent >= self._calls_in(step)
            if not exchange.queue and has_handed_out and is_due and not is_last:
                self._tell(chunk, step)
                if member.search.has_begun:
                    return
            if designs := exchange.take(min(self.designs_a_call, self.budget - self.spent)):
                self.evaluator.submit(member.ledger, designs)
                self.spent, has_handed_out = self.spent + len(designs), True
            else:
                self._exhaust(member)
        chunk.is_cut_short = not is_last or self.spent < self.budget
        self._tell(chunk, step, everything=True)

    def _collect(self, chunk: Chunk) -> None:
        ledger = chunk.members[0].ledger
        self.evaluator.collect()
        self.exchange.arrived += ledger.arrived
        ledger.arrived.clear()
        if len(ledger.streak) >= self.programs.first_count:
            ledger.check_first_population()

    def _tell(self, chunk: Chunk, step: int, everything: bool = False) -> None:
        (member,) = chunk.members
        while everything and self.evaluator.under_way:
            self._collect(chunk)
        if everything:
            member.ledger.check_first_population()
        self.exchange.tell(everything)
        run, state = member.search.run, member.search.run.state
        if everything and step >= self.schedule.all_steps:  # the stragglers are of the last step
            generation = np.minimum(np.asarray(state.generation), self.schedule.all_steps)
            member.search.run = run.replace(state=state.replace(generation=np.asarray(generation)))
