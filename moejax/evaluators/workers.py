"""Worker processes that survive a function which hangs or crashes.

An executor's pool breaks as a whole when one process dies, and cannot stop a single call. Here each
worker has a pipe of its own and one call at a time, so a crash or a time-out costs that call alone.
"""

import collections
import contextlib
import dataclasses
import importlib
import math
import os
import pickle
import signal
import sys
import threading
import time
import traceback
from collections.abc import Callable, Sequence
from multiprocessing import connection, util
from typing import Any

from moejax.core import machine, precision
from moejax.evaluators.copies import Copy

_THREAD_LIMITS = ("OMP_NUM_THREADS", "OPENBLAS_NUM_THREADS", "MKL_NUM_THREADS")
_POLL_SECONDS = 1.0  # A dead worker's own children can keep its pipe open.
_EXIT_SECONDS = 2.0
_AGAIN = object()  # a worker starts its call anew, with the generators that it has found in use


@dataclasses.dataclass(frozen=True)
class Failure:
    """What a call gives in place of a value."""

    cause: str
    trace: str = ""


class Workers:
    """Up to `count` processes, started when they are first needed."""

    def __init__(self, function: Callable[..., Any], count: int, timeout: float | None) -> None:
        self.function, self.count, self.timeout = function, count, timeout or math.inf
        self._workers: list[_Worker] = []
        self._copy: Copy | None = None
        self._lock = threading.RLock()
        # With a priority, this runs before the interpreter waits for its child processes.
        util.Finalize(self, _stop, (self._workers,), exitpriority=10)

    def map(self, calls: Sequence[tuple[Any, ...]]) -> list[Any]:
        """The function's value, or a `Failure`, for each tuple of arguments."""
        outcomes: list[Any] = [None] * len(calls)
        with self._lock:
            self._copy = copy = self._copy or Copy(self.function, self.count)
            waiting = collections.deque(enumerate(zip(copy.seeds(len(calls)), calls, strict=True)))
            try:
                while waiting or any(worker.call is not None for worker in self._workers):
                    self._assign(waiting, copy)
                    self._collect(outcomes)
            except BaseException:
                self.close()  # or a late answer would be taken for that of a later call
                raise
        return outcomes

    def close(self) -> None:
        with self._lock:
            _stop(self._workers)
            self._copy = None

    def _assign(self, waiting: collections.deque[tuple[int, Any]], copy: Copy) -> None:
        workers = self._workers
        for worker in [worker for worker in workers if worker.ready and worker.call is None]:
            if waiting:
                try:
                    worker.pipe.send(waiting[0][1])
                except OSError:  # It died between two calls, so neither is to blame.
                    self._drop(worker)
                    continue
                worker.call, worker.deadline = waiting.popleft()[0], time.monotonic() + self.timeout
        busy = sum(worker.call is not None for worker in workers)
        while len(workers) < min(self.count, busy + len(waiting)):
            workers.append(_Worker(copy.pickled, max(machine.cores() // self.count, 1)))

    def _collect(self, outcomes: list[Any]) -> None:
        workers = [w for w in self._workers if w.call is not None or not w.ready]
        seconds = min([_POLL_SECONDS, *(worker.deadline - time.monotonic() for worker in workers)])
        answered = connection.wait([worker.pipe for worker in workers], max(seconds, 0))
        for worker in workers:
            if worker.pipe in answered or (
                not worker.process.is_alive() and not worker.pipe.poll()
            ):
                outcome = self._receive(worker)
                if outcome is _AGAIN:
                    worker.deadline = time.monotonic() + self.timeout
                    continue
            elif time.monotonic() >= worker.deadline and not worker.pipe.poll():
                outcome = Failure(f"it timed out after {self.timeout:g} s")
                self._drop(worker)
            else:
                continue
            if worker.call is not None:
                outcomes[worker.call] = outcome
            elif isinstance(outcome, Failure):
                raise ValueError(
                    f"A worker process could not load the function: {outcome.cause}. Make what it "
                    "uses importable, or leave out workers= and timeout=."
                )
            worker.ready, worker.call, worker.deadline = True, None, math.inf

    def _receive(self, worker: "_Worker") -> Any:
        with contextlib.suppress(EOFError, OSError):
            if worker.pipe.poll():
                succeeded, value = worker.pipe.recv()
                return _AGAIN if succeeded is None else value if succeeded else Failure(*value)
        worker.process.join(_EXIT_SECONDS)
        self._drop(worker)
        code = worker.process.exitcode
        ending = f"signal {-code}, {signal.strsignal(-code)}" if code < 0 else f"exit code {code}"
        return Failure(f"the worker process crashed ({ending})")

    def _drop(self, worker: "_Worker") -> None:
        worker.kill()
        self._workers.remove(worker)


class _Worker:
    def __init__(self, pickled: bytes, threads: int) -> None:
        # Unlike the standard library's processes, loky's neither fork JAX's threads nor run the
        # user's script again, and they take lambdas.
        from loky.backend import get_context

        environment = {name: os.environ.get(name, str(threads)) for name in _THREAD_LIMITS}
        environment["JAX_ENABLE_X64"] = str(precision.is_wide())
        environment["JAX_PLATFORMS"] = "cpu"  # JAX would claim most of an accelerator's memory
        self.pipe, theirs = connection.Pipe()
        self.process = get_context("loky").Process(
            target=_server(), args=(theirs, pickled), env=environment
        )
        with theirs:
            self.process.start()
        self.ready = False  # A time-out does not count the start.
        self.call: int | None = None
        self.deadline = math.inf

    def kill(self) -> None:
        """End the process, and the programs that it has started."""
        from loky.backend.utils import kill_process_tree

        self.pipe.close()
        if sys.platform == "win32":
            kill_process_tree(self.process)
        else:
            with contextlib.suppress(ProcessLookupError, PermissionError):
                os.killpg(self.process.pid, signal.SIGKILL)
            self.process.terminate()  # It may not lead its own group yet.
        self.process.join()


def _stop(workers: list[_Worker]) -> None:
    for worker in workers:
        worker.pipe.close()
    while workers:
        worker = workers.pop()
        if worker.ready and worker.call is None:
            worker.process.join(_EXIT_SECONDS)
        if worker.process.is_alive():
            worker.kill()


def _server() -> Callable[[Any, bytes], None]:
    # A local function is pickled by value, which spares each worker the import of JAX.
    def serve(pipe: Any, pickled: bytes) -> None:
        def report(error: BaseException) -> None:
            pipe.send((False, (f"{type(error).__name__}: {error}", traceback.format_exc())))

        if sys.platform != "win32":
            os.setsid()  # a group of its own, which `kill` ends as a whole
        with contextlib.suppress(EOFError, ConnectionError):  # the parent has closed the pipe
            try:
                importlib.import_module("numpy")  # now, and not within the first call's time
                call = pickle.loads(pickled)(lambda: pipe.send((None, None)))
            except Exception as error:
                return report(error)
            pipe.send((True, None))
            while True:
                seed, arguments = pipe.recv()
                try:
                    value = call(seed, arguments)
                    sys.stdout.flush()
                    pipe.send((True, value))
                except (Exception, SystemExit) as error:
                    report(error)

    return serve
