"""Gathering the runs of one call of `minimize` into its result, or into what is left of it."""

import os
import tempfile
from collections.abc import Sequence

import jax
import numpy as np

from moejax.runs.driver import Finished
from moejax.runs.job import Job
from moejax.runs.result import Result
from moejax.runs.resuming import about
from moejax.runs.saving import save
from moejax.runs.so_far import result_so_far, stacked
from moejax.storage.log import Calls

_MOST_LOGGED_NUMBERS = 2**27  # that the logs of all the runs hold
_WORTH_A_FILE = 10.0  # seconds of calls that an interruption would otherwise lose


class Collector:
    """For jobs of equally many runs. It fills its arrays in place, to hold no run twice."""

    def __init__(self, jobs: Sequence[Job]) -> None:
        self.jobs, self._each = jobs, len(jobs[0].seed)
        self._arrays: list[np.ndarray] = []
        self._fingerprints: set[str | None] = set()
        self._calls: dict[int, Calls] = {}
        self._room = _MOST_LOGGED_NUMBERS

    def add(self, finished: Finished) -> None:
        leaves, self._structure = jax.tree.flatten(finished.result)
        runs = len(self.jobs) * self._each
        self._arrays = self._arrays or [np.empty((runs, *a.shape[1:]), a.dtype) for a in leaves]
        for array, leaf in zip(self._arrays, leaves, strict=True):
            array[finished.job * self._each + finished.rows] = leaf
        self._fingerprints.add(finished.result.fingerprint)
        self.add_calls(finished.job, finished.rows, finished.calls or [])

    def add_calls(self, job: int, rows: np.ndarray, logs: list[Calls]) -> None:
        for row, calls in zip(rows.tolist(), logs, strict=False):
            self._room -= sum(leaf.size for leaf in jax.tree.leaves(calls))
            kept = calls if self._room >= 0 else jax.tree.map(lambda leaf: leaf[:0].copy(), calls)
            self._calls[job * self._each + row] = kept

    def result(self) -> Result:
        result = jax.tree.unflatten(self._structure, self._arrays)
        result = result if len(self._fingerprints) == 1 else result.replace(fingerprint=None)
        return result.with_calls([self._calls[run] for run in sorted(self._calls)] or None)

    def salvage(self, error: BaseException, is_batch: bool, checkpoint: object) -> None:
        """Give `error` the `result` of a black box's calls so far, and say where they are kept."""
        runs, seconds = [], 0.0
        for run, calls in sorted(self._calls.items()):
            job, row = self.jobs[run // self._each], run % self._each
            runs += [result_so_far(about(job), job.seed[row], calls)] if len(calls.x) else []
            seconds += np.nansum(calls.seconds)
        if not runs:
            return
        result = vars(error)["result"] = stacked(runs) if is_batch else runs[0]
        if checkpoint is None and seconds >= _WORTH_A_FILE:
            descriptor, checkpoint = tempfile.mkstemp(".npz", "moejax-")
            os.close(descriptor)
            save(checkpoint, result)
        if checkpoint is not None:
            error.add_note(f"So far: {result!r}. moejax.load({str(checkpoint)!r}) gives it.")
        elif isinstance(error, KeyboardInterrupt):
            error.add_note(f"So far: {result!r}. It is this exception's `result`.")
