"""The CPU time of a run. A study's own `seconds` are wall time, which other work lengthens."""

import time
import warnings
from pathlib import Path

import jax
import numpy as np

from moejax.papers.verdicts import Scores
from moejax.runs.running import run_jobs
from moejax.storage.container import NewerFormatError
from moejax.studies.specification.cells import Cell
from moejax.studies.store.manifest import read_json, write_json
from moejax.studies.study import Study

FILE = "cpu_seconds.json"
_KIND = "run times"


def time_cells(study: Study, folder: Path) -> None:
    """Time one run of each cell that has no time in the study's folder yet."""
    path, work = folder / FILE, study.dry_run(folder)
    times = _read(path)
    for cell, name in zip(work.cells, work.names, strict=True):
        key = cell.entry.label, cell.entry.problem.n_obj, cell.label
        if name is not None and (key not in times or times[key][0] != name):
            with jax.enable_x64(study.precision == "float64"):
                times[key] = name, _cpu_seconds(cell)
            write_json(path, _KIND, {"cells": [[*key, *entry] for key, entry in times.items()]})
            jax.clear_caches()  # a process can map only so many kernels


def read_times(folder: Path) -> Scores:
    times = _read(folder / FILE)
    return {(*key, "cpu_seconds"): np.array([seconds]) for key, (_, seconds) in times.items()}


def _cpu_seconds(cell: Cell) -> float:
    readings: list[float] = []

    def note(_: float) -> None:  # first called after compilation and the first population
        readings.append(time.process_time())

    list(run_jobs([cell.job([0])], cell.entry.plan, workers=1, report=note))
    return readings[-1] - readings[0]


def _read(path: Path) -> dict[tuple[str, int, str], tuple[str, float]]:
    """For each cell, the subfolder that names its settings, and its time."""
    try:
        cells = read_json(path, _KIND)["cells"]
        return {(str(p), int(m), str(a)): (str(name), float(s)) for p, m, a, name, s in cells}
    except FileNotFoundError:
        return {}
    except NewerFormatError:
        raise
    except (KeyError, TypeError, ValueError):
        message = f"{path} is damaged. Run the reproduction again to time the runs anew."
        warnings.warn(message, RuntimeWarning, stacklevel=2)
        return {}
