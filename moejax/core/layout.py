"""How the columns of `x` map to the user's named, typed variables."""

import dataclasses
import functools
import itertools
import math
from collections.abc import Hashable, Iterator, Mapping
from typing import Any, Literal

import jax
import jax.numpy as jnp
import numpy as np

from moejax.core import checks, precision
from moejax.core.labels import as_dict, is_pandas, with_key_order
from moejax.core.weights import Constant

Kind = Literal[
    "real", "log", "simplex", "unbounded", "integer", "binary", "categorical", "permutation"
]
CONTINUOUS: tuple[Kind, ...] = ("real", "log", "simplex", "unbounded")
DISCRETE: tuple[Kind, ...] = ("integer", "binary", "categorical", "permutation")


@dataclasses.dataclass(frozen=True)
class Block:
    """One variable, which fills as many consecutive columns as it has entries."""

    name: str
    kind: Kind
    shape: tuple[int, ...]
    choices: tuple[Any, ...] = ()  # of a category, or of an integer that stands for an Ordinal
    # The declared bounds of a logarithmic variable, which the power of their logarithm can miss.
    limits: tuple[tuple[float, ...], ...] = ()

    @property
    def size(self) -> int:
        return math.prod(self.shape)

    @property
    def column_names(self) -> list[str]:
        if not self.shape:
            return [self.name]
        if self.name == "x" and len(self.shape) == 1:
            return [f"x{index + 1}" for index in range(self.size)]
        axes = ([f"[{index}]" for index in range(size)] for size in self.shape)
        return list(map("".join, itertools.product([self.name], *axes)))


@dataclasses.dataclass(frozen=True)
class Layout:
    """The variables in column order. It is static under jit.

    `structure` is the tree that the user's function gets, with the blocks' names as leaves. A
    plain vector may carry `names` for its columns. `constants` are the leaves that have no block.
    """

    blocks: tuple[Block, ...]
    structure: Any
    leaf_names: tuple[str, ...]
    names: tuple[str, ...] | None = None
    key_order: Hashable = dataclasses.field(default=None, compare=False)  # of nested dicts
    constants: tuple[tuple[str, Constant], ...] = ()

    @property
    def n_var(self) -> int:
        return sum(block.size for block in self.blocks)

    @property
    def column_names(self) -> list[str]:
        return list(self.names or self._own_column_names)

    @functools.cached_property
    def _own_column_names(self) -> list[str]:
        return [name for block in self.blocks for name in block.column_names]

    def has(self, *kinds: Kind) -> bool:
        return any(block.kind in kinds for block in self.blocks)

    @property
    def has_discrete(self) -> bool:
        return self.has(*DISCRETE)

    @property
    def is_vector(self) -> bool:
        """Whether the variables are one array of real numbers."""
        return jax.tree_util.treedef_is_leaf(self.structure) and self.has("real", "simplex")

    @property
    def is_named(self) -> bool:
        """Whether the user chose the names, so that they mean more than positions."""
        return self.names is not None or not all(
            name == "x" or name.startswith("x.") for name in self.leaf_names
        )

    @property
    def as_written(self) -> list[str]:
        """The blocks' names in the order in which the user wrote them. JAX sorts nested dicts."""

        def leaves(tree: Any) -> list[str]:
            if type(tree) not in (dict, list, tuple):
                return jax.tree.leaves(tree)
            items = tree.values() if type(tree) is dict else tree
            return [leaf for item in items for leaf in leaves(item)]

        tree = with_key_order(self.structure.unflatten(self.leaf_names), self.key_order)
        constants = dict(self.constants)
        return [name for name in leaves(tree) if name not in constants]

    def without_limits(self) -> "Layout":
        blocks = tuple(dataclasses.replace(block, limits=()) for block in self.blocks)
        return dataclasses.replace(self, blocks=blocks)

    def spans(self) -> Iterator[tuple[Block, slice]]:
        """Each block with its columns."""
        start = 0
        for block in self.blocks:
            yield block, slice(start, start + block.size)
            start += block.size

    def spans_of(self, kind: Kind) -> list[slice]:
        """The columns of each variable of this kind."""
        return [span for block, span in self.spans() if block.kind == kind]

    def columns_of(self, *kinds: Kind) -> np.ndarray:
        """A mask (n_var,) of the columns of these kinds."""
        return np.repeat([b.kind in kinds for b in self.blocks], [b.size for b in self.blocks])

    def decode(self, x: Any, *, labels: bool = True) -> Any:
        """Turn x (..., n_var) into the user's tree.

        Without `labels` it is what a traced function gets: categories are indices, and a plain
        vector stays one although its columns have names.
        """
        if labels and self.names and self.is_vector:
            return {name: x[..., column] for column, name in enumerate(self.names)}
        values = self._decode_blocks(x, labels)
        values |= {name: constant.value for name, constant in self.constants}
        tree = self.structure.unflatten([values[name] for name in self.leaf_names])
        # JAX sorts a dict's keys; users expect the order that they declared.
        if self.key_order is None and type(tree) is dict and tree.keys() == values.keys():
            return values
        return with_key_order(tree, self.key_order)

    def decode_columns(self, x: Any) -> dict[str, np.ndarray]:
        """Turn x (points, n_var) into one named, typed column for each entry."""
        values = self._decode_blocks(np.asarray(x), labels=True)
        columns = [c for b in self.blocks for c in values[b.name].reshape(len(x), b.size).T]
        return dict(zip(self.column_names, columns, strict=True))

    def encode(self, tree: Any, *, labels: bool = True) -> Any:
        """Turn the user's tree, with any leading axes, into x (..., n_var)."""
        columns = as_dict(tree)
        if columns and len(columns) >= self.n_var and columns.keys() >= set(self.column_names):
            if is_pandas(tree) or columns.keys() == set(self.column_names):
                return self.encode_columns(columns, labels=labels)
        elif columns is not None and is_pandas(tree) and self.is_named:
            missing = [name for name in self.column_names if name not in columns]
            raise ValueError(
                f"The labels {list(columns)[:8]} lack the variable {missing[0]!r}. Label each "
                "variable, or pass .to_numpy() if the order is that of problem.variable_names."
            )
        try:
            values = dict(zip(self.leaf_names, self.structure.flatten_up_to(tree), strict=True))
        except (TypeError, ValueError) as error:
            raise ValueError(
                f"Expected a value for each of the variables {list(self.leaf_names)}: {error}"
            ) from None
        traced = checks.holds_tracer(tree)
        numpy: Any = jnp if traced else np
        parts = []
        for block in self.blocks:
            part = encode_block(block, values[block.name], labels and not traced, numpy)
            leading = part.shape[: part.ndim - len(block.shape)]
            if part.shape != leading + block.shape:
                raise ValueError(
                    f"Variable {block.name!r} has shape {block.shape}, not {part.shape}."
                )
            parts.append(part.reshape(*leading, block.size))
        return numpy.concatenate(parts, axis=-1)

    def is_labelled(self, tree: Any) -> bool:
        """Whether `tree` has labels, or else the form of the variables and not that of x."""
        if as_dict(tree) is not None:
            return True
        is_flat = len(self.blocks) in (1, self.n_var) and self.structure.num_nodes <= self.n_var + 1
        if jax.tree_util.treedef_is_leaf(self.structure) or (
            is_flat and isinstance(tree, list | tuple)
        ):
            return False
        try:
            values = dict(zip(self.leaf_names, self.structure.flatten_up_to(tree), strict=True))
            shapes = [(np.shape(values[block.name]), block.shape) for block in self.blocks]
        except (TypeError, ValueError):
            return False
        leading = shapes[0][0][: len(shapes[0][0]) - len(shapes[0][1])]
        return all(found == leading + own for found, own in shapes)

    def encode_columns(self, columns: Mapping[str, Any], *, labels: bool = True) -> Any:
        """Turn a value or a column for each of `column_names` into x (..., n_var)."""
        traced = checks.holds_tracer(list(columns.values()))
        numpy: Any = jnp if traced else np
        owners = [block for block in self.blocks for _ in range(block.size)]
        parts = [
            encode_block(block, columns[name], labels and not traced, numpy)
            for block, name in zip(owners, self.column_names, strict=True)
        ]
        return numpy.stack(parts, axis=-1)

    def _decode_blocks(self, x: Any, labels: bool) -> dict[str, Any]:
        return {
            block.name: _decode_block(
                block, x[..., span].reshape(x.shape[:-1] + block.shape), labels
            )
            for block, span in self.spans()
        }

    def to_json(self) -> dict[str, Any]:
        """Plain values. A tree of the user's own classes becomes a dict keyed by path."""
        constants = dict(self.constants)
        leaves = [None if name in constants else name for name in self.leaf_names]
        try:
            tree = _describe_tree(self.structure.unflatten(leaves))
        except TypeError:
            tree = _describe_tree({name: name for name in leaves if name})
        blocks = [dataclasses.asdict(block) for block in self.blocks]
        blocks = [{k: v for k, v in block.items() if v or k != "limits"} for block in blocks]
        return {"blocks": blocks, "tree": tree, "names": self.names}

    @staticmethod
    def from_json(stored: dict[str, Any]) -> "Layout":
        blocks = tuple(
            Block(
                block["name"],
                block["kind"],
                tuple(block["shape"]),
                tuple(block["choices"]),
                tuple(map(tuple, block.get("limits", ()))),
            )
            for block in stored["blocks"]
        )
        leaf_names, structure = jax.tree.flatten(_rebuild_tree(stored["tree"]))
        names = tuple(stored["names"]) if stored["names"] else None
        return Layout(blocks, structure, tuple(leaf_names), names)


def plain(variables: Any) -> Any:
    """Python numbers for single values, so that a point reads as one would write it."""
    if type(variables) is dict:
        return {name: plain(value) for name, value in variables.items()}
    single = isinstance(variables, np.ndarray | np.generic) and variables.ndim == 0
    return variables.item() if single else variables


def _decode_block(block: Block, part: Any, labels: bool) -> Any:
    if block.kind in ("real", "simplex", "unbounded"):
        return part
    if block.kind == "log":
        value = 10.0**part
        if not block.limits:
            return value
        limits = np.array(block.limits)
        limits = precision.inward(limits) if value.dtype == np.float32 else limits
        lower, upper = limits.reshape((2,) + (1,) * (value.ndim - len(block.shape)) + block.shape)
        return value.clip(lower, upper)
    if block.kind == "binary":
        return part > 0.5
    whole = part.round().astype(int)
    if block.kind == "categorical" and labels and not checks.is_traced(part):
        return np.array(block.choices, dtype=object)[np.asarray(whole)]
    if block.kind == "integer" and block.choices:
        values = np.array(block.choices)
        if not checks.is_traced(part):
            return values[np.asarray(whole)]
        fits = abs(values).max() <= jnp.iinfo(whole.dtype).max
        return jnp.take(values if fits else values.astype(float), whole, mode="clip")
    return whole


def encode_block(block: Block, value: Any, labels: bool, numpy: Any) -> Any:
    if block.kind == "categorical" and labels:
        index_of = np.vectorize(functools.partial(_choice_index, block), otypes=[float])
        return index_of(np.asarray(value, dtype=object))
    part = numpy.asarray(value, dtype=float)
    if block.kind == "integer" and block.choices:
        return _places(block, part, labels, numpy)
    if block.kind != "log":
        return part
    with np.errstate(all="ignore"):  # a value that is not positive fails the bounds check later
        return numpy.log10(part)


def _places(block: Block, numbers: Any, checked: bool, numpy: Any) -> Any:
    """The place of the nearest of an Ordinal's values. float32 may have rounded the numbers."""
    values = numpy.asarray(block.choices, dtype=float)
    places = abs(numbers[..., None] - values.reshape((1,) * numbers.ndim + (-1,))).argmin(axis=-1)
    for number in numbers[~np.isclose(numbers, values[places], 1e-6, 0)][:1] if checked else ():
        raise ValueError(
            f"Variable {block.name!r} is one of {list(block.choices)}, not {number:g}."
        )
    return places.astype(float)


def _choice_index(block: Block, value: Any) -> int:
    if value not in block.choices:
        raise ValueError(f"Variable {block.name!r} is one of {list(block.choices)}, not {value!r}.")
    return block.choices.index(value)


def _describe_tree(tree: Any) -> Any:
    if type(tree) is dict:
        return {"dict": [[key, _describe_tree(value)] for key, value in tree.items()]}
    if type(tree) in (list, tuple):
        return {type(tree).__name__: [_describe_tree(value) for value in tree]}
    if isinstance(tree, str | None):
        return tree
    raise TypeError(type(tree))


def _rebuild_tree(described: Any) -> Any:
    if not isinstance(described, dict):
        return described
    ((container, items),) = described.items()
    if container == "dict":
        return {key: _rebuild_tree(value) for key, value in items}
    return (list if container == "list" else tuple)(map(_rebuild_tree, items))
