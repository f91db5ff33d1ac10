"""The final population in a MATLAB data file, as PlatEMO saves it."""

import os
from typing import Any

import numpy as np

from moejax.interop.files.tables import Table

# PlatEMO's names for a solution's values, and ours.
_FIELDS = {"dec": "x", "obj": "f", "con": "g"}


def is_matlab(path: str | os.PathLike[str]) -> bool:
    return os.path.isfile(path) and _header(path).startswith((b"MATLAB 5.0", b"MATLAB 7.3"))


def read_matlab(path: str | os.PathLike[str]) -> Table:
    """Read the last population of `result`, solutions with `obj` or `objs`, or a lone matrix."""
    variables = {name: value for name, value in _load(path).items() if not name.startswith("__")}
    found: Any = variables.get("result", variables)
    if found is variables and len(variables) == 1 and not _columns([variables]):
        (found,) = variables.values()
    # A row of `result` is a count of evaluations and the population at that time.
    while isinstance(found, np.ndarray) and found.size and _is_cell(found):
        found = found.flat[-1]
    names = None
    try:
        if isinstance(found, np.ndarray) and found.dtype.kind in "biuf" and found.ndim == 2:
            values = found.astype(float)
        else:
            columns = _columns(list(np.ravel(found)))
            values = np.hstack([columns[name] for name in columns if "f" in columns])
            names = tuple(f"{n}{i + 1}" for n, each in columns.items() for i in range(len(each.T)))
    except (TypeError, ValueError):
        raise ValueError(
            f"{path} holds {', '.join(variables) or 'nothing'}, and no population among that. Save "
            "PlatEMO's `result`, or the objectives as a matrix `objs` with a row for each point."
        ) from None
    return Table(os.fspath(path), names, values, np.arange(1, len(values) + 1), {})


def _header(path: str | os.PathLike[str]) -> bytes:
    with open(path, "rb") as file:
        return file.read(128)


def _load(path: str | os.PathLike[str]) -> dict[str, Any]:
    header = _header(path)
    # SciPy reads neither objects, whose offset this is, nor version 2 of the format, which is HDF5.
    if header[116:124].strip(b" \0") or 2 in header[124:126]:
        try:
            from matio import load_from_mat as load
        except ImportError:
            raise ValueError(
                f"{path} holds MATLAB objects or HDF5. To read it, run: pip install mat-io"
            ) from None
    else:
        from scipy.io import loadmat as load
    try:
        return dict(load(os.fspath(path)))
    except Exception as error:  # a damaged file can raise nearly anything
        raise ValueError(f"{path} is damaged ({type(error).__name__}: {error}).") from None


def _is_cell(array: np.ndarray) -> bool:
    return array.dtype == object and not hasattr(array, "classname")


def _columns(solutions: list[Any]) -> dict[str, np.ndarray]:
    """The matrices that dicts, structures or objects hold between them, by our names."""
    parts: dict[str, list[np.ndarray]] = {ours: [] for ours in _FIELDS.values()}
    for solution in solutions:
        fields = getattr(solution, "properties", solution)
        for name in (fields.dtype.names or ()) if isinstance(fields, np.void) else fields:
            ours = _FIELDS.get(name.lower().removeprefix("pop").removesuffix("s"))
            if ours and np.size(fields[name]):
                parts[ours].append(np.asarray(fields[name], float))
    return {ours: np.vstack(each) for ours, each in parts.items() if each}
