"""Warnings for a traced problem that JAX would compute otherwise than it is written."""

from collections.abc import Iterator
from typing import Any

import jax
import numpy as np
from jax.extend.core import jaxpr_as_fun

from moejax.core import checks, compiling, fingerprint, precision, repair
from moejax.core.layout import DISCRETE
from moejax.core.problem import Problem
from moejax.core.tracing import Reviewer
from moejax.diagnostics import choices, probing
from moejax.diagnostics.key_order import check_key_order
from moejax.storage.source import Reach

_FEWEST_VALUES = 1000  # that a real variable can take between its bounds
_REMEDY = "set JAX_ENABLE_X64=1, or use a BlackBox, which is always searched in 64 bits."


class Auditor(Reviewer):
    def check_arrays(self, *code: Any) -> None:
        outdated = [] if precision.is_tracing() else _with_old_copies(Reach(*code).arrays)
        # JAX keeps its 32-bit copy of an array for as long as any trace or program holds that.
        for release in (compiling.forget_traces, jax.clear_caches):
            if outdated:
                release()
                outdated = _with_old_copies(outdated)
        for array in outdated:
            raise ValueError(
                f"A NumPy array of shape {array.shape} that the code reads was edited in place, "
                "and JAX goes on using its earlier values, because a trace or a compiled function "
                "of yours holds them. Replace the array by a new one, as in `a = a.copy()`."
            )

    def check_key_order(self, problem: Problem, keys: list[str], names: Any, maximize: Any) -> None:
        check_key_order(keys, Reach(*problem._code).words, names, maximize)

    def source(self, problem: Problem) -> dict[str, Any]:
        return Reach(*problem._code).identity

    def warn(self, problem: Problem, program: Any = None) -> None:
        functions, wide = problem.functions, precision.is_wide()
        if functions.is_fixed or not problem.traceable or precision.is_tracing():
            return
        is_new = (functions.digest, wide) not in functions.reviewed
        has_cut_data = not wide and any(map(_is_cut, jax.tree.leaves(problem.data)))
        if not (is_new or has_cut_data) or checks.holds_tracer(problem):
            return
        program = program or problem._trace().program
        found = list(_cut_data(problem, program)) if has_cut_data else []
        found += _findings(problem, program, Reach(*problem._code)) if is_new else []
        for message in [message for message in found if message not in functions.reviewed]:
            checks.warn(f"Problem {problem.name!r}: {message}")
        functions.reviewed.update([(functions.digest, wide), *found])


def _with_old_copies(arrays: list[np.ndarray]) -> list[np.ndarray]:
    narrowed = jax.dtypes.canonicalize_dtype
    wide = [a for a in arrays if a.dtype.kind in "iufc" and a.dtype != narrowed(a.dtype)]
    with np.errstate(over="ignore"):
        copies = map(np.asarray, jaxpr_as_fun(jax.make_jaxpr(lambda: wide)())() if wide else ())
        pairs = zip(wide, copies, strict=True)
        return [
            array for array, copy in pairs if copy.tobytes() != array.astype(copy.dtype).tobytes()
        ]


def _findings(problem: Problem, program: Any, reach: Reach) -> Iterator[str]:
    if not precision.is_wide():
        yield from _unresolved_bounds(problem)
        yield from _cut_constants(program, reach)
    yield from choices.misread(program, problem.space.layout)
    if "random" in reach.words or reach.streams:
        yield from _frozen_randomness(problem, program)
    yield from probing.faults(problem, program, reach.trees)
    if problem.functions.repair is not None:
        clipped = jax.jit(lambda x: repair.traced(problem._repaired, problem.space, x)[1])
        if np.any(np.asarray(clipped(probing.points(problem.space)))):
            yield repair.DISAGREEMENT


def _cut_data(problem: Problem, program: Any) -> Iterator[str]:
    """Integers that do not fit JAX's, in those arrays of the data that the functions use."""
    leaves = jax.tree.leaves_with_path(problem.data)
    used = {id(atom) for equation in program.eqns for atom in equation.invars}
    for (path, leaf), variable in zip(leaves, program.jaxpr.invars, strict=False):
        if id(variable) in used and _is_cut(leaf):
            yield _overflow(f"data{jax.tree_util.keystr(path)}", leaf)


def _unresolved_bounds(problem: Problem) -> Iterator[str]:
    layout, (lower, upper) = problem.space.layout, np.asarray(problem.space.bounds)
    step = np.spacing(np.maximum(abs(lower), abs(upper)).astype(np.float32))
    coarse = np.where(layout.columns_of(*DISCRETE), step > 2, upper - lower < _FEWEST_VALUES * step)
    for column in np.flatnonzero(coarse & (upper > lower))[:1]:
        count = int((upper[column] - lower[column]) / step[column]) + 1
        yield (
            f"float32 can resolve only about {count:,} values of {layout.column_names[column]} "
            f"between its bounds. Search its offset from the lower bound, {_REMEDY}"
        )


def _cut_constants(program: Any, reach: Reach) -> Iterator[str]:
    if large := [array for array in reach.arrays if _is_cut(array)]:
        # By the time of tracing they are cut, so they are known by what they have become.
        traced = [np.asarray(c) for c in fingerprint.constants(program) if not checks.is_key(c)]
        for array in large:
            wrapped = array.astype(np.int32)
            cut = wrapped[(wrapped != array) & (abs(wrapped) > _FEWEST_VALUES)]
            if any(each.dtype == np.int32 and np.isin(each, cut).any() for each in traced):
                yield _overflow("An array that the function reads", array)


def _is_cut(array: Any) -> bool:
    if not isinstance(array, np.ndarray) or array.dtype.kind not in "iu":
        return False
    return bool((array.astype(jax.dtypes.canonicalize_dtype(array.dtype)) != array).any())


def _overflow(what: str, array: np.ndarray) -> str:
    return (
        f"{what} holds {abs(array).max():,}, which overflows JAX's int32 and wraps around. Give "
        f"it as floats, {_REMEDY}"
    )


def _frozen_randomness(problem: Problem, program: Any) -> Iterator[str]:
    if fingerprint.digest(problem._trace().program) != fingerprint.digest(program):
        yield (
            "The function draws random numbers outside JAX. They are drawn once, when it is "
            "traced, and every evaluation then gets the same ones. Pass noisy=True and draw from "
            "the key, or use a BlackBox."
        )
