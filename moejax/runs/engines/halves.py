"""The programs of the split engine. Each takes the rows of a chunk one after another.

Only `evaluate` holds the objective, so the others serve every problem of one shape. A lone run is a
chunk with one row in use, and goes through the very same code as a run among others.
"""

import dataclasses
import functools
import itertools
from collections.abc import Callable
from typing import Any

import jax
import jax.numpy as jnp
from jax import lax

from moejax.core.evaluation import Evaluation
from moejax.core.functions import Functions
from moejax.core.layout import Block, Layout
from moejax.core.objectives import Description
from moejax.core.problem import Problem
from moejax.kernels.compiler import cpu_barrier, keep_kernels_apart
from moejax.runs import transitions
from moejax.runs.engines.base import merged
from moejax.runs.engines.packing import Packed
from moejax.runs.job import Job
from moejax.runs.plan import Controls
from moejax.runs.transitions import Run

Orders = jax.Array
"""Whether to tell, whether to ask, how many rows are in use, and then their numbers, padded."""


def start(orders: Orders, shared: Job, own: Packed) -> tuple[Packed, ...]:
    """The first points with their requests, and the runs that wait for their values."""

    def one(own: Packed) -> tuple[Packed, ...]:
        job, controls = _settings(shared, own)
        return tuple(map(_as_row, _with_request(job, controls, *transitions.start(job, controls))))

    return _each(orders, one, (own,))


def evaluate(
    orders: Orders, shared: Job, own: Packed, asked: Packed, values: Packed
) -> tuple[Packed, ...]:
    def one(own: Packed, asked: Packed) -> tuple[Packed]:
        found, jacobian = transitions.evaluate(_settings(shared, own)[0], *asked.tree)
        # Flattened as they are computed, they would not be vectorised.
        return (values.holding(jax.tree.map(cpu_barrier, (found.f, found.g, found.aux, jacobian))),)

    return _each(orders, one, (own, asked), into=(values,))


def begin(orders: Orders, shared: Job, *tables: Packed) -> tuple[Packed, ...]:
    """The first `tell`, where it changes the form of the runs. The tables are those of `turn`."""
    return _each(orders, lambda *rows: (_as_row(_tell(shared, *rows)),), tables)


def turn(
    halves: str,
    orders: Orders,
    shared: Job,
    own: Packed,
    values: Packed,
    asked: Packed,
    run: Packed,
) -> tuple[Packed, ...]:
    """Tell the runs the values of their points, then ask for the next points.

    `halves` names what is compiled in, and the orders can leave out either half. So one program
    also makes the first `ask` and the last `tell`, and where a loop stops changes no bit.
    """

    def one(own: Packed, values: Packed, asked: Packed, run: Packed) -> tuple[Packed, Packed]:
        def tell(run: Packed) -> Packed:
            return run.holding(_tell(shared, own, values, asked, run))

        def ask(run: Packed) -> tuple[Packed, Packed]:
            settings = _settings(shared, own)
            points, waiting = _with_request(*settings, *transitions.ask(*settings, run.tree))
            return asked.holding(points), run.holding(waiting)

        if "tell" in halves:
            run = lax.cond(orders[0] > 0, tell, lambda run: run, run)
        if "ask" in halves:
            return lax.cond(orders[1] > 0, ask, lambda run: (asked, run), run)
        return asked, run

    return _each(orders, one, (own, values, asked, run), into=(asked, run))


def outline(problem: Problem, keep_names: bool) -> Problem:
    """A problem's shape, bounds and signs, without its functions and its data."""
    layout = problem.space.layout if keep_names else _nameless(problem.space.layout)
    objectives = tuple(f"f{number}" for number in range(problem.n_obj))
    bare = object.__new__(Problem)
    bare._set(**{field.name: getattr(problem, field.name) for field in dataclasses.fields(Problem)})
    bare._set(space=problem.space.replace(layout=layout), data=None, version=None)
    bare._set(functions=Functions(aux_form=problem.functions.aux_form))
    bare._set(description=Description("", layout, objectives, problem.maximize))
    return bare


def _nameless(layout: Layout) -> Layout:
    blocks: list[Block] = []
    for kind, alike in itertools.groupby(layout.blocks, lambda block: block.kind):
        sizes = [block.size for block in alike]
        for size in sizes if kind in ("permutation", "simplex") else [sum(sizes)]:
            blocks.append(Block(f"x{len(blocks)}", kind, (size,)))
    names = tuple(block.name for block in blocks)
    return Layout(tuple(blocks), jax.tree.structure(names), names)


def _settings(shared: Job, own: Packed) -> tuple[Job, Controls]:
    job, controls = own.tree
    return merged(shared, job), controls


def _tell(shared: Job, own: Packed, values: Packed, asked: Packed, run: Packed) -> Run:
    *found, jacobian = values.tree
    told = Evaluation(asked.tree[0], *found)
    return transitions.tell(*_settings(shared, own), run.tree, told, jacobian)


def _with_request(job: Job, controls: Controls, run: Run, x: jax.Array) -> tuple[Any, Run]:
    return (x, transitions.request(job, run, controls)), run


def _as_row(tree: Any) -> Packed:
    return Packed.of(jax.tree.map(lambda leaf: jnp.asarray(leaf)[None], tree), jnp)


def _each(
    orders: Orders,
    function: Callable[..., tuple[Packed, ...]],
    arguments: tuple[Packed, ...],
    into: tuple[Packed, ...] | None = None,
) -> tuple[Packed, ...]:
    """`function` of each row in use, in new tables or in place of those of `into`."""

    # Traced once, for its result's form and in the loop. It takes bare tables, because JAX's caches
    # would keep a `Packed`'s structure, and with it the user's functions.
    @functools.partial(jax.jit, inline=True)
    def of_rows(*rows: dict[str, jax.Array]) -> tuple[Packed, ...]:
        return function(
            *(each.replace(tables=row) for each, row in zip(arguments, rows, strict=True))
        )

    if into is None:
        rows = jax.eval_shape(lambda: of_rows(*(each.row(orders[3]).tables for each in arguments)))
        into = jax.tree.map(lambda row: jnp.zeros((len(orders) - 3, row.size), row.dtype), rows)
    # An argument that is written to is read from the loop's own copy, or XLA would keep both.
    places = {id(target): place for place, target in enumerate(into)}

    def visit(place: jax.Array, written: tuple[Packed, ...]) -> tuple[Packed, ...]:
        number = keep_kernels_apart(orders[place])
        now = (written[places[id(each)]] if id(each) in places else each for each in arguments)
        rows = of_rows(*(each.row(number).tables for each in now))
        return tuple(old.with_row(number, new) for old, new in zip(written, rows, strict=True))

    return lax.fori_loop(jnp.int32(3), orders[2] + 3, visit, into)
