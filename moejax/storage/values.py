"""States, results and their like as JSON values and named arrays. See docs/formats.md."""

import dataclasses
import os
from collections.abc import Mapping
from typing import Any, TypeVar

import jax
import numpy as np

from moejax.core import checks, side_outputs
from moejax.core.evaluation import Evaluation
from moejax.core.layout import Layout
from moejax.core.objectives import Description
from moejax.core.population import Population
from moejax.core.state import State

Kind = TypeVar("Kind", bound=type)
# Loading builds these classes and no other.
_CLASSES: dict[str, type] = {kind.__name__: kind for kind in (Evaluation, Population, State)}


def stored(kind: Kind) -> Kind:
    """Let files hold this dataclass. Its name and its fields' names are then part of the format."""
    _CLASSES[kind.__name__] = kind
    return kind


def encode(value: Any, name: str, arrays: dict[str, np.ndarray]) -> Any:
    """Describe `value` in JSON values, and add its arrays to `arrays` under dotted names."""
    if checks.is_traced(value):
        raise TypeError("A traced value cannot be saved. Return it from jit, and save it outside.")
    if isinstance(value, bool | int | float | str | None) and not isinstance(value, np.generic):
        return value
    if checks.is_key(value):
        arrays[name] = np.asarray(jax.random.key_data(value))
        return {"array": name, "generator": str(jax.random.key_impl(value))}
    if side_outputs.is_texts(value):
        arrays[name] = np.frombuffer("\n".join(value.flat).encode(), np.uint8)
        return {"texts": name, "shape": value.shape}
    if isinstance(value, np.ndarray | np.generic | jax.Array):
        arrays[name] = np.asarray(value)
        return {"array": name}
    if isinstance(value, Description):
        return {"description": vars(value) | {"layout": value.layout.to_json()}}
    if type(value) in (list, tuple):
        items = [encode(item, f"{name}.{index}", arrays) for index, item in enumerate(value)]
        return {type(value).__name__: items}
    if type(value) is dict and all(isinstance(key, str) for key in value):
        return {"dict": {key: encode(item, f"{name}.{key}", arrays) for key, item in value.items()}}
    if type(value) in _CLASSES.values():
        fields = {field.name: getattr(value, field.name) for field in dataclasses.fields(value)}
        if vars(value).get("calls"):  # a result's log lies beside its fields
            fields["calls"] = value.__getstate__()["calls"]
        return {"class": type(value).__name__} | encode(fields, name, arrays)
    raise TypeError(
        f"{name} is a {type(value).__name__}, which cannot be saved. An algorithm's memory may "
        "hold arrays, populations, and dicts, lists and tuples of them."
    )


def decode_from(path: Any, described: Any, arrays: Mapping[str, Any]) -> Any:
    """The inverse of `encode`. `path` is for the message if the description is unsound."""
    try:
        return _decode(described, arrays)
    except (AttributeError, LookupError, RecursionError, TypeError, ValueError) as error:
        raise ValueError(
            f"{os.fspath(path)} is damaged: its header does not match its arrays "
            f"({type(error).__name__}: {error}). Restore it from a copy, or make it again."
        ) from None


def _decode(described: Any, arrays: Mapping[str, Any]) -> Any:
    match described:
        case {"array": name, "generator": generator}:
            return jax.random.wrap_key_data(arrays[name], impl=generator)
        case {"array": name}:
            return arrays[name]
        case {"texts": name, "shape": shape}:
            return np.array(arrays[name].tobytes().decode().splitlines(), object).reshape(shape)
        case {"description": fields}:
            names, maximize = tuple(fields["objective_names"]), tuple(fields["maximize"])
            return Description(fields["name"], Layout.from_json(fields["layout"]), names, maximize)
        case {"class": kind, "dict": fields}:
            return _CLASSES[kind](**_decode({"dict": fields}, arrays))
        case {"dict": fields}:
            return {key: _decode(item, arrays) for key, item in fields.items()}
        case {"list": items}:
            return [_decode(item, arrays) for item in items]
        case {"tuple": items}:
            return tuple(_decode(item, arrays) for item in items)
        case dict() | list():
            raise ValueError("unknown entry")
    return described
