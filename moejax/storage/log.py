"""The calls of one run of a black box, in memory and in a file that is only appended to."""

import contextlib
import functools
import json
import math
import os
import threading
import zlib
from collections.abc import Callable, Iterable, Iterator, Sequence
from pathlib import Path
from typing import Any, BinaryIO, NamedTuple, Self

import numpy as np

from moejax.core import checks, side_outputs
from moejax.core.evaluation import Evaluation
from moejax.core.pytree import Pytree
from moejax.storage.atomic import read_bytes, retried
from moejax.storage.container import check_version
from moejax.storage.locks import holding
from moejax.storage.values import stored

VERSION = 1
MOST_CALLS, MOST_NUMBERS = 1_000_000, 2**25  # that one run's log keeps
_SYNC_SECONDS = 0.05  # after a write, until it is forced onto the disk
_CHECK = b', "crc": '


class Call(NamedTuple):
    """One evaluation. Its arrays are the bytes of float64, which are small and can be looked up."""

    number: int  # its place among the designs that the run asked for
    x: bytes
    f: bytes  # in the user's signs
    g: bytes
    aux: str = side_outputs.NO_TEXT
    seconds: float = math.nan
    failure: str | None = None


@stored
class Calls(Pytree):
    """Calls as columns. `aux` and `failure` have a JSON text for each."""

    number: np.ndarray
    x: np.ndarray
    f: np.ndarray
    g: np.ndarray
    aux: np.ndarray
    seconds: np.ndarray
    failure: np.ndarray

    @staticmethod
    def of(calls: Sequence[Call], widths: Sequence[int]) -> "Calls":
        """`widths` are those of x, f and g."""
        number, *arrays, aux, seconds, failure = list(zip(*calls, strict=True)) or [()] * 7
        x, f, g = (
            np.frombuffer(bytearray().join(rows)).reshape(len(calls), width)
            for rows, width in zip(arrays, widths, strict=True)
        )
        causes = [side_outputs.NO_TEXT if each is None else json.dumps(each) for each in failure]
        texts, failures = np.array(aux, object), np.array(causes, object)
        return Calls(np.array(number, int), x, f, g, texts, np.array(seconds, float), failures)

    @property
    def points(self) -> Evaluation:
        return Evaluation(self.x, self.f, self.g, self.aux)


def as_bytes(rows: Any) -> list[bytes]:
    """Each row as a `Call` holds it. Adding 0 makes −0 the same design as 0."""
    rows = np.asarray(rows, float) + 0.0
    data, size = rows.tobytes(), rows.shape[1] * rows.itemsize
    return [data[row * size : (row + 1) * size] for row in range(len(rows))]


class Log:
    """`calls` are in the order in which they ended. Without a path, it is in memory alone.

    `job` describes the run, as in a checkpoint. Its `about` has the `widths` of x, f and g.
    """

    def __init__(self, job: Any, path: Path | None = None) -> None:
        self.job, self.path = job, path
        self.calls: dict[int, Call] = {}
        self.asked: dict[int, bytes] = {}  # the designs that a campaign has handed out
        self.last_word: Callable[[], Any] | None = None  # gives the `job` to close with
        self._file: BinaryIO | None = None
        self._held, self._sound_bytes = contextlib.ExitStack(), 0
        self._line_end = b""  # that the last sound record lacks
        self._will_sync = False
        self._sync_error: OSError | None = None

    @classmethod
    def read(cls, path: Path) -> Self:
        """What a file holds, even while it is written. `job` is None if it holds nothing yet."""
        log = cls(None, path)
        log._read()
        return log

    @classmethod
    def open(cls, path: Path, job: Any = None, wait: float = 0.0) -> Self:
        """Go on with the file, or begin it. A `job` takes the place of the one that it has.

        Another process that has it open gets so many seconds to `wait` for.
        """
        log = cls(None, path)
        with contextlib.ExitStack() as held:
            if not held.enter_context(holding(_lock_of(path), f".{path.name}.running", wait=wait)):
                raise RuntimeError(
                    f"Another process is writing to {path}. Wait for it to end, or use another "
                    "folder. moejax.load can read the folder meanwhile."
                )
            log._file = held.enter_context(open(path, "ab", buffering=0))
            log._read()
            log._file.truncate(log._sound_bytes)  # a record that a kill or a full disk has torn
            log.describe(job or log.job)
            log._held = held.pop_all()
        return log

    @property
    def room(self) -> int:
        """Calls of this number and later ones are not kept."""
        return min(MOST_CALLS, MOST_NUMBERS // sum(self.job["about"]["widths"]))

    def table(self, below: float = math.inf) -> Calls:
        """The calls of lower numbers than `below`, in order of their numbers."""
        calls = sorted(call for number, call in self.calls.items() if number < below)
        return Calls.of(calls, self.job["about"]["widths"])

    def describe(self, job: Any) -> None:
        if json.dumps(job) != json.dumps(self.job):
            self._write([{"format": "moejax log", "version": VERSION, "job": job}])
            self.job = job

    def add(self, calls: Sequence[Call]) -> None:
        room = self.room
        kept = [call for call in calls if call.number < room]
        self.calls.update((call.number, call) for call in kept)
        self._write(map(_as_record, kept))

    def hand_out(self, designs: dict[int, bytes]) -> None:
        self._write({"id": number, "x": _listed(x)} for number, x in designs.items())
        self.asked |= designs

    def void(self, numbers: Iterable[int]) -> None:
        """Take back calls that failed through no fault of their designs."""
        if voided := [number for number in numbers if self.calls.pop(number, None)]:
            self._write([{"void": voided}])

    def close(self) -> None:
        with self._held:
            if self._file is not None and self.last_word is not None:
                self.describe(self.last_word())
            file, self._file, self.last_word = self._file, None, None
            if file is not None:
                os.fsync(file.fileno())

    def _write(self, records: Iterable[dict[str, Any]]) -> None:
        if self._file is None:
            return
        data, self._line_end = self._line_end + b"".join(map(_as_line, records)), b""
        try:
            while data:
                data = data[self._file.write(data) :]
            if self._sync_error:
                raise self._sync_error
        except OSError as error:
            self._file = None  # nothing may follow a torn record
            raise OSError(
                error.errno,
                f"Cannot write the log {self.path}: {error.strerror}. The calls before this one "
                "are kept. Make room, and repeat the call",
            ) from None
        if not self._will_sync:
            self._will_sync = True
            threading.Timer(_SYNC_SECONDS, self._sync, [self._file]).start()

    def _sync(self, file: BinaryIO) -> None:
        """Against a loss of power. In a thread, so that no worker waits for the disk."""
        self._will_sync = False
        try:
            with contextlib.suppress(ValueError):  # `close` has done it
                os.fsync(file.fileno())
        except OSError as error:  # a network file system may report a full disk only now
            self._sync_error = error

    def _read(self) -> None:
        for record in self._records():
            if "job" in record:
                check_version(str(self.path), record["version"], VERSION)
                self.job = record["job"]
            elif "void" in record:
                for number in record["void"]:
                    self.calls.pop(number, None)
            elif "f" in record:
                x, f, g = (np.array(record[name], float).tobytes() for name in "xfg")
                rest = json.dumps(record["aux"]), record["seconds"], record["failure"]
                self.calls[record["id"]] = Call(record["id"], x, f, g, *rest)
            else:
                self.asked[record["id"]] = np.array(record["x"], float).tobytes()

    def _records(self) -> Iterator[dict[str, Any]]:
        assert self.path is not None
        damaged = []
        for number, line in enumerate(read_bytes(self.path).splitlines(keepends=True), 1):
            body, _, check = line.rstrip().rpartition(_CHECK)
            has_end = line.endswith((b"\n", b"\r"))
            if body and check == b"%d}" % zlib.crc32(body):
                yield json.loads(body + b"}")
            elif not has_end:
                break
            elif line.strip():
                damaged.append(number)
            self._sound_bytes += len(line)
            self._line_end = b"" if has_end else b"\n"
        if self.job is None and (damaged or self.calls or self.asked):
            raise ValueError(
                f"{self.path} is damaged or was edited: no sound line says whose calls these are. "
                "Restore it from a copy, or use another folder."
            )
        if damaged:
            checks.warn(
                f"{self.path} is damaged in {len(damaged)} of its lines, first in line "
                f"{damaged[0]}. The calls in those lines are left out."
            )


def remove_log(path: Path) -> None:
    for file in (path, _lock_of(path)):
        retried(functools.partial(file.unlink, missing_ok=True), file)


def _lock_of(path: Path) -> Path:
    """A file of its own, since on SMB nobody else could read a locked log."""
    return path.with_name(f".{path.name}.lock")


def _listed(row: bytes) -> list[float]:
    return memoryview(row).cast("d").tolist()  # type: ignore[return-value]


def _as_record(call: Call) -> dict[str, Any]:
    record = {"id": call.number, "x": _listed(call.x), "f": _listed(call.f), "g": _listed(call.g)}
    return record | {"aux": json.loads(call.aux), "seconds": call.seconds, "failure": call.failure}


def _as_line(record: dict[str, Any]) -> bytes:
    body = json.dumps(record).encode()[:-1]
    return b"%s%s%d}\n" % (body, _CHECK, zlib.crc32(body))
