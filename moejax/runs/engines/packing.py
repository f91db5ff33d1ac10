"""A tree of arrays for each run of a chunk, in one table of floats and one of integers.

A call from Python costs about a microsecond for each array that it takes or returns. With a state's
leaves apart, that is more than a generation.
"""

import functools
import math
from typing import Any, Self

import jax
import jax.numpy as jnp
import numpy as np
from jax import lax

from moejax.core import checks
from moejax.core.pytree import Pytree, static
from moejax.kernels.compiler import cpu_barrier


class Packed(Pytree):
    """Row i of each table holds run i's leaves of that type, flat and in order."""

    tables: dict[str, Any]  # by the name of their dtype
    structure: Any = static()
    forms: tuple[tuple[tuple[int, ...], Any], ...] = static()  # of one run's leaves

    @classmethod
    def of(cls, tree: Any, numpy: Any = np) -> Self:
        """Pack a tree whose leaves have a leading axis over the runs."""
        leaves, structure = jax.tree.flatten(tree)
        groups: dict[str, list[Any]] = {}
        for leaf in leaves:
            if leaf.size:
                groups.setdefault(_table(leaf.dtype), []).append(leaf.reshape(len(leaf), -1))
        tables = {
            name: jnp.concatenate(parts, axis=1)
            if checks.is_key(parts[0])
            else numpy.concatenate([part.astype(name) for part in parts], axis=1)
            for name, parts in groups.items()
        }
        return cls(tables, structure, tuple((leaf.shape[1:], leaf.dtype) for leaf in leaves))

    def on_host(self, count: int) -> Any:
        """A copy of the first `count` runs' tree."""
        tables = {name: np.array(np.asarray(table)[:count]) for name, table in self.tables.items()}
        return self._tree(tables, (count,), np)

    def row(self, number: jax.Array) -> Self:
        """One run's row of each table."""

        def row_of(table: jax.Array) -> jax.Array:
            taken = lax.dynamic_index_in_dim(table, number, allow_negative_indices=False)
            # Fused into its consumers, the choice of a row would keep them from being vectorised.
            return taken if checks.is_key(table) else cpu_barrier(taken)

        return jax.tree.map(row_of, self)

    @property
    def tree(self) -> Any:
        """The tree of the first run."""
        return self._tree({name: table[0] for name, table in self.tables.items()}, (), jnp)

    def holding(self, tree: Any) -> Self:
        """A row like this one, with these leaves."""
        leaves = zip(self.structure.flatten_up_to(tree), self.forms, strict=True)
        new = self.of([jnp.asarray(leaf, dtype)[None] for leaf, (_, dtype) in leaves], jnp)
        return self.replace(tables=new.tables)

    def with_row(self, number: jax.Array, row: Self) -> Self:
        def put(table: jax.Array, new: jax.Array) -> jax.Array:
            return lax.dynamic_update_slice_in_dim(
                table, cpu_barrier(new), number, 0, allow_negative_indices=False
            )

        return jax.tree.map(put, self, row)

    def _tree(self, tables: dict[str, Any], leading: tuple[int, ...], numpy: Any) -> Any:
        used, leaves = dict.fromkeys(tables, 0), []
        for shape, dtype in self.forms:
            name, size = _table(dtype), math.prod(shape)
            if not size:
                leaves.append(numpy.zeros(leading + shape, dtype))
                continue
            leaf = tables[name][..., used[name] : used[name] + size].reshape(leading + shape)
            leaves.append(leaf if leaf.dtype == dtype else leaf.astype(dtype))
            used[name] += size
        return self.structure.unflatten(leaves)


@functools.cache
def _table(dtype: Any) -> str:
    """Flags and random words fit the table of integers, and come back unchanged."""
    return "int32" if dtype in (bool, np.uint32) else str(dtype)
