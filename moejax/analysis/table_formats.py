"""A comparison as aligned text, Markdown, HTML and CSV."""

import csv
import io
import textwrap
from typing import Any

from moejax.analysis.table_layout import LEADING_COLUMNS, Entry, Layout
from moejax.interop.files.cells import as_text
from moejax.interop.files.escaping import as_html, as_markdown, printable

_GAP = "  "
_MARK_CLASSES = {"+": "better", "-": "worse", "=": "same"}


def to_text(layout: Layout, width: int | None) -> str:
    from rich.cells import cell_len  # East Asian characters take two columns

    def spell(entry: Entry) -> str:
        return " ".join(
            filter(None, [printable(entry.text), entry.mark, entry.effect, "*" * entry.best])
        )

    rows = [list(map(spell, row)) for row in [layout.header, *layout.body, *layout.footer]]
    widths = [max(map(cell_len, column)) for column in zip(*rows, strict=True)]
    leading = list(range(LEADING_COLUMNS))
    blocks = [[*leading, LEADING_COLUMNS]]
    for column in range(LEADING_COLUMNS + 1, len(widths)):
        needed = sum(widths[c] + len(_GAP) for c in blocks[-1]) + widths[column]
        if width and needed > width:
            blocks.append(leading.copy())
        blocks[-1].append(column)

    def wrap(text: str) -> list[str]:
        return textwrap.wrap(printable(text), min(width or 100, 100), break_on_hyphens=False)

    lines = [*wrap(layout.title), ""]
    for block in blocks:
        padded = [[row[c] + " " * (widths[c] - cell_len(row[c])) for c in block] for row in rows]
        header, *rest = [_GAP.join(row).rstrip() for row in padded]
        rule = _GAP.join("-" * widths[c] for c in block)
        body, footer = rest[: len(layout.body)], rest[len(layout.body) :]
        lines += [header, rule, *body, *([rule, *footer] if footer else []), ""]
    lines += [line for note in layout.notes_with("*") for line in wrap(note)]
    return "\n".join(lines).rstrip() + "\n"


def to_markdown(layout: Layout) -> str:
    def line(row: list[Entry]) -> str:
        texts = [f"**{as_markdown(e.text)}**" if e.best else as_markdown(e.text) for e in row]
        cells = [f"{text} {e.mark} {e.effect}".strip() for text, e in zip(texts, row, strict=True)]
        return f"| {' | '.join(cells)} |"

    rule = "|:--|--:|" + ":--|" * (len(layout.header) - LEADING_COLUMNS)
    table = [line(layout.header), rule, *map(line, layout.body + layout.footer)]
    notes = [f"- {as_markdown(note)}" for note in layout.notes_with("Bold")]
    return "\n".join([f"**{as_markdown(layout.title)}**", "", *table, "", *notes]).rstrip() + "\n"


def to_html(layout: Layout, most_algorithms: int) -> str:
    def cell(entry: Entry) -> str:
        text = f"<b>{as_html(entry.text)}</b>" if entry.best else as_html(entry.text)
        if entry.mark:
            sign = entry.mark.replace("-", "&minus;")
            text += f' <span class="{_MARK_CLASSES[entry.mark]}">{sign}</span>'
        if entry.effect:
            text += f' <small class="effect">{entry.effect}</small>'
        return f'<td class="best">{text}</td>' if entry.best else f"<td>{text}</td>"

    def line(row: list[Entry]) -> str:
        return f'<tr><th scope="row">{as_html(row[0].text)}</th>{"".join(map(cell, row[1:]))}</tr>'

    # The last two classes stop a notebook from reading dollar signs as formulas.
    lines = ['<div class="comparison tex2jax_ignore mathjax_ignore">']
    for number, part in enumerate(layout.split(most_algorithms)):
        header = "".join(f'<th scope="col">{as_html(entry.text)}</th>' for entry in part.header)
        lines += [
            '<div class="scroll"><table>',
            *[f"<caption>{as_html(part.title)}</caption>"] * (number == 0),
            f"<thead><tr>{header}</tr></thead>",
            *["<tbody>", *map(line, part.body), "</tbody>"],
            *["<tfoot>", *map(line, part.footer), "</tfoot></table></div>"],
        ]
    notes = "".join(f"<li>{as_html(note)}</li>" for note in layout.notes_with("Bold"))
    lines.append(f'<ul class="notes">{notes}</ul></div>')
    return "\n".join(lines) + "\n"


def to_csv(records: list[dict[str, Any]]) -> str:
    text = io.StringIO()
    # All text is quoted, so that no program splits a name at a semicolon or a tab.
    writer = csv.writer(text, quoting=csv.QUOTE_NONNUMERIC, lineterminator="\n")
    writer.writerows(records[:1])
    for record in records:
        writer.writerow(as_text(v) if isinstance(v, str) else v for v in record.values())
    return text.getvalue()
