"""Checkpoints of the runs that are under way. They go once a batch holds those runs."""

import contextlib
import warnings
import zlib
from collections.abc import Iterable, Mapping, Sequence
from pathlib import Path

import numpy as np

from moejax.core.evaluation import Evaluation
from moejax.core.problem import Problem
from moejax.runs.batch import Batch
from moejax.runs.plan import Plan, Schedule
from moejax.runs.resuming import Checkpoints
from moejax.storage.checkpoints import VERSION, read_saved
from moejax.storage.container import NewerFormatError, read_arrays
from moejax.storage.identity import points_of


class Unfinished(Checkpoints):
    """For jobs of the cells with these subfolders. Any division of the work finds its runs."""

    def __init__(self, folder: Path, every: float, plan: Plan, names: Iterable[str]) -> None:
        super().__init__(folder, every, plan, list(map(_instance, names)))
        self.brief = every / 4  # a few finished chunks may wait for their batch

    def find(self, batch: Batch, schedule: Schedule) -> np.ndarray:
        """What cannot be resumed is made again, since a study has no other folder to turn to."""
        try:
            return super().find(batch, schedule)
        except NewerFormatError:
            raise
        except ValueError as error:
            cause = str(error).partition(" Repeat the call")[0]
            warnings.warn(f"{cause} Those runs start again.", RuntimeWarning, stacklevel=2)
        for place, job in enumerate(batch.jobs, batch.first):
            self.release(place, job.seed)
        return np.full(len(batch), -1)


def stored_points(folder: Path, name: str, problem: Problem) -> list[Evaluation | None]:
    """Points of an unfinished run of the cell with this subfolder, if it has any."""
    for path in folder.glob("runs-*.npz"):
        with contextlib.suppress(FileNotFoundError, ValueError):
            header, saved = read_saved(path)
            for run in map(saved.take, np.flatnonzero(header["runs"][:, 0] == _instance(name))):
                return [run.first, points_of(run.run.state.population, problem)]
    return []


def remove_damaged(folder: Path) -> None:
    for path in folder.glob("runs-*.npz"):
        try:
            read_arrays(path, "checkpoint", VERSION)
        except NewerFormatError:
            raise
        except FileNotFoundError:  # another shard has moved on
            continue
        except ValueError:
            path.unlink(missing_ok=True)
            warnings.warn(f"{path} is damaged. Its runs start again.", RuntimeWarning, stacklevel=2)


def remove_finished(folder: Path, finished: Mapping[str, Sequence[int]]) -> None:
    """A file stays behind if several processes finished its runs. `finished` is by subfolder."""
    if folder.is_dir():
        left = Unfinished(folder, 0, Plan(), finished)
        for place, seeds in enumerate(finished.values()):
            left.release(place, seeds)
        with contextlib.suppress(OSError):  # it holds runs of other cells
            folder.rmdir()


def _instance(name: str) -> int:
    """Should two cells share a number, the settings in a checkpoint still tell them apart."""
    return zlib.crc32(name.encode())
