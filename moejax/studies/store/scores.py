"""The indicators of a batch. They are kept beside it, so a new indicator needs no new run."""

import contextlib
import threading
import warnings
from concurrent.futures import CancelledError

import numpy as np

from moejax import indicators
from moejax.indicators.registry import Indicator
from moejax.indicators.rounding import rounding_error
from moejax.indicators.sets import Maximize
from moejax.kernels.host_dominance import is_nondominated
from moejax.runs.result import Result
from moejax.storage.container import NewerFormatError, read_arrays, write_arrays
from moejax.studies.store.batch_files import Batch
from moejax.studies.store.manifest import VERSION, Manifest
from moejax.studies.store.references import key_of

_STORED_AS = {"hv_platemo": "hv"}  # The first folders have it under this name.


class Scorer:
    """Scores batches against one reference. Without one, the indicators that need it are NaN."""

    def __init__(
        self,
        names: list[str],
        reference: np.ndarray | None,
        cancelled: threading.Event,
        keep: bool,
        hv: str = Manifest.hv,
    ) -> None:
        self.reference, self.cancelled, self.keep = reference, cancelled, keep
        self.indicators = {name: indicators.get(hv if name == "hv" else name) for name in names}
        self._suffix = "" if reference is None else f".{key_of(reference)}"
        self._has_old_hv = "hv" in names and hv == "hv_platemo"

    def __call__(self, batch: Batch) -> dict[str, np.ndarray]:
        """Each indicator's values (runs, records). The last record is the final population."""
        runs, path = batch.runs, batch.path.with_name(batch.path.name.replace("seeds", "scores", 1))
        stored = {}
        with contextlib.suppress(FileNotFoundError):
            try:
                stored = read_arrays(path, "study scores", VERSION)[1]
            except NewerFormatError:
                raise
            except ValueError:
                warnings.warn(f"{path} is damaged. The runs are scored again.", RuntimeWarning, 2)
        keys = {
            name: _STORED_AS.get(each.name, each.name) + self._suffix * each.needs_reference
            for name, each in self.indicators.items()
        }
        due = [name for name in self._possible() if keys[name] not in stored]
        if due:
            stored |= {keys[name]: values for name, values in self._of_runs(due, runs).items()}
            if self.keep:
                write_arrays(path, "study scores", VERSION, {}, stored)
        records = 1 if runs.history is None else runs.history.f.shape[1]
        unknown = np.full((len(runs), records), np.nan)
        return {name: stored.get(key, unknown) for name, key in keys.items()}

    def of_sets(
        self,
        f: np.ndarray,
        feasible: np.ndarray,
        maximize: Maximize,
        problem: str,
        x: np.ndarray | None = None,
        names: list[str] | None = None,
    ) -> dict[str, np.ndarray]:
        """Score the feasible front of each set (sets, points, n_obj), or NaN if it has none."""
        names = self._possible() if names is None else names
        scores = {name: np.full(len(f), np.nan) for name in names}
        signs = np.where(maximize, -1.0, 1.0)
        if self._has_old_hv and "hv" in names and (self.reference * signs).min() < 0:
            self._has_old_hv = False
            warnings.warn(
                f"This folder keeps hv as it was first written, as in PlatEMO, which gives each "
                f"run on {problem!r} its own scale. Use the indicator hv_ideal, or a new folder.",
                RuntimeWarning,
                stacklevel=2,
            )
        filled = np.flatnonzero(feasible.any(axis=1))
        size = 256 if f.shape[-1] == 2 else 8  # about a second's work at most, so that it can stop
        for start in range(0, len(filled), size):
            if self.cancelled.is_set():
                raise CancelledError
            rows = filled[start : start + size]
            points, mask = fronts_of(f[rows] * signs, feasible[rows], (f if x is None else x)[rows])
            for name in names:
                each = self.indicators[name]
                scores[name][rows] = self._values(each, points * signs, mask, maximize, problem)
        return scores

    def rounding(
        self, runs: Result, scores: dict[str, np.ndarray], precision: float
    ) -> dict[str, np.ndarray]:
        """For each of these final scores (runs,), the difference that rounding can explain."""
        f, scale = np.asarray(runs.f), self.reference
        if scale is None:
            found = f[np.asarray(runs.violation) <= 0].astype(float)
            scale = np.quantile(found, [0.1, 0.9], axis=0) if len(found) else np.zeros(f.shape[1:])
        scale = scale * np.where(runs.description.maximize, -1.0, 1.0)[None]
        about = precision, f.shape[-2], scale
        return {
            name: np.nan_to_num(rounding_error(self.indicators[name].name, *about, values))
            for name, values in scores.items()
        }

    def _possible(self) -> list[str]:
        known = self.reference is not None
        return [name for name, each in self.indicators.items() if known or not each.needs_reference]

    def _of_runs(self, names: list[str], runs: Result) -> dict[str, np.ndarray]:
        about = runs.description.maximize, runs.problem
        parts = [self.of_sets(runs.f, runs.violation <= 0, *about, runs.x, names)]
        if runs.history is not None:  # which has no x, so points are told apart by f
            f, feasible = runs.history.f[:, :-1], runs.history.violation[:, :-1] <= 0
            f, feasible = f.reshape(-1, *f.shape[2:]), feasible.reshape(-1, f.shape[2])
            parts.insert(0, self.of_sets(f, feasible, *about, None, names))
        return {n: np.hstack([part[n].reshape(len(runs), -1) for part in parts]) for n in names}

    def _values(
        self, each: Indicator, f: np.ndarray, mask: np.ndarray, maximize: Maximize, problem: str
    ) -> np.ndarray:
        try:
            return each.score_sets(f, self.reference, maximize, mask)
        except ValueError as error:
            if len(f) > 1:  # One run's fault costs no other its score.
                sets = zip(f[:, None], mask[:, None], strict=True)
                return np.concatenate([self._values(each, *one, maximize, problem) for one in sets])
            message = f"{each.name} is NaN for a run on {problem!r}. {error}"
            warnings.warn(message, RuntimeWarning, stacklevel=2)
            return np.full(1, np.nan)


def fronts_of(f: np.ndarray, feasible: np.ndarray, x: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
    """Sort sets of minimised points (sets, points, n_obj), and mark the rows of their fronts.

    Those are the feasible rows that none dominates, and of several with one `x` the first.
    """
    f = np.where(feasible[..., None], f, np.inf)
    sets = np.arange(len(f))[:, None]
    if f.shape[-1] == 2:
        # Complex numbers sort by one part and then the other, several times as fast as lexsort.
        order = np.argsort(np.ascontiguousarray(f).view(complex)[..., 0], axis=1, stable=True)
    else:
        order = np.lexsort(np.moveaxis(f, -1, 0)[::-1])
    f, kept = f[sets, order], feasible[sets, order]
    if f.shape[-1] == 2:
        first, second = f[..., 0], f[..., 1]
        # A row is on the front if it reached the least second objective so far, or equals that row.
        least = np.minimum.accumulate(second, axis=1)
        lowers = np.ones_like(kept)
        lowers[:, 1:] = second[:, 1:] < least[:, :-1]
        reached_at = np.maximum.accumulate(np.where(lowers, first, -np.inf), axis=1)
        kept &= (second == least) & (first == reached_at)
    else:
        for points, mask in zip(f, kept, strict=True):
            mask[mask] = is_nondominated(points[mask], keep_equal=True)
    codes = np.where(kept, _codes(x)[sets, order], 0)
    by_code = np.argsort(codes, axis=1, stable=True)
    codes = codes[sets, by_code]
    kept[sets, by_code[:, 1:]] &= codes[:, 1:] != codes[:, :-1]
    return f, kept


def _codes(x: np.ndarray) -> np.ndarray:
    """An odd hash of 64 bits for each point (..., n_var)."""
    words = np.ascontiguousarray(x + 0.0).view(np.uint32)  # Adding 0 makes −0 the same as 0.
    weights = np.random.default_rng(0).integers(2**64, size=words.shape[-1], dtype=np.uint64)
    return np.einsum("...i,i->...", words, weights) | np.uint64(1)
