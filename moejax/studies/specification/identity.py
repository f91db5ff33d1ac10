"""What decides a cell's results, and whether stored runs had the same."""

import functools
import hashlib
import json
from collections.abc import Callable
from typing import Any

import jax
import jax.numpy as jnp
import numpy as np

from moejax.algorithms.base import Algorithm
from moejax.core.evaluation import Evaluation
from moejax.core.problem import Problem
from moejax.operators.gradient.optimizers import first_state, trial_step
from moejax.runs.plan import Schedule
from moejax.storage import migrations
from moejax.storage.identity import (
    is_known_to_be_same,
    is_older,
    is_same_code,
    own_code,
    settings_of,
)
from moejax.storage.spot_check import gives_values

Configuration = dict[str, Any]

_SAMPLED_GENERATIONS = (0, 1, 2, 3, 5, 10, 20, 50, 100, 200, 500, 1000, 2000, 5000, 10_000)


def configuration_of(
    problem: Problem, identity: dict[str, Any], algorithm: Algorithm, schedule: Schedule
) -> Configuration:
    """JSON values. `identity` is the problem's. Labels are left out, so they are free to change."""
    settings = settings_of(algorithm)
    functions = [name for name, value in settings.items() if str(value).startswith("function ")]
    return {
        "problem": identity,
        "algorithm": settings,
        "samples": {name: _sample(algorithm, name) for name in functions},
        "run": {
            "steps": schedule.steps,
            "last_step": schedule.last_count,
            "revision": algorithm.revision,
            "record_every": schedule.record_every,
            "precision": str(jnp.result_type(float)),
            "generator": jax.config.values["jax_default_prng_impl"],
            "own_code": own_code(algorithm, problem),
        },
    }


def digest(values: Any) -> str:
    return hashlib.sha256(json.dumps(values, sort_keys=True).encode()).hexdigest()[:16]


def exact_key(configuration: Configuration, values: bool = True) -> str:
    """A hash of all that decides a run. Without `values`, it is the same in every process."""
    problem, run = configuration["problem"], configuration["run"]
    source, own = problem["source"], run["own_code"]
    parts = [problem["code"], problem["gradient"], configuration["algorithm"], run["last_step"]]
    parts.append(source if values or source is None else source["code"])
    return digest(
        [*parts, own["code"] if isinstance(own, dict) else own, lasting_key(configuration)]
    )


def lasting_key(configuration: Configuration) -> str:
    """A hash of the parts that no release of JAX or moejax changes."""
    problem = [configuration["problem"][part] for part in ("name", "version", "definition")]
    run = configuration["run"] | {"own_code": None, "last_step": None}
    return digest([problem, configuration["algorithm"]["name"], run])


def is_same_cell(
    stored: Configuration,
    current: Configuration,
    algorithm: Algorithm,
    problem: Problem,
    examples: Callable[[], list[Evaluation | None]],
) -> bool:
    """Whether two configurations of one `lasting_key` differ in nothing that changes a run.

    `examples` reads points of the stored runs. If there are none, nothing can be stale.
    """
    now, upgraded = current["algorithm"], is_older(stored["problem"])
    then = migrations.settings(stored["algorithm"], now, algorithm, problem)
    if then.keys() != now.keys() or stored["run"]["last_step"] not in (
        None,
        current["run"]["last_step"],
    ):
        return False
    for key in [key for key in now if then[key] != now[key]]:
        samples = stored["samples"].get(key), current["samples"].get(key)
        if not upgraded or None in samples or not np.allclose(*samples, rtol=1e-6, atol=0):
            return False
    if not is_same_code(stored["run"]["own_code"], current["run"]["own_code"], upgraded):
        return False
    same = is_known_to_be_same(stored["problem"], current["problem"])
    return (
        same if same is not None else not (points := examples()) or gives_values(problem, *points)
    )


def _sample(algorithm: Algorithm, name: str) -> list[float]:
    """Values of a schedule or an optimiser, for when another JAX traces it differently."""
    function: Any = functools.reduce(getattr, name.split("."), algorithm)
    if callable(function):
        values = [function(jnp.asarray(generation)) for generation in _SAMPLED_GENERATIONS]
    else:
        x, values = jnp.array([0.5, -2.0]), []
        state = first_state(function, x)
        for gradient in ([1e-3, 1.0], [30.0, -0.2], [-1.0, 4.0]):
            update, state, _ = trial_step(function, state, x, jnp.array(gradient))
            values.append(update)
    return np.ravel(np.array(values, float)).tolist()
