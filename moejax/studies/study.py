"""A study: algorithms × problems × seeds."""

import contextlib
import itertools
import os
from collections.abc import Iterable, Mapping, Sized
from pathlib import Path
from typing import Any

import jax
import jax.numpy as jnp
import numpy as np

from moejax.core import checks, machine
from moejax.indicators.registry import get as get_indicator
from moejax.runs.job import listed_seeds
from moejax.runs.running import uses_vmap
from moejax.runs.termination import unwinding_on_sigterm
from moejax.studies.results import StudyResults
from moejax.studies.running.cluster import Cluster
from moejax.studies.running.runner import Options, run_study
from moejax.studies.running.shards import as_shard
from moejax.studies.running.work import Work, survey
from moejax.studies.specification import keys, limits
from moejax.studies.specification.algorithm_entries import check_families, read_algorithms
from moejax.studies.specification.cells import build_cells, refreshed
from moejax.studies.specification.problem_entries import ProblemEntry, read_problems
from moejax.studies.specification.study_file import read_study_file
from moejax.studies.store.folder import Folder

BySize = int | Mapping[Any, int] | None


class Study:
    """Every algorithm on every problem, once for each seed. Mistakes are refused here, at once.

    Args:
        problems: Benchmarks' names, paths of problem files, problems, or dicts with the keys of a
            study file's [[problems]]. A dict in place of the list gives each its label.
        algorithms: Names, algorithms, functions that build one, or dicts with the keys of a study
            file's [[algorithms]]. A dict in place of the list gives each its label.
        seeds: The seeds, or how many of 0, 1, 2, ... So `seeds=30` makes thirty runs, where
            `minimize(seed=30)` makes one.
        generations, evaluations: The budget of a run, as in `minimize`.
        pop_size: For the algorithms that set none. This and the budgets may be a dict by n_obj.
        indicators: Names from `moejax.indicators.names()`.
        history: Record and score the population every so many generations.
        reference_points: About how many points of a true front the indicators compare with.
        precision: "float32" or "float64". By default, JAX's present setting.
        log: Keep every call of a black box, for `results.runs(...).log`.

    Example:
        >>> import moejax as mj
        >>> sweep = {"name": "nsga2", "grid": {"crossover_index": [5, 20]}}
        >>> mj.Study(["zdt1", {"name": "dtlz2", "n_obj": [3, 5]}], [sweep, "nsga3"], seeds=30)
        Study('study', 3 problems x 3 algorithms x 30 seeds)
    """

    @checks.suggest_keywords
    def __init__(
        self,
        problems: Any,
        algorithms: Any,
        seeds: int | Iterable[int] = 30,
        *,
        generations: BySize = None,
        evaluations: BySize = None,
        pop_size: BySize = None,
        indicators: Iterable[str] = ("igd", "hv"),
        history: int | None = None,
        reference_points: BySize = 10_000,
        precision: str | None = None,
        log: bool = False,
        name: str = "study",
    ) -> None:
        self.name = keys.as_label("name", name)
        self.seeds, self.log = _as_seeds(seeds), checks.flag("log", log)
        with keys.located("indicators"):
            named = keys.as_list("indicators", indicators, empty=True)
            self.indicators = list(dict.fromkeys(get_indicator(each).name for each in named))
        sizes = {
            "generations": generations,
            "evaluations": evaluations,
            "pop_size": pop_size,
            "reference_points": reference_points,
        }
        for key, value in sizes.items():  # here, so that no problem is blamed
            for each in value.values() if isinstance(value, Mapping) else [value]:
                if each is not None:
                    checks.whole(key, each)
        shared = sizes | {
            "history": None if history is None else checks.whole("history", history, 1)
        }
        if precision is not None:
            precision = checks.choice("precision", precision, ["float32", "float64"])
        with _in_precision(precision):
            solvers = read_algorithms(algorithms)
            entries = read_problems(problems, shared)
            remedy = "Split the study, with a folder for each part."
            limits.check("cells", len(entries) * len(solvers), remedy)
            limits.check("runs", len(entries) * len(solvers) * len(self.seeds), remedy)
            check_families(entries, solvers)
            _check_indicators(self.indicators, entries)
            self._cells = build_cells(entries, solvers)
            self.precision = str(jnp.result_type(float))  # a problem file may have set it
        self._shape = len(entries), len(solvers), len(self.seeds)

    @classmethod
    def from_file(cls, path: str | os.PathLike[str], **changes: Any) -> "Study":
        """Read a study file. `changes` replace its keys. The problem files it names are run."""
        arguments = read_study_file(path)
        with keys.located(os.fspath(path)):
            return cls(**(arguments | changes))

    @checks.suggest_keywords
    def run(
        self,
        folder: str | os.PathLike[str],
        *,
        workers: int | None = None,
        batching: str = "auto",
        progress: bool | None = None,
        shard: str | tuple[int, int] | None = None,
        checkpoint_every: float = 60.0,
        cluster: Cluster | None = None,
    ) -> StudyResults:
        """Make the runs that `folder` lacks, and return the results of all.

        After `jax.distributed.initialize`, call it in every process, and they share the work. A
        cell that fails gives a warning and an entry in `results.failed`, and the rest go on.

        Args:
            workers, batching: As in `minimize`.
            progress: Whether to show progress and the time left. By default, at a terminal.
            shard: (K, N) or "K/N", to make only the Kth of N parts. Shards may run at one time.
            checkpoint_every: The most seconds of work that a kill can lose.
            cluster: For `moejax study`, which joins its processes without `jax.distributed`.
        """
        workers = machine.cores() if workers is None else checks.whole("workers", workers, 1)
        uses_vmap(batching, "cpu")
        every, part = float(checks.real("checkpoint_every", checkpoint_every, 0.0)), as_shard(shard)
        settings = workers, batching, progress, part, every, self.log
        options = Options(self.name, self.indicators, *settings)
        place = Folder(Path(folder))
        with unwinding_on_sigterm(), _in_precision(self.precision), contextlib.ExitStack() as stack:
            if cluster is None:
                cluster = Cluster(jax.process_index(), jax.process_count(), str(part))
                stack.enter_context(cluster.together(place.path))
            return run_study(refreshed(self._cells), self.seeds, place, options, cluster)

    def dry_run(
        self,
        folder: str | os.PathLike[str] | None = None,
        *,
        shard: str | tuple[int, int] | None = None,
    ) -> Work:
        """What `run` would do, to print. Nothing is run or written."""
        place = None if folder is None else Folder(Path(folder))
        with _in_precision(self.precision):
            return survey(refreshed(self._cells), self.seeds, place, as_shard(shard))

    def __repr__(self) -> str:
        sizes = zip(self._shape, ("problem", "algorithm", "seed"), strict=True)
        shape = " x ".join(f"{count:,} {noun}{'s' * (count > 1)}" for count, noun in sizes)
        return f"Study({self.name!r}, {shape})"


def _in_precision(precision: str | None) -> Any:
    return contextlib.nullcontext() if precision is None else jax.enable_x64(precision == "float64")


def _as_seeds(given: Any) -> list[int]:
    if isinstance(given, str | Mapping):
        raise TypeError(f"seeds must be a count or a list of whole numbers, not {given!r}.")
    if not isinstance(given, Iterable):
        limits.check("runs", count := checks.whole("seeds", given, 1), "Use fewer seeds.")
        return list(range(count))
    if not isinstance(given, Sized):  # it may be endless
        given = list(itertools.islice(given, limits.MOST["runs"] + 1))
    limits.check("runs", len(given), "Use fewer seeds.")
    seeds = listed_seeds(keys.as_list("seeds", given))
    values, counts = np.unique(seeds, return_counts=True)
    if counts.max() > 1:
        seed = values[counts.argmax()]
        raise ValueError(f"seeds lists {seed} more than once, which would count one run twice.")
    return seeds.tolist()


def _check_indicators(names: list[str], entries: list[ProblemEntry]) -> None:
    for entry in entries:
        if "delta" in names and entry.problem.n_obj != 2:
            raise ValueError(
                f"The indicator delta needs two objectives, and {entry.label!r} has "
                f"{entry.problem.n_obj}. Use spacing, or put that problem in another study."
            )
