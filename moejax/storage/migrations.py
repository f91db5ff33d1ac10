"""All that is known of what earlier releases stored. The rest of moejax sees only today's forms.

The first release (0.1.0) wrote version 1 of every format. The second wrote version 2 of
checkpoints, and knew a black box by its bytecode.
"""

import functools
import json
import re
import warnings
from collections.abc import Callable
from typing import Any

import jax
import numpy as np

from moejax import algorithms
from moejax.algorithms.base import Algorithm
from moejax.algorithms.indicator.mo_cma_es import MOCMAES
from moejax.core import compiling
from moejax.core.problem import Problem
from moejax.core.state import State
from moejax.storage import identity

CHECKPOINT_1_NAME = re.compile(r"instance-(\d+)-seed-([\d-]+)\.npz")
_ADDED_PARTS = ("sampling", "mating", "scalarizing", "constraint_rule")
_SIGMAS = 0.6, 0.1  # the default of mo-cma-es in the second release, and now
_CHOICES = ("model", "gradients", "grows")  # of `auto`, whose earlier runs go on under any
# Entries of a state's memory under which normalising never starts.
_NO_UNITS = {"unit": 1, "first_low": 0, "widest_range": 5e37, "normalized_for": 0}
_NO_UNITS |= {"constraint_range": 0}


def problem_identity(stored: dict[str, Any]) -> dict[str, Any]:
    """The first release took a black box on trust, and the second's hashes prove nothing."""
    if "gradient" in stored:
        return stored
    is_trusted = "source" not in stored and stored["code"] is None
    return stored | {"gradient": None, "source": identity.TRUSTED if is_trusted else None}


def fingerprint(stored: str, problem: Problem) -> dict[str, Any]:
    """The identity that a result's fingerprint stands for. It used to be a hash of one."""
    if stored.startswith("{"):
        return dict(json.loads(stored))
    now = identity.problem_identity(problem)
    first = {part: now[part] for part in ("name", "version", "definition", "code")}
    first["tracer"] = f"jax {jax.__version__}, moejax 0.1.0"
    if stored == identity.hash_of(first):
        return problem_identity(first)
    return now | {"code": now["code"] and "unknown", "source": None, "tracer": "unknown"}


def own_code(stored: Any) -> Any:
    """The first release kept no source of an algorithm, and the second a hash of its bytecode."""
    is_current = isinstance(stored, dict) and isinstance(stored["source"], dict)
    return stored if is_current else identity.TRUSTED


def settings(
    then: dict[str, Any], now: dict[str, Any], algorithm: Algorithm, problem: Problem
) -> dict[str, Any]:
    """Stored settings, with those that did not exist yet. Such a setting had its default.

    The first release had only the published parts and never normalised. Its runs count for
    `normalize=False`, and also for the default that they were asked with. Its mutation rate for one
    variable was 1, its εC-MOEA/D matched no children, and at a terminal it hashed coloured text.
    """
    added = {key: key.rpartition(".")[2] for key in now if key not in then}
    defaults = _default_settings(algorithm.name) if added else {}
    terms = {key: defaults.get(key, now[key]) for key in added}
    terms |= {key: None for key, field in added.items() if field in _ADDED_PARTS}
    terms |= {key: now[key] and False for key, field in added.items() if field == "normalize"}
    terms |= {key: False for key, field in added.items() if field == "match_children"}
    terms |= {key: False for key in added if key == "asynchronous"}
    terms |= {key: now[key] for key, field in added.items() if field in _CHOICES}
    if any(str(value).startswith("function ") for value in then.values()):
        coloured = identity.settings_of(algorithm, colours=True)
        terms |= {key: now[key] for key in coloured if then.get(key) == coloured[key]}
    if "sampling" in added.values() and problem.n_var == 1:
        rates = [key for key in then if key.endswith("mutation.rate") and then[key] is None]
        terms |= {key: 1.0 for key in rates if now.get(key) == 1}
    return then | terms


@functools.cache
def _default_settings(name: str) -> dict[str, Any]:
    return identity.settings_of(algorithms.get(name)) if name in algorithms.names() else {}


def cell_configuration(stored: dict[str, Any]) -> dict[str, Any]:
    """A study's cell. Algorithms had no revision, and a budget was cut to whole steps."""
    run = {"revision": 1, "last_step": None} | stored["run"]
    run["own_code"] = run["own_code"] and own_code(run["own_code"])
    return stored | {"problem": problem_identity(stored["problem"]), "run": run}


def checkpoint(name: str, header: dict[str, Any], arrays: dict[str, Any]) -> tuple[Any, Any]:
    """A file of version 1 held one run, which its name identified. It reads as a chunk of one."""
    if header["version"] == 1 and (parts := CHECKPOINT_1_NAME.fullmatch(name)):
        arrays = {member: array[None] for member, array in arrays.items()}
        arrays["runs"] = np.array([[parts[1], *parts[2].split("-")]], np.uint32)
        arrays["job"], header["jobs"] = np.zeros(1, int), [dict(header)]
    for job in header["jobs"] if header["version"] < 3 else ():
        job["problem"] = problem_identity(job["problem"])
        job["code"] = own_code(job.get("code")) if job.get("code", True) else None
    return header, arrays


def with_units(state: State, version: int, begin: Callable[[State], Any]) -> State:
    """Runs of checkpoint version 1 kept no units, and go on in the form in which they began.

    `begin` gives the memory that the algorithm starts with today.
    """
    if version > 1:
        return state
    fresh = jax.eval_shape(begin, jax.tree.map(lambda leaf: leaf[0], state))
    units = {
        name: np.full((1, *fresh[name].shape), value, fresh[name].dtype)
        for name, value in _NO_UNITS.items()
        if name in fresh and name not in state.memory
    }
    return state.replace(memory=state.memory | units)


def with_memory(states: State, auto: Algorithm, problem: Problem) -> State:
    """Stored runs of `auto` with the parts that it has chosen now. New parts start empty.

    The second release's had none of the optional ones, and a larger budget can change the choice.
    """
    needed: Any = compiling.shapes(_empty_memory, auto, problem)
    memory = {name: states.memory[name] for name in needed if name in states.memory}
    if missing := needed.keys() - memory.keys():
        empty, count = compiling.jit(_empty_memory)(auto, problem), len(states.evaluations)
        memory |= jax.tree.map(
            lambda leaf: np.repeat(np.asarray(leaf)[None], count, axis=0),
            {name: empty[name] for name in missing},
        )
    return states.replace(memory=memory)


def _empty_memory(algorithm: Algorithm, problem: Problem) -> Any:
    return algorithm.empty_memory(problem)


def began_in_float32(stored_settings: dict[str, Any]) -> bool:
    """The first release searched a black box in float32, and its checkpoints go on that way."""
    return stored_settings.get("precision") == "float32"


def first_default(problem: Problem) -> str:
    """The algorithm that the first release chose, for the calls that `auto` cannot serve."""
    return "nsga2" if problem.n_obj <= (3 if problem.n_constraints else 2) else "nsga3"


def algorithm_of_checkpoint(algorithm: Algorithm, stored_settings: dict[str, Any]) -> Algorithm:
    """With the former default that a checkpoint's runs began with, so that their call resumes."""
    if stored_settings.get("name") != algorithm.name:
        return algorithm
    former: bool | float
    if getattr(algorithm, "match_children", False) and not stored_settings.get("match_children"):
        setting, former = "match_children", False
    elif isinstance(algorithm, MOCMAES) and (stored_settings["sigma"], algorithm.sigma) == _SIGMAS:
        setting, former = "sigma", _SIGMAS[0]
    else:
        return algorithm
    warnings.warn(
        f"The runs in this checkpoint began with {setting}={former}, an earlier default, and go "
        f"on that way. For the present form of {algorithm.name}, use a new checkpoint= folder.",
        RuntimeWarning,
        stacklevel=5,
    )
    return algorithm.replace(**{setting: former})
