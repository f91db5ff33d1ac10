"""Reading the tables that describe a study, with errors that say where the mistake is."""

import contextlib
import os
from collections.abc import Iterable, Iterator, Mapping
from typing import Any

from moejax.core import checks

STUDY_KEYS = (
    *("name", "problems", "algorithms", "seeds", "generations", "evaluations", "pop_size"),
    *("indicators", "history", "reference_points", "precision", "log"),
)
_LONGEST_LABEL = 500


@contextlib.contextmanager
def located(where: str) -> Iterator[None]:
    """Put `where` before the message of an error in the block."""
    try:
        yield
    except (FileNotFoundError, OverflowError, TypeError, ValueError) as error:
        kind = next((k for k in (FileNotFoundError, TypeError) if isinstance(error, k)), ValueError)
        raise kind(f"{where}: {error}") from error


def check_keys(table: Iterable[Any], known: Iterable[str], *, inner: bool = False) -> None:
    """Refuse a key that is not known. An `inner` table may have caught one of the study's."""
    known = list(known)
    for key in table:
        if key in known:
            continue
        if inner and key in STUDY_KEYS:
            raise ValueError(
                f"The key {key!r} belongs to the whole study. In a study file, move it above the "
                "first [[problems]] or [[algorithms]]."
            )
        raise ValueError(f"Unknown key {key!r}. {checks.suggestion(key, known)}")


def as_table(name: str, value: Any, example: str) -> dict[str, Any]:
    if not isinstance(value, Mapping):
        raise TypeError(f"{name} must be a table, such as {example}, not {value!r}.")
    return dict(value)


def as_list(name: str, value: Any, *, empty: bool = False) -> list[Any]:
    """One value or many, as a list."""
    single = isinstance(value, str | bytes | Mapping) or not isinstance(value, Iterable)
    values = [value] if single else list(value)
    if not (values or empty):
        raise ValueError(f"{name} is empty. Give at least one.")
    return values


def as_entries(name: str, given: Any) -> list[dict[str, Any]]:
    """A table for each entry of a list, or of a dict from labels to entries."""

    def table(entry: Any) -> dict[str, Any]:
        if isinstance(entry, Mapping):
            return dict(entry)
        return {"name": os.fspath(entry) if isinstance(entry, os.PathLike) else entry}

    if not isinstance(given, Mapping):
        return [table(entry) for entry in as_list(name, given)]
    if isinstance(given.get("name"), str):
        raise ValueError(
            f"{name} is one table, and must be a list. In a study file, write [[{name}]] with "
            "two pairs of brackets."
        )
    return [
        ({"name": label} if isinstance(given[label], Mapping) else {})
        | {"label": label}
        | table(given[label])
        for label in as_list(name, list(given))
    ]


def place_of(name: str, number: int, entry: Mapping[str, Any]) -> str:
    called = entry.get("label", entry.get("name"))
    return f"{name}, entry {number}" + (f" ({called})" if isinstance(called, str) else "")


def as_label(name: str, value: Any) -> str:
    if not isinstance(value, str) or not value.strip() or len(value) > _LONGEST_LABEL:
        raise ValueError(f"{name} must be text of 1 to {_LONGEST_LABEL} characters, not {value!r}.")
    return value


def for_size(name: str, value: Any, n_obj: int) -> Any:
    """The value itself, or its entry for `n_obj` if it is a table such as {3 = 91, 5 = 210}."""
    if not isinstance(value, Mapping):
        return value
    table = {str(size): entry for size, entry in value.items()}
    for size in table:
        if not size.isdecimal() and size != "default":
            raise ValueError(
                f"{name} has the key {size!r}. Its keys must be numbers of objectives or "
                f"'default', as in {name} = {{3 = 91, default = 100}}."
            )
    if str(n_obj) not in table and "default" not in table:
        raise ValueError(f"{name} has no value for {n_obj} objectives. Add one, or a 'default'.")
    return table.get(str(n_obj), table.get("default"))


def with_settings(label: str, settings: Mapping[str, Any]) -> str:
    listed = ", ".join(f"{name}={value}" for name, value in settings.items())
    return f"{label} ({listed})" if listed else label


def numbered(label: str, taken: Any) -> str:
    """`label`, or the first of "label #2", "label #3", ... that is not taken."""
    free, number = label, 1
    while free in taken:
        number += 1
        free = f"{label} #{number}"
    return free
