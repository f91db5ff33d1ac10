"""The reader for every table that users bring, and the writer for those that they take away."""

import dataclasses
import os
import re
from collections.abc import Iterable, Mapping, Sequence
from typing import Any

import numpy as np

from moejax.core import checks
from moejax.interop.files.cells import as_number, as_text, from_text, is_number
from moejax.interop.files.rows import TITLE_HINT, Grid, split_table
from moejax.interop.files.text import read_text
from moejax.interop.files.workbooks import is_workbook, workbook_text
from moejax.storage.atomic import atomic_write

SIZE_LIMIT = 128 * 2**20
_ROWS_A_WRITE = 4096
_SUMMARY = re.compile(r"(grand )?(totals?|sum|mean|average):?", re.IGNORECASE)
_TWO_READINGS = re.compile(r"\s*[-+−–]?[1-9]\d{0,2}[.,]\d{3}\s*")


@dataclasses.dataclass(frozen=True, eq=False)
class Table:
    """A table that was read from a file. A column is given by its name, or its index from 0.

    Attributes:
        names: The header's names, or None without a header.
        values: float64 (rows, columns). Missing values and the columns of text are NaN.
        lines: The line of the file (rows,) on which each row starts, for messages.
        labels: The strings (rows,) of each column of text, by its index.
    """

    path: str
    names: tuple[str, ...] | None
    values: np.ndarray
    lines: np.ndarray
    labels: Mapping[int, np.ndarray]

    def __len__(self) -> int:
        return len(self.values)

    def index(self, column: str | int) -> int:
        """The column's index. A name may differ in letter case where that is unambiguous."""
        if not isinstance(column, str):
            return checks.whole("column", column, 0, self.values.shape[1] - 1)
        if self.names is None:
            raise ValueError(f"{self.path} has no header, so no column {column!r}. Add the names.")
        if column in self.names:
            return self.names.index(column)
        alike = [i for i, name in enumerate(self.names) if name.lower() == column.lower()]
        if len(alike) != 1:
            hint = checks.suggestion(column, self.names)
            raise ValueError(f"{self.path} has no column {column!r}. {hint}")
        return alike[0]

    def take(self, rows: np.ndarray) -> "Table":
        labels = {index: cells[rows] for index, cells in self.labels.items()}
        return Table(self.path, self.names, self.values[rows], self.lines[rows], labels)

    def column(self, column: str | int) -> np.ndarray:
        """One column (rows,): float64, or Python strings if it is a column of text."""
        index = self.index(column)
        return self.labels[index] if index in self.labels else self.values[:, index]

    def numbers(self, columns: Iterable[str | int]) -> np.ndarray:
        """These columns (rows, columns), or an error that names the first text in them."""
        indices = [self.index(column) for column in columns]
        for index in filter(self.labels.__contains__, indices):
            labels = self.labels[index]
            row = next((i for i, label in enumerate(labels) if not is_number(label)), 0)
            name = self.names[index] if self.names else index + 1
            raise ValueError(f"{self.path}, {_not_a_number(self.lines[row], name, labels[row])}")
        return self.values[:, indices]


def read_table(
    path: str | os.PathLike[str],
    *,
    text_columns: bool = False,
    known: Iterable[str] = (),
    text: str | None = None,
) -> Table:
    """Read a table of numbers as any common program or spreadsheet saves it.

    Commas, semicolons, tabs, bars or spaces separate the cells. A header, a row of units, a title,
    comments and empty rows are optional. True and False are 1 and 0. An empty cell or NA is NaN.
    A first column of row labels without a name is left out. Excel workbooks are read too.

    Args:
        text_columns: Whether whole columns may hold text, such as the labels of a category.
        known: Names that tell the header from a title or a row of units, and a workbook's table
            from its other sheets.
        text: The file's text, if it was read already.

    Raises:
        ValueError: The file is ambiguous or damaged, and the message names the line; or it has
            more than `SIZE_LIMIT` bytes.
    """
    known = list(known)
    text = table_text(path, known) if text is None else text
    try:
        table = _convert(os.fspath(path), split_table(text, known), text_columns)
    except ValueError as error:
        raise ValueError(f"{path}, {error}") from None
    if not table.values.shape[1]:
        raise ValueError(f"{path} holds no table: it is empty, or has only comments.")
    return table


def table_text(path: str | os.PathLike[str], known: Iterable[str] = ()) -> str:
    """The text of a table's file. That of a workbook has a line for each row of its sheet."""
    if is_workbook(path):
        return workbook_text(path, known, limit=SIZE_LIMIT)
    return read_text(path, limit=SIZE_LIMIT)


def write_table(path: str | os.PathLike[str], columns: Mapping[str, Any]) -> None:
    """Write columns (rows,) of numbers, flags or labels as CSV in UTF-8, all or nothing.

    `read_table` gives back the same numbers, names and labels.
    """
    arrays = [_as_column(name, column) for name, column in columns.items()]
    lengths = {name: len(array) for name, array in zip(columns, arrays, strict=True)}
    if len(set(lengths.values())) != 1:
        raise ValueError(f"A table needs columns of one length, and these have {lengths}.")
    header = ",".join(map(spell_name, columns))
    with atomic_write(path) as file:
        file.write(f"{header}\n".encode())
        for start in range(0, len(arrays[0]), _ROWS_A_WRITE):
            cells = [spell_cells(array[start : start + _ROWS_A_WRITE]) for array in arrays]
            file.write(("\n".join(map(",".join, zip(*cells, strict=True))) + "\n").encode())


def _as_column(name: str, column: Any) -> np.ndarray:
    array = np.asarray(column)
    if array.ndim != 1:
        raise ValueError(f"Column {name!r} has shape {array.shape}, but must have one value a row.")
    return array


def _quote(text: str) -> str:
    return '"' + text.replace('"', '""') + '"'


def spell_name(name: str) -> str:
    """A column's name as it stands in a CSV file."""
    text = as_text(name)
    return text if text.isidentifier() else _quote(text)


def spell_cells(array: np.ndarray) -> Iterable[str]:
    """A column's values as they stand in a CSV file."""
    values = array.tolist()
    if array.dtype.kind in "biuf":
        return map(str, values)
    if array.dtype.kind == "O" and all(isinstance(v, int | float | np.number) for v in values):
        return (str(v.item() if isinstance(v, np.number) else v) for v in values)
    labels = list(map(str, values))
    spelled = {label: _quote(as_text(label)) for label in set(labels)}
    return map(spelled.__getitem__, labels)


def _convert(path: str, grid: Grid, text_columns: bool) -> Table:
    lines = np.array([row.line for row in grid.rows], int)
    cells = list(zip(*(row.cells for row in grid.rows), strict=True)) or [()] * grid.width
    names = grid.names or [""] * grid.width
    kept = [i for i in range(grid.width) if names[i] or any(map(str.strip, cells[i]))]
    if grid.names and len(kept) > 1 and not names[kept[0]] and _are_row_labels(cells[kept[0]]):
        del kept[0]
    mark = _decimal_mark([cells[i] for i in kept], lines, grid.delimiter)
    values, labels, faults = np.full((len(lines), len(kept)), np.nan), {}, []
    for index, source in enumerate(kept):
        numbers, is_text = _parse(cells[source], mark)
        if not is_text.any():
            values[:, index] = numbers
        elif text_columns and not _is_damaged(numbers, is_text):
            labels[index] = np.array([from_text(cell) for cell in cells[source]], object)
        else:
            faults.append((is_text.argmax(), source))
    if faults:
        row, source = min(faults)
        message = _not_a_number(lines[row], names[source] or source + 1, cells[source][row].strip())
        raise ValueError(f"{message} {TITLE_HINT}")
    for comment in grid.comments if 0 in labels and kept[0] == 0 else []:
        if len(comment.cells) == grid.width and comment.numbers:
            raise ValueError(
                f"line {comment.line}: this may be a comment, or a row with the label "
                f"{comment.cells[0]!r}. Delete the line, or put the label in quotation marks."
            )
    _refuse_summary(values, labels, lines)
    header = tuple(names[source] or f"column {i + 1}" for i, source in enumerate(kept))
    return Table(path, header if grid.names else None, values, lines, labels)


def _refuse_summary(values: np.ndarray, labels: dict[int, np.ndarray], lines: np.ndarray) -> None:
    """A spreadsheet's last row of sums or means would pass for a point."""
    for cells in labels.values() if len(values) > 2 else ():
        if _SUMMARY.fullmatch(cells[-1]) and cells[-1] not in cells[:-1]:
            with np.errstate(all="ignore"):
                sums = np.nansum(values[:-1], axis=0)
                agree = np.isclose([sums, sums / (len(values) - 1)], values[-1:], 1e-3, 0)
            if 2 * agree.sum(axis=1).max() > np.isfinite(values[-1]).sum():
                raise ValueError(
                    f"line {lines[-1]}: the row {cells[-1]!r} sums up the others. Delete it."
                )


def _are_row_labels(cells: Sequence[str]) -> bool:
    return all(cell.strip().isdigit() or not is_number(cell) for cell in cells)


def _parse(cells: Sequence[str], mark: str) -> tuple[np.ndarray, np.ndarray]:
    """A column's numbers (rows,), and which of its cells are text."""
    joined = "\0".join(cells)
    if "_" not in joined and (mark == "." or "." not in joined):
        plain = cells if mark == "." else joined.replace(",", ".").split("\0")
        try:
            return np.fromiter(map(float, plain), float, len(cells)), np.zeros(len(cells), bool)
        except ValueError:
            pass
    known = {cell: as_number(cell, mark) for cell in set(cells)}
    numbers = [known[cell] for cell in cells]
    return np.array(numbers, float), np.array([number is None for number in numbers])


def _is_damaged(numbers: np.ndarray, is_text: np.ndarray) -> bool:
    """Whether this is a column of measurements with a slip in it, and not one of labels."""
    finite = numbers[np.isfinite(numbers)]
    return len(finite) > is_text.sum() and bool((finite % 1).any())


def _decimal_mark(columns: list[Sequence[str]], lines: np.ndarray, delimiter: str) -> str:
    """The one mark that the whole table uses. 1,234 alone could be read in two ways."""
    joined = ["".join(column) for column in columns]
    if delimiter != ";" and not any("," in text for text in joined):
        return "."
    proofs: dict[str, tuple[int, str]] = {}
    doubts: dict[str, tuple[int, str]] = {}
    for column, text in zip(columns, joined, strict=True):
        for sign in [sign for sign in ".," if sign in text and sign not in proofs]:
            for line, cell in zip(lines, column, strict=True):
                if sign not in cell:
                    continue
                if _TWO_READINGS.fullmatch(cell):
                    doubts.setdefault(sign, (line, cell.strip()))
                elif marks := [mark for mark in ".," if as_number(cell, mark) is not None]:
                    proofs.setdefault(marks[0], (line, cell.strip()))
                    break
    if len(proofs) == 2:
        (first_line, first), (line, cell) = sorted(proofs.values())
        raise ValueError(
            f"line {line}: {cell!r} has another decimal mark than {first!r} on line {first_line}. "
            "Use points throughout, or commas throughout."
        )
    usual, unusual = ",." if delimiter == ";" else ".,"
    if not proofs and unusual in doubts:
        line, cell = doubts[unusual]
        raise ValueError(
            f"line {line}: in {cell!r}, {unusual!r} may mark decimals or thousands. Save the table "
            f"without thousands separators, or write this number as {cell}0 if they are decimals."
        )
    return next(iter(proofs), usual)


def _not_a_number(line: int, column: str | int, cell: str) -> str:
    shown = cell if len(cell) <= 40 else f"{cell[:40]}…"
    return (
        f"line {line}: {shown!r} in column {column!r} is not a number. "
        "Write a plain number, or nan for a failed evaluation."
    )
