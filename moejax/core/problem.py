"""A problem: a search space, and functions of one point that JAX can trace."""

import dataclasses
import functools
import math
from collections.abc import Callable, Mapping, Sequence
from typing import Any

import jax
import jax.numpy as jnp
import numpy as np
from jax.typing import ArrayLike

from moejax.core import checks, fingerprint
from moejax.core.functions import (
    Function,
    Functions,
    agreed_names,
    agreed_size,
    as_data,
    default_name,
    explained,
)
from moejax.core.objectives import Description, Maximize, as_vector, describe
from moejax.core.pytree import Pytree, static
from moejax.core.space import Space, build_space


class Problem(Pytree):
    """Objectives to optimise over bounded variables, under optional constraints.

    Each function gets one point, and the library batches it. It is called as `f(x)`, with `data`
    as a further argument if there is any, and then a random key if the problem is `noisy`.

    Args:
        objectives: Returns an array (n_obj,), a list of numbers, or a dict that names them.
            None describes a problem that is evaluated elsewhere, through ask and tell.
        lower, upper: A bound for each variable, or two like trees of arrays.
        variables: In place of bounds: a dict of `Real`, `Integer`, `Binary`, `Categorical` and
            `Permutation`. The functions then get a dict.
        constraints: Returns values that are feasible where they are at most 0.
        equalities: Returns values that are feasible within `tolerance` of 0.
        n_obj, n_constraints: Needed only without functions.
        variable_names, objective_names: Column names for results.
        maximize: True, a flag for each objective, or the names of those to maximise.
        data: Arrays that define the instance. New values need no new compilation.
        noisy: Whether the functions take a random key.
        repair: Maps a point (and `data`) to the point that is evaluated and kept in its place.
        front: Maps a number of points to a sample of the true front.
        name, version: How results and studies know the problem.

    Example:
        >>> import moejax as mj
        >>> problem = mj.Problem(lambda x: [x[0] ** 2, (x[0] - 2) ** 2], lower=[-5], upper=[5])
        >>> problem.evaluate([3.0])[0].tolist()
        [9.0, 1.0]
    """

    space: Space
    data: Any
    tolerance: Any
    functions: Functions = static()
    description: Description = static()
    n_constraints: int = static()
    noisy: bool = static()
    version: str | None = static()

    @checks.suggest_keywords
    def __init__(
        self,
        objectives: Function | None,
        lower: Any = None,
        upper: Any = None,
        *,
        variables: Any = None,
        constraints: Function | None = None,
        equalities: Function | None = None,
        tolerance: float = 1e-4,
        n_obj: int | None = None,
        n_constraints: int | None = None,
        variable_names: Sequence[str] | None = None,
        objective_names: Sequence[str] | None = None,
        maximize: Maximize = False,
        data: Any = None,
        noisy: bool = False,
        repair: Function | None = None,
        front: Callable[[int], Any] | None = None,
        name: str | None = None,
        version: str | int | None = None,
    ) -> None:
        self._set(
            space=build_space(lower, upper, variables, variable_names),
            data=as_data(data),
            tolerance=checks.real("tolerance", tolerance, 0.0),
            functions=Functions(objectives, constraints, equalities, repair, front),
            noisy=checks.flag("noisy", noisy),
            version=None if version is None else str(version),
        )
        if objectives is not None:
            found_names, found = self._inspect()
            objective_names = agreed_names(objective_names, found_names)
            n_obj = agreed_size("n_obj", n_obj, found[0], "objectives")
            n_constraints = agreed_size("n_constraints", n_constraints, found[1], "constraints")
        elif constraints is not None or equalities is not None:
            raise ValueError(
                "A problem without objectives is evaluated elsewhere, its constraints too. "
                "Give n_constraints= in place of the functions."
            )
        elif n_obj is None and objective_names is None:
            raise ValueError("A problem without an objectives function needs n_obj=.")
        count = checks.whole("n_obj", len(objective_names or ()) if n_obj is None else n_obj)
        name = default_name(objectives) if name is None else str(name)
        self._set(
            n_constraints=checks.whole("n_constraints", n_constraints or 0),
            description=describe(name, self.space.layout, count, objective_names, maximize),
        )

    @property
    def name(self) -> str:
        return self.description.name

    @property
    def n_var(self) -> int:
        return self.space.n_var

    @property
    def n_obj(self) -> int:
        return len(self.objective_names)

    @property
    def lower(self) -> jax.Array:
        return self.space.lower

    @property
    def upper(self) -> jax.Array:
        return self.space.upper

    @property
    def variable_names(self) -> tuple[str, ...]:
        return tuple(self.space.layout.column_names)

    @property
    def objective_names(self) -> tuple[str, ...]:
        return self.description.objective_names

    @property
    def maximize(self) -> tuple[bool, ...]:
        return self.description.maximize

    @property
    def traceable(self) -> bool:
        """Whether `evaluate` works under jit."""
        return self.functions.objectives is not None

    def evaluate(self, x: ArrayLike, key: jax.Array | None = None) -> tuple[jax.Array, jax.Array]:
        """Return f (..., n_obj), in the user's signs, and g (..., n_constraints)."""
        if not self.traceable:
            raise ValueError(
                f"Problem {self.name!r} has no objectives function. Evaluate the points of "
                "algorithm.ask yourself, and pass the values to algorithm.tell."
            )
        self._check_key(key)
        return _evaluate(self, self.as_points(jnp.asarray(x, float)), key if self.noisy else None)

    def decode(self, x: ArrayLike) -> Any:
        """Return x (..., n_var) as the named, typed variables. Under jit a category is an index."""
        return self.space.layout.decode(self.as_points(x if checks.is_traced(x) else np.asarray(x)))

    def encode(self, variables: Any) -> Any:
        """Return x (..., n_var) for named, typed variables: the inverse of `decode`."""
        return self.space.layout.encode(variables)

    def repair(self, x: jax.Array) -> jax.Array:
        """Apply the repair function, if there is one, to x (count, n_var)."""
        if self.functions.repair is None:
            return x
        return jnp.clip(jax.vmap(self._repair_point)(x), self.lower[None], self.upper[None])

    def with_data(self, data: Any) -> "Problem":
        """Return another instance of this problem. Data of the same shapes reuse compiled code."""
        if self.data is None:
            raise ValueError("This problem takes no data. Build it with Problem(..., data=...).")
        # A known front belongs to the old instance.
        functions = dataclasses.replace(self.functions, front=None)
        return self.replace(data=as_data(data), functions=functions)

    @property
    def has_front(self) -> bool:
        return self.functions.front is not None

    def pareto_front(self, n_points: int = 10_000) -> np.ndarray:
        """Return a sample (points, n_obj) of the true front, of about `n_points` points."""
        if self.functions.front is None:
            raise ValueError(
                f"The true front of problem {self.name!r} is not known. "
                "Give Problem a front= function, or score against a reference set."
            )
        return np.array(self.functions.front(checks.whole("n_points", n_points, 1)), np.float64)

    def as_points(self, x: Any) -> Any:
        """Return x unchanged, if its last axis holds this problem's variables."""
        if x.shape[-1:] != (self.n_var,):
            raise ValueError(
                f"x has shape {x.shape}, but problem {self.name!r} has {self.n_var} variables. "
                f"Pass an array of shape (..., {self.n_var})."
            )
        return x

    def __repr__(self) -> str:
        return (
            f"{type(self).__name__}({self.name!r}, n_var={self.n_var}, n_obj={self.n_obj}, "
            f"n_constraints={self.n_constraints})"
        )

    def _check_key(self, key: jax.Array | None) -> None:
        if self.noisy and key is None:
            raise ValueError("This problem is noisy: pass key=jax.random.key(...) to evaluate.")

    def _call(self, role: str, x: jax.Array, key: jax.Array | None) -> Any:
        arguments = [self.space.layout.decode(x, labels=False)]
        arguments += [] if self.data is None else [self.data]
        arguments += [] if key is None else [key]
        try:
            return getattr(self.functions, role)(*arguments)
        except Exception as error:
            raise explained(role, error) from error

    def objectives_at(self, x: jax.Array, key: jax.Array | None) -> jax.Array:
        """The objectives of one point, in the user's signs."""
        return as_vector(self._call("objectives", x, key), "objectives")

    def constraints_at(self, x: jax.Array, key: jax.Array | None) -> tuple[jax.Array, jax.Array]:
        """The inequalities of one point, and its equalities' signed residuals."""
        g, h = (
            jnp.zeros(0)
            if getattr(self.functions, role) is None
            else as_vector(self._call(role, x, key), role)
            for role in ("constraints", "equalities")
        )
        return g, h

    def _evaluate_point(self, x: jax.Array, key: jax.Array | None) -> tuple[jax.Array, jax.Array]:
        f, (g, h) = self.objectives_at(x, key), self.constraints_at(x, key)
        return f, jnp.concatenate([g, abs(h) - self.tolerance]) if len(h) else g

    def _repair_point(self, x: jax.Array) -> jax.Array:
        repaired = self.space.layout.encode(self._call("repair", x, None), labels=False)
        return jnp.asarray(repaired, x.dtype).reshape(x.shape)

    def _inspect(self) -> tuple[list[str] | None, tuple[int, int]]:
        """Trace the functions once: for early errors, their sizes and their digest."""
        names: list[str] = []

        def probe(data: Any, tolerance: Any, x: jax.Array) -> Any:
            problem = object.__new__(Problem)
            problem._set(**(vars(self) | {"data": data, "tolerance": tolerance}))
            key = jax.random.key(0) if self.noisy else None
            returned = problem._call("objectives", x, key)
            names.extend(map(str, returned) if isinstance(returned, Mapping) else ())
            repaired = x if self.functions.repair is None else problem._repair_point(x)
            return *problem._evaluate_point(x, key), repaired

        point = jax.ShapeDtypeStruct((self.n_var,), jnp.result_type(float))
        program = jax.make_jaxpr(probe)(self.data, self.tolerance, point)
        self._set(functions=dataclasses.replace(self.functions, digest=fingerprint.digest(program)))
        return names or None, (program.out_avals[0].shape[0], program.out_avals[1].shape[0])


@functools.partial(jax.jit, inline=True)
def _evaluate(problem: Problem, x: jax.Array, key: jax.Array | None) -> tuple[jax.Array, jax.Array]:
    leading = x.shape[:-1]
    count = math.prod(leading)
    keys = None if key is None else jax.random.split(key, count)
    f, g = jax.vmap(problem._evaluate_point)(x.reshape(count, problem.n_var), keys)
    if (f.shape[1], g.shape[1]) != (problem.n_obj, problem.n_constraints):
        raise ValueError(
            f"Problem {problem.name!r} now returns another number of objectives or constraints "
            "than when it was built. Build a new Problem for data of other shapes."
        )
    return f.reshape(*leading, problem.n_obj), g.reshape(*leading, problem.n_constraints)
