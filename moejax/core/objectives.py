"""The objectives' names and signs, and the forms in which a function may return its values."""

import dataclasses
from collections.abc import Mapping, Sequence
from typing import Any

import jax.numpy as jnp
import numpy as np

from moejax.core import checks, labels, side_outputs
from moejax.core.layout import Layout

Maximize = bool | str | Sequence[bool] | Sequence[str] | Mapping[str, bool]


@dataclasses.dataclass(frozen=True)
class Description:
    """What a result needs in order to speak in its problem's terms. It holds no function."""

    name: str
    layout: Layout
    objective_names: tuple[str, ...]
    maximize: tuple[bool, ...]

    def flip(self, f: Any) -> Any:
        """Convert f (..., n_obj) from the user's signs to minimised ones, or back."""
        if not any(self.maximize):
            return f
        signs = np.where(self.maximize, -1, 1).astype(f.dtype)
        return f * signs.reshape((1,) * (f.ndim - 1) + signs.shape)


def describe(
    name: str, layout: Layout, n_obj: int, names: Sequence[str] | None, maximize: Maximize
) -> Description:
    """Validate the names and signs of `n_obj` objectives."""
    if n_obj < 2:
        raise ValueError(
            f"A problem needs at least two objectives, and this one has {n_obj}. "
            "Return them as an array of shape (n_obj,), such as jnp.stack([f1, f2])."
        )
    names = tuple(names) if names is not None else tuple(f"f{i + 1}" for i in range(n_obj))
    if len(names) != n_obj or len(set(names)) != n_obj:
        raise ValueError(f"Expected {n_obj} different objective names, not {list(names)}.")
    for shared in sorted(set(names) & set(layout.column_names)):
        raise ValueError(f"{shared!r} names both a variable and an objective. Rename one of them.")
    return Description(name, layout, names, _maximized(maximize, names))


def _maximized(maximize: Maximize, names: tuple[str, ...]) -> tuple[bool, ...]:
    if isinstance(maximize, bool | np.bool_):
        return (bool(maximize),) * len(names)
    if (flags := labels.as_dict(maximize)) is not None:
        maximize = [
            checks.choice("objective in maximize", name, names)
            for name, flag in flags.items()
            if checks.flag(f"maximize[{name!r}]", np.asarray(flag).item())
        ]
    entries = [maximize] if isinstance(maximize, str) else list(maximize)
    if all(isinstance(entry, str) for entry in entries):
        chosen = {checks.choice("objective in maximize", entry, names) for entry in entries}
        return tuple(name in chosen for name in names)
    if len(entries) != len(names):
        raise ValueError(
            f"maximize has {len(entries)} entries for {len(names)} objectives. "
            "Give True or False for each, or the names of those to maximise."
        )
    return tuple(checks.flag("Each entry of maximize", entry) for entry in entries)


def check_not_grouped(returned: Any) -> None:
    """Refuse the `(f, g)` of a black box, which would pass for a longer list of objectives."""
    if not isinstance(returned, list | tuple) or len(returned) not in (2, 3):
        return
    message = (
        "The objectives function returns several groups of values, like the (f, g) of a BlackBox. "
        "A Problem takes them all as objectives: give constraints in a function of their own, as "
        "constraints= or equalities=. If they are all objectives, say how many with n_obj=. "
        f"{side_outputs.HINT}."
    )
    first = returned[0]
    if isinstance(first, list | tuple | dict) and len(first) > 1:
        raise ValueError(message)
    if isinstance(returned, tuple) and getattr(first, "size", 1) > 1:
        checks.warn(message)


def split_aux(returned: Any) -> tuple[Any, Any]:
    """The objectives and the side outputs, of a function that `has_aux`."""
    is_pair = isinstance(returned, list | tuple) and len(returned) == 2
    if not is_pair or getattr(returned[0], "shape", None) == ():
        raise ValueError(
            "With has_aux=True the objectives function returns a pair: all the objectives, and "
            'then the side outputs, as in `return [f1, f2], {"stress": s}`.'
        )
    return returned[0], side_outputs.as_arrays(returned[1])


def as_vector(returned: Any, role: str, keys: Sequence[str] | None = None) -> Any:
    """Join what a function returned for one point: an array, or a list or dict of arrays."""
    if isinstance(returned, Mapping):
        by_name = {str(key): value for key, value in returned.items()}
        returned = [by_name[key] for key in keys or by_name]
    parts = list(returned) if isinstance(returned, list | tuple) else [returned]
    if any(part is None for part in parts):
        raise ValueError(f"The {role} function returned None. It must return its values.")
    if any(isinstance(part, Mapping) for part in parts):
        raise ValueError(
            f"The {role} function returned a dict among its values. {side_outputs.HINT}."
        )
    arrays = [jnp.asarray(part) for part in parts]
    for array in arrays:
        if array.ndim > 1:
            raise ValueError(
                f"The {role} function returned shape {array.shape} for one point. It gets a single "
                "point and must return a vector, such as jnp.stack([a, b]); the library batches it."
            )
        if array.dtype.kind == "c" or (array.dtype.kind == "b" and role != "objectives"):
            raise ValueError(
                f"The {role} function returned {array.dtype} values. Return real numbers; "
                "a constraint holds where its value is at most 0."
            )
    return jnp.concatenate([a.astype(float).reshape(-1) for a in arrays] or [jnp.zeros(0)])
