"""What a problem's runs are scored against: the true front, a set, or the best of all runs."""

import contextlib
import hashlib
import itertools
import warnings
from collections.abc import Iterable, Iterator

import numpy as np

from moejax.analysis.findings import BEST_OF_RUNS, REFERENCE_SET, TRUE_FRONT
from moejax.kernels.host_dominance import is_nondominated
from moejax.kernels.ranges import without_penalties
from moejax.runs.result import Result
from moejax.storage.container import NewerFormatError, read_arrays, write_arrays
from moejax.studies.specification import keys
from moejax.studies.specification.problem_entries import ProblemEntry
from moejax.studies.store.batch_files import batches_in, wanted_rows
from moejax.studies.store.folder import Folder
from moejax.studies.store.manifest import VERSION, ProblemRecord

_POOLED_POINTS = 10_000
_MERGED_AT_ONCE = 200_000


def key_of(points: np.ndarray) -> str:
    return hashlib.sha256(str(points.shape).encode() + points.tobytes()).hexdigest()[:16]


def store_reference(folder: Folder, entry: ProblemEntry) -> tuple[str, str | None]:
    """Keep a known reference in the folder, and return its source and its key."""
    source, points = REFERENCE_SET, entry.reference
    if points is None:
        if not entry.problem.has_front:
            return BEST_OF_RUNS, None
        with keys.located(f"The true front of {entry.label!r}"):
            source, points = TRUE_FRONT, entry.problem.pareto_front(entry.reference_points)
    key = key_of(points)
    with contextlib.suppress(FileNotFoundError):
        try:
            read_reference(folder, key)
            return source, key
        except NewerFormatError:
            raise
        except ValueError:
            message = f"The stored reference of {entry.label!r} is damaged, and is written again."
            warnings.warn(message, RuntimeWarning, stacklevel=2)
    write_arrays(folder.references / f"{key}.npz", "reference", VERSION, {}, {"f": points})
    return source, key


def read_reference(folder: Folder, key: str) -> np.ndarray:
    path = folder.references / f"{key}.npz"
    points = read_arrays(path, "reference", VERSION)[1].get("f")
    if points is None or key_of(points) != key:
        raise ValueError(f"{path} is damaged. Run the study again to restore it.")
    return points


def best_of_runs(
    folder: Folder, record: ProblemRecord, seeds: list[int], outside: Iterable[Result] = ()
) -> np.ndarray | None:
    """The non-dominated feasible points of all the study's runs, in the user's signs.

    Points with a penalty such as 1e10 are left out, or they would set every indicator's scale.
    """
    parts, count, signs = [], 0, np.ones(record.n_obj)
    added = [(runs.f[runs.valid], runs.description.maximize) for runs in outside]
    for f, maximize in itertools.chain(_feasible_points(folder, record, seeds), added):
        signs = np.where(maximize, -1.0, 1.0)
        parts.append(f * signs)
        count += len(f)
        if count > _MERGED_AT_ONCE:
            parts, count = [_nondominated(np.concatenate(parts))], 0
    if not any(map(len, parts)):
        return None
    best = without_penalties(_nondominated(np.concatenate(parts)))
    if len(best) > _POOLED_POINTS:
        even = np.linspace(0, len(best) - 1, _POOLED_POINTS - 2 * record.n_obj).astype(int)
        best = best[np.unique([*even, *best.argmin(axis=0), *best.argmax(axis=0)])]
    return best * signs + 0.0


def _feasible_points(
    folder: Folder, record: ProblemRecord, seeds: list[int]
) -> Iterator[tuple[np.ndarray, tuple[bool, ...]]]:
    for name in {cell.folder for cell in record.cells if cell.folder}:
        wanted = set(seeds)
        for batch in batches_in(folder.runs / name, quiet=True):
            runs, rows = batch.runs, wanted_rows(batch, wanted)
            feasible = runs.valid[rows] & (runs.violation[rows] <= 0)
            yield runs.f[rows][feasible], runs.description.maximize


def _nondominated(points: np.ndarray) -> np.ndarray:
    """Sorted, so that the set does not depend on how the runs fell into batches."""
    best = points[is_nondominated(points)]
    return best[np.lexsort(best.T[::-1])]
