"""Running a study: prepare its folder, share out the tasks, and score what was made."""

import contextlib
import dataclasses
import errno
import functools
import itertools
import shutil
import sys
import warnings
from collections.abc import Iterator

from moejax.interop.files.escaping import printable
from moejax.runs.running import local_devices, uses_vmap
from moejax.studies.results import StudyResults
from moejax.studies.running.clocks import show_progress
from moejax.studies.running.cluster import Cluster
from moejax.studies.running.shards import Shard
from moejax.studies.running.work import Work, survey
from moejax.studies.running.worker import Worker
from moejax.studies.specification import identity
from moejax.studies.specification.cells import Cell
from moejax.studies.store import unfinished
from moejax.studies.store.batch_files import Batch
from moejax.studies.store.columns import collect
from moejax.studies.store.folder import Folder, is_full
from moejax.studies.store.manifest import CellRecord, Manifest, ProblemRecord, meaning_of_hv
from moejax.studies.store.references import read_reference, store_reference
from moejax.studies.store.scores import Scorer
from moejax.studies.store.threads import Threads


@dataclasses.dataclass(frozen=True)
class Options:
    name: str
    indicators: list[str]
    workers: int
    batching: str
    progress: bool | None
    shard: Shard | None
    checkpoint_every: float
    keeps_logs: bool


def run_study(
    cells: list[Cell], seeds: list[int], folder: Folder, options: Options, cluster: Cluster
) -> StudyResults:
    """A shard leaves the tables, and the record of failures, to the command that comes last."""
    work, columns, whole = None, None, options.shard is None
    with _explaining_a_full_disk(folder), contextlib.ExitStack() as held:
        _check_same_study(cluster, cells, seeds, options)
        if cluster.leads:
            held.enter_context(folder.locked(shared=not whole))
            if whole:
                cluster.clear_earlier_jobs(folder.path)
            work = _prepare(cells, seeds, folder, options)
        shared = cluster.gather("work", work and [work.names, work.missing])[0]
        work = Work(cells, seeds, *shared)
        manifest = Manifest.read(folder.manifest)
        failures = _do(work, manifest, folder, cluster, options)
        for others in cluster.gather("done", failures):
            failures |= others
        manifest = _with_failures(manifest, failures)
        if cluster.leads and whole:
            if failures:
                manifest.write(folder.manifest)
            sound = (name for name in work.names if name and name not in failures)
            unfinished.remove_finished(folder.checkpoints, dict.fromkeys(sound, seeds))
            columns = collect(folder, manifest, keep=True, workers=options.workers)
        cluster.gather("scored")
    for cell, name in zip(cells, work.names, strict=True):
        if name in failures and cluster.leads:
            _warn(f"{cell.title} failed, and the other cells went on. {failures[name]}")
    return StudyResults(folder, manifest, columns)


def _prepare(cells: list[Cell], seeds: list[int], folder: Folder, options: Options) -> Work:
    work = survey(cells, seeds, folder, options.shard, repair=True)
    unfinished.remove_damaged(folder.checkpoints)
    if work.bytes > (free := shutil.disk_usage(folder.path).free):
        raise OSError(errno.ENOSPC, f"{work.bytes / 1e6:,.1f} MB needed, {free / 1e6:,.1f} MB free")
    if options.progress:
        print(work.summary(), file=sys.stderr, flush=True)
    records = []
    pairs = zip(cells, work.names, strict=True)
    for entry, group in itertools.groupby(pairs, lambda pair: pair[0].entry):
        row = []
        for cell, name in group:
            row.append(CellRecord(cell.label, name, cell.refusal))
            if name is None:
                _warn(f"{cell.title} cannot run, and is left out. {cell.refusal}")
            else:
                folder.assign(name, cell)
        reference = store_reference(folder, entry)
        records.append(ProblemRecord(entry.label, entry.problem.n_obj, *reference, row))
    hv = meaning_of_hv(folder.manifest)
    Manifest(options.name, options.indicators, records, seeds, hv).write(folder.manifest)
    return work


def _check_same_study(
    cluster: Cluster, cells: list[Cell], seeds: list[int], options: Options
) -> None:
    if cluster.count == 1:
        return
    # What a user's code reads may differ between processes, as a scratch folder's name does.
    described = (cell.configuration for cell in cells if not cell.refusal)
    described = (each | {"problem": each["problem"] | {"source": None}} for each in described)
    own = identity.digest([list(described), seeds, options.indicators])
    if len(set(cluster.gather("study", own))) > 1:
        raise ValueError(
            "The processes were given different studies. Start each with the same study file, "
            "problem files and options, and the same versions of JAX and moejax."
        )


def _do(
    work: Work, manifest: Manifest, folder: Folder, cluster: Cluster, options: Options
) -> dict[str, str]:
    """Make this process's share of the runs. Return the failures by the cells' subfolders."""
    references = [record.reference for record in manifest.problems for _ in record.cells]

    @functools.lru_cache(maxsize=1)
    def scorer(key: str | None) -> Scorer:
        reference = read_reference(folder, key) if key else None
        return Scorer(options.indicators, reference, threads.cancelled, keep=True, hv=manifest.hv)

    def score(index: int, batch: Batch) -> None:
        threads.submit(scorer(references[index]), batch)

    devices = local_devices()
    under_vmap = len(devices) * uses_vmap(options.batching, devices[0].platform)
    most = min(cluster.gather("size", work.task_size(cluster.count, under_vmap)))
    shown = options.progress if cluster.leads else False
    with (
        show_progress(printable(options.name), work.evaluations, shown) as advance,
        Threads(options.workers) as threads,
    ):
        settings = options.workers, options.batching, options.checkpoint_every
        worker = Worker(work, folder, cluster, *settings, advance, score, options.keeps_logs)
        for number, task in enumerate(work.tasks(most)):
            if cluster.claim(number):
                worker(task)
            else:
                advance(sum(len(s) * work.cells[i].evaluations for i, s in task.seeds.items()))
    return {str(work.names[index]): message for index, message in worker.failures.items()}


def _with_failures(manifest: Manifest, failures: dict[str, str]) -> Manifest:
    def marked(cell: CellRecord) -> CellRecord:
        return dataclasses.replace(cell, failure=failures.get(str(cell.folder), cell.failure))

    records = [dataclasses.replace(r, cells=list(map(marked, r.cells))) for r in manifest.problems]
    return dataclasses.replace(manifest, problems=records)


@contextlib.contextmanager
def _explaining_a_full_disk(folder: Folder) -> Iterator[None]:
    try:
        yield
    except OSError as error:
        if not is_full(error):
            raise
        raise OSError(
            error.errno,
            f"There is no room in {folder.path} ({error.strerror}). The runs that were written are "
            "kept. Make room, or move the folder, and run the study again.",
        ) from error


def _warn(message: str) -> None:
    warnings.warn(printable(message), RuntimeWarning, stacklevel=2)
