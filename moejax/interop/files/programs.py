"""The files of other optimisers, each turned into a table whose header says what a column holds."""

import dataclasses
import os
import re
from collections.abc import Callable, Iterable
from pathlib import Path
from typing import Any

import numpy as np

from moejax.core.problem import Problem
from moejax.interop.files.cells import as_number
from moejax.interop.files.matlab import is_matlab, read_matlab
from moejax.interop.files.openmdao import is_database, read_cases
from moejax.interop.files.tables import SIZE_LIMIT, Table, read_table, table_text

_DECLARATION = re.compile(r"#\s*(?:NumberOf)?([\w.]+)\s*=\s*(.*)")
_DEFINITION = re.compile(r'(?:[\w.]*\.)?(\w*)\(?(?:"([^"]*)")?(.*)')
_BETWEEN_RUNS = re.compile(r"\s*(#+\s*$|#.*\b(run|seed|set)\b|[^#%/\s,;|])", re.IGNORECASE)
_NSGA2 = re.compile(
    r"# of objectives = (\d{1,6}), # of constraints = (\d{1,6}), # of real_var = (\d{1,6}), "
    r"# of bits of bin_var = (\d{1,6}),(.*)".replace(" ", r"[^\S\n]*")
)
MOMENTS = ("NFE", "gen")
"""The names of blocks that are moments of one run."""
_NEAR = 1e-10  # MOEA Framework's tolerance in a constraint
_SATISFIED: dict[str, Callable[..., Any]] = {
    "Equal": lambda g, to=0.0, near=_NEAR: abs(g - to) <= near,
    "NotEqual": lambda g, to=0.0, near=_NEAR: abs(g - to) > near,
    "LessThan": lambda g, to=0.0, near=_NEAR: g < to - near,
    "LessThanOrEqual": lambda g, to=0.0, near=_NEAR: g <= to + near,
    "GreaterThan": lambda g, to=0.0, near=_NEAR: g > to + near,
    "GreaterThanOrEqual": lambda g, to=0.0, near=_NEAR: g >= to - near,
    "Between": lambda g, low, high, near=_NEAR: (low - near <= g) & (g <= high + near),
    "Outside": lambda g, low, high, near=_NEAR: (g < low - near) | (high + near < g),
}


@dataclasses.dataclass(frozen=True, eq=False)
class PointFile:
    """A table of points, and what its file says beyond the cells.

    Attributes:
        program: Who wrote the file, if its form shows that.
        maximize: A flag for each objective, if the file states the directions.
        blocks: The rows of each part of the file, by its label.
        block_name: What a part is: "set" for a run, one of `MOMENTS`, or None where the gaps
            between them may mean nothing.
    """

    table: Table
    program: str | None = None
    maximize: tuple[bool, ...] | None = None
    blocks: dict[int, np.ndarray] = dataclasses.field(default_factory=dict)
    block_name: str | None = None


def read_points(path: str | os.PathLike[str], problem: Problem | None = None) -> PointFile:
    """Read a table, or another optimiser's file, that was made for `problem`."""
    if is_database(path):
        table, maximize = read_cases(path, SIZE_LIMIT)
        return PointFile(table, "OpenMDAO", maximize)
    if is_matlab(path):
        return _platemo(PointFile(read_matlab(path), "MATLAB"), problem)
    known = [*problem.variable_names, *problem.objective_names] if problem else []
    text = table_text(path, known)
    lines = text.split("\n")
    declared = _declarations(lines)
    if declared.get("Objectives", "").isdecimal() and declared.get("Variables", "0").isdecimal():
        return _moea_framework(os.fspath(path), lines, declared)
    table = read_table(path, text_columns=True, known=known, text=text)
    if sizes := _NSGA2.search(text, 0, 4096):
        return _nsga2(table, lines, sizes)
    if table.names is None and problem is not None and is_dakota_population(path):
        return _with_names(PointFile(table), "Dakota", problem, problem.n_constraints)
    if any(name.lower().startswith("values_") for name in table.names or ()):
        return PointFile(_optuna(table), "Optuna")
    return _platemo(_in_blocks(table, lines), problem)


def jmetal_kind(path: str | os.PathLike[str]) -> str | None:
    """FUN for the name that jMetal gives a file of objectives, and VAR for one of variables."""
    found = re.match(r"(?:(?:BEST|MEDIAN)_\w+_)?(FUN|VAR)(?![A-Za-z])", Path(path).name)
    return found[1] if found else None


def is_dakota_population(path: str | os.PathLike[str]) -> bool:
    """Whether this is a name that Dakota's MOGA gives its files without a header."""
    return bool(re.fullmatch(r"(finaldata\d*|population_\d+|discards)\.dat", Path(path).name))


def ends_in_zeros(table: Table) -> bool:
    """Whether this looks like PlatEMO's export, which has a column of 0 for no constraint."""
    rows, width = table.values.shape
    return table.names is None and rows > 1 and width > 3 and not table.values[:, -1].any()


def _numbered(prefix: str, count: int) -> list[str]:
    return [f"{prefix}{number + 1}" for number in range(count)]


def _platemo(file: PointFile, problem: Problem | None) -> PointFile:
    """Its export has no header: the variables, the objectives, and at least one constraint."""
    table = file.table
    if problem is None or table.names or not (problem.n_constraints or ends_in_zeros(table)):
        return file
    return _with_names(file, "PlatEMO", problem, max(1, problem.n_constraints))


def _with_names(file: PointFile, program: str, problem: Problem, constraints: int) -> PointFile:
    """With a header of variables, objectives and constraints, if the table is that wide."""
    names = _numbered("x", problem.n_var) + _numbered("f", problem.n_obj)
    names += _numbered("g", constraints)
    if len(names) != file.table.values.shape[1]:
        return file
    named = dataclasses.replace(file.table, names=tuple(names))
    return dataclasses.replace(file, table=named, program=program)


def _nsga2(table: Table, lines: list[str], header: re.Match[str]) -> PointFile:
    """Of Deb's C program, which pyOptSparse runs too. There a negative constraint is broken."""
    n_obj, constraints, n_var, bits = map(int, header.groups()[:4])
    names = _numbered("f", n_obj) + _numbered("g", constraints) + _numbered("x", n_var + bits)
    names += re.findall(r"\w+", header[5])
    if len(names) != table.values.shape[1]:
        raise ValueError(
            f"{table.path} has {table.values.shape[1]} columns, but its header declares "
            f"{len(names)}. Delete the header, and name the objectives' columns."
        )
    table = dataclasses.replace(table, names=tuple(names))
    holds = table.numbers(_numbered("g", constraints)) >= 0
    table = _with_feasible(table, np.asarray(holds.all(axis=1)))
    marks = (re.fullmatch(r"#\s*gen = (\d{1,9})\s*", line) for line in lines)
    starts = {int(mark[1]): number for number, mark in enumerate(marks, 1) if mark}
    parts = np.split(np.arange(len(table)), table.lines.searchsorted(list(starts.values())))[1:]
    blocks = dict(zip(starts, parts, strict=True))
    return PointFile(table, "NSGA-II in C", blocks=blocks, block_name="gen")


def _in_blocks(table: Table, lines: list[str]) -> PointFile:
    """As in moocore's files, empty lines and comments end a set."""
    starts, meant = [], False
    for row in np.flatnonzero(np.diff(table.lines) > 1):
        before, after = table.lines[row : row + 2]
        if lines[before - 1].count('"') % 2 == 0:  # or else a quoted cell goes on below
            starts.append(row + 1)
            meant |= any(map(_BETWEEN_RUNS.match, lines[before : after - 1]))
    # Some programs write an empty line after every row.
    if not starts or (len(starts) == len(table) - 1 and not meant):
        return PointFile(table)
    # Below a header, a mere gap is more often an accident of a spreadsheet.
    headed = table.names and not lines[table.lines[0] - 2].lstrip().startswith("#")
    blocks = dict(enumerate(np.split(np.arange(len(table)), starts), 1))
    return PointFile(table, blocks=blocks, block_name="set" if meant or not headed else None)


def _with_feasible(table: Table, feasible: np.ndarray) -> Table:
    names, values = (*(table.names or ()), "feasible"), np.column_stack([table.values, feasible])
    return dataclasses.replace(table, names=names, values=values)


def _optuna(table: Table) -> Table:
    """Of `trials_dataframe()`. A trial that did not complete has no values that count."""
    names, values = [name.lower() for name in table.names or ()], table.values.copy()
    if "state" in names:
        states = table.column("state")
        unfinished = [
            bool(re.search("(?i)fail|pruned|running|waiting", str(state))) for state in states
        ]
        values[np.ix_(unfinished, [name.startswith("values_") for name in names])] = np.nan
    table = dataclasses.replace(table, values=values)
    limits = [table.column(name) for name in names if name.startswith("system_attrs_constraints")]
    if not limits or "feasible" in names:
        return table

    def holds(cell: Any) -> bool:
        parts = re.sub(r"np\.\w+|[][()]", "", str(cell)).rstrip(",").split(",")
        return all((value := as_number(part)) is not None and value <= 0 for part in parts)

    feasible = [all(map(holds, row)) for row in zip(*limits, strict=True)]
    return _with_feasible(table, np.array(feasible))


def _declarations(lines: Iterable[str]) -> dict[str, str]:
    declared = {}
    for line in filter(None, map(str.strip, lines)):
        if not line.startswith("#"):
            break
        if found := _DECLARATION.fullmatch(line):
            declared[found[1]] = found[2]
    return declared


def _moea_framework(path: str, lines: list[str], declared: dict[str, str]) -> PointFile:
    """A row has the variables, the objectives and, since version 5, the constraints."""
    kinds = ("Variable", "Objective", "Constraint")
    counts = [int(as_number(declared.get(f"{kind}s", "0")) or 0) for kind in kinds]
    rows, numbers, entries = _entries(path, lines, sum(counts))
    if not rows:
        raise ValueError(f"{path} has a header but no rows of numbers.")
    variables, objectives, constraints = (
        [_definition(declared.get(f"{kind}.{i + 1}.Definition", "")) for i in range(count)]
        for kind, count in zip(kinds, counts, strict=True)
    )
    names = []
    for plain, prefix, group in [("x", "params_", variables), ("f", "values_", objectives)]:
        own = [name for _, name, _ in group]
        names += [prefix + name for name in own] if all(own) else _numbered(plain, len(own))
    names += _numbered("g", len(constraints))
    values = np.array([[as_number(cell) for cell in row] for row in rows], float)
    labels = {
        index: np.array(cells, object)
        for index, cells in enumerate(zip(*rows, strict=True))
        if np.isnan(values[:, index]).any() and None in map(as_number, cells)
    }
    table, feasible = Table(path, tuple(names), values, np.array(numbers), labels), []
    for number, (kind, _, limits) in enumerate(constraints, 1):
        g = table.numbers([f"g{number}"])[:, 0]
        try:
            feasible.append(_SATISFIED[kind or "Equal"](g, *limits))
        except (KeyError, TypeError):
            raise ValueError(
                f"{path}: constraint {number} is defined in a way that moejax does not know. "
                "Save the feasible solutions' objectives as a table."
            ) from None
    table = _with_feasible(table, np.all(feasible, axis=0)) if feasible else table
    directions = [kind for kind, _, _ in objectives]
    maximize = tuple(kind == "Maximize" for kind in directions) if all(directions) else None
    # Evaluations that keep rising mark the records of one run.
    moments = [moment for moment, _ in entries]
    is_one_run = all(moments) and moments == sorted(set(moments))
    keys = moments if is_one_run else range(1, len(entries) + 1)
    blocks = {key: np.array(each, int) for key, (_, each) in zip(keys, entries, strict=True)}
    return PointFile(table, "MOEA Framework", maximize, blocks, "NFE" if is_one_run else "set")


def _entries(
    path: str, lines: list[str], width: int
) -> tuple[list[list[str]], list[int], list[tuple[int, list[int]]]]:
    """The rows' cells, their lines, and each entry's evaluations and rows. An entry ends at #."""
    rows: list[list[str]] = []
    numbers: list[int] = []
    entries: list[tuple[int, list[int]]] = []
    is_open = False
    for number, line in enumerate(map(str.strip, lines), 1):
        if line.startswith("#") or not line:
            is_open &= not line
            continue
        if not is_open:
            entries.append((0, []))
            is_open = True
        if moment := re.fullmatch(r"//\s*NFE\s*=\s*(\d{1,18})", line):
            entries[-1] = int(moment[1]), entries[-1][1]
        elif not line.startswith("//"):
            if len(cells := line.split()) != width:
                raise ValueError(
                    f"{path}, line {number}: {len(cells)} values, but the header declares {width} "
                    "variables, objectives and constraints. Correct the row, or delete it."
                )
            entries[-1][1].append(len(rows))
            rows.append(cells)
            numbers.append(number)
    return rows, numbers, entries


def _definition(text: str) -> tuple[str, str, list[float | None]]:
    """The class, the name and the numbers of a text such as LessThan("stress",250.0)."""
    kind, name, rest = _DEFINITION.findall(text)[0]
    return kind, name, [as_number(part) for part in rest.strip(",) ").split(",") if part]
