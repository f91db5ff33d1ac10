"""An Excel workbook's table as text, so that the one reader of tables finds its header and rows."""

import os
import re
import warnings
import zipfile
from collections.abc import Iterable
from typing import Any, NamedTuple

from moejax.interop.files.cells import without_unit

_COMMENT = re.compile(r"\s*(#+|//)\s")


class _Cell(NamedTuple):
    value: Any
    kind: str  # openpyxl's: "n" for a number, "e" for an error, "f" for a formula, and so on


_Sheet = dict[tuple[int, int], _Cell]
"""The cells that hold something, by row and column from 1."""


def is_workbook(path: str | os.PathLike[str]) -> bool:
    """Whether the file is an .xlsx or .xlsm workbook, whatever its name."""
    if not (os.path.isfile(path) and zipfile.is_zipfile(path)):
        return False
    try:
        with zipfile.ZipFile(path) as archive:
            return "xl/workbook.xml" in archive.namelist()
    except zipfile.BadZipFile:
        return False


def workbook_text(path: str | os.PathLike[str], known: Iterable[str], *, limit: int) -> str:
    """The sheet that holds the table, with a line for each row and tabs between the cells.

    Of several visible sheets with numbers, the one with the most `known` names is taken.

    Raises:
        ValueError: The workbook is damaged, unpacks to more than `limit` bytes, does not show
            which sheet is meant, or has a formula that no program has computed.
    """
    with zipfile.ZipFile(path) as archive:
        size = sum(member.file_size for member in archive.infolist())
    too_large = f"{path} unpacks to more than the limit of {limit / 2**20:g} MiB for a table."
    if size > limit:
        raise ValueError(too_large)
    sheets = _load(path, computed=False)
    if not sheets:
        return ""
    title = _choose(path, sheets, {name.lower() for name in known})
    sheet = sheets[title]
    if formulas := [place for place, cell in sheet.items() if cell.kind == "f"]:
        sheet = _load(path, computed=True).get(title, {})
        if missing := [place for place in formulas if place not in sheet]:
            raise ValueError(
                f"{path}, line {missing[0][0]}: the formula in column {missing[0][1]} has no "
                "stored value. Open the workbook in a spreadsheet program, and save it."
            )
    rows, columns = (sorted(set(numbers)) for numbers in zip(*sheet, strict=True))
    if len(rows) * len(columns) > limit:
        raise ValueError(too_large)
    lines = {row: _line([sheet.get((row, column)) for column in columns]) for row in rows}
    return "\n".join(lines.get(row, "") for row in range(1, rows[-1] + 1))


def _load(path: str | os.PathLike[str], *, computed: bool) -> dict[str, _Sheet]:
    """The visible sheets that hold something, with formulas or with their stored values."""
    import openpyxl

    # Given a name and not a file, openpyxl would go by its suffix.
    with open(path, "rb") as file, warnings.catch_warnings():
        warnings.filterwarnings("ignore", module="openpyxl")  # of styles that it cannot keep
        try:
            book = openpyxl.load_workbook(file, read_only=True, data_only=computed)
            sheets = {s.title: _cells(s) for s in book.worksheets if s.sheet_state == "visible"}
        except Exception as error:  # a damaged file can raise nearly anything
            raise ValueError(
                f"{path} cannot be read as a workbook ({type(error).__name__}: {error}). "
                "Save it again, or export it as CSV."
            ) from None
    return {title: sheet for title, sheet in sheets.items() if sheet}


def _cells(sheet: Any) -> _Sheet:
    sheet.reset_dimensions()  # Some programs state a wrong size, which would cut the table short.
    return {
        (cell.row, cell.column): _Cell("" if cell.value is None else cell.value, cell.data_type)
        for row in sheet.iter_rows()
        for cell in row
        if cell.value is not None or cell.data_type == "str"  # a formula that gives ""
    }


def _choose(path: str | os.PathLike[str], sheets: dict[str, _Sheet], known: set[str]) -> str:
    def merit(title: str) -> tuple[bool, int]:
        cells = sheets[title].values()
        texts = {cell.value.strip().lower() for cell in cells if cell.kind == "s"}
        names = known & {*texts, *map(without_unit, texts)}
        return any(cell.kind in ("n", "f") for cell in cells), len(names)

    merits = {title: merit(title) for title in sheets}
    best = [title for title in sheets if merits[title] == max(merits.values())]
    if len(best) > 1:
        raise ValueError(
            f"{path} has tables on the sheets {', '.join(map(repr, best))}. Hide all but one, "
            "or save that one in a file of its own."
        )
    return best[0]


def _line(cells: list[_Cell | None]) -> str:
    first, *others = filter(None, cells)
    text = _on_one_line(first.value)
    if first.kind == "s" and (_COMMENT.match(text) or (not others and text.startswith("#"))):
        return "\t".join(_on_one_line(cell.value) if cell else "" for cell in cells)
    return "\t".join(_spell(cell) if cell else "" for cell in cells)


def _spell(cell: _Cell) -> str:
    if cell.kind in ("n", "b"):
        return str(cell.value)
    # Every error value, such as #REF!, is a missing number.
    return "#N/A" if cell.kind == "e" else '"' + _on_one_line(cell.value).replace('"', '""') + '"'


def _on_one_line(value: Any) -> str:
    return re.sub(r"\s*[\t\r\n]\s*", " ", str(value))
