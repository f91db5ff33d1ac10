"""A problem: a search space, and functions of one point that JAX can trace."""

import contextlib
import dataclasses
import functools
import math
from collections.abc import Callable, Sequence
from typing import Any, ClassVar

import jax
import jax.numpy as jnp
import numpy as np
from jax.extend.core import jaxpr_as_fun
from jax.typing import ArrayLike

from moejax.core import (
    checks,
    chunks,
    compiling,
    fingerprint,
    labels,
    limits,
    precision,
    repair,
    side_outputs,
)
from moejax.core.evaluation import Evaluation, joined, point_keys
from moejax.core.functions import Function, Functions, agreed_size, as_data, default_name, explained
from moejax.core.objectives import (
    Description,
    Maximize,
    as_vector,
    check_not_grouped,
    describe,
    split_aux,
)
from moejax.core.population import Population, from_evaluations
from moejax.core.pytree import Pytree, static
from moejax.core.space import Space, build_space
from moejax.core.tracing import Reviewer, Trace, shapes_of


class Problem(Pytree):
    """Objectives to optimise over bounded variables, under optional constraints.

    Each function gets one point, and the library batches it. It is called as `f(x)`, with `data`
    as a further argument if there is any, and then a random key if the problem is `noisy`.

    Args:
        objectives: Returns an array (n_obj,), a list of numbers, or a dict that names them.
            None describes a problem that is evaluated elsewhere, through ask and tell.
        lower, upper: A bound for each variable, or two like trees of arrays.
        variables: In place of bounds: a `Real`, `Integer`, `Binary`, `Categorical`, `Ordinal`,
            `Permutation`, `Simplex` or `Parameters`, or a dict of them. The functions get the same.
        constraints: Returns values that are feasible where they are at most 0.
        equalities: Returns values that are feasible within `tolerance` of 0.
        n_obj, n_constraints, n_equalities: Needed only without functions.
        variable_names, objective_names: Column names for results.
        maximize: True, a flag for each objective, or the names of those to maximise.
        data: Arrays that define the instance. New values need no new compilation.
        noisy: Whether the functions take a random key.
        has_aux: Whether `objectives` returns a pair: the objectives, and any side outputs, such as
            a dict of arrays. Each design keeps its own, and a front has them as `aux`.
        repair: Maps a point (and `data`) to the point that is evaluated and kept in its place.
        batch_size: The most points to evaluate or differentiate at a time, which bounds the memory.
            By default it follows from the sizes of the arrays that the functions make.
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
    n_constraints: int = static()  # the columns of g, of which the equalities are the last
    n_equalities: int = static()
    noisy: bool = static()
    version: str | None = static()

    _runs_on_host: ClassVar[bool] = False  # then float32 sets no limit to the bounds
    _reviewer: ClassVar[Reviewer] = Reviewer()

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
        n_equalities: int | None = None,
        variable_names: Sequence[str] | None = None,
        objective_names: Sequence[str] | None = None,
        maximize: Maximize = False,
        data: Any = None,
        noisy: bool = False,
        has_aux: bool = False,
        repair: Function | None = None,
        batch_size: int | None = None,
        front: Callable[[int], Any] | None = None,
        name: str | None = None,
        version: str | int | None = None,
    ) -> None:
        with precision.widened(self._runs_on_host):
            space = build_space(lower, upper, variables, variable_names)
        known = [] if data is None else [tuple(space.layout.column_names)]
        self._set(
            space=space,
            data=as_data(data, known),
            tolerance=checks.real("tolerance", tolerance, 0.0),
            functions=Functions(objectives, constraints, equalities, repair, front),
            noisy=checks.flag("noisy", noisy),
            version=None if version is None else str(version),
        )
        self._update(data_order=labels.key_order(data), data_labels=tuple(known[1:]))
        self._update(has_aux=checks.flag("has_aux", has_aux))
        if batch_size is not None:
            self._update(batch_size=checks.whole("batch_size", batch_size, 1))
        if objectives is not None:
            found = self._trace()
            if n_obj is None and objective_names is None and constraints is None:
                check_not_grouped(found.returned)
            if found.names:
                self._reviewer.check_key_order(self, found.names, objective_names, maximize)
                objective_names = objective_names or found.names
                keys = labels.in_order(found.names, objective_names, "The function returns")
                if keys != found.names:
                    self._update(keys=tuple(keys))
                    found = self._trace()
            self._identify(found)
            n_obj = agreed_size("n_obj", n_obj, found.sizes[0], "objectives")
            n_equalities = agreed_size(
                "n_equalities", n_equalities, found.n_equalities, "equalities"
            )
            n_constraints = agreed_size(
                "n_constraints", n_constraints, found.sizes[1], "constraints"
            )
        elif constraints is not None or equalities is not None:
            raise ValueError(
                "A problem without objectives is evaluated elsewhere, its constraints too. "
                "Give n_constraints= and n_equalities= in place of the functions."
            )
        elif has_aux:
            raise ValueError("has_aux=True describes an objectives function, and there is none.")
        elif n_obj is None and objective_names is None:
            raise ValueError("A problem without an objectives function needs n_obj=.")
        else:
            n_equalities = limits.check("n_equalities", n_equalities or 0)
            n_constraints = limits.check("n_constraints", n_constraints or 0) + n_equalities
        count = limits.check("n_obj", len(objective_names or ()) if n_obj is None else n_obj)
        name = default_name(objectives) if name is None else str(name)
        self._set(
            n_constraints=n_constraints,
            n_equalities=n_equalities,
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

    def evaluate(
        self, x: ArrayLike, key: jax.Array | None = None, *, aux: bool = False
    ) -> tuple[Any, ...]:
        """Return f (..., n_obj), in the user's signs, and g (..., n_constraints).

        With `aux`, the side outputs follow.
        """
        if aux and not self.functions.has_aux:
            raise ValueError(f"Problem {self.name!r} has no side outputs. Pass has_aux=True to it.")
        if isinstance(x, list | tuple):  # an array most likely comes from a run
            self.space.warn_of_order(x)
        found = self._evaluation(x, key)
        return (found.f, found.g, side_outputs.readable(found.aux))[: 2 + aux]

    def decode(self, x: ArrayLike) -> Any:
        """Return x (..., n_var) as the named, typed variables. Under jit a category is an index."""
        x = x if checks.is_traced(x) else np.asarray(self.by_label(x))
        return self.space.layout.decode(self.as_points(x))

    def encode(self, variables: Any) -> Any:
        """Return x (..., n_var) for named, typed variables: the inverse of `decode`."""
        return self.space.layout.encode(variables)

    def repair(self, x: jax.Array) -> jax.Array:
        """Apply the repair function, if there is one, to x (count, n_var)."""
        if self.functions.repair is None:
            return x
        return repair.traced(self._repaired, self.space, x)[0]

    def refresh(self, thoroughly: bool = True, *, gradients: bool = False) -> None:
        """Trace the functions afresh, and warn of what JAX gets wrong in them.

        `minimize`, `refine` and studies call this. Call it yourself before `step` or `evaluate`, if
        something that the functions read has changed. `gradients` also traces their derivatives.
        `thoroughly` has no effect.
        """
        if self.functions.is_fixed or precision.is_tracing():
            return
        found = self._trace() if self.traceable else None
        self._identify(found)
        if found is not None:
            if gradients or self.functions.equalities or self.functions.gradient:
                self._update(gradient=_gradient_digest(found.program))
            self._reviewer.warn(self, found.program)

    def with_data(self, data: Any) -> "Problem":
        """Return another instance of this problem. Data of the same shapes reuse compiled code."""
        if self.data is None:
            raise ValueError("This problem takes no data. Build it with Problem(..., data=...).")
        # A known front belongs to the old instance.
        functions = dataclasses.replace(self.functions, front=None)
        known = [self.variable_names, *functions.data_labels] if labels.holds_pandas(data) else []
        return self.replace(data=as_data(data, known), functions=functions)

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
        sample = self.functions.front(limits.check("n_points", n_points, 1))
        return np.array(labels.as_columns(sample, self.objective_names, "front= gives"), np.float64)

    def by_label(self, x: Any) -> Any:
        """Encode a tree of variables, a Series, a DataFrame or a list of them. All else is x."""
        if self.space.layout.is_labelled(x):
            return self.encode(x)
        if isinstance(x, list | tuple) and x and all(map(self.space.layout.is_labelled, x)):
            return np.stack([self.encode(row) for row in x])
        return x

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

    def _evaluation(self, x: ArrayLike, key: jax.Array | None) -> Evaluation:
        if not self.traceable:
            raise ValueError(
                f"Problem {self.name!r} has no objectives function. Evaluate the points of "
                "algorithm.ask yourself, and pass the values to algorithm.tell."
            )
        self._check_key(key)
        self._reviewer.warn(self)
        x = self.as_points(jnp.asarray(self.by_label(x), float))
        return _compiled_evaluation(self, x, key if self.noisy else None)

    def map_rows(self, function: Callable[..., Any], *rows: Any) -> Any:
        """`jax.vmap(function)(*rows)`, in chunks of `batch_size`.

        Whatever calls this problem's functions for many points, or differentiates them, goes
        through here. Each argument is None or a tree of arrays with a row for each point.
        """
        own = self.functions
        if own.mesh is not None:
            return chunks.map_rows_on(own.mesh, function, rows, own.batch_size)
        if own.is_fixed:  # a benchmark takes no more memory than its points do
            return jax.vmap(function)(*rows)
        return chunks.map_rows(function, rows, own.batch_size, may_repeat=own.callback is None)

    def objectives_at(self, x: jax.Array, key: jax.Array | None) -> jax.Array:
        """The objectives of one point, in the user's signs."""
        return outputs_at(self, x, key)[0]

    def constraints_at(self, x: jax.Array, key: jax.Array | None) -> tuple[jax.Array, jax.Array]:
        """The inequalities of one point, and its equalities' signed residuals."""
        g, h = (
            jnp.zeros(0)
            if getattr(self.functions, role) is None
            else as_vector(self._call(role, x, key), role)
            for role in ("constraints", "equalities")
        )
        return g, h

    @property
    def _code(self) -> tuple[Any, ...]:
        """The user's functions that decide the problem's values."""
        own = self.functions
        return own.objectives, own.constraints, own.equalities, own.repair

    @property
    def _data_arguments(self) -> tuple[Any, ...]:
        """The argument that follows the point, if there is one."""
        data, order = self.data, self.functions.data_order
        return () if data is None else (labels.with_key_order(data, order),)

    def _call(self, role: str, x: jax.Array, key: jax.Array | None) -> Any:
        """What the function of this role returns for one point."""
        arguments = [self.space.layout.decode(x, labels=False), *self._data_arguments]
        try:
            return getattr(self.functions, role)(*arguments, *([] if key is None else [key]))
        except Exception as error:
            raise explained(role, error) from error

    def _repaired(self, x: jax.Array) -> jax.Array:
        return self.map_rows(self._repaired_at, x)

    def _repaired_at(self, x: jax.Array) -> jax.Array:
        """What the repair function makes of one point, which may lie outside the box."""
        repaired = self.space.layout.encode(self._call("repair", x, None), labels=False)
        return jnp.asarray(repaired, x.dtype).reshape(x.shape)

    def _trace(self) -> Trace:
        """Stored runs know a problem by this program's text, so it holds only the user's code."""
        found, space = Trace(), self.space.replace(layout=self.space.layout.without_limits())

        # A new function each time, so that JAX's own cache cannot answer.
        def one_point(data: Any, tolerance: Any, x: jax.Array) -> Any:
            copy = object.__new__(type(self))  # `replace` needs fields that are not known yet
            vars(copy).update(vars(self), data=data, tolerance=tolerance, space=space)
            key = jax.random.key(0) if self.noisy else None
            (f, aux, returned), (g, h) = outputs_at(copy, x, key), copy.constraints_at(x, key)
            found.returned, found.n_equalities = shapes_of(returned), len(h)
            found.aux_form = side_outputs.form_of(aux) if self.functions.has_aux else None
            repaired = x if self.functions.repair is None else copy._repaired_at(x)
            return f, joined(g, h, tolerance), repaired, aux

        self._reviewer.check_arrays(*self._code)
        point = jax.ShapeDtypeStruct((self.n_var,), jnp.result_type(float))
        found.program = jax.make_jaxpr(one_point)(self.data, self.tolerance, point)
        return found

    def _identify(self, found: Trace | None) -> None:
        """Note what the functions are now. Only this changes a problem after it is built."""
        if found is not None:
            callback = object() if fingerprint.calls_back(found.program) else None
            digest = fingerprint.digest(found.program)
            self._update(digest=digest, callback=callback, aux_form=found.aux_form)
        own = self.functions
        source = self._reviewer.source(self) if own.callback or self._runs_on_host else None
        self._update(source=source, first=own.first or (own.digest, source))

    def _update(self, **changes: Any) -> None:
        self._set(functions=dataclasses.replace(self.functions, **changes))


def outputs_at(problem: Problem, x: jax.Array, key: jax.Array | None) -> tuple[Any, Any, Any]:
    """One point's objectives as a vector, its side outputs, and the objectives as returned."""
    returned, aux = problem._call("objectives", x, key), None
    if problem.functions.has_aux:
        returned, aux = split_aux(returned)
    return as_vector(returned, "objectives", problem.functions.keys), aux, returned


def traced_evaluation(
    problem: Problem, x: jax.Array, key: jax.Array | None, wanted: Any = None
) -> Evaluation:
    """The values of a traceable problem at x (..., n_var), as part of the caller's program.

    If only so many of the first points are `wanted`, the values of the others mean nothing.
    """

    def one(x: jax.Array, key: jax.Array | None) -> tuple[Any, ...]:
        f, aux, _ = outputs_at(problem, x, key)
        return f, joined(*problem.constraints_at(x, key), problem.tolerance), aux

    leading, count = x.shape[:-1], math.prod(x.shape[:-1])
    keys = None if key is None else point_keys(key, count)
    many, rows = functools.partial(problem.map_rows, one), (x.reshape(count, problem.n_var), keys)
    size = 4 if problem.functions.callback is None else 1  # a callback may count its calls
    f, g, aux = many(*rows) if wanted is None else chunks.first_rows(many, rows, wanted, size)
    if (f.shape[1], g.shape[1]) != (problem.n_obj, problem.n_constraints):
        raise ValueError(
            f"Problem {problem.name!r} now returns another number of objectives or constraints "
            "than when it was built. Build a new Problem for data of other shapes."
        )
    return Evaluation(x, *jax.tree.map(lambda a: a.reshape(leading + a.shape[1:]), (f, g, aux)))


_compiled_evaluation = compiling.jit(traced_evaluation)


def as_members(problem: Problem, told: Evaluation, known: Population | None = None) -> Population:
    """Evaluated points as an algorithm sees them: minimised, with a failure as an empty slot."""
    blank = side_outputs.unknown(problem.functions.aux_form, len(told.x))
    aux = (
        blank if told.aux is None else jax.tree.map(lambda a, b: a.astype(b.dtype), told.aux, blank)
    )
    members = from_evaluations(told.x, problem.description.flip(told.f), told.g, known)
    return members.replace(aux=jax.tree.map(jnp.asarray, aux))


def empty_slots(problem: Problem, count: int, known: Population | None = None) -> Population:
    x = jnp.broadcast_to(problem.space.window[0], (count, problem.n_var))
    f, g = (
        jnp.full((count, problem.n_obj), jnp.nan, float),
        jnp.zeros((count, problem.n_constraints)),
    )
    return as_members(problem, Evaluation(x, f, g), known)


def _gradient_digest(program: Any) -> str:
    """A custom derivative is Python code that the function's own program does not show."""
    *given, point = (jax.ShapeDtypeStruct(each.shape, each.dtype) for each in program.in_avals)

    def total(x: jax.Array, given: list[Any]) -> jax.Array:
        return jnp.concatenate(jaxpr_as_fun(program)(*given, x)[:2]).sum()

    for derivative in (jax.grad, jax.jacfwd):
        with contextlib.suppress(ValueError, TypeError, NotImplementedError):
            return fingerprint.digest(jax.make_jaxpr(derivative(total))(point, given))
    return "none"
