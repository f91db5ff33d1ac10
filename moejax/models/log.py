"""What models learn from: the latest evaluations, failures included, and the points under way."""

import jax
import jax.numpy as jnp

from moejax.core.population import Population, rows
from moejax.core.problem import Problem
from moejax.core.space import Space
from moejax.core.state import Memory
from moejax.kernels import order
from moejax.kernels.ranges import near_extent


def empty_log(problem: Problem, size: int) -> Memory:
    """Slots, newest first. `values` holds f and then g, and a failure has none that is `known`."""
    outputs = problem.n_obj + problem.n_constraints
    return {
        "x": jnp.zeros((size, problem.n_var)),
        "values": jnp.zeros((size, outputs)),
        "known": jnp.zeros((size, outputs), bool),
        "used": jnp.zeros(size, bool),
    }


def nothing_under_way(problem: Problem, size: int) -> Memory:
    """Slots for points that were asked for and not yet told."""
    return {"x": jnp.zeros((size, problem.n_var)), "used": jnp.zeros(size, bool)}


def with_evaluations(log: Memory, members: Population, asked: jax.Array) -> Memory:
    """Add the members. An empty slot is a failure if it was `asked` for, and is no repeat."""
    values = jnp.concatenate([members.f, members.g], axis=1)
    has_f = members.valid if members.skipped is None else members.valid & ~members.skipped
    is_objective = jnp.arange(values.shape[1]) < members.f.shape[1]
    known = jnp.where(is_objective[None], has_f[:, None], members.valid[:, None])
    is_new = ~matches(newest(log, 128), members.x).any(axis=0)
    used = members.valid | (asked & is_new)
    log = prepend(log, {"x": members.x, "values": values, "known": known, "used": used})
    return log | {"known": log["known"] & log["used"][:, None]}


def without_penalties(log: Memory, n_obj: int) -> Memory:
    """A far value of an objective, such as 1e10, stands for no result, and counts as a failure."""
    f, has_f = log["values"][:, :n_obj], log["known"][:, 0]
    is_far = has_f & (f > near_extent(f, has_f)[1][None]).any(axis=1)
    return log | {"known": log["known"] & ~is_far[:, None]}


def matches(table: Memory, x: jax.Array) -> jax.Array:
    """Which used slots (slots, count) hold which of the points x."""
    return (table["x"].T[:, :, None] == x.T[:, None]).all(axis=0) & table["used"][:, None]


def prepend(table: Memory, new: Memory) -> Memory:
    """The used rows of `new` and then those of `table`, in as many slots as it has."""
    both = jax.tree.map(lambda *parts: jnp.concatenate(parts), new, table)
    index, used = order.marked(both["used"], len(table["used"]))
    return jax.tree.map(lambda column: rows(column, index), both) | {"used": used}


def newest(log: Memory, count: int) -> Memory:
    return jax.tree.map(lambda column: column[:count], log)


def widths(space: Space) -> jax.Array:
    """The length (n_var,) that counts as 1 in each variable."""
    return jnp.where(space.scale > 0, space.scale, 1)


def offsets(space: Space, x: jax.Array, origin: jax.Array) -> jax.Array:
    """x − origin along a first axis of variables, in `widths`. Any two categories are 1 apart."""
    along = (-1,) + (1,) * (x.ndim - 1)
    difference = (x - origin) / widths(space).reshape(along)
    unordered = space.layout.columns_of("categorical")
    if not unordered.any():
        return difference
    return jnp.where(unordered.reshape(along), difference != 0, difference)


def squared_offsets(space: Space, first: jax.Array, second: jax.Array) -> jax.Array:
    """A table (n_var, first, second) for two sets of points."""
    return offsets(space, first.T[:, :, None], second.T[:, None, :]) ** 2


def total(squares: jax.Array) -> jax.Array:
    """The squared distances of such a table. As a product, the sum is several times quicker."""
    return jnp.tensordot(jnp.ones(len(squares)), squares, 1, precision="highest")
