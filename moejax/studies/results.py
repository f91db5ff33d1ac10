"""What a study found, read from its folder."""

import functools
import os
from collections.abc import Iterable
from pathlib import Path
from typing import TYPE_CHECKING, Any

import jax
import numpy as np

from moejax.analysis.building import Comparison, build_table
from moejax.analysis.selection import COSTS, find_label, find_problem
from moejax.core import checks
from moejax.interop.files.escaping import as_html
from moejax.runs.job import listed_seeds
from moejax.runs.result import Result
from moejax.storage.log import Calls, Log
from moejax.studies.outside_fronts import outline_of, read_outside
from moejax.studies.specification import keys
from moejax.studies.specification.cells import title_of
from moejax.studies.store.batch_files import batches_in, wanted_rows
from moejax.studies.store.columns import Columns, Key, collect, reference_of, tidy, with_outside
from moejax.studies.store.folder import Folder
from moejax.studies.store.manifest import Manifest, ProblemRecord

if TYPE_CHECKING:
    import pandas


def load_study(folder: str | os.PathLike[str]) -> "StudyResults":
    """Read a study's folder, finished or not. It runs no code from there, and changes nothing."""
    place = Folder(Path(folder))
    if not place.manifest.is_file():
        raise FileNotFoundError(
            f"There is no study in {os.fspath(folder)}: it has no study.json. Give the folder that "
            "`moejax study --out` or Study.run wrote."
        )
    manifest = Manifest.read(place.manifest)
    return StudyResults(place, manifest, collect(place, manifest))


def _calls_in(path: Path) -> Calls:
    return Log.read(path).table()


class StudyResults:
    """The runs of a study and their indicators. `Study.run` and `load_study` return it.

    Attributes:
        name, seeds, indicators: As the study has them.
        problems, algorithms: The labels, in the study's order.
        outside: Those of `algorithms` that `with_fronts` added.
        reference_sources: For each (problem, n_obj), what its runs were scored against:
            "true front", "reference set" or "best of all runs".
        failed: (problem, n_obj, algorithm, message) for each cell that failed.
    """

    def __init__(
        self,
        folder: Folder,
        manifest: Manifest,
        columns: list[Columns] | None = None,
        outside: dict[Key, Result] | None = None,
    ) -> None:
        self._outside = outside or {}
        self._folder, self._manifest, self._collected = folder, manifest, columns
        self.folder = folder.path
        self.name, self.seeds, self.indicators = manifest.name, manifest.seeds, manifest.indicators
        records = manifest.problems
        self.problems = list(dict.fromkeys(record.label for record in records))
        self.outside = list(dict.fromkeys(name for _, _, name in self._outside))
        own = dict.fromkeys(cell.algorithm for record in records for cell in record.cells)
        self.algorithms = [*own, *self.outside]
        self.reference_sources = {(r.label, r.n_obj): r.reference_source for r in records}
        self.failed = [
            (record.label, record.n_obj, cell.algorithm, cell.failure)
            for record in records
            for cell in record.cells
            if cell.failure is not None
        ]

    @functools.cached_property
    def frame(self) -> "pandas.DataFrame":
        """A row a run. A run without a feasible point has NaN for its indicators."""
        counts = ["seed", "evaluations", "failures", "feasible", "seconds"]
        if any(np.any(each.final.get("gradients", 0) > 0) for each in self._columns):
            counts.append("gradients")
        return tidy([(each.cell, each.final) for each in self._columns], counts + self.indicators)

    @functools.cached_property
    def history(self) -> "pandas.DataFrame":
        """A row for each record of each run. It is empty if the study kept no history."""
        counts = ["seed", "generation", "evaluations"]
        return tidy([(each.cell, each.history) for each in self._columns], counts + self.indicators)

    @property
    def missing(self) -> int:
        """How many runs are not done, those of failed cells included."""
        own = [each for each in self._columns if each.cell not in self._outside]
        return sum(len(self.seeds) - len(each.final.get("seed", ())) for each in own)

    def with_fronts(self, name: str, fronts: Any) -> "StudyResults":
        """Return these results with the finished runs of another program, as the algorithm `name`.

        They are scored like the study's own, by their feasible non-dominated points. Where the
        reference is the best of all runs, they join it, and all are scored again. Their seeds count
        from 0, and their costs are NaN. The study's folder is not changed.

        Args:
            fronts: A dict with a list of runs for each problem's label, or for (label, n_obj). A
                run is an array (points, n_obj) in the problem's signs, a `Front`, or a file. Or the
                path of a folder of files, each with its problem's label in its path.
        """
        name = keys.as_label("name", name)
        if name in self.algorithms and name not in self.outside:
            raise ValueError(f"The study has an algorithm {name!r}. Give the fronts another name.")
        # Only a run tells a problem's sizes, names and signs.
        outlines = {}
        for record in self._manifest.problems:
            folders = [self._folder.runs / cell.folder for cell in record.cells if cell.folder]
            batches = (batch for each in folders for batch in batches_in(each, quiet=True))
            if batch := next(batches, None):
                outlines[record.label, record.n_obj] = outline_of(batch.runs)
        if not outlines:
            raise ValueError("The study has no finished run to compare with. Run it first.")
        added = {(*key, name): runs for key, runs in read_outside(name, fronts, outlines).items()}
        for label, _, _ in added.keys() & self._outside.keys():
            raise ValueError(f"{name!r} has fronts on {label!r} already. Give these another name.")
        outside = self._outside | added
        columns = with_outside(self._folder, self._manifest, self._columns, outside)
        return StudyResults(self._folder, self._manifest, columns, outside)

    @checks.suggest_keywords
    def table(
        self,
        indicator: str,
        control: str | None = None,
        summary: str = "mean",
        alpha: float = 0.05,
        holm: bool = False,
        effects: bool = False,
    ) -> Comparison:
        """Problems by algorithms, with rank-sum marks against the `control`.

        Args:
            summary: "mean" with the standard deviation, or "median" with the quartiles.
            alpha, holm: The level of the tests, and whether to apply Holm's correction.
            effects: Whether to print the effect size beside each mark.
        """
        frame = self.frame
        if self.outside:
            own = frame[~frame["algorithm"].isin(self.outside)]
            if control is None:  # Rivals do not displace the study's own.
                control = max(set(own["algorithm"]), key=self.algorithms.index)
            frame = own if indicator in COSTS else frame
        return build_table(
            frame,
            indicator,
            control=control,
            summary=summary,
            alpha=alpha,
            holm=holm,
            effects=effects,
            reference_sources=self.reference_sources,
            problems=list(self.reference_sources),
            algorithms=self.algorithms,
        )

    def runs(
        self,
        problem: str,
        algorithm: str,
        n_obj: int | None = None,
        seeds: Iterable[int] | None = None,
    ) -> Result:
        """Read a cell's finished runs, or those of these `seeds`, as one batched result.

        It has a `log` if the study kept those of all these runs.
        """
        record = self._record(problem, n_obj)
        cells = {cell.algorithm: cell.folder for cell in record.cells}
        algorithm = find_label("algorithm", algorithm, [*cells, *self.outside])
        added = self._outside.get((record.label, record.n_obj, algorithm))
        known = self.seeds if added is None else added.seed.tolist()
        order = known if seeds is None else listed_seeds(seeds).tolist()
        if added is not None and set(order) <= set(known):
            return added[order]
        name = cells.get(algorithm)
        wanted, parts = set(order), []
        for batch in batches_in(self._folder.runs / name, quiet=True) if name else ():
            if rows := wanted_rows(batch, wanted):
                parts.append(batch.runs[rows])
            if not wanted:
                break
        if not parts or (wanted and seeds is not None):
            lacking = f"seed {min(wanted)}" if parts else "these seeds"
            raise ValueError(
                f"{title_of(record.label, record.n_obj, algorithm)} has no finished run for "
                f"{lacking}. See `failed` and `missing`, and run the study again."
            )
        for field in ("fingerprint", "choice"):
            if len({getattr(part, field) for part in parts}) > 1:  # before and after an upgrade
                parts = [part.replace(**{field: None}) for part in parts]
        joined = jax.tree.map(lambda *each: np.concatenate(each), *parts)
        row_of = {seed: row for row, seed in enumerate(joined.seed.tolist())}
        runs = joined[[row_of[seed] for seed in order if seed in row_of]]
        logs = [self._folder.runs / str(name) / f"log-{seed}.jsonl" for seed in runs.seed]
        if not all(path.exists() for path in logs):
            return runs
        return runs.with_calls([functools.partial(_calls_in, path) for path in logs])

    def reference(self, problem: str, n_obj: int | None = None) -> np.ndarray | None:
        """The points that a problem's runs are scored against, in its own signs, or None."""
        record = self._record(problem, n_obj)
        key = record.label, record.n_obj
        added = [runs for cell, runs in self._outside.items() if cell[:2] == key]
        return reference_of(self._folder, record, self.seeds, added)

    def __repr__(self) -> str:
        done = sum(len(each.final.get("seed", ())) for each in self._columns)
        notes = [f"{done:,} runs", *[f"{self.missing:,} missing"] * (self.missing > 0)]
        notes += [f"{len(self.failed):,} failed cells"] * bool(self.failed)
        return f"StudyResults({self.name!r}, {', '.join(notes)})"

    def _repr_html_(self) -> str:
        tables = [] if self.frame.empty else map(self.table, self.indicators)
        return f"<p>{as_html(repr(self))}</p>\n" + "".join(table._repr_html_() for table in tables)

    @property
    def _columns(self) -> list[Columns]:
        if self._collected is None:
            self._collected = collect(self._folder, self._manifest)
        return self._collected

    def _record(self, problem: str, n_obj: int | None) -> ProblemRecord:
        records = {(record.label, record.n_obj): record for record in self._manifest.problems}
        return records[find_problem(list(records), problem, n_obj)]
