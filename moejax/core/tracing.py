"""What tracing a problem's functions gives, and the place where their Python code is reviewed."""

import dataclasses
from collections.abc import Mapping
from typing import Any

import jax

from moejax.core.side_outputs import Form


@dataclasses.dataclass
class Trace:
    """`program` maps the data, the tolerance and one point to f, g, the repaired point and aux."""

    program: Any = None
    returned: Any = None  # by the objectives function: its containers, with shapes for leaves
    n_equalities: int = 0
    aux_form: Form | None = None

    @property
    def names(self) -> list[str] | None:
        return list(map(str, self.returned)) if isinstance(self.returned, Mapping) else None

    @property
    def sizes(self) -> tuple[int, int]:
        """Of f and of g."""
        return self.program.out_avals[0].shape[0], self.program.out_avals[1].shape[0]


class Reviewer:
    """The core only calls a user's functions. The subclass in `diagnostics` reads them."""

    def check_arrays(self, *code: Any) -> None:
        """Make sure that the next trace sees the arrays that this code reads as they are now."""

    def check_key_order(self, problem: Any, keys: list[str], names: Any, maximize: Any) -> None:
        """Refuse names or flags that go by position in a dict that JAX has sorted."""

    def source(self, problem: Any) -> dict[str, Any] | None:
        """The identity of the Python code of a problem."""
        return None

    def warn(self, problem: Any, program: Any = None) -> None:
        """Warn, once, of each thing that JAX computes otherwise than it is written."""


def shapes_of(returned: Any) -> Any:
    """The same containers in the same order, with each array's shape in its place."""
    if isinstance(returned, Mapping):
        return {key: shapes_of(value) for key, value in returned.items()}
    if isinstance(returned, list | tuple):
        return (list if isinstance(returned, list) else tuple)(map(shapes_of, returned))
    return jax.ShapeDtypeStruct(getattr(returned, "shape", ()), float)
