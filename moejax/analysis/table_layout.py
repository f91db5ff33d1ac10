"""What a comparison says, as cells and notes of plain text that every format shares."""

import collections
import dataclasses
import math
from typing import NamedTuple

from moejax.analysis.findings import BEST_OF_RUNS, REFERENCE_SET, TRUE_FRONT, Cell, Findings

LEADING_COLUMNS = 2  # the problem and its number of objectives
_SOURCES = {
    TRUE_FRONT: "the true front",
    REFERENCE_SET: "a given reference set",
    BEST_OF_RUNS: "the best points of all the study's runs",
}
_GRADIENTS = (
    "[G]: these runs used the problem's gradients, each counted as one evaluation. Unmarked runs "
    "saw only its values, as auto(gradients=False) does."
)


class Entry(NamedTuple):
    text: str
    mark: str = ""
    best: bool = False
    effect: str = ""


@dataclasses.dataclass(frozen=True)
class Layout:
    """Nothing here is escaped yet."""

    title: str
    header: list[Entry]
    body: list[list[Entry]]
    footer: list[list[Entry]]
    notes: list[str]

    def notes_with(self, emphasis: str) -> list[str]:
        """The notes, and one that says how this format shows a row's best."""
        shown = any(entry.best for row in self.body for entry in row)
        return [f"{emphasis} marks the best of a row."] * shown + self.notes

    def split(self, most: int) -> list["Layout"]:
        """Tables of about equal width, with at most this many algorithms each."""
        return [self._with(part) for part in even_parts(len(self.header) - LEADING_COLUMNS, most)]

    def _with(self, algorithms: slice) -> "Layout":
        def cut(row: list[Entry]) -> list[Entry]:
            return row[:LEADING_COLUMNS] + row[LEADING_COLUMNS:][algorithms]

        body, footer = list(map(cut, self.body)), list(map(cut, self.footer))
        return Layout(self.title, cut(self.header), body, footer, self.notes)


def even_parts(count: int, most: int) -> list[slice]:
    parts = max(1, math.ceil(count / most))
    return [slice(count * part // parts, count * (part + 1) // parts) for part in range(parts)]


def lay_out(table: Findings) -> Layout:
    cells = [cell for row in table.rows.values() for cell in row.values()]
    sizes = collections.Counter(cell.summary.runs for cell in cells)
    runs = max(sizes, key=lambda size: (sizes[size], size), default=0)  # Any other is marked.
    tested = any(cell.mark for cell in cells)
    labels = table.algorithms
    names = [f"{a} (control)" if a == table.control and len(labels) > 1 else a for a in labels]
    body = []
    for key, row in table.rows.items():
        absent = Entry("n/a" if key in table.undefined and not row else "not run")
        entries = [
            _entry(row[a], table, runs, (*key, a) in table.with_gradients) if a in row else absent
            for a in labels
        ]
        body.append([Entry(key[0]), Entry(str(key[1])), *entries])
    totals = {}
    if tested:
        totals["+ / - / ="] = {a: " / ".join(map(str, n)) for a, n in table.counts.items()}
    if table.mean_ranks:
        totals["Mean rank"] = {a: f"{rank:.2f}" for a, rank in table.mean_ranks.items()}
    footer = [
        [Entry(text) for text in (name, "", *(values.get(a, "") for a in labels))]
        for name, values in totals.items()
    ]
    what = "mean (standard deviation)" if table.summary == "mean" else "median (quartiles)"
    notes = [
        *(_test_notes(table) if tested else []),
        *_count_notes(table, cells, runs),
        *[_GRADIENTS] * bool(table.with_gradients),
        *_rank_notes(table),
        *_reference_notes(table),
    ]
    title = f"{table.measure.caption}: {what} of {runs:,} run{'s' * (runs != 1)}"
    return Layout(title, [Entry(text) for text in ("Problem", "M", *names)], body, footer, notes)


def _number(value: float, decimals: int) -> str:
    """As the field's tables write it: 1.2345e-2."""
    digits, _, exponent = f"{value:.{decimals}e}".partition("e")
    return f"{digits}e{int(exponent):+d}" if exponent else digits


def _entry(cell: Cell, table: Findings, usual_runs: int, used_gradients: bool) -> Entry:
    values = cell.summary
    if not values.scored:
        text = "none"
    elif values.scored == 1:
        text = _number(values.mean, 4)
    elif table.summary == "mean":
        text = f"{_number(values.mean, 4)} ({_number(values.std, 2)})"
    else:
        text = f"{_number(values.median, 4)} ({_number(values.q1, 3)}, {_number(values.q3, 3)})"
    if not values.scored == values.runs == usual_runs:
        text += f" [{values.scored}/{values.runs}]"
    text += " [G]" * used_gradients
    effect = f"A {cell.a12:.2f}" if table.effects and cell.mark else ""
    return Entry(text, cell.mark, cell.best, effect)


def _test_notes(table: Findings) -> list[str]:
    correction = "Holm's correction within each problem" if table.holm else "no correction"
    notes = [
        f"Marks compare with the control, {table.control}: + better, - worse, = no significant "
        f"difference (two-sided Wilcoxon rank-sum test at {table.alpha:g}, {correction})."
    ]
    if table.effects:
        notes.append(
            "A is Vargha and Delaney's effect size, the chance that a run beats one of the "
            "control. 0.5 is no effect, and beyond 0.29 and 0.71 it is large."
        )
    for row in table.rows.values():
        tested = [cell for cell in row.values() if cell.mark]
        level = table.alpha / max(1, len(tested) * table.holm)
        for cell in [cell for cell in tested if cell.mark == "="]:
            # Even two samples that do not overlap have a p-value of 2 in this many.
            sizes = [min(each.summary.runs, 1000) for each in (cell, row[table.control])]
            if math.comb(sum(sizes), sizes[0]) <= 2 / level:
                return [*notes, "Some cells have too few runs to show a difference at this level."]
    return notes


def _count_notes(table: Findings, cells: list[Cell], usual_runs: int) -> list[str]:
    notes = []
    unscored = sum(cell.summary.runs - cell.summary.scored for cell in cells)
    if unscored or any(cell.summary.runs != usual_runs for cell in cells):
        notes.append("In [k/n], n runs have finished, and the figures are of the k with a score.")
    if unscored:
        undefined = any(table.rows[key] for key in table.undefined)
        cause = "no feasible point" + " or an undefined value" * undefined
        notes.append(
            f"Runs with {cause} ({unscored:,} in all) count as worst in the tests, and an "
            "algorithm with a larger share of them ranks behind."
        )
    if any(not table.rows[key] for key in table.undefined):
        notes.append(f"n/a: {table.measure.title} is not defined for this problem's runs.")
    return notes


def _rank_notes(table: Findings) -> list[str]:
    if not table.mean_ranks:
        return []
    count = table.ranked_problems
    over = f"{count:,} problem{'s' * (count > 1)}"
    if count < len(table.rows):
        over = f"the {over} with a result for each ranked algorithm"
    test = "" if math.isnan(table.friedman_p) else f"; Friedman's p = {table.friedman_p:.2g}"
    return [f"Mean rank: Friedman rank of the {table.summary}s over {over}, 1 is best{test}."]


def _reference_notes(table: Findings) -> list[str]:
    sizes = collections.Counter(name for name, _ in table.rows)
    groups: dict[str, list[str]] = {}
    for (name, n_obj), source in table.references.items():
        shown = f"{name} (M = {n_obj})" if sizes[name] > 1 else name
        groups.setdefault(_SOURCES.get(source, source), []).append(shown)
    listed = {source: ", ".join(names) for source, names in groups.items()}
    if groups and len(table.references) == sum(map(bool, table.rows.values())):
        commonest = max(groups, key=lambda source: len(groups[source]))
        if len(groups) == 1 or len(groups[commonest]) > 3:
            del listed[commonest]
            listed[commonest] = "every other problem" if listed else "every problem"
    return [f"Scored against {source}: {names}." for source, names in listed.items()]
