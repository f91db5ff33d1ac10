"""Calling a black box's function: in this process, in workers, or through an executor."""

import math
import uuid
from collections.abc import Collection, Sequence
from concurrent import futures
from concurrent.futures import Executor, Future
from typing import Any

from moejax.core import precision
from moejax.core.functions import Function
from moejax.evaluators.outcomes import Failure, timed_call
from moejax.evaluators.workers import Workers

_WAIT_SECONDS = 0.1  # a wait without a limit sleeps through a signal that another thread receives


class Caller:
    """It makes up to `count` calls at once, and keeps the first failure."""

    def __init__(
        self, function: Function, count: int, timeout: float | None, executor: Executor | None
    ) -> None:
        self.function, self.count, self.timeout, self.executor = function, count, timeout, executor
        has_workers = executor is None and (count > 1 or timeout)
        self.workers = Workers(function, count, timeout) if has_workers else None
        self.failure: Failure | None = None
        self.has_warned = False

    def __reduce__(self) -> tuple[Any, ...]:
        # A copy starts its own workers.
        return Caller, (self.function, self.count, self.timeout, self.executor)

    def submit(self, arguments: tuple[Any, ...]) -> Future[Any]:
        future: Future[Any] = Future()
        with precision.as_the_user_set_it():
            if self.workers:
                return self.workers.submit(arguments)
            if self.executor is None:
                future.set_result(timed_call(self.function, arguments))
                return future
            try:
                return self.executor.submit(timed_call, self.function, arguments, uuid.uuid4().hex)
            except Exception as error:  # it is broken or shut down
                future.set_exception(error)
                return future

    def wait(self, calls: Collection[Future[Any]]) -> list[Future[Any]]:
        """Those of the calls that have ended, once one has."""
        while not (ended := [call for call in calls if call.done()]):
            if self.workers:
                with precision.as_the_user_set_it():
                    self.workers.attend()
            else:
                futures.wait(calls, _WAIT_SECONDS, futures.FIRST_COMPLETED)
        return ended

    def outcome(self, call: Future[Any]) -> tuple[Any, float]:
        """An ended call's value or `Failure`, and its seconds."""
        try:
            return call.result()
        except Exception as error:  # the executor has lost it
            return Failure.of(error), math.nan

    def abandon(self, calls: Collection[Future[Any]]) -> None:
        """Stop those of the calls that are under way, as far as that can be done."""
        if any([call.cancel() for call in calls]) and self.workers:  # noqa: C419
            self.workers.close()

    def map(self, calls: Sequence[tuple[Any, ...]]) -> list[Any]:
        """The value or `Failure` for each tuple of arguments."""
        submitted: list[Future[Any]] = []
        try:
            submitted.extend(map(self.submit, calls))
            return [self.outcome(*self.wait([call]))[0] for call in submitted]
        finally:
            self.abandon(submitted)
