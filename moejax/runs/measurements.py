"""Reading what a campaign is told: a DataFrame, or a table that any program wrote."""

import os
import re
from typing import Any, NamedTuple

import numpy as np

from moejax.core import checks, side_outputs
from moejax.core.evaluation import Evaluation, joined
from moejax.core.problem import Problem
from moejax.interop.files import headers
from moejax.interop.files.tables import Table, read_table, table_text
from moejax.runs.front import unused_name
from moejax.runs.log_table import id_name
from moejax.runs.start_table import points_in
from moejax.storage.log import Call, Log, as_bytes

_DIGITS = 1e-9  # a spreadsheet keeps 15 digits, so closer numbers are the same


class Measured(NamedTuple):
    table: Table
    is_blank: np.ndarray  # (rows, columns): nothing was entered, not even NaN
    has_ids: bool = True  # or else they may be a DataFrame's own count of its rows


def read(problem: Problem, measured: Any) -> Measured:
    import pandas

    own = [*problem.variable_names, *problem.objective_names]
    if isinstance(measured, str | os.PathLike):
        known = [id_name(own), *own]
        text = table_text(measured, known)
        # The reader gives NaN for an empty cell too, so a second reading tells the two apart.
        table, typed = (
            read_table(measured, text_columns=True, known=known, text=each)
            for each in (text, re.sub(r"(?i)\bnan\b", "inf", text))
        )
        return Measured(table, np.isnan(typed.values))
    if not isinstance(measured, pandas.DataFrame):
        raise TypeError(
            "tell takes a DataFrame with the index that ask gave, or the path of a table, not a "
            f"{type(measured).__name__}. For example: designs.assign(f1=..., f2=...)."
        )
    columns = [(str(name), column) for name, column in measured.items()]
    has_ids = id_name(own).lower() in {name.lower() for name, _ in columns if name not in own}
    if not has_ids:
        index = measured.index
        columns.append((id_name(own), index.to_flat_index().to_series()))
        has_ids = index.name is not None or not index.equals(pandas.RangeIndex(len(index)))
    values, labels = np.full((len(measured), len(columns)), np.nan), {}
    for place, (_, column) in enumerate(columns):
        if pandas.api.types.is_numeric_dtype(column := column.infer_objects()):
            values[:, place] = column.to_numpy(float, na_value=np.nan)
        elif column.notna().any():
            labels[place] = np.array(["" if pandas.isna(c) else str(c) for c in column], object)
    names, lines = tuple(name for name, _ in columns), np.arange(len(values)) + 1
    table = Table("The DataFrame", names, values, lines, labels)
    return Measured(table, np.zeros(values.shape, bool), has_ids)


def new_calls(problem: Problem, measured: Measured, log: Log) -> list[Call]:
    """The rows that the log lacks. Any row that it cannot take is an error."""
    table, is_blank, has_ids = measured
    own = [*problem.variable_names, *problem.objective_names]
    count, key = problem.n_constraints - problem.n_equalities, id_name(own)
    g = [unused_name(f"g{number + 1}", own) for number in range(problem.n_constraints)]
    h = [unused_name(f"h{number + 1}", own) for number in range(problem.n_equalities)]
    seconds, failure = (unused_name(name, own) for name in ("seconds", "failure"))
    found = headers.find(table, [*own, key, *g, *h, seconds, failure])
    has_residuals = not set(g[count:]) <= found.keys() or set(h) <= found.keys()
    wanted = [*problem.objective_names, *(g[:count] + h if has_residuals else g)]
    for name in [name for name in [key, *wanted] if name not in found]:
        raise ValueError(
            f"{table.path} has no column {name!r}. It needs {', '.join([key, *wanted])}, and has "
            f"{', '.join(table.names or ['no header'])}."
        )
    values = table.numbers(found[name] for name in wanted)
    f, told = values[:, : problem.n_obj], values[:, problem.n_obj :]
    told = joined(told[:, :count], told[:, count:], problem.tolerance) if has_residuals else told
    causes = _texts(table, found.get(failure))
    has_failed = Evaluation(None, f, told).failed
    gaps = is_blank[:, [found[name] for name in wanted]]
    is_pending = has_failed & gaps.any(axis=1) & (np.isnan(values) == gaps).all(axis=1)
    is_pending &= ~np.isinf(values).any(axis=1) & (causes == "")
    ids = table.numbers([found[key]])[:, 0]
    for row in np.flatnonzero(is_pending & ~gaps.all(axis=1))[:1]:
        checks.warn(
            f"{table.path}, line {table.lines[row]}: id {ids[row]:.0f} has only some of its "
            "values, and stays pending. Fill in the rest, or write nan if it has failed."
        )
    rows = np.flatnonzero(~is_pending)
    has_variables = set(problem.variable_names) <= found.keys()
    if not (has_ids or has_variables or log.asked.keys() - log.calls.keys() <= set(ids)):
        raise ValueError(
            f"The DataFrame's index only counts its rows. Give it the index that ask gave, or a "
            f"column {key!r}."
        )
    tried = None
    if has_variables and len(rows):
        columns = [found[name] for name in problem.variable_names]
        tried = points_in(problem, table.take(rows), columns, "Told point")
    others = [index for index in range(table.values.shape[1]) if index not in found.values()]
    durations = table.numbers([found[seconds]])[:, 0] if seconds in found else ids * np.nan
    calls: dict[int, Call] = {}
    for place, row in enumerate(rows.tolist()):
        where = f"{table.path}, line {table.lines[row]}"
        if ids[row] not in log.asked:
            shown = "the id is missing" if np.isnan(ids[row]) else f"id {ids[row]:g} is unknown"
            raise ValueError(
                f"{where}: {shown}. The ids that wait for values are in campaign.pending. "
                "Nothing was taken."
            )
        number, cause = int(ids[row]), causes[row] or None
        x = log.asked[number] if tried is None else _as_tried(tried[place], number, log, where)
        scale = np.nan if cause else 1  # a cause voids any values
        call = Call(
            number,
            x,
            as_bytes(scale * f[row : row + 1])[0],
            as_bytes(scale * told[row : row + 1])[0],
            _side_outputs(table, others, row),
            float(durations[row]),
            cause or ("a value is NaN or infinite" if has_failed[row] else None),
        )
        earlier = calls.get(number) or log.calls.get(number)
        if earlier is None or (earlier.failure and not call.failure):
            calls[number] = call
        elif not (earlier.failure and call.failure) and not _are_close(
            earlier.f + earlier.g, call.f + call.g
        ):
            raise ValueError(
                f"{where}: id {number} already has the values "
                f"{np.frombuffer(earlier.f + earlier.g).tolist()}, and cannot get others. Leave "
                "that row out. Nothing was taken."
            )
    return list(calls.values())


def _as_tried(tried: np.ndarray, number: int, log: Log, where: str) -> bytes:
    """The design as it was asked, unless the table says that another was tried."""
    (x,) = as_bytes(tried[None])
    if _are_close(x, log.asked[number]):
        return log.asked[number]
    for other in [other for other, asked in log.asked.items() if _are_close(x, asked)][:1]:
        raise ValueError(
            f"{where}: these are the variables of id {other}, not of id {number}. Correct the "
            "ids. Nothing was taken."
        )
    return x


def _are_close(first: bytes, second: bytes) -> bool:
    return np.allclose(np.frombuffer(first), np.frombuffer(second), _DIGITS, 0, equal_nan=True)


def _texts(table: Table, index: int | None) -> np.ndarray:
    """A column of causes. A flag or a code in it counts unless it is 0."""
    column: Any = np.zeros(len(table)) if index is None else table.column(index)
    if column.dtype != object:
        return np.array([f"{c:g}" if np.nan_to_num(c) else "" for c in column], object)
    blanks = "", "nan", "none", "no", "-"
    return np.array(["" if c.strip().lower() in blanks else c.strip() for c in column], object)


def _side_outputs(table: Table, columns: list[int], row: int) -> str:
    cells = {(table.names or ())[index]: table.column(index)[row] for index in columns}
    given = {name: cell for name, cell in cells.items() if cell == cell and cell != ""}
    return side_outputs.as_text(given or None)
