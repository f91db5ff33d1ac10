"""Worker processes that survive a function which hangs or crashes.

An executor's pool breaks as a whole when one process dies, and cannot stop a single call. Here each
worker has a pipe of its own and one call at a time, so a crash or a time-out costs that call alone.
"""

import collections
import contextlib
import importlib
import math
import os
import pickle
import signal
import subprocess
import sys
import threading
import time
import traceback
from collections.abc import Callable
from concurrent.futures import Future
from multiprocessing import connection, util
from typing import Any

from moejax.core import machine, precision
from moejax.evaluators.copies import Copy
from moejax.evaluators.outcomes import Failure

_THREAD_LIMITS = ("OMP_NUM_THREADS", "OPENBLAS_NUM_THREADS", "MKL_NUM_THREADS")
_POLL_SECONDS = 1.0  # A dead worker's own children can keep its pipe open.
_EXIT_SECONDS = 2.0
_MOST_PIPES = 60  # that Windows can wait for at once, before Python 3.13
# A new worker asks for the function; or a busy one starts its call anew, with the generators that
# it has found in use.
_AGAIN = object()


class Workers:
    """Up to `count` processes, started when they are first needed."""

    def __init__(self, function: Callable[..., Any], count: int, timeout: float | None) -> None:
        self.function, self.count, self.timeout = function, count, timeout or math.inf
        self._workers: list[_Worker] = []
        self._waiting: collections.deque[tuple[Future[Any], Any]] = collections.deque()
        self._copy: Copy | None = None
        self._lock = threading.RLock()
        # With a priority, this runs before the interpreter waits for its child processes.
        util.Finalize(self, _stop, (self._workers,), exitpriority=10)

    def submit(self, arguments: tuple[Any, ...]) -> Future[Any]:
        """It gets the function's value or a `Failure`, and the seconds, in some later `attend`."""
        call: Future[Any] = Future()
        with self._lock, self._closing_on_error():
            self._copy = self._copy or Copy(self.function, self.count)
            self._waiting.append((call, (self._copy.next_seed(), arguments)))
            self._assign()
        return call

    def attend(self) -> None:
        """Wait a moment for answers, and give free workers the calls that wait."""
        with self._lock, self._closing_on_error():
            self._collect()
            self._assign()

    def close(self) -> None:
        with self._lock:
            for call in [*(each for each, _ in self._waiting), *(w.call for w in self._workers)]:
                if call is not None:
                    call.cancel()
            self._waiting.clear()
            _stop(self._workers)
            self._copy = None

    @contextlib.contextmanager
    def _closing_on_error(self) -> Any:
        try:
            yield
        except BaseException:
            self.close()  # or a late answer would be taken for that of a later call
            raise

    def _assign(self) -> None:
        workers, waiting = self._workers, self._waiting
        for worker in [worker for worker in workers if worker.ready and worker.call is None]:
            if waiting:
                try:
                    worker.pipe.send(waiting[0][1])
                except OSError:  # It died between two calls, so neither is to blame.
                    self._drop(worker)
                    continue
                worker.call, worker.began = waiting.popleft()[0], time.monotonic()
        busy = sum(worker.call is not None for worker in workers)
        while self._copy and len(workers) < min(self.count, busy + len(waiting)):
            workers.append(_Worker(max(machine.cores() // self.count, 1)))

    def _collect(self) -> None:
        workers = [w for w in self._workers if w.call is not None or not w.ready]
        if not workers:
            return
        first_deadline = min(worker.began for worker in workers) + self.timeout
        seconds = max(min(_POLL_SECONDS, first_deadline - time.monotonic()), 0)
        answered = _readable([worker.pipe for worker in workers], seconds)
        for worker in workers:
            seconds = time.monotonic() - worker.began
            if worker.pipe in answered or not worker.process.is_alive():
                outcome, seconds = self._receive(worker, seconds)
                if outcome is _AGAIN and worker.ready:
                    worker.began = time.monotonic()
                    continue
                if outcome is _AGAIN and self._copy:
                    # Sent any earlier, a large one would keep the others' answers waiting.
                    with contextlib.suppress(OSError):
                        worker.pipe.send_bytes(self._copy.pickled)
                    continue
            elif seconds >= self.timeout and not worker.has_answered():
                outcome = Failure(f"it timed out after {self.timeout:g} s")
                self._drop(worker)
            else:
                continue
            if worker.call is not None:
                worker.call.set_result((outcome, seconds))
            elif isinstance(outcome, Failure):
                raise ValueError(
                    f"A worker process could not load the function: {outcome.cause}. Make what it "
                    "uses importable, or leave out workers= and timeout=."
                )
            worker.ready, worker.call, worker.began = True, None, math.inf

    def _receive(self, worker: "_Worker", waited: float) -> tuple[Any, float]:
        with contextlib.suppress(EOFError, OSError):
            if worker.has_answered():
                succeeded, value, seconds = worker.pipe.recv()
                outcome = _AGAIN if succeeded is None else value if succeeded else Failure(*value)
                return outcome, seconds
        worker.process.join(_EXIT_SECONDS)
        self._drop(worker)
        code = worker.process.exitcode
        ending = f"signal {-code}, {signal.strsignal(-code)}" if code < 0 else f"exit code {code}"
        return Failure(f"the worker process crashed ({ending})"), waited

    def _drop(self, worker: "_Worker") -> None:
        worker.kill()
        self._workers.remove(worker)


class _Worker:
    def __init__(self, threads: int) -> None:
        # Unlike the standard library's processes, loky's neither fork JAX's threads nor run the
        # user's script again, and they take lambdas.
        from loky.backend import get_context

        environment = {name: os.environ.get(name, str(threads)) for name in _THREAD_LIMITS}
        environment["JAX_ENABLE_X64"] = str(precision.is_wide())
        environment["JAX_PLATFORMS"] = "cpu"  # JAX would claim most of an accelerator's memory
        self.pipe, theirs = connection.Pipe()
        # Nothing is sent through the lifeline. The system closes it when this process ends.
        watched, self.lifeline = connection.Pipe(duplex=False)
        self.process = get_context("loky").Process(
            target=_server(), args=(theirs, watched), env=environment
        )
        with theirs, watched:
            self.process.start()
        self.ready = False  # A time-out does not count the start.
        self.call: Future[Any] | None = None
        self.began = math.inf

    def has_answered(self) -> bool:
        try:
            return self.pipe.poll()
        except OSError:  # as Windows says that the other end is closed
            return False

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
        self.lifeline.close()


def _readable(pipes: list[Any], seconds: float) -> list[Any]:
    groups = [pipes[start : start + _MOST_PIPES] for start in range(0, len(pipes), _MOST_PIPES)]
    if len(groups) == 1:
        return connection.wait(pipes, seconds)
    return [pipe for group in groups for pipe in connection.wait(group, min(seconds, 0.002))]


def _stop(workers: list[_Worker]) -> None:
    for worker in workers:
        worker.pipe.close()
    while workers:
        worker = workers.pop()
        if worker.ready and worker.call is None:
            worker.process.join(_EXIT_SECONDS)
        if worker.process.is_alive():
            worker.kill()
        worker.lifeline.close()


def _server() -> Callable[[Any, Any], None]:
    # Local functions are pickled by value, which spares each worker the import of JAX.
    def end_with_parent(lifeline: Any) -> Any:
        def watch() -> None:
            with contextlib.suppress(EOFError, OSError):
                lifeline.recv()
            subprocess.run(["taskkill", "/F", "/T", "/PID", str(os.getpid())], capture_output=True)

        if sys.platform == "win32":
            return threading.Thread(target=watch, daemon=True).start()
        os.setsid()  # a group of its own, which is ended as a whole
        # A process, since no thread runs while compiled code holds the interpreter.
        return subprocess.Popen("read _; kill -9 0", shell=True, stdin=lifeline.fileno())

    def serve(pipe: Any, lifeline: Any) -> None:
        def report(error: BaseException, seconds: float) -> None:
            failure = f"{type(error).__name__}: {error}", traceback.format_exc()
            pipe.send((False, failure, seconds))

        _watcher = end_with_parent(lifeline)
        with contextlib.suppress(EOFError, ConnectionError):  # the parent has closed the pipe
            pipe.send((None, None, 0.0))
            pickled = pipe.recv_bytes()
            try:
                importlib.import_module("numpy")  # now, and not within the first call's time
                call = pickle.loads(pickled)(lambda: pipe.send((None, None, 0.0)))
            except Exception as error:
                return report(error, 0.0)
            pipe.send((True, None, 0.0))
            while True:
                seed, arguments = pipe.recv()
                began = time.perf_counter()
                try:
                    value = call(seed, arguments)
                    if sys.stdout is not None:  # it is None under pythonw
                        sys.stdout.flush()
                    pipe.send((True, value, time.perf_counter() - began))
                except (Exception, SystemExit) as error:
                    report(error, time.perf_counter() - began)

    return serve
