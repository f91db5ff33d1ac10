"""A folder with a file for each chunk of runs, and a log for each run of a black box.

`runs/resuming.py` decides whose they are.
"""

import collections
import contextlib
import hashlib
import os
import threading
from collections.abc import Callable, Iterator
from pathlib import Path
from typing import Any, NamedTuple

import jax
import numpy as np

from moejax.core.evaluation import Evaluation
from moejax.storage import migrations
from moejax.storage.atomic import listed
from moejax.storage.container import read_arrays, write_arrays
from moejax.storage.log import remove_log
from moejax.storage.values import decode_from, encode

VERSION = 4


class Saved(NamedTuple):
    """Runs at one step, along the first axis of each array."""

    step: int
    seconds: np.ndarray  # that each has taken so far
    run: Any
    history: Any
    first: Evaluation | None = None  # of the first population, if only values can show an edit
    partial: Evaluation | None = None  # of the next step; version 3 had this in place of a log
    latest: Any = None  # the runs as they were last seen, if they cannot be resumed from there

    def take(self, rows: Any) -> "Saved":
        return Saved(self.step, *jax.tree.map(lambda leaf: leaf[rows], tuple(self)[1:]))


class CheckpointFolder:
    """A run's name is a row of uint32. Of two files that hold a run, the later step counts.

    A file goes once all its runs have moved on.
    """

    def __init__(self, path: str | os.PathLike[str]) -> None:
        self.path = Path(path)
        if self.path.exists() and not self.path.is_dir():
            raise NotADirectoryError(f"checkpoint={str(path)!r} is a file. Name a folder.")
        self.path.mkdir(parents=True, exist_ok=True)
        self._lock = threading.Lock()
        self._latest: dict[bytes, tuple[int, Path, int]] = {}  # a run's step, file and row
        self._needed: collections.Counter[Path] = collections.Counter()
        for file, header, arrays in _stored_in(self.path):
            self._enter(arrays["runs"], arrays.get("steps", header["step"]), file)
        self._logs = {path.name for path in listed(self.path, "log-*.jsonl")}
        self._stored = dict(self._latest)  # what is still to be read must not be removed

    def log_path(self, name: np.ndarray, *, create: bool = False) -> Path | None:
        """Where the run of this name has its log, if it has one."""
        if not (self._logs or create):
            return None
        file = f"log-{'-'.join(map(str, name.tolist()))}.jsonl"
        self._logs.update([file] * create)
        return self.path / file if file in self._logs else None

    def names(self) -> list[tuple[int, ...]]:
        """Of all the runs that had a file or a log when the folder was opened."""
        saved = {tuple(np.frombuffer(name, np.uint32).tolist()) for name in self._stored}
        logged = (name.removesuffix(".jsonl").split("-")[1:] for name in self._logs)
        return sorted(saved | {tuple(map(int, w)) for w in logged if "".join(w).isdigit()})

    def files_of(self, names: np.ndarray) -> dict[Path, tuple[np.ndarray, ...]]:
        """For each file that holds some of these runs: their places in `names`, and their rows."""
        files = collections.defaultdict(list)
        for place, name in enumerate(_as_keys(names) if self._stored else ()):
            if name in self._stored:
                _, path, row = self._stored[name]
                files[path].append((place, row))
        return {path: tuple(np.array(pairs).T) for path, pairs in files.items()}

    def read(self, names: np.ndarray, current: Callable[[Any, Any, Saved], Saved]) -> Saved:
        """Runs of one step. `current` adapts those of one file, given its header and their rows."""
        order, parts = [], []
        with self._lock:
            for path, (places, rows) in self.files_of(names).items():
                header, saved = read_saved(path)
                order.append(places)
                parts.append(current(header, rows, saved.take(rows)))

        def joined(field: tuple[Any, ...]) -> Any:
            forms = {str(jax.tree.map(lambda leaf: leaf.shape[1:], each)) for each in field}
            return None if len(forms) > 1 else jax.tree.map(lambda *a: np.concatenate(a), *field)

        _, *fields = zip(*parts, strict=True)
        return Saved(parts[0].step, *map(joined, fields)).take(np.argsort(np.concatenate(order)))

    def write(self, names: np.ndarray, jobs: list[Any], job: np.ndarray, saved: Saved) -> None:
        """`jobs` describes the runs in JSON values, and `job` has each run's place among them."""
        arrays = {"runs": names, "job": job, "seconds": saved.seconds}
        arrays["steps"] = steps_of(saved)
        value = {name: getattr(saved, name) for name in Saved._fields[2:]}
        header = {"jobs": jobs, "step": saved.step, "value": encode(value, "value", arrays)}
        # With the step in its name, a file's runs cannot change between two readings.
        name = hashlib.sha256(names.tobytes()).hexdigest()[:16]
        path = self.path / f"runs-{name}-{saved.step}.npz"
        write_arrays(path, "checkpoint", VERSION, header, arrays)
        with self._lock:
            self._enter(names, arrays["steps"], path)
            self._remove_outdated()

    def release(self, names: np.ndarray) -> None:
        """Forget these runs, and remove the files that held only such runs."""
        with self._lock:
            for name in _as_keys(names) if self._latest and len(names) else ():
                if (known := self._latest.pop(name, None)) is not None:
                    self._needed[known[1]] -= 1
            self._remove_outdated()
            for path in filter(None, map(self.log_path, names if self._logs else ())):
                remove_log(path)
                self._logs.remove(path.name)

    def _remove_outdated(self) -> None:
        for path in [path for path, count in self._needed.items() if not count]:
            with contextlib.suppress(PermissionError):  # Windows, while it is read: next time
                path.unlink(missing_ok=True)
                del self._needed[path]

    def _enter(self, names: np.ndarray, steps: Any, path: Path) -> None:
        """Note that a file holds these runs."""
        self._needed[path] += 0
        steps = np.broadcast_to(steps, len(names)).tolist()
        for row, (name, step) in enumerate(zip(_as_keys(names), steps, strict=True)):
            known = self._latest.get(name)
            if known is None or known[0] <= step:
                self._latest[name] = step, path, row
                self._needed[path] += 1
                if known is not None:
                    self._needed[known[1]] -= 1


def steps_of(saved: Saved) -> np.ndarray:
    """The steps that each run has made. One that has stalled stayed behind the others."""
    stalled = False if saved.run.stalled is None else saved.run.stalled
    return np.where(stalled, saved.run.state.generation, saved.step)


def stored_settings(folder: str | os.PathLike[str] | None) -> dict[str, Any]:
    """The settings of the first run in such a folder, if there is one."""
    stored = _stored_in(Path(folder)) if folder is not None else iter(())
    return next((header["jobs"][0]["settings"] for _, header, _ in stored), {})


def read_saved(path: Path) -> tuple[dict[str, Any], Saved]:
    """A file's header, with its arrays `job` and `runs`, and its runs."""
    header, arrays = _read(path)
    seconds = arrays.get("seconds", np.zeros(len(arrays["job"])))
    saved = Saved(header["step"], seconds, **decode_from(path, header["value"], arrays))
    return header | {"job": arrays["job"], "runs": arrays["runs"]}, saved


def _stored_in(folder: Path) -> Iterator[tuple[Path, dict[str, Any], dict[str, Any]]]:
    """Each file with its header, and the names of its runs."""
    for path in listed(folder, "*.npz"):
        if path.name.startswith("runs-") or migrations.CHECKPOINT_1_NAME.fullmatch(path.name):
            try:
                yield path, *_read(path, only=["runs", "steps"])
            except OSError:
                # Another process may have moved on. A file that is still there must not be ignored.
                if path.name in os.listdir(folder):
                    raise


def _as_keys(names: np.ndarray) -> list[bytes]:
    return names.view(f"V{names[0].nbytes}").ravel().tolist()


def _read(path: Path, only: list[str] | None = None) -> tuple[dict[str, Any], dict[str, Any]]:
    return migrations.checkpoint(path.name, *read_arrays(path, "checkpoint", VERSION, only))
