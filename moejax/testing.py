"""Checks of what every algorithm promises, for your own as for the shipped ones."""

import functools
import tempfile
from collections.abc import Callable, Iterable
from typing import Any

import jax
import jax.numpy as jnp
import numpy as np

from moejax.algorithms.base import Algorithm
from moejax.core import checks
from moejax.core.problem import Problem
from moejax.core.variables import Binary, Categorical, Integer, Permutation, Real
from moejax.runs.minimize import as_algorithm, minimize
from moejax.storage.source import is_moejax

__all__ = ["check_algorithm"]

POP_SIZE = 25  # odd, and no simplex lattice in three objectives
_GENERATIONS = 12
_LOWER, _UPPER = np.array([0.0, 0.0, -1.0, -2.0, 0.5]), np.array([1.0, 1.0, 1.0, 3.0, 0.5])
_DISCRETE = {
    "count": Integer(-2, 5),
    "flag": Binary(),
    "kind": Categorical(["a", "b", "c"]),
    "order": Permutation(3),
}
# Data selects the hard cases, so that an algorithm compiles only a few programs.
_PLAIN = {"fails_above": 2.0, "limit": 0.2, "flat": 0.0}


@checks.suggest_keywords
def check_algorithm(algorithm: Algorithm | str, *, skip: Iterable[str] = ()) -> None:
    """Raise an AssertionError that names each promise that the algorithm breaks.

    It is run on a small problem with three objectives, two constraints and every kind of variable.

    Args:
        algorithm: An algorithm, or its name. A name, or a `pop_size` of None, runs with 25 members.
        skip: Checks to leave out, such as "infeasible" for one that ignores constraints. The others
            are types, seeds, progress, budget, failures, flat, resuming and transforms.
    """
    built = as_algorithm(algorithm)
    if isinstance(algorithm, str) or built.pop_size is None:
        built = built.replace(pop_size=POP_SIZE)
    left_out = [
        checks.choice("check", n, CHECKS) for n in ([skip] if isinstance(skip, str) else skip)
    ]
    errors = {}
    for name in [name for name in CHECKS if name not in left_out]:
        try:
            CHECKS[name](built)
        except Exception as error:
            errors[name] = error
            if name == "types":  # no run can be made
                break
    if errors:
        lines = [f"  {name}: {error}" for name, error in errors.items()]
        message = "\n".join([f"{built.name} fails these checks.", *lines])
        raise AssertionError(message) from next(iter(errors.values()))


def _misfits(v: Any, numpy: Any) -> list[Any]:
    """How far each discrete variable is from its best value. A random one averages about 1."""
    misplaced = numpy.abs(v["order"] - numpy.array([2, 0, 1])).sum()
    return [numpy.abs(v["count"] - 3) / 2, 2.0 * v["flag"], 1.5 * (v["kind"] != 1), misplaced / 3]


def _objectives(v: Any, data: Any, numpy: Any = jnp) -> Any:
    x = v["x"]
    radius = 1 + x[2] ** 2 + (x[3] - 1) ** 2 + (sum(_misfits(v, numpy)) if "count" in v else 0)
    f = radius * numpy.stack([x[0] * x[1], x[0] * (1 - x[1]), (x[0] - 1) * (1 - data["flat"])])
    return numpy.where(x[0] > data["fails_above"], numpy.nan, f)


def _constraints(v: Any, data: Any, numpy: Any = jnp) -> Any:
    return numpy.stack([data["limit"] - v["x"][1], v["x"][2] ** 2 - 5])


@functools.cache
def _problem(mixed: bool = True, **changes: float) -> Problem:
    return Problem(
        _objectives,
        variables={"x": Real(_LOWER, _UPPER), **(_DISCRETE if mixed else {})},
        constraints=_constraints,
        data=_PLAIN | changes,
        maximize=[False, False, True],
    )


def _variables(point: np.ndarray) -> dict[str, Any]:
    reals, rest = point[:5].astype(float), point[5:]
    return {"x": reals} | (
        dict(zip(_DISCRETE, [*rest[:3], rest[3:]], strict=True)) if len(rest) else {}
    )


def _solve(algorithm: Algorithm, data: Any = (), **arguments: Any) -> Any:
    if "evaluations" not in arguments:
        arguments.setdefault("generations", _GENERATIONS)
    return minimize(_problem(**dict(data)), algorithm, **arguments)


def _require(holds: Any, message: str) -> None:
    if not np.all(holds):
        raise AssertionError(message)


def _require_sound(members: Any, tolerance: float = 2e-5, **changes: float) -> None:
    """The members lie in the box, and hold the values that NumPy gives for them."""
    x, f, violation, valid = members.x, members.f, members.violation, members.valid
    _require(valid.any(), "No member is left.")
    _require((x[:, :5] >= _LOWER) & (x[:, :5] <= _UPPER), "A member is NaN or outside the box.")
    is_known = np.isfinite(f) | (valid & (violation > 0))[:, None]  # an infeasible one may lack f
    _require(is_known, "An objective is not finite. An empty slot needs a placeholder.")
    _require(np.isinf(violation[~valid]), "An empty slot has a finite violation. Use `keep`.")
    points, data = [_variables(point) for point in x[valid]], _PLAIN | changes
    for name, found, expected in [
        ("f", f, [_objectives(v, data, np) for v in points]),
        ("violation", violation, [np.maximum(_constraints(v, data, np), 0).sum() for v in points]),
    ]:
        found = np.where(np.isfinite(found), found, np.nan)[valid]
        same = np.allclose(found, expected, rtol=tolerance, atol=tolerance, equal_nan=True)
        _require(same, f"A member's {name} is not that of its x. Move members with `take`.")


def _types(algorithm: Algorithm) -> None:
    problem = _problem(mixed=False)
    before = jax.eval_shape(lambda: algorithm.init(problem, jax.random.key(0), _GENERATIONS))
    step = jax.jit(lambda state: algorithm.step(problem, state))
    then, now = (
        {jax.tree_util.keystr(path): (leaf.shape, leaf.dtype) for path, leaf in leaves}
        for leaves in map(jax.tree.leaves_with_path, (before, jax.eval_shape(step, before)))
    )
    for name in then | now:
        change = f"from {then.get(name, 'nothing')} to {now.get(name, 'nothing')}"
        _require(then.get(name) == now.get(name), f"A step changes state{name} {change}.")
    text = jax.export.export(step, platforms=["cuda", "tpu"])(before).mlir_module()
    _require("callback" not in text, "A step calls back into Python.")
    if is_moejax(type(algorithm)):
        products = [line for line in text.splitlines() if ".dot_general" in line]
        _require(["HIGHEST" in line for line in products], "A GPU would round a matrix product.")


def _seeds(algorithm: Algorithm) -> None:
    batch = _solve(algorithm, seed=[3, 7, 11])
    _require(
        _solve(algorithm, seed=7) == batch[1], "A seed gives another run alone than in a batch."
    )
    _require(not np.array_equal(batch.x[0], batch.x[1]), "Two seeds give the same run.")
    for run in batch:
        _require(run.x.dtype == run.f.dtype == jnp.result_type(float), "The precision changes.")
        _require_sound(run)
        _require(run.front.feasible, "No feasible point is left, though most points are feasible.")


def _progress(algorithm: Algorithm) -> None:
    def distances(generations: int) -> np.ndarray:
        runs = _solve(algorithm, seed=range(5), generations=generations)
        points = [_variables(point) for run in runs for point in run.x[run.valid]]
        return np.mean([[np.abs(v["x"][2:4] - [0, 1]).mean(), *_misfits(v, np)] for v in points], 0)

    kinds = ["real", "integer", "binary", "categorical", "permutation"]
    for kind, distance, drawn in zip(kinds, distances(60), [0.9, 1.125, 1, 1, 8 / 9], strict=True):
        share = f"{distance / drawn:.0%} as far from their best values as random ones"
        _require(distance < 0.75 * drawn, f"After 60 generations {kind} variables are {share}.")


def _budget(algorithm: Algorithm) -> None:
    costs = algorithm.costs(_problem())
    budget = costs.first + 985
    made = _solve(algorithm, evaluations=budget).evaluations
    _require(budget - costs.step < made <= budget, f"It makes {made} evaluations of {budget}.")


def _infeasible(algorithm: Algorithm) -> None:
    first, last = (_solve(algorithm, {"limit": 2.0}, generations=n) for n in (0, _GENERATIONS))
    _require_sound(last, limit=2.0)
    least = last.front.violation
    _require(len(least) and least <= last.violation.min(), "The front is not the least violating.")
    _require(last.violation.min() <= first.violation.min(), "It loses its least violating point.")


def _failures(algorithm: Algorithm) -> None:
    result = _solve(algorithm, {"fails_above": 0.5}, seed=range(4))
    _require(result.failures.sum() > 0, "No failed evaluation is counted.")
    for run in result:
        _require_sound(run, fails_above=0.5)


def _flat(algorithm: Algorithm) -> None:
    _require_sound(_solve(algorithm, {"flat": 1.0}), flat=1.0)


def _resuming(algorithm: Algorithm) -> None:
    with tempfile.TemporaryDirectory() as folder:
        # So short a time limit cuts the run into pieces, each read back from its file.
        first = _solve(algorithm, checkpoint=folder, time_limit=1e-5)
        _require(first.generations < _GENERATIONS, "A time limit does not stop the run.")
        _solve(algorithm, checkpoint=folder, time_limit=1e-4)
        _require(
            _solve(algorithm, checkpoint=folder) == _solve(algorithm), "A resumed run differs."
        )


def _transforms(algorithm: Algorithm) -> None:
    @jax.jit
    def runs(algorithm: Algorithm, problem: Problem, keys: jax.Array) -> Any:
        def step(state: Any, _: None) -> Any:
            x, asked = algorithm.ask(problem, state)
            told = algorithm.tell(problem, asked, x, *problem.evaluate(x))
            return told, (x, jax.random.key_data(told.key))

        def run(key: jax.Array) -> Any:
            state = algorithm.init(problem, key, _GENERATIONS)
            return jax.lax.scan(step, state, length=_GENERATIONS)

        return jax.vmap(run)(keys)

    with jax.enable_x64(True):
        keys = jax.random.split(jax.random.key(0))
        state, records = runs(algorithm, _problem.__wrapped__(mixed=False), keys)
        x, keys = jax.device_get(records)
    _require((x >= _LOWER) & (x <= _UPPER), "A child is NaN or outside the box.")
    _require(
        len(np.unique(keys.reshape(2 * _GENERATIONS, -1), axis=0)) == 2 * _GENERATIONS,
        "A key repeats.",
    )
    _require(
        [leaf.dtype != jnp.float32 for leaf in jax.tree.leaves(state)],
        "float32 is in a float64 state.",
    )
    members = jax.tree.map(lambda leaf: np.asarray(leaf)[1], state.population)
    _require_sound(members.replace(f=members.f * [1, 1, -1]), tolerance=1e-12)


CHECKS: dict[str, Callable[[Algorithm], None]] = {
    check.__name__[1:]: check
    for check in (
        _types,
        _seeds,
        _progress,
        _budget,
        _infeasible,
        _failures,
        _flat,
        _resuming,
        _transforms,
    )
}
