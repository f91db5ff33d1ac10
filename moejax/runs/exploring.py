"""What a result adds to its front's page: the seeds, the log and the progress."""

import os
from typing import Any

import numpy as np

from moejax.indicators.volume import normalized_hypervolume
from moejax.kernels.ranges import without_penalties
from moejax.plots.explorer.contents import front_contents, with_log
from moejax.plots.explorer.page import Page, make_page
from moejax.runs.convergence import course, has_course, runs_of
from moejax.runs.front import Front, unused_name

_MOST_RUNS = 30
_MOST_STEPS = 100
_TOLERANCE = 0.02  # of an estimated hypervolume, which is only drawn


def explore(result: Any, path: str | os.PathLike[str] | None) -> Page:
    front = result.pooled_front
    contents = front_contents(front, _seed_column(result, front))
    contents["notes"].insert(0, _summary(result))
    if vars(result).get("calls") is not None:
        log = result.log
        contents = with_log(contents, result.description, log, causes=log.columns[-1])
    if has_course(result) and front.feasible.any():
        scale = without_penalties(front.f, result.description.maximize)
        contents["progress"] = [_progress(run, scale) for run in runs_of(result)[:_MOST_RUNS]]
    return make_page(contents, path)


def _summary(result: Any) -> str:
    runs = np.size(result.evaluations)
    pooled = f" The front is the best of {runs:,} runs together." * (runs > 1)
    return f"{int(np.sum(result.evaluations)):,} evaluations by {result.algorithm}.{pooled}"


def _seed_column(result: Any, front: Front) -> dict[str, np.ndarray]:
    """For each design of several runs, the seed of one that found it."""
    if np.size(result.seed) < 2:
        return {}
    seeds = np.broadcast_to(result.seed[..., None], result.valid.shape)[result.valid]
    found = dict(zip(map(np.ndarray.tobytes, result.x[result.valid]), seeds, strict=True))
    return {unused_name("seed", front.columns): np.array([found[x.tobytes()] for x in front.x])}


def _progress(run: Any, scale: np.ndarray) -> dict[str, Any]:
    options = {"maximize": run.description.maximize, "origin": "ideal", "tolerance": _TOLERANCE}
    steps = list(course(run, _MOST_STEPS))
    volumes = [float(normalized_hypervolume(f, scale, **options)) for _, _, f in steps]
    return {
        "name": "" if run.seed is None else f"seed {run.seed}",
        "x": [evaluations for evaluations, _, _ in steps],
        "y": [volume if np.isfinite(volume) else None for volume in volumes],
    }
