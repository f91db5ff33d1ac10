"""Finding the objectives, the runs and the feasible rows in a table that any program wrote."""

import dataclasses
import itertools
import os
import re
import warnings
from collections.abc import Iterator, Sequence

import numpy as np

from moejax.core.problem import Problem
from moejax.interop.files import headers
from moejax.interop.files.escaping import printable
from moejax.interop.files.programs import (
    PointFile,
    ends_in_zeros,
    is_dakota_population,
    jmetal_kind,
    read_points,
)
from moejax.interop.files.tables import Table

Label = int | float | str

_FEASIBLE = "(is[ _]?)?feasible"
_VIOLATION = "(constr|constraint|total)[ _]?violation"
_OTHER = re.compile(
    rf"{headers.CONSTRAINT}|{headers.RANK}|{_FEASIBLE}|{_VIOLATION}|violation|cv|nln_eq_con_\d+"
    "|seed|run|set|id|index|algorithm|problem|interface|arm_name"
)
# Their tables do not tell objectives from other results.
_PROGRAMS = {"Ax": {"trial_index", "arm_name"}, "Dakota": {"eval_id"}}
_AX_STATUS = "trial[ _]?status"
_AX_FINISHED = ("COMPLETED", "EARLY_STOPPED")
_RUN_COLUMNS = {"violation", "feasible"}


@dataclasses.dataclass(frozen=True, eq=False)
class FrontFile:
    """A file of points, and the indices of the columns that hold their objectives."""

    file: PointFile
    columns: list[int]
    is_guess: bool = False  # whether the objectives are merely the columns that were left

    @property
    def table(self) -> Table:
        return self.file.table

    @property
    def f(self) -> np.ndarray:
        """The objectives (rows, n_obj), in the file's signs."""
        return self.table.numbers(self.columns)

    @property
    def names(self) -> list[str] | None:
        header = self.table.names
        return None if header is None else [header[column] for column in self.columns]

    @property
    def maximize(self) -> list[bool] | None:
        """A flag for each objective, if the file states the directions."""
        if self.file.maximize is None:
            return None
        stated = dict(zip(headers.objectives_in(self.table), self.file.maximize, strict=True))
        return [stated.get(column, False) for column in self.columns]

    def feasible(self) -> np.ndarray:
        """A flag (rows,) from the column `feasible`, or `violation` or `cv`, or g1, g2 and so on.

        A row where that value is missing is infeasible, and so is a trial that Ax did not finish.
        Without such columns every row is feasible.
        """
        flags, limits = self._constraints()
        feasible = (self.table.numbers(flags) > 0).all(axis=1)
        for status in self._others(_AX_STATUS):
            states = [str(state).rpartition(".")[2].upper() for state in self.table.column(status)]
            feasible &= np.isin(states, _AX_FINISHED)
        return np.asarray(feasible & (self.table.numbers(limits) <= 0).all(axis=1))

    def remarks(self) -> Iterator[str]:
        """Which columns decide on feasibility, and which ids and ranks were passed over."""
        names, (flags, limits) = self.table.names or (), self._constraints()
        rules = [f"{names[i]} is true" for i in flags]
        rules += [f"{', '.join(names[i] for i in limits)} ≤ 0"] * bool(limits)
        rules += [f"{names[i]} is {_AX_FINISHED[0]}" for i in self._others(_AX_STATUS)]
        if rules:
            yield f"A row counts if {' and '.join(rules)}."
        passed = {*headers.row_numbers_in(self.table), *self._others(headers.RANK)}
        passed |= {i for i, name in enumerate(names) if headers.is_like_bookkeeping(name)}
        if passed := passed - set(self.columns):
            yield f"Not scored: {', '.join(names[i] for i in sorted(passed))}."

    def doubts(self) -> Iterator[str]:
        """The columns whose names suggest another use than they were given."""
        names, (flags, limits) = self.table.names or (), self._constraints()
        settled = {*limits, *headers.variables_in(self.table), *headers.objectives_in(self.table)}
        # A flag or a total speaks for all the constraints.
        is_decided = bool(flags or set(limits) - set(self._others(headers.CONSTRAINT)))
        # Dakota's constraints follow its objectives, under any names.
        last = max(self.columns) if _PROGRAMS["Dakota"] <= set(_lowered(self.table)) else len(names)
        for index, name in enumerate(names):
            is_limit = index not in settled and (index > last or headers.is_like_constraint(name))
            is_guess = self.is_guess and index in self.columns
            if index not in self.columns and is_limit and not is_decided:
                yield (
                    f"{self.table.path}: the column {name!r} may be a constraint, but no row was "
                    "left out for it. If it is one, add a column `feasible` of True and False."
                )
            elif is_guess and (is_limit or headers.is_like_bookkeeping(name)):
                yield (
                    f"{self.table.path}: the column {name!r} was taken for an objective. If it is "
                    "none, name the objectives' columns, or delete it."
                )

    def runs(self, by: str | None = None) -> tuple[str | None, dict[Label, np.ndarray]]:
        """What tells runs apart, and each run's rows, in the file's order.

        Without `by` that is the column `seed`, `run` or `set`, with `problem` and `algorithm` where
        those vary; or else the file's blocks. `by` may be "block", or "none" for a single run.
        """
        blocks, block_name = self.file.blocks, self.file.block_name
        if by in ("block", "none") and by not in _lowered(self.table):
            found, block_name = [], "block" if by == "block" else None
        elif by:
            found = [_index(self.table, by)]
        else:
            found = self._named("seed") or self._named("run")
            if not set(_lowered(self.table)) >= _RUN_COLUMNS:  # where these would be variables
                groups = self._others("problem|algorithm") if found else []
                varying = [i for i in groups if len(set(map(str, self.table.column(i)))) > 1]
                found = varying + (found or self._named("set"))
        if not found:
            if block_name and len(blocks) > 1:
                return block_name, dict(blocks.items())
            return None, {"": np.arange(len(self.table))}
        names = [self.table.names[index] if self.table.names else "run" for index in found]
        rows: dict[Label, list[int]] = {}
        for row, parts in enumerate(zip(*map(self._labels, found, names), strict=True)):
            rows.setdefault("/".join(map(str, parts)) if parts[1:] else parts[0], []).append(row)
        return "/".join(names), {label: np.array(indices) for label, indices in rows.items()}

    def _constraints(self) -> tuple[list[int], list[int]]:
        """The columns of flags, and those that hold at 0 or less."""
        if flags := self._named("feasible") or self._others(_FEASIBLE):
            return flags, []
        # Where a violation is negative, its program counts the other way round.
        totals = [i for i in self._others(_VIOLATION) if not (self.table.values[:, i] < 0).any()]
        totals = self._named("violation") or self._named("cv") or totals
        return [], totals or self._others(headers.CONSTRAINT)

    def _labels(self, index: int, name: str) -> list[Label]:
        values = self.table.column(index).tolist()
        for line, value in zip(self.table.lines, values, strict=True):
            if value == "" or value != value:
                raise ValueError(f"{self.table.path}, line {line}: {name!r} is empty. Fill it in.")
        return [int(v) if isinstance(v, float) and v.is_integer() else v for v in values]

    def _named(self, name: str) -> list[int]:
        # A run's file adds underscores to a name that one of the problem's own columns has.
        names = _lowered(self.table)
        return sorted(self._others(f"{name}_*"), key=lambda index: len(names[index]))[-1:]

    def _others(self, pattern: str) -> list[int]:
        names = enumerate(_lowered(self.table))
        return [i for i, name in names if re.fullmatch(pattern, name) and i not in self.columns]


def read_front(
    path: str | os.PathLike[str],
    columns: Sequence[str] = (),
    *,
    expected: Sequence[str] = (),
    problem: Problem | None = None,
) -> FrontFile:
    """Read a file of points, and warn of each column that may have been misread.

    Args:
        columns: The objectives' columns, by name or by number from 1. Without them the objectives
            are the columns `expected`, if the header has them all; or else f1, f2 and so on; or
            else every column of numbers that is not named like a variable, a constraint or a run.
        problem: Tells variables from objectives in a file without a header.
    """
    front = front_in(read_points(path, problem), columns, expected=expected, problem=problem)
    for doubt in front.doubts():
        warnings.warn(printable(doubt), RuntimeWarning, stacklevel=2)
    return front


def front_in(
    file: PointFile,
    columns: Sequence[str] = (),
    *,
    expected: Sequence[str] = (),
    problem: Problem | None = None,
) -> FrontFile:
    """`read_front` for a file that was read already. The caller reports its doubts."""
    table = file.table
    if not len(table):
        raise ValueError(f"{table.path} has a header but no rows of numbers.")
    named = [_index(table, column) for column in columns] or _named_objectives(table, expected)
    chosen = named or _other_columns(table, problem)
    if len(set(chosen)) < len(chosen):
        raise ValueError(f"The columns {', '.join(columns)} name one objective twice.")
    table.numbers(chosen)  # Refuses text among them.
    return FrontFile(file, chosen, is_guess=not named)


def _lowered(table: Table) -> list[str]:
    return [name.lower() for name in table.names or ()]


def _index(table: Table, column: str) -> int:
    if not column.isdecimal() or column in (table.names or ()):
        return table.index(column)
    width = table.values.shape[1]
    if not 1 <= int(column) <= width:
        raise ValueError(f"{table.path} has columns 1 to {width}, so no column {column}.")
    return int(column) - 1


def _named_objectives(table: Table, expected: Sequence[str]) -> list[int]:
    named = headers.find(table, expected, "values_")
    if expected and len(named) == len(expected):
        return list(named.values())
    return marked if len(marked := headers.objectives_in(table)) > 1 else []


def _other_columns(table: Table, problem: Problem | None) -> list[int]:
    """The columns of numbers that nothing shows to be other than objectives."""
    if table.names is None and is_dakota_population(table.path):
        raise ValueError(
            f"{table.path} is named as Dakota's files of variables, objectives and constraints "
            "are. Name the problem, or the objectives' columns."
        )
    if table.names is None and jmetal_kind(table.path) == "VAR":
        raise ValueError(
            f"{table.path} is named as jMetal's files of variables are. Give the FUN file, which "
            "has the objectives, or name the columns."
        )
    if ends_in_zeros(table) and not (problem and problem.n_obj == table.values.shape[1]):
        raise ValueError(
            f"{table.path} ends in a column of zeros, as PlatEMO's export of variables, objectives "
            "and constraints does. Name the problem with its numbers of objectives and variables, "
            "or the objectives' columns."
        )
    names = _lowered(table) or [""] * table.values.shape[1]
    # Text with digits in it, such as "3 kg", may be an objective, and gets its error later.
    skipped = {i for i, cells in table.labels.items() if not re.search(r"\d", "".join(cells))}
    variables = headers.variables_in(table)
    skipped |= {*variables, *headers.row_numbers_in(table)}
    if problem is not None:
        skipped |= set(headers.find(table, problem.variable_names).values())
    rest = [i for i, name in enumerate(names) if not (i in skipped or _OTHER.fullmatch(name))]
    # In a run's file, side outputs follow these two.
    if ("violation", "feasible") in itertools.pairwise(names):
        before = [i for i in rest if i < names.index("feasible")]
        rest = before if len(before) > 1 else rest
    if problem and len(rest) == problem.n_obj + 1 and headers.counts_rows(table, rest[0]):
        del rest[0]
    for program, own in _PROGRAMS.items():
        if own <= set(names) and not (problem and len(rest) == problem.n_obj):
            choices = [name for i, name in enumerate(table.names or ()) if i in rest]
            raise ValueError(
                f"{table.path} is a table of {program}, which does not say which results are "
                f"objectives. Name their columns, among {', '.join(choices)}."
            )
    # In a run's own file, named variables look just like named objectives.
    if not rest or (set(names) >= _RUN_COLUMNS and not variables):
        raise ValueError(
            f"{table.path} does not show which of its columns are objectives. "
            "Name the problem or the columns."
        )
    return rest
