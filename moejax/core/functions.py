"""A problem's functions and data, and the errors for those that do not fit their declaration."""

import dataclasses
from collections.abc import Callable, Hashable, Mapping
from typing import Any

import jax
import numpy as np

from moejax.core import checks, labels, side_outputs

Function = Callable[..., Any]


@dataclasses.dataclass(frozen=True)
class Functions:
    """The user's functions, and what their last trace showed.

    jit knows a function by its identity alone. The digests make a problem compile anew when a
    constant that the same function reads has changed.
    """

    objectives: Function | None = None
    constraints: Function | None = None
    equalities: Function | None = None
    repair: Function | None = None
    front: Callable[[int], Any] | None = None
    keys: tuple[str, ...] | None = None  # of the dict of objectives, in the order of f
    data_order: Hashable = None  # see `labels.key_order`
    data_labels: tuple[labels.Labels, ...] = ()  # of the pandas objects in the data
    has_aux: bool = False
    aux_form: side_outputs.Form | None = None
    batch_size: int | None = None
    mesh: jax.sharding.Mesh | None = None  # the devices that share the points of one run
    is_fixed: bool = False  # they read nothing that can change, as a benchmark's do
    digest: str | None = None  # of the traced program
    gradient: str | None = None  # of the program of its gradient, where that is used
    callback: object = None  # if it calls back into Python, a token that no other trace has
    # What is known of Python code that no trace shows: see `storage.source`.
    source: dict[str, Any] | None = dataclasses.field(default=None, compare=False)
    first: Any = dataclasses.field(default=None, compare=False)  # digest and source, when built
    reviewed: set[Any] = dataclasses.field(default_factory=set, compare=False)  # shared by copies


def default_name(objectives: Function | None) -> str:
    name = getattr(objectives, "__name__", "")
    return name if name.isidentifier() and name != "objectives" else "problem"


def as_data(data: Any, known: list[labels.Labels]) -> Any:
    """A tree of arrays. pandas objects with the same labels get one order: that of `known`."""

    def is_numbers(node: Any) -> bool:
        return (
            isinstance(node, list)
            and all(isinstance(leaf, int | float) for leaf in jax.tree.leaves(node))
            and not any(isinstance(item, Mapping) for item in node)
        )

    def as_leaf(leaf: Any) -> Any:
        array = leaf if isinstance(leaf, jax.Array) else np.asarray(labels.aligned(leaf, known))
        if not checks.is_key(array) and array.dtype.kind in "OUS":
            raise TypeError(
                f"data must hold arrays and numbers, not {leaf!r}. Close over the rest."
            )
        return array

    return jax.tree.map(as_leaf, data, is_leaf=is_numbers)


def agreed_size(name: str, declared: int | None, found: int, role: str) -> int:
    if declared is not None and declared != found:
        raise ValueError(
            f"{name}={declared}, but the {role} have shape ({found},) for one point. "
            f"Correct the function, or leave {name} out."
        )
    return found


def explained(role: str, error: Exception) -> Exception:
    cause = f"{type(error).__name__}: {str(error).strip().partition(chr(10))[0]}"
    untraceable = (jax.errors.JAXTypeError, jax.errors.JAXIndexError)
    if isinstance(error, untraceable) or isinstance(error.__cause__, untraceable):
        return TypeError(
            f"JAX cannot trace the {role} function ({cause}). Write it with jax.numpy and without "
            "Python branches on its input, or wrap it in moejax.BlackBox, which takes any function."
        )
    return ValueError(
        f"The {role} function failed on one point ({cause}). It is called as f(x), followed by "
        "data and key if the problem has them. If JAX cannot trace it, use moejax.BlackBox."
    )
