"""Evaluating the designs of runs: each call goes into its run's log, and an outage stops them."""

import collections
import math
import time
import weakref
from collections.abc import Iterable, Sequence
from concurrent.futures import Future
from typing import Any, NamedTuple

import numpy as np

from moejax.core.evaluation import Evaluation
from moejax.evaluators.black_box import BlackBox
from moejax.storage.log import Call, Log, as_bytes

_POINTS_A_WORKER = 16  # in one step, so that little time is spent waiting for the last of them
_SHORTEST_STREAK = 10  # of failures, that may be an outage
_BY_CHANCE = 1e-6  # a streak less likely than this is checked


class Design(NamedTuple):
    """A point that waits for its call."""

    number: int
    x: bytes
    row: int = 0  # among the points that the algorithm asked for
    entropy: Any = None  # with `key_number`, the seed of a noisy problem's generator
    key_number: int = 0


class Ledger:
    """One run's problem and log, and what its failures say of the simulator."""

    def __init__(self, problem: BlackBox, log: Log, known: Any = None) -> None:
        """`known` is the run's `initial`."""
        self.problem, self.log = problem, log
        self.arrived: list[Call] = []  # for the run to take
        self.streak: list[int] = []  # the calls that have failed since the last that worked
        self.worked: bytes | None = None  # the last design that gave objectives
        self.has_values = isinstance(known, Evaluation)
        self._failed = self._judged = 0  # of the calls before the streak
        if self.has_values and known.succeeded.any():
            self.worked = as_bytes(known.x[known.succeeded])[-1]
        self.note(log.calls.values())

    @property
    def suspects_outage(self) -> bool:
        """Whether the streak is too long for this run's rate of failures."""
        if self.worked is None or len(self.streak) < _SHORTEST_STREAK:
            return False
        return ((self._failed + 1) / (self._judged + 4)) ** len(self.streak) < _BY_CHANCE

    def note(self, calls: Iterable[Call]) -> None:
        for call in calls:
            if call.failure is not None:
                self.streak.append(call.number)
                continue
            self.has_values = True
            # A design that a cheap constraint ruled out says nothing of the simulator.
            if all(map(math.isfinite, memoryview(call.f).cast("d"))):
                self.worked = call.x
                self.end_streak()

    def end_streak(self) -> None:
        self._failed += len(self.streak)
        self._judged += len(self.streak) + 1
        self.streak = []

    def check_first_population(self) -> None:
        """One that has failed wholly is an error, and the same call later tries it again."""
        if self.streak and not self.has_values:
            cause = self.problem.first_failure or self.log.calls[self.streak[0]].failure
            self.log.void(self.streak)
            self.problem.caller.has_warned = True  # the error shows it
            raise ValueError(
                f"All {len(self.streak)} evaluations of the first population of "
                f"{self.problem.name!r} failed, the first {cause}"
            )


class HostEvaluator:
    """Keeps a black box's workers busy for any number of runs. The workers end with it."""

    def __init__(self, problem: BlackBox) -> None:
        self.caller, self.batched = problem.caller, problem.batched
        self.under_way: dict[Future[Any], tuple[Ledger, Sequence[Design]]] = {}
        self._ledgers: weakref.WeakSet[Ledger] = weakref.WeakSet()
        weakref.finalize(self, problem.close)

    @property
    def is_full(self) -> bool:
        return len(self.under_way) >= self.caller.count

    def runs_at_once(self, points: int) -> int:
        """How many runs, of so many `points` a step, keep all the workers busy."""
        if self.batched or self.caller.count == 1:
            return 1
        return math.ceil(_POINTS_A_WORKER * self.caller.count / points)

    def evaluate(
        self, work: Sequence[tuple[Ledger, Sequence[Design]]], deadline: float = math.inf
    ) -> list[list[Call]]:
        """Each run's calls for its designs, in their order. The log answers where it can.

        No call starts after the `deadline`, so some may be missing.
        """
        waiting: collections.deque[tuple[Ledger, Sequence[Design]]] = collections.deque()
        for ledger, designs in work:
            known = ledger.log.calls
            ledger.arrived = [known[each.number] for each in designs if each.number in known]
            size = max(math.ceil(len(designs) / self.caller.count), 1) if self.batched else 1
            for start in range(0, len(designs), size):
                if new := [d for d in designs[start : start + size] if d.number not in known]:
                    waiting.append((ledger, new))
        while True:
            while waiting and not self.is_full and time.monotonic() < deadline:
                self.submit(*waiting.popleft())
            if not self.under_way:
                return [sorted(ledger.arrived) for ledger, _ in work]
            self.collect()

    def submit(self, ledger: Ledger, designs: Sequence[Design]) -> None:
        """Start one call: of one design, or of many if the function is batched."""
        self._ledgers.add(ledger)
        self.under_way[self._started(ledger, designs)] = ledger, designs

    def collect(self) -> None:
        """Wait until a call has ended, and add what has to its ledger's `arrived`."""
        ended = self.caller.wait(self.under_way)
        for ledger in dict.fromkeys([self._enter(call)[0] for call in ended]):
            if ledger.suspects_outage:
                self._rule_out_outage(ledger)
            if ledger.has_values:  # or else an error may take the warning's place
                ledger.problem.warn()

    def abandon(self) -> None:
        """Keep the calls that have ended, and stop the others."""
        try:
            for call in [each for each in self.under_way if each.done() and not each.cancelled()]:
                self._enter(call)
        finally:
            self.caller.abandon(self.under_way)
            self.under_way.clear()

    def _started(self, ledger: Ledger, designs: Sequence[Design]) -> Future[Any]:
        first = designs[0]
        seed = None
        if ledger.problem.noisy:
            # Batches of one seed would give the same noise to different draws of a design.
            number = first.row if self.batched else first.key_number
            seed = np.random.SeedSequence(first.entropy, spawn_key=(number,))
        return self.caller.submit(ledger.problem._arguments(_points(designs), seed))

    def _enter(self, call: Future[Any]) -> tuple[Ledger, list[Call]]:
        ledger, designs = self.under_way.pop(call)
        outcome, seconds = self.caller.outcome(call)
        found, failures = ledger.problem._read(_points(designs), outcome)
        each = zip(designs, as_bytes(found.f), as_bytes(found.g), found.aux, failures, strict=True)
        calls = [
            Call(design.number, design.x, f, g, aux, seconds / len(designs), failure)
            for design, f, g, aux, failure in each
        ]
        ledger.log.add(calls)
        ledger.note(calls)
        ledger.arrived += calls
        return ledger, calls

    def _rule_out_outage(self, ledger: Ledger) -> None:
        """Try a design that worked. That call is no evaluation of the run, and is not logged."""
        assert ledger.worked is not None
        suspects = {each: list(each.streak) for each in self._ledgers}

        def enter(ended: Iterable[Future[Any]]) -> None:
            for owner, calls in (self._enter(call) for call in ended if call in self.under_way):
                suspects[owner] += [call.number for call in calls if call.failure is not None]

        known = [Design(-1, ledger.worked, 0, 0)]
        probe = self._started(ledger, known)
        try:
            while not probe.done():
                enter(self.caller.wait([probe, *self.under_way]))
            _, (cause,) = ledger.problem._read(_points(known), self.caller.outcome(probe)[0])
        finally:
            self.caller.abandon([probe])
        if cause is None:
            return ledger.end_streak()
        try:
            while self.under_way:  # they may have begun before the outage
                enter(self.caller.wait(self.under_way))
        finally:
            for owner, numbers in suspects.items():
                owner.log.void(numbers)
        remedy = "With checkpoint=, the same call would go on from here."
        if ledger.log.path is not None:
            remedy = "The same call then goes on from here, and makes up for those that failed."
        raise RuntimeError(
            f"{len(suspects[ledger])} calls of {ledger.problem.name!r} failed in a row, and so did "
            f"a design that had worked: {cause.rstrip('.')}. Mend what the function depends on. "
            f"{remedy}"
        )


def _points(designs: Sequence[Design]) -> np.ndarray:
    return np.frombuffer(b"".join(design.x for design in designs)).reshape(len(designs), -1)
