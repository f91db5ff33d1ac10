"""Start points, and their values if all are there, from a table that any program wrote."""

import unicodedata
from pathlib import Path
from typing import Any, Literal

import numpy as np

from moejax.core.layout import Block, encode_block
from moejax.core.problem import Problem
from moejax.interop.files import headers
from moejax.interop.files.cells import as_number
from moejax.interop.files.programs import jmetal_kind, read_points
from moejax.interop.files.tables import Table
from moejax.runs.front import unused_name

_FORMS: tuple[Literal["NFC", "NFD"], ...] = "NFC", "NFD"


def read_start(problem: Problem, path: Any) -> Any:
    """Columns by name, or else exactly the variables in order. Values count if all are there."""
    file = read_points(path, problem)
    if file.table.names is None and jmetal_kind(path) == "FUN":
        variables = Path(path).name.replace("FUN", "VAR", 1)
        raise ValueError(f"{path} is named as jMetal's files of objectives are. Give {variables}.")
    table = file.table
    if file.program == "Optuna":  # whose failed trials may lack some variables
        table = table.take(np.isfinite(table.numbers(headers.objectives_in(table))).all(axis=1))
    if not len(table):
        raise ValueError(f"{table.path} has a header and no points. Add a row for each point.")
    x = points_in(problem, table, _variables(problem, table), "Start point")
    own = [*problem.variable_names, *problem.objective_names]
    constraints = [unused_name(f"g{i + 1}", own) for i in range(problem.n_constraints)]
    wanted = [*problem.objective_names, *constraints]
    # With the variables, so that a column that has a variable's name in another case stays its.
    found = headers.find(table, [*problem.variable_names, *wanted], "values_")
    # These programs' names are ours, but their signs and their constraints may not be.
    if file.program not in (None, "Optuna") or not set(wanted) <= set(found):
        return x
    values = table.numbers(found[name] for name in wanted)
    return x, values[:, : problem.n_obj], values[:, problem.n_obj :]


def points_in(problem: Problem, table: Table, columns: list[int], what: str) -> np.ndarray:
    """The checked x of a table whose `columns` are the variables."""
    spans = problem.space.layout.spans()
    x = np.hstack([_columns(table, block, columns[span]) for block, span in spans])
    try:
        problem.space.check_points(x, what)
    except ValueError as error:
        raise ValueError(f"{table.path}: {error}") from None
    return x


def _variables(problem: Problem, table: Table) -> list[int]:
    names = problem.variable_names
    named = headers.find(table, names, "params_")
    if len(named) == len(names):
        return list(named.values())
    numbered = headers.variables_in(table, numbered=True)
    if len(numbered) == len(names) and set(named.values()) <= set(numbered):
        return numbered
    if named or headers.variables_in(table):
        table.index(next(name for name in names if name not in named))  # Says what is lacking.
    values = [*headers.objectives_in(table), *headers.find(table, problem.objective_names).values()]
    skipped = {*values, *headers.row_numbers_in(table)}
    rest = [index for index in range(table.values.shape[1]) if index not in skipped]
    if len(rest) != len(names):
        raise ValueError(
            f"{table.path} has {len(rest)} columns{' that may be variables' * bool(skipped)}, and "
            f"{problem.name!r} has {len(names)} variables. Name the columns in a header: "
            f"{', '.join(names[:5])}{', ...' if len(names) > 5 else ''}."
        )
    return rest


def _columns(table: Table, block: Block, names: list[Any]) -> np.ndarray:
    if block.kind == "categorical":
        return np.column_stack([_categories(table, block, name) for name in names])
    numbers = table.numbers(names)
    try:
        return encode_block(block, numbers, True, np)
    except ValueError as error:
        raise ValueError(f"{table.path}: {error}") from None


def _categories(table: Table, block: Block, name: Any) -> list[int]:
    # The reader has made numbers of the labels that look like numbers.
    index = {str(choice): number for number, choice in enumerate(block.choices)}
    numeric = {as_number(label, "."): number for label, number in index.items()}
    # macOS may store an accent as a character of its own.
    index = {unicodedata.normalize(form, s): n for s, n in index.items() for form in _FORMS} | index
    found = []
    for line, cell in zip(table.lines, table.column(name), strict=True):
        number = index.get(cell) if isinstance(cell, str) else numeric.get(cell)
        if number is None:
            raise ValueError(
                f"{table.path}, line {line}: variable {block.name!r} is one of "
                f"{list(block.choices)}, not {str(cell)!r}."
            )
        found.append(number)
    return found
