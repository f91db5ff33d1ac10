"""Gradient steps on the populations that a run has ended with."""

import functools
import math
import operator
from concurrent.futures import ThreadPoolExecutor
from typing import Any

import jax
import jax.numpy as jnp
import numpy as np

from moejax.algorithms import auto
from moejax.core import checks, compiling, machine, side_outputs
from moejax.core.population import Population
from moejax.core.precision import is_tracing
from moejax.core.problem import Problem
from moejax.core.pytree import Pytree, static
from moejax.core.state import State
from moejax.operators.gradient.descent import check_descent, check_optimizer, descend
from moejax.runs.archive import updated_archive
from moejax.runs.batch import take_run
from moejax.runs.engines.base import padded
from moejax.runs.engines.fused import room_on
from moejax.runs.engines.programs import copies_that_fit, in_this_precision, memory_of
from moejax.runs.minimize import as_instances, as_problem, minimize
from moejax.runs.result import Result
from moejax.runs.running import local_devices, mesh_for, over_devices, uses_vmap
from moejax.runs.warm_start import result_of_state
from moejax.storage.identity import fingerprint

_WIDEST = 2**16
_CHECKED = "refine takes a result with the problem that gave it"


@checks.suggest_keywords
def refine(
    problem: Problem | str,
    result: Result | State,
    optimizer: Any = None,
    *,
    steps: int = 200,
    instances: Any = None,
    seed: int = 0,
    batching: str = "auto",
) -> Result:
    """Improve a result by gradients.

    Without an optimiser, `auto(gradients=True)` goes on from the members for `steps` generations.
    It needs no rate, fills the front's gaps, and reaches each objective's own optimum.

    With one, each member takes `steps` steps down its own smoothed Tchebycheff value, along the
    line from it to the ideal point. So the population keeps its spread, gaps included. A member
    stays in the box, follows the constraints' boundaries, and leaves its discrete variables alone.
    Its slot gets the best point of its path, which is never more violating than its start, nor
    dominated by it. A gradient's NaN entries count as 0, and a member backs away from a failure.

    `evaluations` grows by `steps` + 1 for each member, and by those of a line search.

    Args:
        problem, result: A problem, and one run or a batch of runs on it. A state becomes a result.
        optimizer: Any of optax's. Each member has its own state, and sees each variable's range
            as 0 to 1.
        instances: What `minimize` was given, if anything.
        seed: For `auto`, and for the keys of a noisy problem.
        batching: As in `minimize`.

    Example:
        >>> import moejax as mj
        >>> import optax
        >>> result = mj.minimize("zdt1", mj.algorithms.nsga2(pop_size=8), generations=2)
        >>> int(mj.refine("zdt1", result, optax.adam(0.05), steps=9).evaluations)
        104
    """
    problem = as_problem(problem)
    problem.refresh(gradients=True)
    if optimizer is not None:
        check_optimizer(optimizer)
    check_descent(problem)
    result = result_of_state(problem, result) if isinstance(result, State) else result
    _check_result(problem, result)
    steps, key = checks.whole("steps", steps, 1), jax.random.key(checks.whole("seed", seed))
    data = _data_of_runs(problem, result, instances)
    if not is_tracing() and data is None:
        _check_values(problem, result)
    elif not is_tracing():
        for index, runs in enumerate(result):
            own = jax.tree.map(operator.itemgetter((index,) + (0,) * len(runs.shape)), data)
            _check_values(problem.with_data(own), runs)
    axes, count = len(result.shape), int(np.prod(result.shape))
    runs = jax.tree.map(lambda leaf: leaf.reshape(count, *leaf.shape[axes:]), (result, data))
    vmap = uses_vmap(batching, local_devices()[0].platform)
    if optimizer is None:
        refined = _continued(problem, runs[0], runs[1], result.shape, steps, key, batching)
    else:
        problem = over_devices(problem) if batching == "population" else problem
        fixed = _Static(optimizer), problem, steps, key
        if is_tracing():
            refined = jax.vmap(functools.partial(_refine, *fixed))(*runs)
        else:
            refined = (_in_chunks if vmap else _one_by_one)(problem, fixed, runs, count)
    refined = jax.tree.map(lambda leaf: leaf.reshape(result.shape + leaf.shape[1:]), refined)
    refined = refined if is_tracing() else jax.device_get(refined)
    return refined.replace(algorithm=f"{result.algorithm.removesuffix('+refine')}+refine")


def _continued(
    problem: Problem, runs: Result, data: Any, shape: Any, steps: int, key: Any, batching: str
) -> Result:
    """The runs, along one axis, after more generations of `auto`."""
    algorithm = auto(runs.valid.shape[-1], gradients=True)

    def go_on(initial: Any, keys: jax.Array, data: Any) -> Result:
        own = problem if data is None else problem.with_data(data)
        given = {"initial": initial, "reevaluate": True, "seed": keys, "batching": batching}
        return minimize(own, algorithm, generations=steps, **given).replace(fingerprint=None)

    keys = jax.vmap(_key_of, (None, 0))(key, runs)
    if is_tracing():
        new = jax.vmap(go_on)(runs.x, keys, data)
    else:
        instances = np.arange(len(runs)).reshape(1 if data is None else shape[0], -1)
        parts = [go_on(runs[rows], keys[rows], take_run(data, rows[0])) for rows in instances]
        new = jax.tree.map(lambda *leaves: np.concatenate(leaves), *parts)
    joined = jax.vmap(functools.partial(_joined, problem))(runs, new)
    return joined.replace(choice=new.choice)


@compiling.jit
def _joined(problem: Problem, result: Result, new: Result) -> Result:
    counts = new.evaluations, new.failures, new.gradients
    result = _with_members(problem, result, _members(problem, new), *counts)
    return result.replace(standard_error=new.standard_error)


def _one_by_one(problem: Problem, fixed: Any, runs: Any, count: int) -> Result:
    """One program for each run, so that a run gives the same bits alone and in a batch."""
    fitting = copies_that_fit(problem, compiling.compiled(_refine, *fixed, *take_run(runs, 0)))
    threads = 1 if mesh_for(problem) else max(1, min(machine.cores(), fitting // 2))
    each = in_this_precision(lambda run: jax.device_get(_refine(*fixed, *take_run(runs, run))))
    with ThreadPoolExecutor(threads) as pool:
        refined = (pool.map if threads > 1 else map)(each, range(count))
        return jax.tree.map(lambda *leaves: np.stack(leaves), *refined)


def _in_chunks(problem: Problem, fixed: Any, runs: Any, count: int) -> Result:
    """`vmap` over equal chunks that fit the device. A gradient's memory is known once compiled."""
    many = jax.jit(jax.vmap(functools.partial(_refine, *fixed)))
    room, width = room_on(local_devices()[0]), min(count, _WIDEST)
    while True:
        width = math.ceil(count / math.ceil(count / width))
        compiled = many.lower(*take_run(runs, slice(width))).compile()
        if width == 1 or (needed := memory_of(compiled)) <= room:
            break
        width = max(1, int(0.9 * width * room / needed))
    copies_that_fit(problem, compiled)
    chunks = (padded(take_run(runs, slice(at, at + width)), width) for at in range(0, count, width))
    parts = [jax.device_get(compiled(*chunk)) for chunk in chunks]
    return jax.tree.map(lambda *each: np.concatenate(each)[:count], *parts)


class _Static(Pytree):
    optimizer: Any = static()


@compiling.jit
def _refine(
    fixed: _Static, problem: Problem, steps: Any, key: jax.Array, result: Result, data: Any
) -> Result:
    problem = problem if data is None else problem.replace(data=data)
    members = _members(problem, result)
    descent = descend(problem, fixed.optimizer, steps, _key_of(key, result), members)
    counts = descent.evaluations, descent.failures, members.valid.sum() * (steps + 1)
    return _with_members(problem, result, descent.best, *counts)


def _key_of(key: jax.Array, run: Result) -> jax.Array:
    return key if run.seed is None else jax.random.fold_in(key, run.seed)


def _members(problem: Problem, run: Result) -> Population:
    members = Population(run.x, problem.description.flip(run.f), run.g, run.violation, run.valid)
    return members.replace(aux=_aux_of(problem, run.side_outputs, members.size))


def _with_members(
    problem: Problem, run: Result, best: Population, evaluations: Any, failures: Any, gradients: Any
) -> Result:
    """The run with these members, and with what they cost added to its counts."""
    archive = run.archived
    archive = archive and archive.replace(aux=_aux_of(problem, archive.aux, archive.size))
    return run.replace(
        x=best.x,
        f=problem.description.flip(best.f),
        g=best.g,
        violation=best.violation,
        valid=best.valid,
        evaluations=run.evaluations + evaluations,
        failures=run.failures + failures,
        gradient_count=run.gradients + gradients,
        archived=archive and updated_archive(archive, best),
        side_outputs=best.aux,
        standard_error=None,
    )


def _aux_of(problem: Problem, stored: Any, count: int) -> Any:
    """Stored side outputs, unless the problem now has others."""
    blank = side_outputs.unknown(problem.functions.aux_form, count)
    return stored if side_outputs.form_of(stored) == side_outputs.form_of(blank) else blank


def _check_result(problem: Problem, result: Any) -> None:
    if not isinstance(result, Result):
        raise TypeError(
            f"refine takes a problem and then a result or a state, not {type(result).__name__}. "
            "To refine points of your own, pass minimize(problem, initial=x, generations=0)."
        )
    found = tuple(values.shape[-1] for values in (result.x, result.f, result.g))
    if found != (problem.n_var, problem.n_obj, problem.n_constraints):
        raise ValueError(
            f"{_CHECKED}. This one has (variables, objectives, constraints) = {found}, so it does "
            f"not belong to {problem!r}."
        )
    if result.x.dtype != jnp.result_type(float):
        raise ValueError(
            f"This result is in {result.x.dtype}, and JAX is set to {jnp.result_type(float)}. "
            "Evaluate it again with minimize(problem, initial=result.x, generations=0)."
        )


def _check_values(problem: Problem, result: Result) -> None:
    """Members would be compared with values that are not this problem's."""
    is_same = problem.functions.callback is None and result.fingerprint == fingerprint(problem)
    if problem.noisy or is_same:
        return
    valid = np.asarray(result.valid)
    then = np.concatenate([result.f, result.g], axis=-1)[valid]
    now = np.concatenate(problem.evaluate(result.x), axis=-1)[valid]
    rounding = 1000 * np.finfo(then.dtype).eps * np.abs(then).max(axis=0, initial=0)
    if not (np.abs(now - then) <= rounding).all():
        raise ValueError(
            f"{_CHECKED}, but {problem!r} gives other values at these points. If the runs had "
            "instances=, pass those here too. To move the points to this problem, use "
            "minimize(problem, initial=result, generations=0)."
        )


def _data_of_runs(problem: Problem, result: Result, instances: Any) -> Any:
    """The instance of each run, with the result's leading axes."""
    data = as_instances(problem, instances)
    if data is None:
        return None
    count = len(jax.tree.leaves(data)[0])
    if result.shape[:1] != (count,):
        raise ValueError(f"There are {count} instances, but runs of shape {result.shape}.")
    return jax.tree.map(operator.itemgetter(np.indices(result.shape)[0]), data)
