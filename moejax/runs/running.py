"""Running any number of jobs: which engine, how many threads, and in which chunks."""

import collections
import dataclasses
import functools
from collections.abc import Callable, Generator, Iterator, Sequence
from concurrent import futures
from typing import Any

import jax
import numpy as np
from jax.sharding import Mesh

from moejax.core import checks, machine, precision
from moejax.core.devices import mesh_around, mesh_of
from moejax.core.problem import Problem
from moejax.interop.pymoo_algorithm import PymooAlgorithm
from moejax.runs.batch import Batch, batches_of
from moejax.runs.driver import Driver, Finished, Salvage
from moejax.runs.engines.asynchronous import AsynchronousEngine
from moejax.runs.engines.base import Engine
from moejax.runs.engines.fused import FusedEngine
from moejax.runs.engines.host import HostEngine
from moejax.runs.engines.programs import in_this_precision
from moejax.runs.engines.pymoo import PymooEngine
from moejax.runs.engines.split import SplitEngine
from moejax.runs.job import Job
from moejax.runs.plan import Plan
from moejax.runs.result import Result
from moejax.runs.resuming import Checkpoints, about
from moejax.runs.termination import awaited
from moejax.storage import migrations
from moejax.storage.checkpoints import stored_settings
from moejax.storage.log import Log


def run_jobs(
    jobs: Sequence[Job],
    plan: Plan,
    *,
    workers: int | None = None,
    batching: str = "auto",
    report: Callable[[float], None] = lambda runs: None,
    checkpoints: Checkpoints | None = None,
    sized_for: int | None = None,
    callback: Callable[[Result], Any] | None = None,
    salvage: Salvage = lambda job, rows, calls: None,
) -> Generator[Finished, None, None]:
    """Yield the runs of jobs, each of which has an array of seeds, a chunk's worth at a time.

    They come in order, unless some resume from `checkpoints`. `report` is told, from any thread,
    how many runs' worth of work was just done. Closing the iterator stops the runs under way.
    Calls that are `sized_for` one number of runs compile one width, even if some have fewer.
    `salvage` gets the calls of a black box's runs that an exception has ended.
    """
    devices = local_devices()
    vmap = uses_vmap(batching, devices[0].platform)
    cores = machine.cores() if workers is None else checks.whole("workers", workers, 1)

    def run(batch: Batch) -> Generator[Finished, None, None]:
        schedule = plan.schedule(batch.one)
        made = checkpoints.find(batch, schedule) if checkpoints else np.full(len(batch), -1)
        open_log = functools.partial(checkpoints.open_log if checkpoints else _new_log, batch)
        engine: Engine
        given = batch
        if schedule.choices:
            batch = Batch(list(map(schedule.chosen, batch.jobs)), batch.first)
        if isinstance(batch.one.algorithm, PymooAlgorithm):
            engine = PymooEngine(batch, schedule, checkpoints is not None, open_log)
        elif not batch.one.problem.traceable:
            kind = AsynchronousEngine if plan.asynchronous else HostEngine
            engine = kind(batch, schedule, local_devices()[0], open_log)
        elif (mesh := mesh_for(batch.one.problem)) is not None:
            engine = FusedEngine(batch, schedule, mesh, batching == "vmap")
        elif vmap or devices[0].platform != "cpu":
            count = sized_for if vmap and sized_for else len(batch)
            engine = FusedEngine(batch, schedule, devices[:count], vmap, count=count)
        elif schedule.steps_per_generation > 1:
            # A step of a single point takes a hundredth of the time of a call from the host.
            engine = FusedEngine(batch, schedule, devices[:1], vmap=False)
            engine.threads = min(cores, engine.most_threads)
        else:
            engine = SplitEngine(batch, schedule, devices[0], cores)
        driver = Driver(given, engine, schedule, report, checkpoints, callback, salvage)
        chunks = _chunks(made, engine.width)
        if engine.threads and callback is None:  # a plot must be drawn in its own thread
            yield from _in_threads(driver, chunks, engine.threads)
        else:
            for chunk in chunks:
                yield from driver(*chunk)

    stored = stored_settings(checkpoints.folder.path if checkpoints else None)
    may_widen = not migrations.began_in_float32(stored)
    if batching == "population":
        jobs = [job.replace(problem=over_devices(job.problem)) for job in jobs]
    for batch in batches_of(jobs, vmap):
        yield from precision.throughout(run(batch), may_widen and not batch.one.problem.traceable)


def local_devices() -> list[Any]:
    """This process's devices, or the one chosen with `jax.default_device`.

    They are all of the first one's model, since XLA compiles a program for one model alone.
    """
    chosen = jax.default_device.value
    if chosen is None or isinstance(chosen, str):
        devices = jax.local_devices(backend=chosen)
        return [device for device in devices if device.device_kind == devices[0].device_kind]
    return [chosen]


def uses_vmap(batching: str, platform: str) -> bool:
    batching = checks.choice("batching", batching, ["auto", "map", "vmap", "population"])
    return batching == "vmap" or (batching == "auto" and platform != "cpu")


def over_devices(problem: Problem) -> Problem:
    """The problem with the points of each step divided between this process's devices."""
    devices = local_devices()
    if not problem.traceable or len(devices) == 1:
        return problem
    if problem.functions.callback is not None:
        raise ValueError(
            'batching="population" cannot divide a function that calls back into Python. '
            "Make it a BlackBox, with workers=."
        )
    if mesh_for(problem) is not None:
        raise ValueError(
            f"{problem!r} already computes on several devices, by shard_map, sharded data or "
            'jax.set_mesh. Leave out batching="population".'
        )
    mesh = Mesh(np.array(devices), ("population",))
    return problem.replace(functions=dataclasses.replace(problem.functions, mesh=mesh))


def mesh_for(problem: Problem) -> Mesh | None:
    """The devices that one run's evaluations need, if those are several."""
    own = problem.functions
    if own.mesh is not None or jax.device_count() == 1:
        return own.mesh
    return (
        None if own.is_fixed else mesh_of(problem._trace().program, problem.data)
    ) or mesh_around()


def _new_log(batch: Batch, run: int) -> Log:
    return Log({"about": about(batch.jobs[batch.owners[run]])})


def _chunks(made: np.ndarray, width: int) -> Iterator[tuple[np.ndarray, int]]:
    """Runs that have `made` the same number of steps (-1 if they are new), and that number."""
    for steps in np.unique(made)[::-1].tolist():
        runs = np.flatnonzero(made == steps)
        for start in range(0, len(runs), width):
            yield runs[start : start + width], steps


def _in_threads(driver: Driver, chunks: Iterator[Any], threads: int) -> Iterator[Finished]:
    """The threads compute while the caller takes what is finished, and stay few chunks ahead."""
    drive = in_this_precision(driver)
    waiting: collections.deque[futures.Future[list[Finished]]] = collections.deque()
    pool = futures.ThreadPoolExecutor(threads, thread_name_prefix="moejax")
    try:
        for chunk in chunks:
            waiting.append(pool.submit(drive, *chunk))
            if len(waiting) >= 2 * threads:
                yield from awaited(waiting.popleft())
        while waiting:
            yield from awaited(waiting.popleft())
    finally:
        pool.shutdown(wait=False, cancel_futures=True)
        driver.interrupted.set()
        pool.shutdown()
