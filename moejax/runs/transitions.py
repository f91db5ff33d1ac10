"""One run as pure functions. The engines join `start`, `ask`, `evaluate` and `tell`."""

from typing import Any

import jax
import jax.numpy as jnp
from jax import lax

from moejax.algorithms import first_population
from moejax.algorithms.base import JACOBIAN, tell_evaluation
from moejax.core import gradients
from moejax.core.evaluation import Evaluation, noise_key, point_keys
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


class Request(Pytree):
    """What an evaluation needs to know beside the points. Each is None if it does not apply."""

    key: Any  # the raw data of the state's key, for a noisy problem
    key_numbers: Any  # as in `CommonKeys`
    count: Any  # of the first points, which alone are evaluated
    differentiated: Any  # a mask of the first few, whose Jacobians are wanted too


def start(job: Job, controls: Controls) -> tuple[Run, jax.Array]:
    """A run that waits for the values of its first points, and those points."""
    state = job.algorithm.start(job.problem, job.key, controls.horizon, initial=job.initial)
    x, state = job.algorithm.ask(job.problem, state)
    memory = None if state.memory else job.algorithm.empty_memory(job.problem)
    if memory is not None:
        # The first points are children of empty slots, so one program serves every `tell`.
        state = state.replace(memory=memory, generation=state.generation - 1, started=True)
    if controls.rounds is not None:
        state = _wanting(state, controls.rounds.opening)
    state = state.replace(memory=state.memory | job.algorithm._note_asked(state, x))
    members = state.population
    run = Run(
        state,
        archive=None if controls.archive is None else empty_archive(members, controls.archive),
        checked=None if controls.patience is None else members,
        stalled=None if controls.patience is None else jnp.array(False),
    )
    return _with_state(run, state), x


def ask(job: Job, controls: Controls, run: Run, wanted: Any = None) -> tuple[Run, jax.Array]:
    """The next points. In a run of rounds only the first are `wanted`: by default, one round."""
    state = _state_of(job, run)
    if controls.rounds is not None:
        wanted = controls.rounds.next(state.evaluations) if wanted is None else wanted
        state = _wanting(state, wanted)
    x, state = job.algorithm.ask(job.problem, state)
    return _with_state(run, state), x


def request(job: Job, run: Run, controls: Controls | None = None) -> Request:
    """For the points that this run waits for. Without `controls`, the budget plays no part."""
    state, has_walkers = run.state, job.algorithm.needs.jacobians and run.state.started
    count = state.memory["wanted"] if job.algorithm.costs(job.problem).round_unit else None
    return Request(
        state.key if job.problem.noisy else None,
        state.memory.get("key_numbers"),
        count if count is None or controls is None else _paid(controls, state),
        state.memory["walkers"]["walking"] if has_walkers else None,
    )


def evaluate(job: Job, x: jax.Array, asked: Request) -> tuple[Evaluation, jax.Array | None]:
    """The evaluation that follows `ask`, as in `Algorithm.step`, and any Jacobians."""
    problem, marked = job.problem, asked.differentiated
    key = noise_key(job.as_key(asked.key), asked.key_numbers) if problem.noisy else None
    if not problem.traceable:
        return problem._evaluation(x, key), None  # which says why it cannot be traced
    told = traced_evaluation(problem, x, key, asked.count)
    if marked is None:
        return told, None
    keys = None if key is None else point_keys(key, len(x))[: len(marked)]
    return told, gradients.jacobians(problem, x[: len(marked)], keys, marked.sum())


def tell(
    job: Job,
    controls: Controls,
    run: Run,
    told: Evaluation,
    jacobian: jax.Array | None = None,
    made: jax.Array | None = None,
) -> Run:
    """Take the values of the points that were asked. Only the rows that were `made` count.

    By default those are the rows that the budget pays for.
    """
    before, count, rounds = _state_of(job, run), len(told.x), controls.rounds
    if made is None and rounds is not None:
        made = jnp.arange(count) < _paid(controls, before)
    elif made is None:
        is_partial = before.started & (before.generation == controls.whole_steps)
        made = jnp.arange(count) < jnp.where(is_partial, controls.last_count, count)
    f, g = (jnp.where(made[:, None], values, jnp.nan) for values in (told.f, told.g))
    told = told.replace(f=f, g=g)
    unspent = count - made.sum()
    state = before.replace(
        evaluations=before.evaluations - unspent,
        failures=before.failures - unspent,
        memory=before.memory | ({} if jacobian is None else {JACOBIAN: jacobian}),
    )
    state = tell_evaluation(job.algorithm, job.problem, state, told)
    state = state.replace(memory={k: v for k, v in state.memory.items() if k != JACOBIAN})
    if "budget" in state.memory:  # at each step, since a run may resume with a larger one
        state = state.replace(memory=state.memory | {"budget": jnp.int32(controls.budget)})
    whole = state.generation
    if rounds is not None:
        state = state.replace(generation=rounds.generation(state.evaluations).astype(whole.dtype))
        then, whole = (rounds.whole_generations(each.evaluations) for each in (before, state))
        has_ended = whole > then
    run = _with_state(run, state)
    if run.archive is not None:
        seen = as_members(job.problem, told, state.population)
        if not before.started and (given := first_population.given(before.memory)) is not None:
            seen = as_members(job.problem, given, state.population).join(seen)
        run = run.replace(archive=updated_archive(run.archive, seen))
    if run.checked is None:
        return run
    if not before.started:
        return run.replace(checked=state.population)
    is_due = whole % controls.patience == 0
    return _test_stagnation(controls, run, is_due if rounds is None else is_due & has_ended)


def begin(job: Job, controls: Controls) -> Run:
    """The run after its first population, or after the opening round of that."""
    return _finish_step(job, controls, *start(job, controls))


def advance(job: Job, controls: Controls, run: Run, made: Any, stop: Any) -> Run:
    """Take a run that has `made` so many steps to `stop` steps, or until it stalls."""
    rounds = controls.rounds

    def unfinished(carry: tuple[jax.Array, Run]) -> jax.Array:
        made, run = carry
        goes_on = made < stop if rounds is None else run.state.evaluations < rounds.end_of(stop)
        return goes_on if run.stalled is None else goes_on & ~run.stalled

    def next_step(carry: tuple[jax.Array, Run]) -> tuple[jax.Array, Run]:
        made, run = carry
        # Under vmap the loop's counter is unbatched, so a periodic `cond` stays a real branch.
        if rounds is None:
            run = run.replace(state=run.state.replace(generation=made))
        return made + 1, _finish_step(job, controls, *ask(job, controls, run))

    return lax.while_loop(unfinished, next_step, (jnp.asarray(made, int), run))[1]


def _finish_step(job: Job, controls: Controls, run: Run, x: jax.Array) -> Run:
    return tell(job, controls, run, *evaluate(job, x, request(job, run, controls)))


def _wanting(state: State, count: Any) -> State:
    return state.replace(memory=state.memory | {"wanted": jnp.asarray(count, jnp.int32)})


def _paid(controls: Controls, state: State) -> jax.Array:
    """How many of the wanted points the budget pays for."""
    assert controls.rounds is not None
    left = controls.rounds.budget - state.evaluations
    return jnp.minimum(state.memory["wanted"], left).astype(jnp.int32)


def _state_of(job: Job, run: Run) -> State:
    return run.state.replace(key=job.as_key(run.state.key))


def _with_state(run: Run, state: State) -> Run:
    return run.replace(state=state.replace(key=jax.random.key_data(state.key)))


def _test_stagnation(controls: Controls, run: Run, is_due: jax.Array) -> Run:
    def test(run: Run) -> Run:
        assert run.checked is not None
        now = run.state.population
        improved = has_improved(now, run.checked, controls.tolerance)
        return run.replace(checked=now, stalled=~improved & (run.state.generation > 0))

    return lax.cond(is_due, test, lambda run: run, run)
