"""The engine for black boxes: ask, call the function, and tell, one generation after another.

A run that resumes within a generation asks for the same designs again, and its log answers.
"""

import dataclasses
import functools
import itertools
import math
import time
from collections.abc import Callable
from typing import Any

import jax
import numpy as np

from moejax.core import checks
from moejax.core.evaluation import Evaluation
from moejax.evaluators.black_box import BlackBox
from moejax.evaluators.host import Design, HostEvaluator, Ledger
from moejax.runs.batch import Batch, take_run
from moejax.runs.engines.base import Engine
from moejax.runs.engines.search import Programs, Search
from moejax.runs.plan import Schedule
from moejax.runs.transitions import Run
from moejax.storage.checkpoints import Saved
from moejax.storage.log import Call, Calls, Log, as_bytes

_WIDEST = 32


@dataclasses.dataclass
class Member:
    """One run of a chunk."""

    search: Search
    ledger: Ledger
    numbered: float = 0  # its steps have had the calls of all lower numbers
    is_exhausted: bool = False  # it has tried every design

    @property
    def goes_on(self) -> bool:
        stalled = self.search.run.stalled
        return not self.is_exhausted and (stalled is None or not stalled)


@dataclasses.dataclass
class Chunk:
    members: list[Member] = dataclasses.field(default_factory=list)
    deadline: float = math.inf  # no call starts after it
    is_cut_short: bool = False  # by the deadline, within a step


class HostEngine(Engine):
    """The runs of a chunk share the workers."""

    threads = 0

    def __init__(
        self, batch: Batch, schedule: Schedule, device: Any, open_log: Callable[[int], Log]
    ) -> None:
        job, problem = batch.one, batch.one.problem
        if not isinstance(problem, BlackBox):
            problem._evaluation(problem.lower, None)  # which says that it has no function
        assert isinstance(problem, BlackBox)
        self.batch, self.schedule, self.open_log = batch, schedule, open_log
        self.programs = Programs(job, schedule.controls, device)
        self.evaluator = HostEvaluator(problem)
        # A time limit counts a run's own seconds, and a run that is stopped gets no more calls.
        is_watched = schedule.time_limit < math.inf or schedule.callback_every
        at_once = self.evaluator.runs_at_once(self.programs.step_count)
        self.width = 1 if is_watched else min(at_once, _WIDEST)

    def load(self, runs: np.ndarray) -> Chunk:
        chunk = Chunk()
        try:
            for run in runs.tolist():
                job: Any = self.batch.jobs[self.batch.owners[run]]
                job, log = job.replace(seed=self.batch.seeds[run]), self.open_log(run)
                ledger = Ledger(job.problem, log, job.initial)
                chunk.members.append(Member(Search(self.programs, job, log), ledger))
        except BaseException:
            self.close(chunk)
            raise
        chunk.deadline = time.monotonic() + self.schedule.time_limit
        return chunk

    def begin(self, chunk: Chunk) -> Run:
        self._step(chunk, 0)
        for member in chunk.members:
            member.ledger.check_first_population()
        return self._fetch(chunk)

    def resume(self, chunk: Chunk, saved: Saved) -> Run:
        for row, member in enumerate(chunk.members):
            member.search.resume(take_run(saved.run, row))
            member.numbered = made = self._calls_in(saved.step)
            log = member.ledger.log
            member.search.see(call for call in log.calls.values() if call.number < made)
            member.ledger.has_values = True
            if saved.partial is not None:
                earlier = _calls_of(take_run(saved.partial, row), made)
                log.add([call for call in earlier if call.number not in log.calls])
        return saved.run

    def advance(self, chunk: Chunk, run: Run, made: int, stop: int) -> Run:
        for step in range(made + 1, stop + 1):
            if self.has_ended(chunk) or not any(member.goes_on for member in chunk.members):
                break
            self._step(chunk, step)
        return self._fetch(chunk)

    def has_ended(self, chunk: Chunk) -> bool:
        return chunk.is_cut_short or all(member.is_exhausted for member in chunk.members)

    def can_resume(self, chunk: Chunk) -> bool:
        # The failures at a log's end may turn out to be an outage, and are then made again.
        return not self.has_ended(chunk) and not any(m.ledger.streak for m in chunk.members)

    def logs(self, chunk: Chunk) -> list[Callable[[], Calls]]:
        return [functools.partial(m.ledger.log.table, m.numbered) for m in chunk.members]

    def close(self, chunk: Chunk) -> None:
        try:
            self.evaluator.abandon()
        finally:
            for member in chunk.members:
                member.ledger.log.close()

    def _step(self, chunk: Chunk, step: int) -> None:
        rounds = self.programs.rounds
        if rounds is None:
            first = self._calls_in(step - 1)
            return self._round(chunk, first, self._calls_in(step), self.programs.step_count)
        if not step:
            self._round(chunk, 0, rounds.opening, rounds.opening)
        for first, stop in itertools.pairwise(rounds.starts(step)):
            if not self.has_ended(chunk):
                self._round(chunk, first, stop, int(rounds.next(first)))

    def _round(self, chunk: Chunk, first: int, stop: int, wanted: int) -> None:
        """Ask, evaluate and tell."""
        members = [member for member in chunk.members if member.goes_on]
        before = [member.search.run for member in members]
        work = [(member.ledger, self._designs(member, first, stop, wanted)) for member in members]
        found = self.evaluator.evaluate(work, chunk.deadline)
        for member, run, (_, designs), calls in zip(members, before, work, found, strict=True):
            if calls or not member.search.has_begun:
                member.search.see(calls)
                member.search.tell([call.number - first for call in calls], calls)
            else:
                member.search.run = run
            chunk.is_cut_short |= len(calls) < len(designs)
            if len(calls) == len(designs) < stop - first:
                self._exhaust(member)

    def _designs(self, member: Member, first: int, stop: int, wanted: int) -> list[Design]:
        """Those that the budget pays for. A logged call keeps its place, whatever is asked now."""
        known = member.ledger.log.calls
        designs = {design.number: design for design in member.search.ask(first, wanted)}
        rows = len(member.search.x) if self.programs.rounds is None else wanted
        for number in range(first, first + rows) if known else ():
            if number in known:
                designs[number] = Design(number, known[number].x)
        paid = sorted(designs)[: stop - first]
        member.numbered = max([stop, *(number + 1 for number in paid[-1:])])
        return [designs[number] for number in paid]

    def _exhaust(self, member: Member) -> None:
        member.is_exhausted = True
        checks.warn(
            f"The run has tried all {len(member.search.seen):,} designs of "
            f"{member.ledger.problem.name!r} that it can find, and ends before its budget. If a "
            "design's values vary from call to call, pass noisy=True."
        )

    def _calls_in(self, steps: int) -> int:
        """The calls of the first population and so many steps."""
        if self.programs.rounds is not None and steps >= 0:
            return int(self.programs.rounds.end_of(steps))
        whole = min(steps, self.schedule.steps)
        calls = self.programs.first_count + whole * self.programs.step_count
        return 0 if steps < 0 else calls + self.schedule.last_count * (steps > whole)

    def _fetch(self, chunk: Chunk) -> Run:
        runs = [member.search.stored() for member in chunk.members]
        return jax.tree.map(lambda *each: np.stack(each), *runs)


def _calls_of(partial: Evaluation, first: int) -> list[Call]:
    """The calls of a partial step, from a checkpoint that has no log."""
    x, f, g = map(as_bytes, (partial.x, partial.f, partial.g))
    calls = []
    for row in np.flatnonzero(~np.isnan(partial.x).any(axis=1)).tolist():
        call = Call(first + row, x[row], f[row], g[row])
        call = call if partial.aux is None else call._replace(aux=partial.aux[row])
        calls.append(call if partial.succeeded[row] else call._replace(failure="unknown"))
    return calls
