"""Finding the `hazards` that a traced problem really meets.

Most programs are cleared by reading them. Only one with a suspect equation is compiled and run on
a few points, as it is and with those equations spoiled.
"""

import functools
from collections.abc import Iterator, Sequence
from typing import Any

import jax
import numpy as np
from jax.extend.core import Literal, jaxpr_as_fun

from moejax.core.fingerprint import inner_programs
from moejax.core.layout import DISCRETE
from moejax.core.problem import Problem
from moejax.core.space import Space
from moejax.diagnostics import ranges
from moejax.diagnostics.hazards import Hazard, hazards_for
from moejax.diagnostics.ranges import Range

_POINTS = 128
_MOST_FLOATS = 2**20  # in all the points
_CALLS = ("jit", "pjit", "closed_call", "custom_jvp_call", "custom_vjp_call", "checkpoint")

Suspects = dict[int, list[Hazard]]
"""By the `id` of an equation."""


def faults(problem: Problem, program: Any, trees: Sequence[Any]) -> Iterator[str]:
    """A message for each hazard that changes f or g in the problem's traced `program`."""
    inputs, space = jax.tree.leaves((problem.data, problem.tolerance)), problem.space
    hazards, suspects = hazards_for(trees), Suspects()
    bounds = np.asarray(space.bounds)
    given = [*map(ranges.of_values, inputs), ranges.of_values(bounds)]
    _read(program, given, hazards, suspects, bounds)
    hazards = [each for each in hazards if any(each in found for found in suspects.values())]
    if not hazards:
        return
    programs = [program, *(_spoiled(program, hazard, suspects) for hazard in hazards)]

    def outcomes(inputs: Any, x: jax.Array) -> Any:
        if problem.functions.repair is not None:
            x = jaxpr_as_fun(program)(*inputs, x)[2].clip(space.lower, space.upper)
        return x, [jaxpr_as_fun(each)(*inputs, x)[:2] for each in programs]

    probe = jax.jit(lambda inputs, x: problem.map_rows(functools.partial(outcomes, inputs), x))
    x, ((f, g), *others) = jax.device_get(probe(inputs, points(space)))
    named = np.zeros(len(x), bool)
    for hazard, (other_f, other_g) in zip(hazards, others, strict=True):
        # What a function gives where the constraints forbid is of no account.
        feasible = (g <= 0).all(axis=1) | (other_g <= 0).all(axis=1)
        differs = _differ(f, other_f) | _differ(g, other_g)
        differs &= feasible if feasible.any() else True
        for row in np.flatnonzero(differs & ~named)[:1]:
            with np.printoptions(threshold=8, linewidth=1000, legacy="1.25"):
                yield f"{hazard.message} It happens at {space.layout.decode(x[row])}."
        named |= differs


def points(space: Space) -> np.ndarray:
    """Legal points: the lowest and the highest, other corners, and uniform ones."""
    count = int(np.clip(_MOST_FLOATS // space.n_var, 4, _POINTS))
    generator, (lower, upper) = np.random.default_rng(0), np.asarray(space.bounds)
    shares = generator.random((count, space.n_var))
    shares[: count // 4] = shares[: count // 4].round()
    shares[:2] = [[0], [1]]
    x = lower + shares * (upper - lower)
    if space.start is not None:
        centre, scale = np.asarray(space.start)
        x = np.where(space.unbounded, centre + scale * (2 * shares - 1), x)
    x = np.where(space.layout.columns_of(*DISCRETE), x.round(), x)
    for block, span in space.layout.spans():
        if block.kind == "permutation":
            x[:, span] = generator.random((count, block.size)).argsort(axis=1)
        if block.kind == "simplex":
            x[:, span] += x[:, span].sum(axis=1, keepdims=True) == 0
            x[:, span] /= x[:, span].sum(axis=1, keepdims=True)
    return x


def _read(
    program: Any, given: Sequence[Range], hazards: list[Hazard], found: Suspects, box: Any = None
) -> list[Range]:
    """Note the suspects, and return the ranges of the results. `box` bounds the last input."""
    jaxpr = getattr(program, "jaxpr", program)
    known = dict(zip(jaxpr.invars, given, strict=False))
    known.update(
        zip(jaxpr.constvars, map(ranges.of_values, getattr(program, "consts", ())), strict=False)
    )

    def range_of(atom: Any) -> Range:
        return (
            ranges.of_values(atom.val) if isinstance(atom, Literal) else known.get(atom, ranges.ANY)
        )

    for equation in jaxpr.eqns:
        name, inputs = equation.primitive.name, list(map(range_of, equation.invars))
        if name == "while" or not equation.outvars:  # a spoiled loop might never end
            continue
        if inner := inner_programs(equation):
            results = [_read(p, inputs if name in _CALLS else (), hazards, found) for p in inner]
            known.update(zip(equation.outvars, results[0] if name in _CALLS else (), strict=False))
        found.setdefault(id(equation), []).extend(
            h for h in hazards if h.suspects(equation, inputs)
        )
        if box is not None and name == "slice" and equation.invars[0] is jaxpr.invars[-1]:
            (start,), (stop,) = equation.params["start_indices"], equation.params["limit_indices"]
            known[equation.outvars[0]] = ranges.of_values(box[:, start:stop])
        elif not inner:
            known[equation.outvars[0]] = ranges.of_result(equation, inputs)
    return list(map(range_of, jaxpr.outvars))


def _spoiled(program: Any, hazard: Hazard, suspects: Suspects) -> Any:
    """The program with a call of `hazard.spoiled` in place of each suspect, at any depth."""
    if type(program) is tuple:
        return tuple(_spoiled(each, hazard, suspects) for each in program)
    if not hasattr(program, "eqns"):
        return program
    if getattr(program, "jaxpr", program) is not program:
        return program.replace(jaxpr=_spoiled(program.jaxpr, hazard, suspects))

    def replaced(equation: Any) -> Any:
        if hazard not in suspects.get(id(equation), ()):
            settings = {k: _spoiled(v, hazard, suspects) for k, v in equation.params.items()}
            return equation.replace(params=settings)
        forms = [jax.ShapeDtypeStruct(atom.aval.shape, atom.aval.dtype) for atom in equation.invars]
        (call,) = jax.make_jaxpr(jax.jit(functools.partial(hazard.spoiled, equation)))(*forms).eqns
        return call.replace(invars=equation.invars, outvars=equation.outvars)

    return program.replace(eqns=list(map(replaced, program.eqns)))


def _differ(values: np.ndarray, others: np.ndarray) -> np.ndarray:
    """Beyond rounding, which can differ between two copies of one computation."""
    scale = np.abs(values).max(axis=0, where=np.isfinite(values), initial=0)
    with np.errstate(all="ignore"):
        return (abs(values - others) > 1e-4 * abs(values) + 1e-6 * scale).any(axis=1)
