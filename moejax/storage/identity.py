"""Telling whether stored work belongs to a problem and an algorithm.

Checkpoints, studies and warm starts all ask here. "Unchanged" is concluded only from evidence that
skips nothing. All else is doubt, which `spot_check` settles.
"""

import collections
import contextlib
import dataclasses
import hashlib
import json
from typing import Any

import jax
import jax.numpy as jnp
import numpy as np

from moejax._version import __version__
from moejax.algorithms.base import Algorithm
from moejax.core import checks, compiling
from moejax.core import fingerprint as programs
from moejax.core.evaluation import Evaluation
from moejax.core.population import Population
from moejax.core.problem import Problem
from moejax.operators.gradient.optimizers import first_state, is_optimizer, trial_step
from moejax.storage.source import Reach, is_moejax

Identity = dict[str, Any]

# The number counts the changes to what is traced, which a release's version need not show.
TRACER = f"jax {jax.__version__}, moejax {__version__}, form 3"
TRUSTED = "trusted"  # in place of what a release stored nothing of, and took the user's word for
_KEPT = 256

_sources: collections.OrderedDict[Any, Identity] = collections.OrderedDict()  # of algorithms


def problem_identity(problem: Problem, algorithm: Algorithm | None = None) -> Identity:
    """JSON values that change with anything that changes the problem, as of its last `refresh`.

    `code` is the digest of the traced functions, which also depends on the versions in `tracer`.
    `gradient` is that of their derivatives, if the algorithm uses them. `source` is of Python code
    that no trace shows: a black box, or a callback.
    """
    description, functions = problem.description, problem.functions
    declared: list[Any] = [
        description.layout.without_limits().to_json(),
        description.objective_names,
        description.maximize,
    ]
    declared += [problem.n_constraints, problem.noisy, str(jax.tree.structure(problem.data))]
    declared += ["has_aux"] * functions.has_aux
    return {
        "name": problem.name,
        "version": problem.version,
        "definition": hash_of(declared, problem.space.bounds, problem.tolerance, problem.data),
        "code": functions.digest,
        "gradient": functions.gradient if algorithm and algorithm.needs.gradients else None,
        "source": functions.source,
        "tracer": TRACER,
    }


def source_now(problem: Problem) -> Identity | None:
    return problem.functions.source and Reach(*problem._code).identity


def fingerprint(problem: Problem) -> str | None:
    """The identity as text, or None if it cannot vouch for files that the function may read."""
    if (problem.functions.source or not problem.traceable) and problem.version is None:
        return None
    return json.dumps(problem_identity(problem), sort_keys=True)


def is_older(stored: Identity) -> bool:
    """Whether other releases of JAX or of moejax traced the problem of this identity."""
    return bool(stored["tracer"] != TRACER)


def is_known_to_be_same(stored: Identity, current: Identity) -> bool | None:
    """Whether two identities are of one problem, or None if only stored values can tell."""
    if any(stored[part] != current[part] for part in ("name", "definition")):
        return False
    then, now = stored["source"], current["source"]
    # A first version is the user's word that an edit changed nothing.
    is_vouched = stored["version"] is None and now is not None
    if stored["version"] != current["version"] and not is_vouched:
        return False
    if (stored["code"] is None) != (current["code"] is None):
        return False
    if any(stored[part] != current[part] for part in ("code", "gradient")):
        return None if is_older(stored) else False
    if now is None:
        return True
    if then is None or stored["version"] != current["version"]:
        return None
    known = [then, stored.get("source_when_saved") or then]
    if then == TRUSTED or (now["values"] is not None and now in known):
        return True
    # An edit can matter where no stored point lies, as the removal of a penalty does.
    is_edited = all(
        each["python"] == now["python"] and each["code"] != now["code"] for each in known
    )
    return False if is_edited and current["version"] is None else None


def points_of(members: Population, problem: Problem) -> Evaluation:
    """Members as the values that the problem gave. An empty slot becomes a failed evaluation."""
    f = np.where(members.valid[..., None], problem.description.flip(members.reported_f), np.nan)
    return Evaluation(members.x, f, members.g)


def own_code(algorithm: Algorithm, problem: Problem) -> Identity | None:
    """The identity of an algorithm that holds the user's code, which its settings do not tell.

    `code` is the digest of what two steps compute, and `source` is as in a problem's identity.
    """

    def two_steps(key: jax.Array) -> Any:
        state = algorithm.start(problem, key, 1)
        for _ in range(2):
            x, state = algorithm.ask(problem, state)
            f, g = (jnp.zeros((len(x), n)) for n in (problem.n_obj, problem.n_constraints))
            state = algorithm.tell(problem, state, x, f, g)
        return state

    if not _holds_own_code(algorithm):
        return None
    refresh(algorithm)
    program = jax.make_jaxpr(two_steps)(jax.random.key(0))
    return {"code": programs.digest(program), "source": Reach(algorithm).identity}


def is_same_code(stored: Any, current: Identity | None, upgraded: bool) -> bool:
    """Whether two values of `own_code` are of one algorithm.

    An upgrade changes the traced code of the parts around the user's, so the source then decides.
    """
    if stored == TRUSTED or stored is None or current is None:
        return stored == TRUSTED or stored is current
    if stored["code"] == current["code"]:
        return True
    return (
        upgraded
        and stored["source"]["values"] is not None
        and stored["source"] == current["source"]
    )


def refresh(algorithm: Algorithm) -> None:
    """Trace the user's code in `algorithm` afresh, unless nothing that it can reach has changed.

    jit knows a class or a function by its identity alone.
    """
    structure, code = jax.tree.structure(algorithm), jax.tree.map(lambda _: 0, algorithm)
    if not (reach := Reach(code)).has_own_code:
        return
    if reach.identity["values"] is None or _sources.pop(structure, None) != reach.identity:
        compiling.forget_traces()
        Problem._reviewer.check_arrays(code)
    _sources[structure] = reach.identity
    if len(_sources) > _KEPT:
        _sources.popitem(last=False)


def settings_of(configuration: Any, colours: bool = False) -> dict[str, Any]:
    """An algorithm's settings as JSON values by dotted name, such as `variation.mutation.index`."""
    settings: dict[str, Any] = {}
    for field in dataclasses.fields(configuration):
        value = getattr(configuration, field.name)
        if _is_part(value):
            settings[field.name] = type(value).__name__
            settings |= {f"{field.name}.{k}": v for k, v in settings_of(value, colours).items()}
        else:
            settings[field.name] = _as_json(value, colours)
    return settings


def array_hash(tree: Any) -> str | None:
    return None if tree is None else f"arrays {hash_of(None, tree)[:16]}"


def _as_json(value: Any, colours: bool = False) -> Any:
    def traced(function: Any, argument: jax.Array) -> str:
        return f"function {programs.digest(jax.make_jaxpr(function)(argument), colours)[:16]}"

    if isinstance(value, bool | int | float | str | None):
        return value
    if isinstance(value, np.ndarray | np.generic | jax.Array):
        return value.item() if value.ndim == 0 else array_hash(value)
    if is_optimizer(value):
        return traced(lambda x: trial_step(value, first_state(value, x), x, x)[:2], jnp.ones(2))
    if isinstance(value, list | tuple):
        return [_as_json(item) for item in value]
    if _is_part(value):
        return {"class": type(value).__name__} | settings_of(value)
    if not callable(value):
        reach = Reach(value)  # a random generator that it reaches moves on between two calls
        return f"value {None if reach.streams else reach.identity['values']}"
    # What any other function does shows in `own_code`, where it gets its real arguments.
    with contextlib.suppress(Exception):
        return traced(lambda step: _one_number(value(step)), jnp.zeros((), int))  # a schedule
    return f"callable {getattr(value, '__name__', type(value).__name__)}"


def _one_number(value: Any) -> Any:
    if jnp.shape(value) or not isinstance(value, int | float | np.generic | jax.Array):
        raise TypeError("A schedule gives one number.")
    return value


def _is_part(value: Any) -> bool:
    return dataclasses.is_dataclass(value) and not isinstance(value, type)


def _holds_own_code(value: Any) -> bool:
    """Whether it holds code that `settings_of` knows only by name."""
    if _is_part(value):
        inner = (getattr(value, field.name) for field in dataclasses.fields(value))
        return not is_moejax(type(value)) or any(map(_holds_own_code, inner))
    if type(value) in (list, tuple):
        return any(map(_holds_own_code, value))
    return callable(value) and not is_moejax(value) and _as_json(value).startswith("callable ")


def hash_of(values: Any, *trees: Any) -> str:
    hashed = hashlib.sha256(json.dumps(values, sort_keys=True, default=str).encode())
    for leaf in jax.tree.leaves(trees):
        array = np.asarray(jax.random.key_data(leaf) if checks.is_key(leaf) else leaf)
        hashed.update(f"{array.dtype}{array.shape}".encode() + array.tobytes())
    return hashed.hexdigest()
