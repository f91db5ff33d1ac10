"""`minimize` inside a user's own jit or vmap: the runs become part of the user's program."""

from collections.abc import Callable
from typing import Any

import jax
import jax.numpy as jnp
from jax import lax

from moejax.runs import transitions
from moejax.runs.job import Job
from moejax.runs.outcome import record, result_of
from moejax.runs.plan import Plan
from moejax.runs.result import History, Result
from moejax.runs.transitions import Run


def run_traced(job: Job, plan: Plan, shape: tuple[int, ...], instances: Any, vmap: bool) -> Result:
    """Run `job`, whose seeds have this shape, on its problem or on each of `instances`."""

    def over(function: Callable[[Any], Result], batch: Any) -> Result:
        return jax.vmap(function)(batch) if vmap else lax.map(function, batch)

    def all_seeds(job: Job) -> Result:
        if not shape:
            return _run(job, plan)
        return over(lambda seed: _run(job.replace(seed=seed), plan), job.seed)

    if instances is None:
        return all_seeds(job)
    return over(lambda data: all_seeds(job.replace(problem=job.problem.with_data(data))), instances)


def _run(job: Job, plan: Plan) -> Result:
    schedule = plan.schedule(job)
    controls, every = schedule.controls, schedule.record_every
    job = schedule.chosen(job)
    first = transitions.begin(job, controls)
    if controls.rounds is not None and every is not None:
        first = transitions.advance(job, controls, first, 0, 0)
    if every is None:
        run = transitions.advance(job, controls, first, 0, schedule.all_steps)
        return result_of(job, schedule, run, None, None)

    def period(run: Run, start: jax.Array) -> tuple[Run, History]:
        stop = jnp.where(start + every < schedule.steps, start + every, schedule.all_steps)
        run = transitions.advance(job, controls, run, start, stop)
        return run, record(job, schedule, run)

    if not schedule.steps:  # the one record is the final population
        first = transitions.advance(job, controls, first, 0, schedule.all_steps)
    run, later = lax.scan(period, first, jnp.arange(0, schedule.steps, every))
    history = jax.tree.map(
        lambda head, rest: jnp.concatenate([head[None], rest]), record(job, schedule, first), later
    )
    return result_of(job, schedule, run, history, None)
