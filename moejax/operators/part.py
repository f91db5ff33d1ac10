"""What all parts share: their names, and checks of what goes into a recipe and comes out of one."""

import abc
from collections.abc import Mapping
from typing import Any, ClassVar, Self

import jax
import jax.numpy as jnp
import numpy as np

from moejax.core import checks
from moejax.core.pytree import Component
from moejax.core.space import Space

_NAMED: dict[str, type["Part"]] = {}
SHIPPED: set[str] = set()  # the names that cannot be registered again
_KINDS = {
    "floats": jnp.floating,
    "integers": jnp.integer,
    "flags": jnp.bool_,
    "numbers": np.generic,
}


class Part(Component, abc.ABC):
    """A piece of an algorithm: a small class with settings as fields, and a `__call__`."""

    keywords: ClassVar[Mapping[str, str]] = {}
    """The flat settings that a recipe with this part takes, and the field that each one sets."""
    keeps_to_box: ClassVar[bool] = False
    """Whether the points of this very class need no clipping."""

    @classmethod
    def of(cls, keyword: str, given: Any) -> Self:
        """A part of this kind: itself, or from its name or a table {"name": ..., **settings}."""
        if isinstance(given, cls):
            return given
        if isinstance(given, str) or (isinstance(given, Mapping) and "name" in given):
            settings = {"name": given} if isinstance(given, str) else dict(given)
            names = [name for name, kind in _NAMED.items() if issubclass(kind, cls)]
            name = checks.choice(keyword, str(settings.pop("name")).replace("_", "-"), names)
            chosen: Any = _NAMED[name]
            checks.keywords(f"The {keyword} {name!r}", settings, chosen.field_names())
            return chosen(**settings)
        remedy = "Use a shipped one, a registered name, or a subclass with a __call__"
        if isinstance(given, type) and issubclass(given, cls):
            remedy = f"Call the class: {given.__name__}()"
        raise TypeError(
            f"{keyword} must be a moejax.operators.{cls.__name__}, not {given!r}. {remedy}."
        )

    def checked(self, value: Any, shape: tuple[int, ...], kind: str = "floats") -> jax.Array:
        """`value`, which this part returned, if it is an array of this shape and kind."""
        is_array = isinstance(value, jax.Array | np.ndarray)
        if is_array and value.shape == shape and jnp.issubdtype(value.dtype, _KINDS[kind]):
            return jnp.asarray(value, float if kind == "floats" else None)
        found = f"{value.dtype} of shape {value.shape}" if is_array else type(value).__name__
        raise (ValueError if is_array and value.shape != shape else TypeError)(
            f"{type(self).__name__} must return an array of {kind} of shape {shape} here, and it "
            f"returned {found}."
        )

    def points(self, space: Space, x: Any, shape: tuple[int, ...]) -> jax.Array:
        """The points that this part returned, checked and clipped to the box."""
        x = self.checked(x, shape)
        if vars(type(self)).get("keeps_to_box"):  # a subclass's own code may not
            return x
        return jnp.clip(x, *(jnp.broadcast_to(end, shape) for end in (space.lower, space.upper)))


def register(name: str, part: type[Part] | None = None) -> Any:
    """Give a class of parts a name, by which recipes, study files and `moejax run` take it.

    Without `part` this is a decorator. A name of your own may be registered again.

    Example:
        >>> import moejax as mj
        >>> @mj.operators.register("shrink")
        ... class Shrink(mj.operators.Mutation):
        ...     factor: float = 0.9
        ...
        ...     def __call__(self, key, space, x):
        ...         return self.factor * x
        >>> mj.algorithms.nsga2(mutation={"name": "shrink", "factor": 0.5}).variation.mutation
        Shrink(factor=0.5)
    """
    if not isinstance(name, str) or not name.strip():
        raise TypeError(f'register takes a name first, as in @register("blend"), not {name!r}.')
    if part is None:
        return lambda part: register(name, part)
    if not (isinstance(part, type) and issubclass(part, Part)):
        raise TypeError(
            f"register takes a subclass of moejax.operators.Crossover or its like, not {part!r}."
        )
    name = name.strip().lower().replace("_", "-")
    if name in SHIPPED and _NAMED[name] is not part:
        raise ValueError(f"{name!r} is the name of a part of moejax. Choose another.")
    _NAMED[name] = part
    return part


def names() -> list[str]:
    """The names of the shipped and the registered parts."""
    return list(_NAMED)
