"""One run as pure functions. The engines join `start`, `ask`, `evaluate` and `tell`."""

from typing import Any

import jax
import jax.numpy as jnp
from jax import lax

from moejax.algorithms import first_population
from moejax.algorithms.base import tell_evaluation
from moejax.core.evaluation import Evaluation, noise_key
from moejax.core.population import Population
from moejax.core.problem import as_members, traced_evaluation
from moejax.core.pytree import Pytree
from moejax.core.state import State
from moejax.runs.archive import empty_archive, updated_archive
from moejax.runs.job import Job
from moejax.runs.plan import Controls
from moejax.runs.stagnation import has_improved
from moejax.storage.values import stored


@stored
class Run(Pytree):
    """A state, and what the plan keeps beside it. What is not asked for is None, and is free.

    The state's key is raw data here, so that a run is plain arrays that NumPy can stack and store.
    """

    state: State
    archive: Population | None = None
    checked: Population | None = None  # the population at the last test for stagnation
    stalled: jax.Array | None = None


def start(job: Job, controls: Controls) -> tuple[Run, jax.Array]:
    """A run that waits for the values of its first points, and those points."""
    state = job.algorithm.start(job.problem, job.key, controls.horizon, initial=job.initial)
    x, state = job.algorithm.ask(job.problem, state)
    memory = None if state.memory else job.algorithm.empty_memory(job.problem)
    if memory is not None:
        # The first points are children of empty slots, so one program serves every `tell`.
        state = state.replace(memory=memory, generation=state.generation - 1, started=True)
    members = state.population
    run = Run(
        state,
        archive=None if controls.archive is None else empty_archive(members, controls.archive),
        checked=None if controls.patience is None else members,
        stalled=None if controls.patience is None else jnp.array(False),
    )
    return _with_state(run, state), x


def ask(job: Job, run: Run) -> tuple[Run, jax.Array]:
    x, state = job.algorithm.ask(job.problem, _state_of(job, run))
    return _with_state(run, state), x


def evaluate(job: Job, key_data: jax.Array, x: jax.Array) -> Evaluation:
    """The evaluation that follows `ask`, as in `Algorithm.step`."""
    key = noise_key(job.as_key(key_data)) if job.problem.noisy else None
    if not job.problem.traceable:
        return job.problem._evaluation(x, key)  # which says why it cannot be traced
    return traced_evaluation(job.problem, x, key)


def tell(
    job: Job, controls: Controls, run: Run, told: Evaluation, made: jax.Array | None = None
) -> Run:
    """Take the values of the points that were asked. Only the rows that were `made` count.

    By default those are the rows that the budget pays for.
    """
    before, count = run.state, len(told.x)
    if made is None:
        is_partial = before.started & (before.generation == controls.whole_steps)
        made = jnp.arange(count) < jnp.where(is_partial, controls.last_count, count)
    f, g = (jnp.where(made[:, None], values, jnp.nan) for values in (told.f, told.g))
    told = told.replace(f=f, g=g)
    state = tell_evaluation(job.algorithm, job.problem, _state_of(job, run), told)
    unspent = count - made.sum()
    state = state.replace(
        evaluations=state.evaluations - unspent, failures=state.failures - unspent
    )
    run = _with_state(run, state)
    if run.archive is not None:
        seen = as_members(job.problem, told, state.population)
        if not before.started and (given := first_population.given(before.memory)) is not None:
            seen = as_members(job.problem, given, state.population).join(seen)
        run = run.replace(archive=updated_archive(run.archive, seen))
    if run.checked is None:
        return run
    return (
        _test_stagnation(controls, run) if before.started else run.replace(checked=state.population)
    )


def begin(job: Job, controls: Controls) -> Run:
    """The run after its first population."""
    return _finish_step(job, controls, *start(job, controls))


def advance(job: Job, controls: Controls, run: Run, made: Any, stop: Any) -> Run:
    """Take a run that has `made` so many steps to `stop` steps, or until it stalls."""

    def unfinished(carry: tuple[jax.Array, Run]) -> jax.Array:
        made, run = carry
        return made < stop if run.stalled is None else (made < stop) & ~run.stalled

    def next_step(carry: tuple[jax.Array, Run]) -> tuple[jax.Array, Run]:
        made, run = carry
        # Under vmap the loop's counter is unbatched, so a periodic `cond` stays a real branch.
        run = run.replace(state=run.state.replace(generation=made))
        return made + 1, _finish_step(job, controls, *ask(job, run))

    return lax.while_loop(unfinished, next_step, (jnp.asarray(made, int), run))[1]


def _finish_step(job: Job, controls: Controls, run: Run, x: jax.Array) -> Run:
    return tell(job, controls, run, evaluate(job, run.state.key, x))


def _state_of(job: Job, run: Run) -> State:
    return run.state.replace(key=job.as_key(run.state.key))


def _with_state(run: Run, state: State) -> Run:
    return run.replace(state=state.replace(key=jax.random.key_data(state.key)))


def _test_stagnation(controls: Controls, run: Run) -> Run:
    def test(run: Run) -> Run:
        assert run.checked is not None
        now = run.state.population
        improved = has_improved(now, run.checked, controls.tolerance)
        return run.replace(checked=now, stalled=~improved & (run.state.generation > 0))

    return lax.cond(run.state.generation % controls.patience == 0, test, lambda run: run, run)
