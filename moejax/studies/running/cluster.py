"""The processes that share a study. They talk through files in its folder, and in no other way."""

import contextlib
import dataclasses
import json
import os
import shutil
import time
import uuid
from collections.abc import Iterator
from pathlib import Path
from typing import Any

from moejax.storage.atomic import atomic_write, read_bytes, retried
from moejax.storage.heartbeat import announce, beating, last_beat
from moejax.studies.specification.identity import digest

_POLL_SECONDS = 0.1
_CHECK_SECONDS = 1.0
_MEETING_SECONDS = 300.0
_QUIET_SECONDS = 10.0  # of a wait for the others, before it is announced
_BEATS = 10  # in the time after which a process counts as dead


class StoppedError(RuntimeError):
    """Another process has given up, or died."""


@dataclasses.dataclass
class Cluster:
    """One of `count` processes. They are in touch inside `together`.

    Attributes:
        job: Tells them from the processes of another command on the same folder.
        patience: The seconds of silence after which a process counts as dead.
    """

    index: int = 0
    count: int = 1
    job: str = ""
    patience: float = 60.0

    def __post_init__(self) -> None:
        self._room = Path()  # the subfolder of their messages, once they have met
        self._checked = self._listened = time.monotonic()
        self._has_announced = False
        self._heard: dict[int, tuple[bytes | None, float]] = {}  # a beat, and the silence since

    @property
    def leads(self) -> bool:
        """Whether this is the process that holds the lock and writes study.json."""
        return self.index == 0

    @contextlib.contextmanager
    def together(self, folder: Path) -> Iterator[None]:
        """Meet the others. An error is passed on to them, since they would wait for ever."""
        if self.count == 1:
            yield
            return
        prefix = f".job-{digest([self.job, self.count])}-"
        self._room = room = self._host(folder, prefix) if self.leads else self._join(folder, prefix)
        try:
            with beating(room / "beats" / str(self.index), self.patience / _BEATS):
                yield
        except BaseException as error:
            message = str(error)
            if not isinstance(error, StoppedError):
                message = f"Process {self.index} stopped: {message or 'it was interrupted.'}"
            with contextlib.suppress(OSError):
                _write(room / "stopped", message)
            raise
        finally:
            with contextlib.suppress(OSError):
                (room / "left" / str(self.index)).touch()
                if len(_names(room / "left")) == self.count:
                    shutil.rmtree(room)

    def clear_earlier_jobs(self, folder: Path) -> None:
        """Remove the messages that killed processes have left. Call it with the folder locked."""
        for room in set(folder.glob(".job-*")):
            if room.name != self._room.name:
                shutil.rmtree(room, ignore_errors=True)

    def claim(self, task: int) -> bool:
        """Each process has one task of its own. The others go to the first that asks."""
        if self.count == 1 or task < self.count:
            return task % self.count == self.index
        self.check()
        try:
            (self._room / "tasks" / str(task)).touch(exist_ok=False)
        except FileExistsError:
            return False
        return True

    def gather(self, stage: str, value: Any = None) -> list[Any]:
        """Wait until every process is here, and return their JSON values in order."""
        if self.count == 1:
            return [value]
        parts, whole = self._room / stage, self._room / f"{stage}.json"
        parts.mkdir(exist_ok=True)
        _write(parts / str(self.index), value)
        if self.leads:
            while len(_names(parts)) < self.count:
                self._pause()
            _write(whole, [_read(parts / str(index)) for index in range(self.count)])
        while whole.name not in _names(self._room):
            self._pause()
        return _read(whole)

    def check(self) -> None:
        """Raise if another process has stopped or died."""
        if self.count == 1 or (now := time.monotonic()) - self._checked < _CHECK_SECONDS:
            return
        self._checked = now
        if "stopped" in _names(self._room):
            raise StoppedError(_read(self._room / "stopped"))
        if (passed := now - self._listened) < self.patience / _BEATS:
            return
        self._listened = now
        for index in range(1, self.count) if self.leads else [0]:
            beat = last_beat(self._room / "beats" / str(index))
            before, silence = self._heard.get(index, (None, 0.0))
            # A long gap counts for little, because the whole job may have been suspended.
            silence = silence + min(passed, self.patience / 2) if beat == before else 0.0
            self._heard[index] = beat, silence
            if silence > self.patience:
                raise StoppedError(
                    f"Stopping, because another task died: process {index} has been silent for "
                    f"{self.patience:g} seconds. The same command resumes the study."
                )

    def _host(self, folder: Path, prefix: str) -> Path:
        """Open a new room, so that whoever enters it is alive, and admit one of each number."""
        room = folder / f"{prefix}{uuid.uuid4().hex[:12]}"
        for part in ("beats", "tasks", "left", "arrived"):
            (room / part).mkdir(parents=True)
        began, arrived = time.monotonic(), dict[str, str]()
        try:
            while len(arrived) < self.count - 1:
                self._await_others(folder, began)
                arrived = {name.partition("-")[0]: name for name in _names(room / "arrived")}
            _write(room / "admitted", list(arrived.values()))
        except BaseException:
            shutil.rmtree(room, ignore_errors=True)
            raise
        return room

    def _join(self, folder: Path, prefix: str) -> Path:
        """Knock at each room of this job. One that a killed job has left never answers."""
        began, own = time.monotonic(), f"{self.index}-{uuid.uuid4().hex[:12]}"
        while True:
            for room in folder.glob(f"{prefix}*"):
                with contextlib.suppress(FileNotFoundError):
                    if "admitted" not in _names(room):
                        (room / "arrived" / own).touch()
                    elif own in _read(room / "admitted"):
                        return room
            self._await_others(folder, began)

    def _await_others(self, folder: Path, began: float) -> None:
        if time.monotonic() - began > _MEETING_SECONDS:
            raise TimeoutError(
                f"Process {self.index} of {self.count} has waited {_MEETING_SECONDS:g} seconds for "
                f"the others in {folder}. Start them all with the same options, and with one "
                "folder on a file system that they share."
            )
        if time.monotonic() - began > _QUIET_SECONDS and not self._has_announced:
            self._has_announced = True
            announce(
                f"Process {self.index} of {self.count} is waiting for the others to start in "
                f"{folder}, for up to {_MEETING_SECONDS:g} seconds. If there are no others, add "
                "--processes 1."
            )
        self._sleep()

    def _pause(self) -> None:
        self.check()
        self._sleep()

    def _sleep(self) -> None:
        time.sleep(_POLL_SECONDS * max(1, self.count / 16))


def _names(folder: Path) -> list[str]:
    """The finished files. A listing is fresh on NFS, where a file's absence may be remembered."""
    names = retried(lambda: os.listdir(folder), folder)
    return [name for name in names if not name.startswith(".")]


def _write(path: Path, value: Any) -> None:
    with atomic_write(path) as file:
        file.write(json.dumps(value).encode())


def _read(path: Path) -> Any:
    return json.loads(read_bytes(path))
