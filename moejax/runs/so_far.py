"""The result of runs that have not returned one, from their checkpoints and their logs."""

import os
from collections.abc import Sequence
from typing import Any

import jax
import numpy as np

from moejax.core import side_outputs
from moejax.core.evaluation import Evaluation
from moejax.runs.draws import tested
from moejax.runs.front import best_rows
from moejax.runs.result import History, Result
from moejax.storage.checkpoints import CheckpointFolder, Saved, read_saved
from moejax.storage.log import Calls, Log
from moejax.storage.values import decode_from

_READINGS = 5  # of a folder whose files a running process replaces


def load_folder(path: str | os.PathLike[str]) -> Result:
    """The runs of a checkpoint folder, in order of their instances and seeds."""
    for _ in range(_READINGS - 1):
        try:
            return _read(CheckpointFolder(path))
        except FileNotFoundError:
            continue
    return _read(CheckpointFolder(path))


def result_so_far(
    about: dict[str, Any],
    seed: Any,
    calls: Calls | None,
    saved: Saved | None = None,
    known: Evaluation | None = None,
) -> Result:
    """One run: its `saved` population, and the best of any later calls and of the `known` points.

    `about` is what `resuming.about` gives.
    """
    description = decode_from("The log", about["description"], {})
    parts, counts, history, archive, error = [], [0, 0, 0], None, None, None
    gradients = None
    if saved is not None:
        run = saved.run if saved.latest is None else saved.latest
        state, members, archive = run.state, run.state.population, run.archive
        f = description.flip(members.reported_f)
        parts.append((members.x, f, members.g, members.violation, members.aux))
        error = state.memory.get("standard_error")
        if about.get("method") and "walkers" in state.memory:
            gradients = state.memory["walkers"]["gradients"]
        generations = state.generation // about["steps_per_generation"]
        counts, history = [state.evaluations, state.failures, generations], saved.history
        if history is not None and history.evaluations[-1] != state.evaluations:
            last = History(generations, state.evaluations, f, members.violation, members.valid)
            history = jax.tree.map(lambda a, b: np.concatenate([a, b[None]]), history, last)
    if calls is not None and (saved is None or len(calls.x) > counts[0]):
        counts[:2] = len(calls.x), (calls.failure != side_outputs.NO_TEXT).sum()
        found = [each for each in (known, calls.points) if each is not None]
        if saved is None and about.get("redraws") and (means := tested(calls.points)):
            *best, error = _best(description, means[0], about["has_aux"], means[1])
            parts.append(tuple(best))
        elif error is None:  # or else single draws would seem better than the saved means
            parts += [_best(description, each, about["has_aux"])[:-1] for each in found]
    x, f, g, violation, aux = jax.tree.map(lambda *each: np.concatenate(each), *parts)
    evaluations, failures, generations = (np.asarray(count) for count in counts)
    return Result(
        x=x,
        f=f,
        g=g,
        violation=violation,
        valid=np.isfinite(violation),
        evaluations=evaluations,
        failures=failures,
        generations=generations,
        seed=np.asarray(seed, np.uint32) if about["has_seed"] else None,
        history=history,
        archived=archive,
        algorithm=about["algorithm"],
        description=description,
        fingerprint=about.get("fingerprint"),
        side_outputs=aux,
        standard_error=error,
        gradient_count=gradients,
        choice=about.get("method"),
        calls=None if calls is None else [calls],
    )


def stacked(runs: Sequence[Result]) -> Result:
    """One batch of runs that have come differently far. A part that one lacks is left out."""
    calls = [each for run in runs for each in vars(run)["calls"] or ()]
    optional = "history", "archived", "standard_error", "gradient_count"
    lacked = [n for n in optional if any(getattr(r, n) is None for r in runs)]
    lacked += [n for n in ("fingerprint", "choice") if len({getattr(r, n) for r in runs}) > 1]
    slots = max(len(run.valid) for run in runs)
    records = 0 if "history" in lacked else max(len(run.history.f) for run in runs)  # type: ignore[union-attr]

    def filled(tree: Any, length: int) -> Any:
        return jax.tree.map(lambda leaf: leaf[np.minimum(np.arange(length), len(leaf) - 1)], tree)

    def widened(run: Result) -> Result:
        run = run.replace(**dict.fromkeys(lacked))
        names = "x", "f", "g", "violation", "side_outputs", "standard_error"
        wide = {name: filled(getattr(run, name), slots) for name in names}
        wide["violation"][len(run.valid) :] = np.inf
        wide["valid"] = np.isfinite(wide["violation"])
        return run.replace(**wide, history=filled(run.history, records))

    batch = jax.tree.map(lambda *each: np.stack(each), *map(widened, runs))
    return batch.with_calls(calls if len(calls) == len(runs) else None)


def _best(description: Any, found: Evaluation, has_aux: bool, error: Any = None) -> tuple[Any, ...]:
    """The x, f, g, violation, side outputs and `error` of the best points, or of an empty slot."""
    g = np.where(np.isfinite(found.g), found.g, 0)
    violation = np.where(found.failed, np.inf, np.maximum(g, 0).sum(axis=1))
    f = np.where(found.succeeded[:, None], description.flip(found.f), np.inf)
    aux = found.aux if side_outputs.is_texts(found.aux) else _no_texts(len(f))
    if not np.isfinite(violation).any():
        zeros = (np.zeros((1, each.shape[1])) for each in (found.x, f, g))
        return *zeros, np.full(1, np.inf), _no_texts(1) if has_aux else None, None
    rows = best_rows(found.x, f, violation)
    best = found.x[rows], description.flip(f[rows]), g[rows], violation[rows]
    return *best, aux[rows] if has_aux else None, None if error is None else error[rows]


def _no_texts(count: int) -> np.ndarray:
    return np.full(count, side_outputs.NO_TEXT, object)


def _read(folder: CheckpointFolder) -> Result:
    names, runs = [], []
    for width in sorted(set(map(len, folder.names()))):
        alike = np.array([name for name in folder.names() if len(name) == width], np.uint32)
        saved: dict[int, tuple[Any, Saved]] = {}
        for path, (places, rows) in folder.files_of(alike).items():
            header, chunk = read_saved(path)
            for place, row in zip(places, rows, strict=True):
                saved[place] = header["jobs"][header["job"][row]], chunk.take(row)
        for place, name in enumerate(alike):
            log = Log.read(file) if (file := folder.log_path(name)) else None
            job, own = saved.get(place, (None, None))
            job = log.job if log and log.job else job
            if job is not None and "about" not in job:
                raise ValueError(
                    f"An earlier release wrote {folder.path}, and did not say what its runs solve. "
                    "Repeat the call that wrote it, which returns their result."
                )
            if job is not None:
                calls = log.table() if log and log.job else None
                names.append(name)
                runs.append(result_so_far(job["about"], name[1], calls, own))
    if not runs:
        raise IsADirectoryError(
            f"{folder.path} is a folder, and holds no checkpoint or campaign yet. For a study, "
            "use load_study."
        )
    if (
        len({(run.algorithm, run.description, run.g.shape[1], run.seed is None) for run in runs})
        > 1
    ):
        raise ValueError(
            f"{folder.path} holds runs of several problems or algorithms, which make no one "
            "result. Repeat the call whose result you want."
        )
    if len(runs) == 1:
        return runs[0]
    instances, batch = len({name[0] for name in names}), stacked(runs)
    is_grid = instances * len({tuple(name[1:]) for name in names}) == len(runs) > instances > 1
    return batch[np.arange(len(runs)).reshape(instances, -1)] if is_grid else batch
