"""The report of a reproduction: claims, our tables beside the paper's, and its figures."""

import collections
import math
from collections.abc import Iterator
from pathlib import Path
from typing import Any

from moejax.interop.files.escaping import as_html
from moejax.papers import claims, verdicts
from moejax.papers.figures import figures_of
from moejax.papers.reproduction import TALLY_COLUMNS, TALLY_LEGEND, Reproduction, family_of
from moejax.papers.verdicts import Verdict
from moejax.reports.page import Html, Section, write_page

_SIGNS = {
    verdicts.MATCHES: ("same", "="),
    verdicts.BETTER: ("better", "+"),
    verdicts.WORSE: ("worse", "−"),
}
_MOST_COLUMNS = 8


def write_reproduction(reproduction: Reproduction, folder: Path) -> Path:
    """Write comparison.csv and report.html, and return the page's path."""
    reproduction.write_csv(folder / "comparison.csv")
    paper = reproduction.paper
    sections = [
        Section("Summary", _summary(reproduction)),
        Section("Claims", _claims(reproduction)),
        Section("Tables", _tables(reproduction.verdicts)),
        Section("Figures", figures_of(reproduction)),
    ]
    return write_page(folder, f"{paper.authors}, reproduced", sections)


def _summary(reproduction: Reproduction) -> Iterator[Any]:
    import pandas

    yield f"“{reproduction.paper.title}”. What was run:"
    yield _bullets(reproduction.coverage())
    yield TALLY_LEGEND
    yield pandas.DataFrame(reproduction.tally(), columns=TALLY_COLUMNS)
    yield "Where the paper leaves something open:"
    yield _bullets(reproduction.paper.readings)


def _claims(reproduction: Reproduction) -> Iterator[Any]:
    yield claims.RULE
    rows = []
    for claim in reproduction.claims:
        kind = {claims.HOLDS: "better", claims.FAILS: "worse"}.get(claim.outcome, "same")
        outcome = f'<span class="{kind}">{as_html(claim.outcome)}</span>'
        rows.append([as_html(claim.statement), outcome, as_html(claim.found)])
    yield Html(_table("", ["The paper's claim", "Here", "Our runs"], rows))


def _tables(cells: list[Verdict]) -> Iterator[Any]:
    yield (
        "Each cell has our mean, then the published one in grey, and whether ours matches (=), is "
        "better (+) or is worse (−). comparison.csv also has deviations and numbers of runs."
    )
    groups = collections.defaultdict(list)
    for cell in cells:
        groups[cell.published.table, family_of(cell.indicator)].append(cell)
    for (table, indicator), group in groups.items():
        place = f"Table {table}" if table.isdecimal() else f"Section {table}"
        yield _comparison(f"{place if table else 'Not in the paper'}: {indicator}", group)


def _comparison(caption: str, cells: list[Verdict]) -> Html:
    reasons = list(dict.fromkeys(_reason(cell) for cell in cells if cell.published.excluded))
    several = len({cell.indicator for cell in cells}) > 1
    shown: dict[str, dict[str, str]] = collections.defaultdict(dict)
    crowded = len({cell.algorithm for cell in cells}) > _MOST_COLUMNS
    for cell in cells:
        row = f"{cell.problem}, M = {cell.n_obj}" + f", {cell.indicator}" * several
        row, column = (f"{row}, {cell.algorithm}", "") if crowded else (row, cell.algorithm)
        shown[row][column] = _cell(cell, reasons)
    columns = list(dict.fromkeys(column for row in shown.values() for column in row))
    rows = [[as_html(name), *(row.get(c, "") for c in columns)] for name, row in shown.items()]
    notes = "".join(f"<li>{as_html(reason)}</li>" for reason in reasons)
    table = _table(caption, ["Problem", *columns], rows)
    return Html(f'<div class="comparison">{table}<ol class="notes">{notes}</ol></div>\n')


def _cell(cell: Verdict, reasons: list[str]) -> str:
    ours = cell.ours
    text = f"{ours.mean:.4g}" if ours.scored else "infeasible" if ours.runs else verdicts.NOT_RUN
    text += f" [{ours.scored}/{ours.runs}]" * (0 < ours.scored < ours.runs)
    if not math.isnan(cell.published.mean):
        text += f' <span class="same">/ {cell.published.mean:.4g}</span>'
    if cell.published.excluded:
        return f"{text} <sup>{reasons.index(_reason(cell)) + 1}</sup>"
    if cell.word in _SIGNS:
        kind, sign = _SIGNS[cell.word]
        text += f' <span class="{kind}" title="{cell.word}">{sign}</span>'
    return text


def _reason(cell: Verdict) -> str:
    return f"{cell.published.excluded.capitalize()}, so not scored. {cell.published.reason}"


def _table(caption: str, header: list[str], rows: list[list[str]]) -> str:
    """The rows are markup already."""
    head = "".join(f"<th>{as_html(name)}</th>" for name in header)
    body = "".join(f"<tr>{''.join(f'<td>{cell}</td>' for cell in row)}</tr>\n" for row in rows)
    return (
        f'<div class="scroll"><table><caption>{as_html(caption)}</caption>'
        f"<thead><tr>{head}</tr></thead><tbody>\n{body}</tbody></table></div>"
    )


def _bullets(sentences: list[str]) -> Html:
    return Html(f"<ul>{''.join(f'<li>{as_html(each)}</li>' for each in sentences)}</ul>\n")
