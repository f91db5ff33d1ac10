"""The kinds of variable that a user declares."""

import dataclasses
import math
from collections.abc import Sequence
from typing import Any

import numpy as np

from moejax.core import checks, limits

Shape = int | tuple[int, ...]


@dataclasses.dataclass(frozen=True, eq=False)
class Real:
    """A real number in [lower, upper]. With `log`, the search runs over its decimal logarithm."""

    lower: Any
    upper: Any
    log: bool = False
    shape: Shape = ()


@dataclasses.dataclass(frozen=True, eq=False)
class Integer:
    """A whole number from `lower` to `upper`, both included."""

    lower: Any
    upper: Any
    shape: Shape = ()


@dataclasses.dataclass(frozen=True, eq=False)
class Binary:
    """False or True."""

    shape: Shape = ()


@dataclasses.dataclass(frozen=True, eq=False)
class Categorical:
    """One of `choices`, which have no order. A traced function gets the choice's index."""

    choices: Sequence[str | int | float | bool | None]
    shape: Shape = ()


@dataclasses.dataclass(frozen=True, eq=False)
class Ordinal:
    """One of the numbers `values`, such as the sizes of a catalogue.

    Every function gets the number itself. `x` holds its place in the list, and the search steps
    along the list as it does along an `Integer`.
    """

    values: Sequence[int | float]
    shape: Shape = ()


@dataclasses.dataclass(frozen=True, eq=False)
class Permutation:
    """An order of the numbers 0 to `size` - 1."""

    size: int


@dataclasses.dataclass(frozen=True, eq=False)
class Simplex:
    """`size` shares of at least 0 that sum to 1, up to rounding. A share can be exactly 0."""

    size: int


@dataclasses.dataclass(frozen=True, eq=False)
class Parameters:
    """The weights of a model, without bounds: any pytree, such as one of equinox or flax.

    Functions get the same kind of tree, and designs come back as one. Its arrays of floats are
    searched, and so are Python floats in plain dicts and lists. All other leaves stay as they are,
    as does each variable of flax nnx that is no `Param`.

    Args:
        model: Where the search starts. The first population holds it, and normal draws around it.
        scale: The standard deviation of those draws, and the unit of the search's steps. A weight
            can move a billion times as far.
    """

    model: Any
    scale: float = 0.1


Variable = Real | Integer | Binary | Categorical | Ordinal | Permutation | Simplex | Parameters


def shape_of(name: str, shape: Shape) -> tuple[int, ...]:
    sizes = shape if isinstance(shape, Sequence) else (shape,)
    sizes = tuple(checks.whole(f"The shape of variable {name!r}", size, 1) for size in sizes)
    limits.check("n_var", math.prod(sizes))
    return sizes


def choices_of(name: str, variable: Categorical) -> tuple[Any, ...]:
    """The choices as plain values, since results store them as JSON."""
    if isinstance(variable.choices, str | set | frozenset):
        raise TypeError(f"The choices of variable {name!r} must be a list, such as ['a', 'b'].")
    choices = tuple(c.item() if isinstance(c, np.generic) else c for c in variable.choices)
    if not all(isinstance(c, str | int | float | None) for c in choices):
        raise TypeError(
            f"The choices of variable {name!r} must be strings, numbers or None. "
            "Give other objects a name each, and look them up in the function."
        )
    if not choices or len(set(choices)) < len(choices):
        raise ValueError(f"Variable {name!r} needs at least one choice, and none of them twice.")
    return choices


def values_of(name: str, variable: Ordinal) -> tuple[Any, ...]:
    """The values as Python numbers, all of one type."""
    values = np.asarray(variable.values)
    if values.ndim != 1 or values.dtype.kind not in "iuf" or not np.isfinite(values).all():
        raise TypeError(
            f"The values of variable {name!r} must be a list of finite numbers, such as [2, 4, 8], "
            f"not {variable.values!r}. For other choices, use Categorical."
        )
    if not values.size or len(np.unique(values)) < values.size:
        raise ValueError(f"Variable {name!r} needs at least one value, and none of them twice.")
    return tuple(values.tolist())
