"""A comparison as LaTeX floats that fit the page."""

import re

from moejax.analysis.table_layout import LEADING_COLUMNS, Entry, Layout, even_parts
from moejax.interop.files.escaping import UNICODE_MACRO, as_latex

_MOST_ROWS = 40
_MOST_ALGORITHMS = 7
_LONE_SIGN = re.compile(r"(?<!\S)[-+=](?!\S)")


def to_latex(layout: Layout) -> str:
    floats: list[str] = []
    for part in layout.split(_MOST_ALGORITHMS):
        for rows in even_parts(len(layout.body), _MOST_ROWS):
            footer = part.footer if rows.stop == len(layout.body) else []
            floats.append(_float(part, part.body[rows], footer, continued=bool(floats)))
    text = "\n".join(floats)
    macro = f"{UNICODE_MACRO}\n" if r"\unicodetext" in text else ""
    return f"% Needs \\usepackage{{booktabs,graphicx}}.\n{macro}{text}"


def _float(
    layout: Layout, body: list[list[Entry]], footer: list[list[Entry]], continued: bool
) -> str:
    lines = [
        r"\begin{table}[htbp]",
        r"\centering\footnotesize\setlength{\tabcolsep}{4pt}",
        rf"\caption{{{as_latex(layout.title)}{', continued' * continued}.}}",
        r"\smallskip",
        r"\resizebox{\ifdim\width>\linewidth\linewidth\else\width\fi}{!}{%",
        rf"\begin{{tabular}}{{lr{'l' * (len(layout.header) - LEADING_COLUMNS)}}}",
        *[r"\toprule", _row(layout.header), r"\midrule", *map(_row, body)],
        *([r"\midrule", *(_signs(_row(row)) for row in footer)] if footer else []),
        r"\bottomrule",
        r"\end{tabular}}",
        r"\par\smallskip\parbox{\linewidth}{\scriptsize\raggedright",
        *(_signs(as_latex(note)) for note in layout.notes_with("Bold")),
        "}",
        r"\end{table}",
    ]
    return "\n".join(lines) + "\n"


def _row(row: list[Entry]) -> str:
    cells = []
    for entry in row:
        text = rf"\textbf{{{as_latex(entry.text)}}}" if entry.best else as_latex(entry.text)
        cells.append(f"{text} ${entry.mark}$ {entry.effect}".rstrip() if entry.mark else text)
    return " & ".join(cells) + r" \\"


def _signs(text: str) -> str:
    return _LONE_SIGN.sub(r"$\g<0>$", text)
