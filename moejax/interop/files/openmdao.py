"""The driver's cases in a file of OpenMDAO's SqliteRecorder."""

import contextlib
import json
import os
import sqlite3
import zlib
from pathlib import Path
from typing import Any

import numpy as np

from moejax.interop.files.tables import Table

_TOLERANCE = 1e-6  # in a constraint, as its optimisers have by default


class _UnitsError(Exception):
    """A constraint's bounds are in other units than its recorded values."""


def is_database(path: str | os.PathLike[str]) -> bool:
    if not os.path.isfile(path):
        return False
    with open(path, "rb") as file:
        return file.read(16) == b"SQLite format 3\0"


def read_cases(path: str | os.PathLike[str], limit: int) -> tuple[Table, tuple[bool, ...]]:
    """A table of params_NAME, values_NAME and feasible, and which objectives are maximised."""
    address = f"{Path(path).resolve().as_uri()}?mode=ro"
    try:
        with contextlib.closing(sqlite3.connect(address, uri=True)) as database:
            stored = database.execute("SELECT var_settings, abs2meta FROM metadata").fetchone()
            rows = database.execute("SELECT success, outputs FROM driver_iterations ORDER BY id")
            cases = [(success, json.loads(outputs)) for success, outputs in rows]
        settings, outputs = (_unpacked(each, limit) for each in stored)
        return _table(os.fspath(path), settings, outputs, cases)
    except _UnitsError as error:
        raise ValueError(
            f"{path}: the constraint {error} has other units than its output. Save the feasible "
            "cases' objectives as a table."
        ) from None
    except (sqlite3.Error, zlib.error, AttributeError, LookupError, TypeError, ValueError) as error:
        raise ValueError(
            f"{path} is a database, but holds no cases of an OpenMDAO driver ({error}). Add the "
            "recorder to the driver. From pyOptSparse, whose history is Python code to run, give "
            "nsga2_best_pop.out or a table."
        ) from None


def _unpacked(stored: bytes | str, limit: int) -> dict[str, Any]:
    text = zlib.decompressobj().decompress(stored, limit) if isinstance(stored, bytes) else stored
    return json.loads(text)


def _table(
    path: str, settings: dict[str, Any], outputs: dict[str, Any], cases: list[tuple[int, Any]]
) -> tuple[Table, tuple[bool, ...]]:
    if not cases:
        raise ValueError("it has no rows")
    columns, maximize, feasible = {}, [], np.ones(len(cases), bool)
    failed = np.array([not success for success, _ in cases])
    for name, about in settings.items():
        if not isinstance(about, dict):  # the order of execution
            continue
        source, kind = about.get("source") or about.get("ivc_source") or name, about.get("type")
        values = np.array([recorded[source] for _, recorded in cases], float)
        if about.get("indices") is not None:
            flat = values.reshape(len(cases), -1) if about.get("flat_indices") else values
            values = flat[:, about["indices"]]
        values = values.reshape(len(cases), -1)
        scaler = _first_given(about, "total_scaler", "scaler", default=1)
        if kind == "con":
            if about.get("units") not in (None, outputs[source].get("units")):
                raise _UnitsError(repr(name))
            if "unit_scaler" not in about:  # Before 3.44, the stored bounds are scaled.
                values = (values + _first_given(about, "total_adder", "adder", default=0)) * scaler
            low = _first_given(about, "equals", "lower", default=-np.inf) - _TOLERANCE
            high = _first_given(about, "equals", "upper", default=np.inf) + _TOLERANCE
            feasible &= ((low <= values) & (values <= high)).all(axis=1)
            continue
        if kind == "obj":
            values[failed] = np.nan
            maximize += np.broadcast_to(scaler < 0, values.shape[1]).tolist()
        label = f"{'values' if kind == 'obj' else 'params'}_{name}"
        for index, column in enumerate(values.T):
            columns[label + f"[{index}]" * (values.shape[1] > 1)] = column
    values = np.column_stack([*columns.values(), feasible])
    lines = np.arange(1, len(cases) + 1)
    return Table(path, (*columns, "feasible"), values, lines, {}), tuple(maximize)


def _first_given(about: dict[str, Any], *names: str, default: float) -> np.ndarray:
    given = (about[name] for name in names if about.get(name) is not None)
    return np.ravel(np.asarray(next(given, default), float))
