"""Cutting a table's text into cells, and telling its header and rows from titles and comments."""

import csv
import dataclasses
import itertools
import re
import statistics
from collections import Counter
from collections.abc import Iterable, Iterator
from typing import NamedTuple

from moejax.interop.files.cells import WORDS, from_text, is_number, is_unit

_DELIMITERS = "\t;|, "  # In order of preference. A space stands for any run of white space.
_SAMPLE = 200  # The layout is judged from this many lines.
_COMMENT = re.compile(r"\s*(#+|%+|//)")
_DECLARED = re.compile(r'"?sep=(.)"?[\t;, ]*', re.IGNORECASE)
_QUOTED = re.compile(r'(?<![^\s;|,])"((?:[^"]|"")*)"')
_STARTS_AS_NUMBER = re.compile(r"\s*[-+−]?[.,]?\d")
_NUMBERED_NAME = re.compile(r"(x|f|obj|var)_?\d+")
TITLE_HINT = "If the line is a title or a note, start it with #."


class Row(NamedTuple):
    line: int
    cells: list[str]

    @property
    def reach(self) -> int:
        """The number of cells up to the last that holds something."""
        return max((i + 1 for i, cell in enumerate(self.cells) if cell.strip()), default=0)

    @property
    def numbers(self) -> int:
        """The number of cells that are numbers in digits: "Na" and "inf" may be names."""
        return sum(is_number(cell) and any(map(str.isdigit, cell)) for cell in self.cells)

    @property
    def has_text(self) -> bool:
        return not all(map(is_number, self.cells))


@dataclasses.dataclass(frozen=True)
class Grid:
    """A table as text. The names and every row have `width` cells."""

    delimiter: str
    width: int
    names: list[str] | None
    rows: list[Row]
    comments: list[Row]
    """The comments below the header, cut like rows."""


def split_table(text: str, known: Iterable[str] = ()) -> Grid:
    """Find the table in a file's text. The message of an error starts with the line.

    Of several lines that could be the header, one that has a `known` name is taken.
    """
    lines = text.split("\n")
    if declared := _DECLARED.fullmatch(lines[0]):
        lines[0] = ""
    delimiter = declared[1] if declared else _delimiter(lines)
    comments: list[Row] = []
    rows = list(_rows(lines, delimiter, comments))
    if not rows:
        return Grid(delimiter, 0, None, [], [])
    header, start = _header(rows[:_SAMPLE], delimiter, set(map(str.lower, known)))
    above, rows = rows[:start], rows[start:]
    width = _width(rows[:_SAMPLE])
    if header is None:
        header = _loose_header(above, comments, rows, width, delimiter, lines)
    if header is not None:
        width = max(header.reach, width if _is_usual(rows[:_SAMPLE], header) else 0)
        if width > 1:
            # Files that were joined repeat their header.
            rows = [row for row in rows if row.cells != header.cells]
    source = f"the header on line {header.line} has" if header else "the other rows have"
    for row in rows:
        if len(row.cells) != width:
            if len(row.cells) < width or row.reach > width:
                raise ValueError(_wrong_width(row, width, source, delimiter))
            del row.cells[width:]
    if header is None:
        return Grid(delimiter, width, None, rows, [])
    names = [from_text(cell) for cell in [*header.cells, *[""] * width][:width]]
    for name, count in Counter(filter(None, names)).items():
        if count > 1:
            raise ValueError(
                f"line {header.line}: {count} columns are named {name!r}. Rename them."
            )
    return Grid(delimiter, width, names, rows, [row for row in comments if row.line > header.line])


def _is_comment(line: str) -> bool:
    # A row may start with a spreadsheet's error value, such as #N/A.
    return bool(_COMMENT.match(line)) and re.split(r"[\s;|,]", line.strip())[0].lower() not in WORDS


def _cut(line: str, delimiter: str) -> list[str]:
    return line.split(None if delimiter == " " else delimiter)


def _content(lines: list[str]) -> Iterator[str]:
    """The lines that are neither blank nor comments. One that ends a quoted cell is no comment."""
    is_open = False
    for line in lines:
        is_odd = line.count('"') % 2 == 1
        if line.strip(_DELIMITERS) and ((is_open and is_odd) or not _is_comment(line)):
            is_open ^= is_odd
            yield line


def _delimiter(lines: list[str]) -> str:
    """The delimiter that makes the most rows of numbers, or else the most rows of one width."""
    text = "\n".join(itertools.islice(_content(lines), _SAMPLE))
    sample = _QUOTED.sub(lambda cell: "0" if is_number(cell[1]) else "text", text).split("\n")

    def merit(delimiter: str) -> tuple[int, int]:
        rows = [row for line in sample if len(row := _cut(line, delimiter)) > 1]
        widths = Counter(map(len, rows))
        return sum(all(map(is_number, row)) for row in rows), max(widths.values(), default=0)

    best = max(_DELIMITERS, key=merit)
    # Only the title splits in a table of one column.
    return best if merit(best)[1] >= sum(map(is_number, sample)) or merit(best)[0] else "\t"


def _rows(lines: list[str], delimiter: str, comments: list[Row]) -> Iterator[Row]:
    numbered = enumerate(lines, 1)
    for number, line in numbered:
        if _is_comment(line):
            comments.append(Row(number, _cut(line, delimiter)))
            continue
        if '"' in line:
            cells = _quoted_cells(number, line, (line for _, line in numbered), delimiter)
        else:
            cells = _cut(line, delimiter)
        if any(map(str.strip, cells)):
            yield Row(number, cells)


def _quoted_cells(number: int, line: str, following: Iterable[str], delimiter: str) -> list[str]:
    if delimiter == " ":
        line = line.replace("\t", " ").strip()
    # Only a quote that stays open can swallow the rows below, so only that is read strictly.
    is_open = line.count('"') % 2 == 1
    lines = (f"{part}\n" for part in itertools.chain([line], following if is_open else []))
    try:
        return next(csv.reader(lines, delimiter=delimiter, skipinitialspace=True, strict=is_open))
    except csv.Error as error:
        raise ValueError(
            f"line {number}: a quotation mark is not closed where its cell ends. "
            "Close it, or remove it."
        ) from error


def _width(rows: list[Row]) -> int:
    """The width of the usual row, less the empty cells that end all such rows."""
    usual = statistics.mode([len(row.cells) for row in rows] or [0])
    return max((row.reach for row in rows if len(row.cells) == usual), default=0)


def _is_usual(rows: list[Row], header: Row) -> bool:
    """Whether the header is cut like the rows, though its last cells may be empty."""
    return len(header.cells) >= _width(rows)


def _header(rows: list[Row], delimiter: str, known: set[str]) -> tuple[Row | None, int]:
    """The header, if one fits the rows below it, and the index of the first of those."""
    counts = [row.numbers for row in rows]
    if not any(counts):
        usual = statistics.mode(row.reach for row in reversed(rows))
        first = next(i for i, row in enumerate(rows) if len(row.cells) >= usual <= row.reach)
        return (rows[first], first + 1) if rows[first].has_text else (None, first)
    usual = statistics.median_high(filter(None, counts))
    first = next(i for i, count in enumerate(counts) if count >= usual)
    width = _width(rows[first:])
    if width > 2 and rows[0].cells == ["", *map(str, range(width - 1))]:
        return rows[0], 1  # A pandas frame whose columns have no names.
    filled = min(2, sum(bool(cell.strip()) for cell in rows[first].cells))
    candidates = []
    for index, row in enumerate(rows[:first]):
        fits = row.reach == width or (delimiter != " " and len(row.cells) >= width)
        named = sum(bool(cell.strip()) for cell in row.cells) >= min(filled, width - 1)
        is_title = width == 2 and row.reach == 1
        if fits and named and row.has_text and not counts[index] and not is_title:
            candidates.append(index)
    # A row of labels and failed evaluations has no digits either, but has such words as nan.
    wordy = [index for index in candidates if not any(map(is_number, rows[index].cells[1:width]))]
    if candidates:
        index = (wordy or candidates)[-1]
        if index - 1 in wordy and _are_units(rows[index], rows[index - 1], known):
            return rows[index - 1], index + 1
        below = rows[index + 1]
        has_units = index + 1 < first and below.has_text and all(map(is_unit, below.cells))
        return rows[index], index + 1 + has_units
    # Without a header, whatever might be a damaged row is a row, so that it gets its error.
    for index, row in enumerate(rows[:first]):
        starts = row.cells[0].strip() and _STARTS_AS_NUMBER.match(row.cells[0])
        if starts or not row.has_text or (counts[index] and row.reach == width):
            return None, index
    return None, first


def _are_units(row: Row, above: Row, known: set[str]) -> bool:
    """Whether this is a row of units below the header, and not the header below a title."""

    def has_names(row: Row) -> bool:
        cells = [cell.strip().lower() for cell in row.cells]
        return any(cell in known or _NUMBERED_NAME.fullmatch(cell) for cell in cells)

    if has_names(row) != has_names(above):
        return has_names(above)
    cells = row.cells[: row.reach]
    return len(set(cells)) < len(cells) or 2 * sum(map(is_unit, cells)) > len(cells)


def _loose_header(
    above: list[Row],
    comments: list[Row],
    rows: list[Row],
    width: int,
    delimiter: str,
    lines: list[str],
) -> Row | None:
    """A header in a comment, as NumPy writes it, or one without the row names, as R writes it."""
    if above and above[-1].reach == width - 1 > 1:
        labels = [row.cells[0] for row in rows]
        if labels == [str(i + 1) for i in range(len(rows))] and '"' in lines[rows[0].line - 1]:
            return Row(above[-1].line, ["", *above[-1].cells])
    if above and above[-1].line == rows[0].line - 1 and delimiter != " ":
        last = above[-1]
        if sum(bool(cell.strip()) for cell in last.cells) > 1 and not last.numbers:
            raise ValueError(
                f"line {last.line}: the header has {last.reach} names, but line {rows[0].line} has "
                f"{width} values. {_COMMA_HINT if delimiter == ',' else ''}{TITLE_HINT}"
            )
    for comment in comments:
        if comment.line == rows[0].line - 1:
            row = Row(comment.line, _cut(_COMMENT.sub("", lines[comment.line - 1], 1), delimiter))
            names = {cell.strip(' "') for cell in row.cells}
            if len(names) == row.reach == width and row.has_text and not row.numbers:
                return Row(row.line, [cell.strip(' "') for cell in row.cells])
    return None


_COMMA_HINT = "Numbers with commas in them need quotes, or semicolons between them. "


def _wrong_width(row: Row, width: int, source: str, delimiter: str) -> str:
    count = min(len(row.cells), row.reach) if len(row.cells) > width else len(row.cells)
    hint = _COMMA_HINT if delimiter == "," and count > width else "Correct the row. "
    values = "1 value" if count == 1 else f"{count} values"
    return f"line {row.line}: {values}, but {source} {width}. {hint}{TITLE_HINT}"
