"""A front, its log and its progress as the data that the page's script reads."""

import base64
import collections
from collections.abc import Mapping
from typing import TYPE_CHECKING, Any

import numpy as np

from moejax.core.objectives import Description
from moejax.interop.files.escaping import printable
from moejax.interop.files.tables import spell_cells, spell_name
from moejax.plots.style import spaced

if TYPE_CHECKING:
    import pandas

# These keep a page small enough to mail.
MOST_VARIABLES = 1000
MOST_CALLS = 20_000


def front_contents(front: Any, added: Mapping[str, np.ndarray] | None = None) -> dict[str, Any]:
    """`added` are columns to put after the front's own."""
    description, notes = front.description, []
    if not len(front):
        notes.append("The front has no points.")
    elif not front.feasible.all():
        notes.append("No design is feasible. These violate the constraints least.")
    if front.x.shape[1] > MOST_VARIABLES:
        notes.append(
            f"This page and its CSV have the first {MOST_VARIABLES:,} of {front.x.shape[1]:,} "
            "variables. The design with the number n is front[n]."
        )
    table = _table(description, front.columns | dict(added or {}), np.arange(len(front)))
    knee = front.knee().index if len(front) else None
    return {"title": printable(description.name), "notes": notes, "front": table | {"knee": knee}}


def with_log(
    contents: dict[str, Any], description: Description, log: "pandas.DataFrame", causes: str
) -> dict[str, Any]:
    """Add the calls. `causes` names the column that says why one failed."""
    failures = collections.Counter(log[causes].dropna().map(str)).most_common()
    notes, shown = list(contents["notes"]), log.iloc[spaced(len(log), MOST_CALLS)]
    if len(shown) < len(log):
        notes.append(f"Of {len(log):,} evaluations, {len(shown):,} evenly spaced ones are shown.")
    columns = {name: shown[name].to_numpy() for name in shown}
    table = _table(description, columns, shown.index.to_numpy()) | {"causes": causes}
    return contents | {"notes": notes, "log": table, "failures": failures}


def _table(
    description: Description, columns: Mapping[str, np.ndarray], numbers: np.ndarray
) -> dict[str, Any]:
    variables = description.layout.column_names
    roles = dict.fromkeys(variables, "variable")
    roles |= dict.fromkeys(description.objective_names, "objective")
    maximized = dict(zip(description.objective_names, description.maximize, strict=True))
    left_out = set(variables[MOST_VARIABLES:])
    entries = [
        {"name": name, "header": spell_name(name), "role": roles.get(name, "other")}
        | {"title": printable(name) + " (max)" * maximized.get(name, False)}
        | _values(column)
        for name, column in columns.items()
        if name not in left_out
    ]
    return {"numbers": numbers.tolist(), "columns": entries}


def _values(column: np.ndarray) -> dict[str, Any]:
    """Numbers as they are. Anything else as places in `labels`, which a CSV spells as `cells`."""
    import pandas

    if column.dtype.kind == "O" and all(type(value) in (int, float) for value in column):
        column = column.astype(float)
    if column.dtype.kind in "iuf":
        return {"values": _packed(column)}
    missing = pandas.isna(column)
    texts = ["" if absent else str(value) for value, absent in zip(column, missing, strict=True)]
    labels, places = np.unique(np.array(texts, object), return_inverse=True)
    cells = labels if column.dtype.kind == "b" else spell_cells(labels)
    return {"values": _packed(places), "labels": labels.tolist(), "cells": list(cells)}


def _packed(values: np.ndarray) -> str:
    """Half the size of JSON's digits, and it holds NaN and infinities."""
    return base64.b64encode(values.astype("<f8").tobytes()).decode()
