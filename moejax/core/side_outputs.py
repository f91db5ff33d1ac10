"""What a function returns beside its objectives, under `has_aux=True`.

A traced problem's side outputs are a tree of arrays, with a row for each point. A black box's may
hold text, and differ from call to call, so each call's are one JSON text in an array of objects.
Inside a compiled program a number stands for that text, and 0 for none.
"""

import json
import os
from collections.abc import Mapping
from typing import Any

import jax
import jax.numpy as jnp
import numpy as np

Form = tuple[Any, tuple[tuple[tuple[int, ...], Any], ...]]
"""The tree's structure, and each leaf's shape and dtype for one point."""

NUMBERED: Form = (jax.tree.structure(0), (((), np.dtype(np.int32)),))
NO_TEXT = "null"
HINT = "If the last values are side outputs, pass has_aux=True"


def as_arrays(aux: Any) -> Any:
    """What a traced function returned, in containers that a file can hold."""
    if isinstance(aux, Mapping):
        return {str(name): as_arrays(value) for name, value in aux.items()}
    if type(aux) in (list, tuple):
        return type(aux)(map(as_arrays, aux))
    if isinstance(aux, str):
        raise TypeError("A Problem's side outputs are numbers. For text, use a BlackBox.")
    if aux is None or jax.tree_util.all_leaves([aux]):
        return aux if aux is None else jnp.asarray(aux)
    leaves = jax.tree.leaves_with_path(aux)
    return {jax.tree_util.keystr(path, simple=True, separator="."): leaf for path, leaf in leaves}


def form_of(aux: Any) -> Form:
    leaves, structure = jax.tree.flatten(aux)
    return structure, tuple((leaf.shape, leaf.dtype) for leaf in leaves)


def unknown(form: Form | None, count: int) -> Any:
    """Side outputs for points that have none: NaN where they are floats, and else 0."""
    if form is None:
        return None
    dtypes = ((shape, jax.dtypes.canonicalize_dtype(dtype)) for shape, dtype in form[1])
    return form[0].unflatten(
        np.full((count, *shape), np.nan if jnp.issubdtype(dtype, jnp.inexact) else 0, dtype)
        for shape, dtype in dtypes
    )


def as_text(aux: Any) -> str:
    """One call's side outputs. A path becomes its name, and any other object its `str`."""

    def plain(value: Any) -> Any:
        if isinstance(value, Mapping):
            return {str(name): plain(item) for name, item in value.items()}
        if isinstance(value, list | tuple):
            return list(map(plain, value))
        for method in ("to_dict", "tolist"):
            if hasattr(value, method):
                return plain(getattr(value, method)())
        if isinstance(value, str | int | float | None):
            return value
        return os.fspath(value) if isinstance(value, os.PathLike) else str(value)

    return json.dumps(plain(aux))


def is_texts(aux: Any) -> bool:
    return isinstance(aux, np.ndarray) and aux.dtype == object


def readable(aux: Any) -> Any:
    """Side outputs as a tree of arrays. What a call did not return is NaN, or empty text."""
    if not is_texts(aux):
        return aux
    stacked = _stacked([json.loads(text) for text in aux.flat])
    return jax.tree.map(lambda leaf: leaf.reshape(aux.shape + leaf.shape[1:]), stacked)


def columns(aux: Any, name: str = "") -> dict[str, np.ndarray]:
    """The readable side outputs that have one value for each point, by dotted name."""
    if not isinstance(aux, dict):
        return {name or "aux": aux} if getattr(aux, "ndim", None) == 1 else {}
    named = (columns(value, f"{name}.{key}" if name else key) for key, value in aux.items())
    return {key: column for each in named for key, column in each.items()}


def _stacked(rows: list[Any]) -> Any:
    given = [row for row in rows if row is not None]
    if not given:
        return np.full(len(rows), np.nan)
    if all(isinstance(row, dict) for row in given):
        names = dict.fromkeys(name for row in given for name in row)
        return {name: _stacked([(row or {}).get(name) for row in rows]) for name in names}
    try:
        first = np.asarray(given)
    except ValueError:  # arrays of several lengths
        first = np.empty(0, object)
    if first.dtype.kind in "biuf":
        return np.array([np.full(first.shape[1:], np.nan) if r is None else r for r in rows])
    if all(isinstance(row, str) for row in given):
        return np.array([row or "" for row in rows], object)
    return np.fromiter(rows, object)
