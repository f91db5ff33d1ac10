"""Reading what a black box returns."""

import dataclasses
from collections.abc import Sequence
from typing import Any

import numpy as np

from moejax.core import labels, side_outputs
from moejax.core.objectives import Maximize
from moejax.diagnostics.key_order import check_key_order


@dataclasses.dataclass(eq=False)
class Reader:
    """It remembers the labels that it first met, so that a later order cannot swap two values."""

    names: Sequence[str]  # of the objectives
    widths: Sequence[int]  # of f, g and h
    words: Sequence[str]  # of the function's code
    given_names: Sequence[str] | None
    maximize: Maximize
    orders: dict[frozenset[Any], list[Any]] = dataclasses.field(default_factory=dict, compare=False)

    def rows(self, returned: Any, count: int | None) -> np.ndarray:
        """The objectives, inequalities and equalities side by side, with a row for each point.

        `returned` is f, or a tuple of f and whichever of g and h the problem has, or all their
        values in one sequence. `count` is the size of a batch, or None for a single point.
        """
        widths = self.widths
        if returned is None:
            raise ValueError("the function returned None")
        if (
            count is None
            and isinstance(returned, float | np.floating)
            and not np.isfinite(returned)
        ):
            return np.full((1, sum(widths)), returned)
        grouped = isinstance(returned, tuple) or (count is None and isinstance(returned, list))
        given = list(returned) if grouped else [returned]
        try:
            parts = [self._part(place, part, count) for place, part in enumerate(given)]
            _check_parts(parts, widths)
        except ValueError as error:
            has_more = len(given) > 1 and not (np.isscalar(given[0]) and np.isscalar(given[-1]))
            raise ValueError(f"{error}. {side_outputs.HINT}" if has_more else error) from None
        return np.hstack(parts).astype(float)

    def _part(self, place: int, part: Any, count: int | None) -> np.ndarray:
        if (labelled := labels.as_dict(part)) is None:
            return _columns(part, count)
        if (keys := frozenset(labelled)) not in self.orders:
            self.orders[keys] = self._order(list(labelled)) if place == 0 else list(labelled)
        return np.hstack([self._part(1, labelled[key], count) for key in self.orders[keys]])

    def _order(self, keys: list[Any]) -> list[Any]:
        if set(keys) >= set(self.names):  # any others are constraints
            return [*self.names, *(key for key in keys if key not in self.names)]
        check_key_order(list(map(str, keys)), self.words, self.given_names, self.maximize)
        return labels.in_order(keys, self.names, "the function returned")


def split_aux(returned: Any, count: int | None) -> tuple[Any, Any]:
    """What came before the side outputs, and their text, or a text for each of `count` points."""
    if returned is None or isinstance(returned, float | np.floating):
        return returned, side_outputs.NO_TEXT
    if not isinstance(returned, tuple | list) or len(returned) < 2:
        raise ValueError("with has_aux=True the function returns a tuple that ends in side outputs")
    *values, aux = returned
    if count is None:
        return tuple(values), side_outputs.as_text(aux)
    named = labels.as_dict(aux)
    columns = [aux] if named is None else list(named.values())
    if any(np.isscalar(column) or len(column) != count for column in columns):
        raise ValueError(
            f"each side output of a batch of {count} points needs a row for each point"
        )
    rows = aux if named is None else [{k: v[row] for k, v in named.items()} for row in range(count)]
    return tuple(values), list(map(side_outputs.as_text, rows))


def _check_parts(parts: list[np.ndarray], widths: Sequence[int]) -> None:
    found = [part.shape[1] for part in parts if part.shape[1]]
    wanted = [width for width in widths if width]
    if sum(found) != sum(wanted) or (len(found) == len(wanted) and found != wanted):
        declared = zip(("n_obj", "n_constraints", "n_equalities"), widths, strict=True)
        roles = [role for role, width in zip("fgh", widths, strict=True) if width]
        raise ValueError(
            f"the function returned {' + '.join(map(str, found)) or 'no'} values for a point, but "
            f"the problem has {', '.join(f'{name}={width}' for name, width in declared if width)}. "
            f"Return {', '.join(roles)} of those sizes"
        )
    if any(part.dtype == bool for part in parts[1:]) and len(wanted) > 1:
        flags = np.concatenate([np.full(part.shape[1], part.dtype == bool) for part in parts])
        if flags[widths[0] :].any():
            raise ValueError(
                "the function returned True or False for a constraint. Return a number that is at "
                "most 0 where the constraint holds"
            )


def _columns(part: Any, count: int | None) -> np.ndarray:
    array = np.asarray(part)
    if array.dtype.kind not in "biuf":
        if array.dtype.kind != "O" or any(entry is None for entry in array.flat):
            raise ValueError(f"the function returned {part!r:.80}, which is not real numbers")
        array = array.astype(float)
    if count is None:
        return array.reshape(1, array.size)
    if array.size and (array.ndim not in (1, 2) or len(array) != count):
        raise ValueError(
            f"the function returned shape {array.shape} for a batch of {count} points. Return a "
            "row for each point, as numpy.column_stack([f1, f2]) does"
        )
    return array.reshape(count, array.size // count)
