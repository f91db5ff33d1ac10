"""What the names in a table's header say about its columns."""

import re
from collections.abc import Iterable

import numpy as np

from moejax.interop.files.cells import without_unit
from moejax.interop.files.tables import Table

_NUMBER = r"[ _]?[\[(]?(\d+)[\])]?"
CONSTRAINT = rf"(?:g|con|cons|constr|constraint|ineq|nln_ineq_con){_NUMBER}"
RANK = r"((pareto|front)[ _]?)?rank|crowding([ _]?dist(ance)?)?|gen|generation"
_OBJECTIVE = re.compile(rf"(?:f|objs?|objectives?|values|obj_fn){_NUMBER}")
_VARIABLE = re.compile(rf"(?:params_)?(?:x|vars?|variables?|decs?|dv|cdv){_NUMBER}")
_LIKE_CONSTRAINT = re.compile(
    r"(.* )?(con(s|str|straints?)?|cstr|(in)?eq|viol\w*|cv|(in)?feasib\w*|(in)?valid)( .*)?"
    r"|g|[ch] \d+"
)
_LIKE_BOOKKEEPING = re.compile(
    r"(.* )?(id|idx|rank|crowding|iter(ation)?|(non)?dominated)( .*)?"
    r"|(is )?(pareto|front)( (optimal|front|no|number|index|level))?|eval(uation)?|status"
)
_ROW_NUMBER = re.compile(
    r"(no|nr|num|number|n°|№|#|row|idx|id|index|level_0|序号|编号)\.?"
    r"|(row|trial|point|solution|design|individual)[ _]?(no\.?|number|id|index|#)?|\w+[ _]id"
)


def find(table: Table, wanted: Iterable[str], prefix: str = "") -> dict[str, int]:
    """The column of each name that has one. Letter case, a unit or `prefix` may differ."""
    names, wanted = table.names or (), list(wanted)
    found = {name: names.index(name) for name in wanted if name in names}
    for name in [name for name in wanted if name not in found]:
        forms = {name.lower(), (prefix + name).lower()}
        alike = [
            index
            for index, other in enumerate(names)
            if forms & {other.lower(), without_unit(other).lower()} and index not in found.values()
        ]
        found |= {name: alike[0]} if len(alike) == 1 else {}
    return {name: found[name] for name in wanted if name in found}


def objectives_in(table: Table) -> list[int]:
    """The columns f1, f2, … and their kin, by their numbers; or else Optuna's values_NAME."""
    return _by_number(table, _OBJECTIVE) or _starting(table, "values_")


def variables_in(table: Table, *, numbered: bool = False) -> list[int]:
    """The columns x1, x2, … and their kin, by their numbers; then Optuna's params_NAME."""
    named = [] if numbered else _starting(table, "params_")
    return list(dict.fromkeys(_by_number(table, _VARIABLE) + named))


def row_numbers_in(table: Table) -> list[int]:
    """The columns that are named as numbers of rows. NO with fractions in it is a gas."""
    return [
        index
        for index, name in enumerate(map(str.lower, table.names or ()))
        if name.startswith("unnamed: 0")
        or (_ROW_NUMBER.fullmatch(name) and not (np.nan_to_num(table.values[:, index]) % 1).any())
    ]


def is_like_constraint(name: str) -> bool:
    """Whether a name suggests that its column tells feasible rows from others."""
    return bool(_LIKE_CONSTRAINT.fullmatch(_words(name)))


def is_like_bookkeeping(name: str) -> bool:
    """Whether a name suggests an id or a rank."""
    return bool(_LIKE_BOOKKEEPING.fullmatch(_words(name)))


def _words(name: str) -> str:
    """ "stressCon_2" as "stress con 2"."""
    return " ".join(re.findall(r"[A-Z]?[a-z]+|[A-Z]+|\d+", without_unit(name))).lower()


def counts_rows(table: Table, index: int) -> bool:
    """Whether a column runs 0, 1, 2, … or 1, 2, 3, …, for longer than chance would have it."""
    values = table.values[:, index]
    return len(values) > 3 and values[0] in (0, 1) and bool((np.diff(values) == 1).all())


def _by_number(table: Table, pattern: re.Pattern[str]) -> list[int]:
    found = [pattern.fullmatch(without_unit(name).lower()) for name in table.names or ()]
    return [index for _, index in sorted((int(m[1]), i) for i, m in enumerate(found) if m)]


def _starting(table: Table, prefix: str) -> list[int]:
    return [
        index for index, name in enumerate(table.names or ()) if name.lower().startswith(prefix)
    ]
