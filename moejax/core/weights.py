"""The leaves of a model: the weights that are searched, and all else, which stays as it is."""

import dataclasses
import sys
from typing import Any

import jax
import jax.numpy as jnp
import numpy as np

from moejax.core import checks, labels
from moejax.core.variables import Parameters

_PLAIN_KEYS = (jax.tree_util.DictKey, jax.tree_util.SequenceKey)


@dataclasses.dataclass(frozen=True, eq=False)
class Weights:
    """One array of a model, as a variable."""

    start: Any
    scale: checks.Scalar


@dataclasses.dataclass(frozen=True, eq=False)
class Constant:
    """A leaf that is not searched. It is static under jit, where an array equals only itself."""

    value: Any

    def __eq__(self, other: object) -> bool:
        return isinstance(other, Constant) and self._key == other._key

    def __hash__(self) -> int:
        return hash(self._key)

    @property
    def _key(self) -> Any:
        is_plain = isinstance(self.value, int | float | str)
        return type(self.value), self.value if is_plain else id(self.value)


def expanded(variables: Any) -> Any:
    """The variables with each `Parameters` as its model, of `Weights` and `Constant` leaves."""
    if not any(isinstance(leaf, Parameters) for leaf in jax.tree.leaves(variables)):
        return variables
    tree = jax.tree.map(lambda v: _model(v) if isinstance(v, Parameters) else v, variables)
    return labels.with_key_order(tree, labels.key_order(variables))


def _model(variable: Parameters) -> Any:
    scale = checks.real("The scale of Parameters", variable.scale, 0.0, above=True)

    def declared(path: Any, leaf: Any) -> Any:
        if _is_nnx_state(leaf):
            return jax.tree.map(Constant, leaf)
        return Weights(leaf, scale) if _is_weight(path, leaf) else Constant(leaf)

    tree = jax.tree.map_with_path(declared, variable.model, is_leaf=_is_nnx_state)
    if not any(isinstance(leaf, Weights) for leaf in jax.tree.leaves(tree)):
        raise ValueError(
            f"Parameters got a {type(variable.model).__name__} that holds no array of floats. "
            "Give it the weights: for a flax linen module, what its init returns."
        )
    return labels.with_key_order(tree, labels.key_order(variable.model))


def _is_weight(path: Any, leaf: Any) -> bool:
    if isinstance(leaf, np.ndarray | np.generic | jax.Array):
        return bool(leaf.size) and jnp.issubdtype(leaf.dtype, jnp.floating)
    # In a model's own classes a Python float is a setting, such as a rate of dropout.
    return isinstance(leaf, float) and all(isinstance(key, _PLAIN_KEYS) for key in path)


def _is_nnx_state(node: Any) -> bool:
    """Whether flax nnx marks it as no parameter, as it does the statistics of a batch norm."""
    nnx = sys.modules.get("flax.nnx")
    return nnx is not None and isinstance(node, nnx.Variable) and not isinstance(node, nnx.Param)
