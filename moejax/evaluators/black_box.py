"""Problems whose function is any Python code. They are evaluated on the host."""

import dataclasses
from collections.abc import Callable, Sequence
from concurrent.futures import Executor, ThreadPoolExecutor
from typing import Any, Self

import jax
import jax.numpy as jnp
import numpy as np
from jax import lax
from jax.typing import ArrayLike

from moejax.core import checks, limits, machine, precision, repair, side_outputs
from moejax.core.evaluation import CommonKeys, Evaluation, joined
from moejax.core.functions import Function, default_name
from moejax.core.labels import with_key_order
from moejax.core.layout import plain
from moejax.core.objectives import Maximize
from moejax.core.pytree import static
from moejax.diagnostics import Problem
from moejax.evaluators.caller import Caller
from moejax.evaluators.copies import warn_of_copied_generators
from moejax.evaluators.outcomes import Failure
from moejax.evaluators.returned import Reader, split_aux
from moejax.storage.source import Reach


class BlackBox(Problem):
    """A problem around any Python function: NumPy code, a simulator, another program.

    The function gets one point as a float64 NumPy array, or as a dict of named variables with
    categories by label. It returns f, or `(f, g)`, `(f, h)` or `(f, g, h)` if it has inequalities
    g ≤ 0 or equalities h = 0. An exception, a NaN, a crashed worker and a time-out are failed
    evaluations: the run counts them and goes on, and a warning shows the first. A design that
    breaks a constraint is infeasible, not failed, even if its objectives are NaN or infinite.

    Args:
        n_obj, n_constraints, n_equalities: The sizes of f, g and h. `objective_names` can stand
            for `n_obj`, and f may then be a dict.
        batched: The function gets many points along a first axis, and returns a row for each. An
            exception fails them all.
        workers: The calls that are made at once, each in a process with its own copy of the
            function. By default 1, or with an executor as many as this machine has cores.
        executor: Any `concurrent.futures.Executor`, to make the calls in place of those processes.
            It stays yours to shut down.
        timeout: Seconds for one call. With it, even one worker is a process of its own.
        noisy: The function also gets a `numpy.random.Generator`, which follows from the seed.
        has_aux: The function returns side outputs last, as in `f, aux` or `f, g, aux`: a dict of
            numbers, arrays and text, such as the name of a folder. A front has them as `aux`.
        repair: As in `Problem`, but any Python function.
        name, version: How stored runs know the function. Edits to its Python code are noticed;
            change `version` when a file or a program that it uses changes.

    The other arguments are those of `Problem`.

    Example:
        >>> import moejax as mj
        >>> problem = mj.BlackBox(lambda x: [min(x), -max(x)], [0, 0], [1, 1], n_obj=2)
        >>> problem.evaluate([0.5, 0.25])[0].tolist()
        [0.25, -0.5]
    """

    caller: Caller = static()
    batched: bool = static()
    reader: Reader = static()

    _runs_on_host = True

    @checks.suggest_keywords
    def __init__(
        self,
        fn: Function,
        lower: Any = None,
        upper: Any = None,
        *,
        variables: Any = None,
        n_obj: int | None = None,
        n_constraints: int = 0,
        n_equalities: int = 0,
        tolerance: float = 1e-4,
        batched: bool = False,
        workers: int | None = None,
        executor: Executor | None = None,
        timeout: float | None = None,
        variable_names: Sequence[str] | None = None,
        objective_names: Sequence[str] | None = None,
        maximize: Maximize = False,
        data: Any = None,
        noisy: bool = False,
        has_aux: bool = False,
        repair: Function | None = None,
        front: Callable[[int], Any] | None = None,
        name: str | None = None,
        version: str | int | None = None,
    ) -> None:
        if not callable(fn):
            raise TypeError(f"BlackBox takes a function first, not {fn!r}.")
        if n_obj is None and objective_names is None:
            raise ValueError("BlackBox needs n_obj=, the number of objectives that it returns.")
        if timeout is not None:
            timeout = float(checks.real("timeout", timeout, 0.0, above=True))
        if executor is not None:
            _check_executor(executor, timeout)
        if workers is None:
            workers = 1 if executor is None else machine.cores()
        super().__init__(
            None,
            lower,
            upper,
            variables=variables,
            tolerance=tolerance,
            n_obj=n_obj,
            n_constraints=n_constraints,
            n_equalities=n_equalities,
            variable_names=variable_names,
            objective_names=objective_names,
            maximize=maximize,
            data=data,
            noisy=noisy,
            repair=repair,
            front=front,
            name=default_name(fn) if name is None else name,
            version=version,
        )
        self._set(
            caller=Caller(fn, limits.check("workers", workers, 1), timeout, executor),
            batched=checks.flag("batched", batched),
        )
        widths = self.n_obj, self.n_constraints - self.n_equalities, self.n_equalities
        words = Reach(*self._code).words
        if executor is not None and not isinstance(executor, ThreadPoolExecutor):
            warn_of_copied_generators(fn)
        self._set(reader=Reader(self.objective_names, widths, words, objective_names, maximize))
        if checks.flag("has_aux", has_aux):
            self._update(has_aux=True, aux_form=side_outputs.NUMBERED)
        self._identify(None)

    @property
    def first_failure(self) -> str | None:
        """The point and cause of the first failure since `minimize` began, with its traceback."""
        failure = self.caller.failure
        return None if failure is None else f"{failure.cause}\n{failure.trace}".strip()

    def refresh(self, thoroughly: bool = True, *, gradients: bool = False) -> None:
        """Take note of the function as it is now, and forget its first failure."""
        self.close()  # earlier workers hold an earlier copy of it, and of what it reads
        self.caller.failure, self.caller.has_warned = None, False
        super().refresh()

    def _evaluation(self, x: ArrayLike, key: jax.Array | None) -> Evaluation:
        """NumPy arrays in float64, with NaN where an evaluation failed."""
        if checks.holds_tracer((x, key, self)):
            raise TypeError(
                f"BlackBox {self.name!r} runs Python code, so it cannot be evaluated under jit, "
                "vmap, scan or grad. Call minimize or step outside them, or write the function "
                "with jax.numpy and give it to moejax.Problem."
            )
        self._check_key(key)
        x = self.as_points(np.asarray(self.by_label(x), float))
        points = x.reshape(-1, self.n_var)
        parts = min(self.caller.count, len(points)) if self.batched else len(points)
        shares = np.array_split(points, parts) if parts else []
        seeds: Sequence[Any] = [None] * parts
        if self.noisy and key is not None:
            key, numbers = key if isinstance(key, CommonKeys) else (key, None)
            entropy = np.asarray(jax.random.bits(key, (4,), jnp.uint32))
            own = range(parts) if numbers is None or self.batched else numbers.tolist()
            seeds = [np.random.SeedSequence(entropy, spawn_key=(number,)) for number in own]
        outcomes = self.caller.map(list(map(self._arguments, shares, seeds)))
        found = [self._read(*each)[0] for each in zip(shares, outcomes, strict=True)]
        self.warn()
        found = found or [self._read(points, Failure("no points"))[0]]
        f, g, aux = jax.tree.map(
            lambda *rows: np.concatenate(rows).reshape(x.shape[:-1] + rows[0].shape[1:]),
            *((each.f, each.g, each.aux) for each in found),
        )
        return Evaluation(x, f, g, aux if self.functions.has_aux else None)

    def repair(self, x: jax.Array) -> jax.Array:
        if self.functions.repair is None:
            return x
        if not precision.has_cpu():
            raise ValueError(
                "A BlackBox's repair runs on the CPU, which JAX_PLATFORMS leaves out. Add it, as "
                "in JAX_PLATFORMS=cuda,cpu."
            )
        leaves, structure = jax.tree.flatten((x, self.space.bounds, self.data))
        forms = [(np.shape(leaf), jnp.result_type(leaf)) for leaf in leaves]
        function, space, order = self.functions.repair, self.space, self.functions.data_order

        def on_host(*words: Any) -> np.ndarray:
            arrays = [
                np.array(each).reshape(-1).view(dtype).reshape(shape)
                for each, (shape, dtype) in zip(words, forms, strict=True)
            ]
            points, bounds, data = jax.tree.unflatten(structure, arrays)
            rest = () if data is None else (with_key_order(data, order),)
            box = space.replace(bounds=bounds.astype(float))
            with precision.as_the_user_set_it():
                repaired, clipped = repair.on_host(
                    lambda point: space.layout.encode(function(self._variables(point), *rest)),
                    box,
                    points.astype(float),
                )
            if clipped.any():
                checks.warn(repair.DISAGREEMENT)
            return repaired.astype(points.dtype).view(np.uint32).reshape(words[0].shape)

        # Raw words cross the callback, whose thread may not have the caller's precision.
        words = [_as_words(jnp.asarray(leaf)) for leaf in leaves]
        repaired = jax.pure_callback(on_host, words[0], *words, vmap_method="sequential")
        repaired = lax.bitcast_convert_type(repaired, x.dtype)
        return jnp.clip(repaired, self.lower[None], self.upper[None])

    def close(self) -> None:
        """End the worker processes. The next evaluation starts new ones."""
        if self.caller.workers:
            self.caller.workers.close()

    def __enter__(self) -> Self:
        return self

    def __exit__(self, *raised: object) -> None:
        self.close()

    @property
    def _code(self) -> tuple[Any, ...]:
        return self.caller.function, self.functions.repair

    def _onto_bounds(self, x: np.ndarray) -> np.ndarray:
        """A bound in float32 can lie outside the user's, where the function may be undefined."""
        lower, upper = np.asarray(self.space.bounds)
        with np.errstate(over="ignore"):
            rounded = (x == np.float32(lower)) | (x == np.float32(upper))
        return np.where(rounded, np.clip(x, lower, upper), x)

    def _variables(self, x: np.ndarray) -> Any:
        layout = self.space.layout
        if layout.is_vector:  # an array, even if its columns have names
            return layout.decode(x.copy(), labels=False)
        return plain(layout.decode(x.copy()))

    def _arguments(self, x: np.ndarray, seed: np.random.SeedSequence | None) -> tuple[Any, ...]:
        """Those of one call, for x (points, n_var). Unless it is batched, that is one point."""
        x = self._onto_bounds(x)
        generator = () if seed is None else (np.random.default_rng(seed),)
        return self._variables(x if self.batched else x[0]), *self._data_arguments, *generator

    def _read(self, x: np.ndarray, outcome: Any) -> tuple[Evaluation, list[str | None]]:
        """What one call gave for its points x, and for each the cause if it has failed."""
        values = np.full((len(x), self.n_obj + self.n_constraints), np.nan)
        texts = np.full(len(x), side_outputs.NO_TEXT, object)
        if not isinstance(outcome, Failure):
            try:
                count = len(x) if self.batched else None
                if self.functions.has_aux:
                    outcome, texts[:] = split_aux(outcome, count)
                values[:] = self.reader.rows(outcome, count)
            except (TypeError, ValueError) as error:
                outcome = Failure(str(error))
        n_obj, stop = self.n_obj, self.n_obj + self.reader.widths[1]
        g = joined(values[:, n_obj:stop], values[:, stop:], self.tolerance)
        found = Evaluation(x, values[:, :n_obj], g, texts)
        failure = outcome if isinstance(outcome, Failure) else None
        cause = failure.cause if failure else "a value is NaN or infinite"
        failed = found.failed.tolist()
        if self.caller.failure is None and True in failed:
            row = failed.index(True)
            self._note(self._onto_bounds(x[row]), values[row], failure)
        return found, [cause if each else None for each in failed]

    def _note(self, x: np.ndarray, values: np.ndarray, failure: Failure | None) -> None:
        with np.printoptions(threshold=12, linewidth=1000):
            place = "in a batch" if self.batched and failure else f"at {self._variables(x)}"
            failure = failure or Failure(f"a value is NaN or infinite: {values}")
        self.caller.failure = dataclasses.replace(failure, cause=f"{place}: {failure.cause}")

    def warn(self) -> None:
        """Show the first failure, if there was one and it has not been shown."""
        if self.caller.failure is not None and not self.caller.has_warned:
            self.caller.has_warned = True
            checks.warn(
                f"An evaluation of {self.name!r} failed {self.caller.failure.cause.rstrip('.')}. "
                "Failed points are dropped and counted, and later ones are not shown."
            )


def _check_executor(executor: Any, timeout: float | None) -> None:
    if not isinstance(executor, Executor):
        raise TypeError(
            f"executor must be a concurrent.futures.Executor, not {executor!r}. A Dask client "
            "gives one as client.get_executor()."
        )
    if timeout is not None:
        raise ValueError(
            "An executor cannot stop a call, so timeout= does not apply to it. Set the limit "
            "inside the function, as in subprocess.run(..., timeout=600)."
        )


def _as_words(array: jax.Array) -> jax.Array:
    is_wide = array.dtype.itemsize >= 4 and array.dtype.kind in "iuf"
    return lax.bitcast_convert_type(array, jnp.uint32) if is_wide else array
