"""One HTML page that needs no other file, made of sections of text, tables and figures."""

import dataclasses
import io
import re
import urllib.parse
import warnings
from collections.abc import Iterable, Iterator, Sequence
from importlib import resources
from pathlib import Path
from typing import Any

from moejax._version import __version__
from moejax.interop.files.escaping import as_html
from moejax.storage.atomic import atomic_write

# The page runs no script and fetches nothing, whatever a section holds.
_POLICY = "default-src 'none'; img-src data:; style-src 'unsafe-inline'"
_SVG_SETTINGS: Any = {"svg.fonttype": "none", "svg.hashsalt": "moejax", "savefig.bbox": None}
_COORDINATES = re.compile(r' (?:d|x|y)="[-\d\s.MLCQz]+"(?=[^<>]*>)')
_SOURCE = re.compile(r" src='(data:[^']*)'>")
_PIXELS_AN_INCH = 96


@dataclasses.dataclass(frozen=True)
class Section:
    """A titled part of the report.

    A block is a paragraph of plain text, a matplotlib figure, a DataFrame, or anything else with
    `_repr_html_`, such as a comparison table or `Html`.
    """

    title: str
    blocks: Iterable[Any]


@dataclasses.dataclass(frozen=True)
class Html:
    """Markup that goes into the page as it is. Escape any name in it, with `html.escape`."""

    markup: str

    def _repr_html_(self) -> str:
        return self.markup


def write_page(folder: Path, title: str, sections: Sequence[Section]) -> Path:
    """Write report.html, whole or not at all, and return its path."""
    with atomic_write(folder / "report.html") as file:
        for piece in render_page(title, sections):
            file.write(piece.encode())
    return folder / "report.html"


def render_page(title: str, sections: Sequence[Section]) -> Iterator[str]:
    """The page in pieces, so that a large one is never in memory whole."""
    sheet = resources.files(__package__).joinpath("page.css").read_text("utf-8")
    links = [f'<a href="#section-{n}">{as_html(s.title)}</a>' for n, s in enumerate(sections)]
    yield (
        '<!doctype html>\n<html lang="en"><head><meta charset="utf-8">\n'
        f'<meta http-equiv="Content-Security-Policy" content="{_POLICY}">\n'
        '<meta name="viewport" content="width=device-width, initial-scale=1">\n'
        f"<title>{as_html(title)}</title>\n<style>\n{sheet}</style></head>\n"
        f"<body><h1>{as_html(title)}</h1>\n<nav>{' '.join(links)}</nav>\n"
    )
    for number, section in enumerate(sections):
        yield f'<section id="section-{number}"><h2>{as_html(section.title)}</h2>\n'
        blocks = [section.blocks] if isinstance(section.blocks, str) else section.blocks
        yield from (render_block(block, section.title) for block in blocks)
        yield "</section>\n"
    yield f"<footer>Written by moejax {__version__}.</footer></body></html>\n"


def render_block(block: Any, description: str) -> str:
    import pandas
    from matplotlib.figure import Figure

    if isinstance(block, str):
        return f"<p>{as_html(block)}</p>\n"
    if isinstance(block, Figure):
        return render_figure(block, description)
    if isinstance(block, pandas.DataFrame):
        numbered = isinstance(block.index, pandas.RangeIndex)
        return f'<div class="scroll">{block.to_html(index=not numbered, border=0)}</div>\n'
    if hasattr(block, "_repr_html_"):
        return block._repr_html_()
    raise TypeError(
        f"Section {description!r} cannot show a {type(block).__name__}. Give text, a table, "
        "Html, or a matplotlib figure, such as ax.figure."
    )


def render_figure(figure: Any, description: str, caption: str = "") -> str:
    """A figure as an SVG image, which a reader can save and print at any size."""
    import matplotlib

    drawn = io.StringIO()
    with matplotlib.rc_context(_SVG_SETTINGS), warnings.catch_warnings():
        # Text stays text, so the browser finds a font for what matplotlib's own fonts lack.
        warnings.filterwarnings("ignore", "Glyph .* missing from")
        figure.savefig(drawn, format="svg", dpi=200, metadata={"Date": None, "Creator": None})
    svg = drawn.getvalue()
    svg = _COORDINATES.sub(_shorten, svg[svg.index("<svg") :])
    source = urllib.parse.quote(re.sub(r"\s*\n\s*", " ", svg), safe=' <>"=/:;,()')
    width, height = (figure.get_size_inches() * _PIXELS_AN_INCH).round().astype(int)
    return (
        f"<figure>{f'<figcaption>{as_html(caption)}</figcaption>' if caption else ''}"
        f'<img width="{width}" height="{height}" alt="{as_html(description)}" '
        f"src='data:image/svg+xml,{source}'></figure>\n"
    )


def defer_images(markup: str) -> str:
    """Move each figure into a style, which a browser reads only once the figure is unfolded.

    Browsers decode every embedded `src` as the page opens, which for hundreds of figures is slow.
    """
    return _SOURCE.sub(r" style='content:url(&#39;\1&#39;)'>", markup)


def _shorten(match: re.Match[str]) -> str:
    """Coordinates to a tenth of a point, and markers' finer. It halves a plot of many lines."""
    text = re.sub(r"(?<=\d\d\.\d)\d+|(?<=\.\d\d)\d+", "", match[0]).replace(" \n", " ")
    # Only after a curve or a closed path does a line need its letter.
    return text if re.search("[CQz]", text) else text.replace("L ", "")
