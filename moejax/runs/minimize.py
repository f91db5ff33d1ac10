"""The driver that most users call."""

import contextlib
import inspect
import math
import os
import warnings
from collections.abc import Callable
from typing import Any

import jax
import numpy as np

from moejax import algorithms, problems
from moejax.algorithms.base import Algorithm
from moejax.core import checks, precision
from moejax.diagnostics import Problem
from moejax.interop.pymoo_algorithm import PymooAlgorithm
from moejax.runs.batch import take_run
from moejax.runs.collecting import Collector
from moejax.runs.hints import with_hints
from moejax.runs.job import Job, as_seeds
from moejax.runs.plan import Plan
from moejax.runs.progress import progress_bar
from moejax.runs.result import Result
from moejax.runs.resuming import Checkpoints
from moejax.runs.running import local_devices, over_devices, run_jobs, uses_vmap
from moejax.runs.termination import unwinding_on_sigterm
from moejax.runs.traced import run_traced
from moejax.runs.warm_start import starts_for
from moejax.storage import identity, migrations
from moejax.storage.checkpoints import stored_settings

_AUTO_MAX_POP_SIZE = 1000  # members; it compares all pairs, and its archive with all children


@with_hints
def minimize(
    problem: Problem | str,
    algorithm: Algorithm | str | None = None,
    *,
    generations: float | None = None,
    evaluations: float | None = None,
    seed: Any = 0,
    instances: Any = None,
    initial: Any = None,
    reevaluate: bool = False,
    history: int | None = None,
    archive: int | None = None,
    patience: int | None = None,
    tolerance: float = 1e-3,
    time_limit: float | None = None,
    checkpoint: str | os.PathLike[str] | None = None,
    checkpoint_every: float = 60.0,
    callback: Callable[[Result], Any] | None = None,
    callback_every: int = 1,
    progress: bool | None = None,
    asynchronous: bool = False,
    workers: int | None = None,
    batching: str = "auto",
) -> Result:
    """Optimise a problem, once for each seed, on all cores or devices.

    On a CPU a seed gives the same bits alone and in any batch. The call also works inside your own
    jit or vmap, without the arguments that need a clock or a file.

    Args:
        problem, algorithm: Each may be a name. Without an algorithm it is `auto`, which keeps up to
            100 points.
        generations: Steps of `pop_size` evaluations after the first population. 250 if there is no
            budget; with both budgets, the one that ends first holds.
        evaluations: Includes the first population, and is never exceeded. The last generation
            has only as many children as are left to pay for. With `math.inf` for either budget,
            only `time_limit`, `patience` or `callback` ends the run.
        seed: A whole number or a key. Many of them add a leading axis to the result. So `seed=30`
            is one run, and `seed=range(30)` makes the thirty of `Study(seeds=30)`.
        instances: Many values of the problem's `data`, stacked along a first axis. They add an axis
            to the result, before the seeds'.
        initial: Points to start from: x, (x, f) or (x, f, g); a result, a front or a state; or the
            path of one, or of a table. Random points fill up too few; the best of too many stay.
        reevaluate: Ignore the values that come with `initial`.
        history: Record the population every so many generations, in `result.history`.
        archive: Keep up to this many of the best points evaluated, in `result.archive`.
        patience, tolerance: Stop a run when `patience` generations improve its R2 indicator by less
            than the fraction `tolerance`.
        time_limit: Stop a run after this many seconds of its own, compilation apart. A black box
            starts no call after them, and finishes those under way.
        checkpoint, checkpoint_every: A folder to save the runs in, every so many seconds, at the
            end, on Ctrl-C and on SIGTERM. The same call resumes from it, bit for bit. Each call of
            a black box is saved as it ends, and `moejax.load` gives the result so far.
        callback, callback_every: A function that gets each run's result so far: after the first
            population, every so many generations, and at the end of the budget. It stops that run
            by returning True. It is called in your own thread, so the runs then share one core.
        progress: Whether to show a bar. By default, for long work at a terminal.
        asynchronous: Give a black box's free worker the next design at once, without waiting for
            the rest of the generation. The run then depends on the order in which calls end.
        workers: The cores to use. By default, all.
        batching: "map" for a run to each core or device, "vmap" for many to each device. "auto" is
            "map" on a CPU and "vmap" on an accelerator, in chunks that fit its memory.
            "population" makes one run at a time, and divides its evaluations between the devices.

    Raises:
        KeyboardInterrupt: On Ctrl-C. For a black box, this and any other exception has the result
            so far as its attribute `result`.

    Example:
        >>> import moejax as mj
        >>> mj.minimize("zdt1", "nsga2", generations=20, seed=range(3))
        Result(nsga2 on zdt1, 3 runs, 2,100 evaluations each)
    """
    problem = as_problem(problem)
    if algorithm is None:
        algorithm = default_algorithm(problem, checkpoint)
    algorithm = as_algorithm(algorithm)
    if callback is not None and not callable(callback):
        raise TypeError(f"callback must be a function of the result so far, not {callback!r}.")
    every = None if callback is None else checks.whole("callback_every", callback_every, 1)
    ending = patience, tolerance, time_limit, every
    plan = Plan(generations, evaluations, history, archive, *ending, asynchronous)
    if plan.asynchronous and (problem.traceable or isinstance(algorithm, PymooAlgorithm)):
        raise ValueError(
            "asynchronous=True needs a BlackBox and one of moejax's own algorithms. Leave it out."
        )
    seeds, shape, generator = as_seeds(seed)
    reevaluate = checks.flag("reevaluate", reevaluate)
    if precision.is_tracing():
        needs_host = {"time_limit": time_limit, "checkpoint": checkpoint, "callback": callback}
        for name, value in needs_host.items():
            if value is not None:
                raise ValueError(f"{name} needs the host, so it cannot be used under jit or vmap.")
        (start,) = starts_for(problem, initial, reevaluate or instances is not None, 1)
        vmap = uses_vmap(batching, local_devices()[0].platform)
        problem = over_devices(problem) if batching == "population" else problem
        job = Job(problem, algorithm, seeds, start, generator)
        return run_traced(job, plan, shape, as_instances(problem, instances), vmap)

    stored = stored_settings(checkpoint)
    algorithm = migrations.algorithm_of_checkpoint(algorithm, stored)
    problem.refresh(gradients=algorithm.needs.gradients)
    identity.refresh(algorithm)
    seeds = seeds if shape else seeds[None]
    reevaluate = reevaluate or instances is not None
    given = problem, initial, reevaluate, len(seeds), migrations.began_in_float32(stored)
    starts = starts_for(*given)
    variants = [problem]
    if instances is not None:
        data = as_instances(problem, instances)
        count = len(jax.tree.leaves(data)[0])
        variants = [problem.with_data(take_run(data, index)) for index in range(count)]
        shape = (count, *shape)
        for variant in variants:
            Problem._reviewer.warn(variant)
    alike = all(start is starts[0] for start in starts)
    repeated = None
    if checkpoint is not None and alike and len(np.unique(seeds, axis=0)) < len(seeds):
        seeds, repeated = np.unique(seeds, axis=0, return_inverse=True)  # a file holds a run once
    groups = [(seeds, starts[0])] if alike else list(zip(seeds[:, None], starts, strict=True))
    jobs = [Job(each, algorithm, *group, generator) for each in variants for group in groups]
    with precision.widened(not problem.traceable):
        plan.check_room(jobs[0], len(variants) * len(seeds))
    with contextlib.ExitStack() as stack:
        checkpoints = None
        if checkpoint is not None:
            numbers = np.arange(len(jobs)) // len(groups)
            checkpoints = Checkpoints(checkpoint, checkpoint_every, plan, numbers)
            checkpoints.starts_before_upgrade = lambda: starts_for(*given, trusted=True)
            stack.enter_context(unwinding_on_sigterm())
        title, runs = f"{algorithm.name} on {problem.name}", len(variants) * len(seeds)
        report = stack.enter_context(progress_bar(title, runs, progress))
        collector = Collector(jobs)
        finished = run_jobs(
            jobs,
            plan,
            workers=workers,
            batching=batching,
            report=report,
            checkpoints=checkpoints,
            callback=callback,
            salvage=collector.add_calls,
        )
        try:
            for part in stack.enter_context(contextlib.closing(finished)):
                collector.add(part)
        except (Exception, KeyboardInterrupt) as error:
            collector.salvage(error, bool(shape), checkpoint)
            raise
        result = collector.result()
    if repeated is not None:
        result = result[np.arange(runs).reshape(len(variants), -1)[:, repeated.ravel()].ravel()]
    calls = vars(result)["calls"]
    result = jax.tree.map(lambda leaf: leaf.reshape(shape + leaf.shape[1:]), result)
    result = result.with_calls(calls)
    if empty := int((~result.valid.any(axis=-1)).sum()):
        warnings.warn(
            f"In {empty} of {math.prod(shape)} runs every evaluation gave a NaN or an infinity, so "
            "the front is empty. Try problem.evaluate on a point inside the bounds.",
            RuntimeWarning,
            stacklevel=3,
        )
    return result


def default_algorithm(problem: Problem, checkpoint: Any = None, settings: Any = ()) -> str:
    """`auto`, except for calls that only the first release's default can serve."""
    former, settings = migrations.first_default(problem), dict(settings)
    size = settings.get("pop_size")
    resumes_legacy_default = stored_settings(checkpoint).get("name") == former
    is_large = isinstance(size, int) and size > _AUTO_MAX_POP_SIZE
    is_foreign = not settings.keys() <= inspect.signature(algorithms.auto).parameters.keys()
    return former if resumes_legacy_default or is_large or is_foreign else "auto"


def as_problem(problem: Any) -> Problem:
    if isinstance(problem, str):
        return problems.get(problem)
    if isinstance(problem, Problem):
        return problem
    raise TypeError(
        f"problem must be a moejax.Problem or a benchmark's name, not {problem!r}. Wrap a function "
        "in Problem or BlackBox, and a pymoo problem in from_pymoo."
    )


def as_algorithm(algorithm: Any) -> Algorithm:
    if isinstance(algorithm, str):
        return algorithms.get(algorithm)
    if isinstance(algorithm, Algorithm):
        return algorithm
    raise TypeError(
        "algorithm must be a name, or what a call such as moejax.algorithms.nsga2() returns, "
        f"not {algorithm!r}."
    )


def as_instances(problem: Problem, instances: Any) -> Any:
    if instances is None:
        return None
    data = problem.with_data(instances).data
    found, expected = (jax.tree.map(np.shape, tree) for tree in (data, problem.data))
    leading = np.shape(jax.tree.leaves(data)[0])[:1]
    if leading in ((), (0,)) or found != jax.tree.map(lambda a: leading + a.shape, problem.data):
        raise ValueError(
            f"instances has shapes {found}, and the problem's data has {expected}. Stack the "
            "instances along a new first axis of each array."
        )
    return data
