"""Gathering the numbers of a study's tables from its batches, one batch in memory at a time."""

import itertools
import threading
import warnings
from collections.abc import Iterable, Mapping
from typing import TYPE_CHECKING, NamedTuple

import numpy as np

from moejax import indicators
from moejax.analysis import ties
from moejax.indicators.rounding import written_precision
from moejax.runs.result import Result
from moejax.storage.container import NewerFormatError
from moejax.studies.store.batch_files import batches_in, wanted_rows
from moejax.studies.store.folder import Folder
from moejax.studies.store.manifest import CellRecord, Manifest, ProblemRecord
from moejax.studies.store.references import best_of_runs, read_reference
from moejax.studies.store.scores import Scorer
from moejax.studies.store.threads import Threads

if TYPE_CHECKING:
    import pandas

Arrays = dict[str, np.ndarray]
Key = tuple[str, int, str]

_TYPES = {"feasible": bool} | dict.fromkeys(
    ["seed", "generation", "evaluations", "failures", "gradients"], int
)


class Columns(NamedTuple):
    """A cell's rows, in the order of the study's seeds. A cell without rows has no columns."""

    cell: Key
    final: Arrays
    history: Arrays


def collect(
    folder: Folder, manifest: Manifest, *, keep: bool = False, workers: int = 1
) -> list[Columns]:
    """Read every cell. Scores that are not stored are computed, and written if `keep`."""
    needed = any(indicators.get(name).needs_reference for name in manifest.indicators)
    place = {seed: index for index, seed in enumerate(manifest.seeds)}
    cells = []
    with Threads(workers) as threads:
        for record in manifest.problems:
            reference = reference_of(folder, record, manifest.seeds) if needed else None
            scorer = Scorer(manifest.indicators, reference, threads.cancelled, keep, manifest.hv)
            for cell in record.cells:
                key = record.label, record.n_obj, cell.algorithm
                cells.append((key, threads.submit(_read_cell, folder, cell, scorer, place)))
    return [Columns(key, *reading.result()) for key, reading in cells]


def with_outside(
    folder: Folder, manifest: Manifest, columns: list[Columns], outside: Mapping[Key, Result]
) -> list[Columns]:
    """The study's own columns, and those of runs from elsewhere, whose costs are not known."""
    joined = []
    for record in manifest.problems:
        key = record.label, record.n_obj
        own = [each for each in columns if each.cell[:2] == key and each.cell not in outside]
        added = {cell: runs for cell, runs in outside.items() if cell[:2] == key}
        if added:
            reference = reference_of(folder, record, manifest.seeds, added.values())
            scorer = Scorer(manifest.indicators, reference, threading.Event(), False, manifest.hv)
            if record.reference is None:  # The best of all runs are now others.
                place = {seed: index for index, seed in enumerate(manifest.seeds)}
                own = [
                    Columns((*key, cell.algorithm), *_read_cell(folder, cell, scorer, place))
                    for cell in record.cells
                ]
        joined += own
        for cell, runs in added.items():
            unknown = ["evaluations", "failures", "gradients", "seconds", *manifest.indicators]
            final = dict.fromkeys(unknown, np.full(len(runs), np.nan))
            scores = scorer.of_sets(runs.f, runs.valid, runs.description.maximize, record.label)
            final |= _with_rounding(scorer, runs, scores, written_precision(runs.f[runs.valid]))
            final |= {"seed": runs.seed, "feasible": runs.valid.any(axis=1)}
            joined.append(Columns(cell, final, {}))
    return joined


def reference_of(
    folder: Folder, record: ProblemRecord, seeds: list[int], outside: Iterable[Result] = ()
) -> np.ndarray | None:
    if record.reference is None:
        return best_of_runs(folder, record, seeds, outside)
    try:
        return read_reference(folder, record.reference)
    except NewerFormatError:
        raise
    except (FileNotFoundError, ValueError):
        warnings.warn(
            f"The stored reference of {record.label!r} is damaged or missing, so the indicators "
            "that need it are NaN. Run the study again to restore it.",
            RuntimeWarning,
            stacklevel=2,
        )
        return None


def tidy(cells: list[tuple[Key, Arrays]], names: list[str]) -> "pandas.DataFrame":
    import pandas

    counts = [len(arrays.get("seed", ())) for _, arrays in cells]
    table = {}
    for position, name in enumerate(["problem", "n_obj", "algorithm"]):
        values = np.array([key[position] for key, _ in cells], int if name == "n_obj" else object)
        table[name] = np.repeat(values, counts)
    for name in names:
        kind = _TYPES.get(name, float)
        parts = [arrays[name] for _, arrays in cells if arrays]
        column = np.concatenate([np.zeros(0, kind), *parts])
        table[name] = column if np.isnan(column).any() else column.astype(kind)
    frame = pandas.DataFrame(table)
    frame.attrs[ties.ROUNDING] = _tolerances(cells, names)
    return frame


def _tolerances(cells: list[tuple[Key, Arrays]], names: list[str]) -> dict[str, float]:
    """For each indicator on each problem, the most that rounding can explain in any run."""
    found: dict[str, float] = {}
    for (cell, arrays), name in itertools.product(cells, names):
        if (errors := arrays.get(f"{ties.ROUNDING} {name}")) is not None:
            key = ties.tolerance_key(name, *cell[:2])
            found[key] = max(found.get(key, 0), float(errors.max()))
    return found


def _with_rounding(scorer: Scorer, runs: Result, scores: Arrays, precision: float) -> Arrays:
    errors = scorer.rounding(runs, scores, precision)
    return scores | {f"{ties.ROUNDING} {name}": error for name, error in errors.items()}


def _read_cell(
    folder: Folder, cell: CellRecord, scorer: Scorer, place: dict[int, int]
) -> tuple[Arrays, Arrays]:
    wanted, finals, histories = set(place), [], []
    for batch in batches_in(folder.runs / cell.folder) if cell.folder else ():
        if not (rows := wanted_rows(batch, wanted)):
            continue
        runs, scores = batch.runs, scorer(batch)
        final = {
            name: getattr(runs, name) for name in ("seed", "evaluations", "failures", "gradients")
        }
        final |= {"feasible": runs.violation.min(axis=1) <= 0, "seconds": batch.seconds}
        last = {name: values[:, -1] for name, values in scores.items()}
        final |= _with_rounding(scorer, runs, last, float(np.finfo(runs.f.dtype).eps))
        finals.append({name: values[rows] for name, values in final.items()})
        if (past := runs.history) is not None:
            seed = np.broadcast_to(runs.seed[:, None], past.generations.shape)
            history = {
                "seed": seed,
                "generation": past.generations,
                "evaluations": past.evaluations,
            }
            histories.append({name: v[rows].ravel() for name, v in (history | scores).items()})
    return _in_order(finals, place), _in_order(histories, place)


def _in_order(parts: list[Arrays], place: dict[int, int]) -> Arrays:
    if not parts:
        return {}
    joined = {name: np.concatenate([part[name] for part in parts]) for name in parts[0]}
    order = np.argsort([place[seed] for seed in joined["seed"].tolist()], kind="stable")
    return {name: values[order] for name, values in joined.items()}
