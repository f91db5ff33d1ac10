"""Mapping a function of one point over many, in chunks that fit a device's memory."""

import math
from collections.abc import Callable
from typing import Any

import jax
import jax.numpy as jnp
from jax import lax
from jax.sharding import Mesh

from moejax.core import devices, fingerprint, machine


def map_rows_on(mesh: Mesh, function: Callable[..., Any], rows: Any, size: int | None) -> Any:
    """`map_rows`, with an equal share of the rows on each device."""
    count = len(jax.tree.leaves(rows)[0])
    rows = _padded(rows, count + -count % mesh.size)
    found = devices.divided(mesh, lambda share: map_rows(function, share, size, True), rows)
    return _take(found, slice(count))


def map_rows(
    function: Callable[..., Any], rows: tuple[Any, ...], size: int | None, may_repeat: bool
) -> Any:
    """`vmap(function)(*rows)`, for at most `size` rows at a time, or else for as many as fit.

    If it `may_repeat` rows, they fill up the last chunk, so that the function is compiled once.
    """
    count = len(jax.tree.leaves(rows)[0])
    # Under jit, one trace serves both to weigh the function and to call it.
    at_once = jax.vmap(function) if size else jax.jit(jax.vmap(function), inline=True)
    size = size or _fitting(at_once, rows, count)
    if count <= size:
        return at_once(*rows)
    if may_repeat:
        size = math.ceil(count / math.ceil(count / size))
        padded = _padded(rows, count + -count % size)
        return _take(_in_turn(function, padded, size), slice(count))
    whole = count - count % size
    found = _in_turn(function, _take(rows, slice(whole)), size)
    rest = [at_once(*_take(rows, slice(whole, None)))] if whole < count else []
    return jax.tree.map(lambda *parts: jnp.concatenate(parts), found, *rest)


def first_rows(function: Callable[..., Any], rows: tuple[Any, ...], count: Any, size: int) -> Any:
    """`function(*rows)` for the first `count` rows, `size` at a time. Later rows get zeros."""
    total = len(rows[0])
    size = min(size, total)

    def part(number: Any) -> Any:
        return jax.tree.map(lambda a: lax.dynamic_slice_in_dim(a, number * size, size), rows)

    traced = jax.jit(function, inline=True)  # once, for its shapes and in the loop

    def visit(number: jax.Array, found: Any) -> Any:
        return jax.tree.map(
            lambda old, new: lax.dynamic_update_slice_in_dim(old, new, number * size, 0),
            found,
            traced(*part(number)),
        )

    shapes = jax.eval_shape(lambda: traced(*part(0)))
    zeros = jax.tree.map(lambda a: jnp.zeros((total, *a.shape[1:]), a.dtype), shapes)
    return lax.fori_loop(0, -(-count // size), visit, zeros)


def _in_turn(function: Callable[..., Any], rows: Any, size: int) -> Any:
    """Not `lax.map` with its `batch_size`, which fails on an empty array, as g often is."""
    count = len(jax.tree.leaves(rows)[0])
    chunks = jax.tree.map(lambda leaf: leaf.reshape(count // size, size, *leaf.shape[1:]), rows)
    # Without the checkpoint, a gradient of the whole would keep every chunk's intermediate arrays.
    one = jax.checkpoint(lambda chunk: jax.vmap(function)(*chunk), prevent_cse=False)
    return jax.tree.map(lambda leaf: leaf.reshape(count, *leaf.shape[2:]), lax.map(one, chunks))


def _take(rows: Any, part: slice) -> Any:
    return jax.tree.map(lambda leaf: leaf[part], rows)


def _padded(rows: Any, count: int) -> Any:
    return jax.tree.map(
        lambda leaf: jnp.concatenate([leaf, jnp.repeat(leaf[-1:], count - len(leaf), axis=0)]), rows
    )


def _fitting(at_once: Any, rows: tuple[Any, ...], count: int) -> int:
    """How many rows fit, if every array that the function makes were held to the end."""
    room, needed = machine.chunk_memory(), _bytes_made(at_once.trace(*rows).jaxpr)
    if needed <= room or count < 2:
        return count
    # What is made of the data alone does not grow with the rows.
    for_one = _bytes_made(at_once.trace(*_take(rows, slice(1))).jaxpr)
    return max(1, room * (count - 1) // max(needed - for_one, 1))


def _bytes_made(program: Any) -> int:
    made = (result.aval for each in fingerprint.equations(program) for result in each.outvars)
    return sum(array.size * array.dtype.itemsize for array in made if hasattr(array, "dtype"))
