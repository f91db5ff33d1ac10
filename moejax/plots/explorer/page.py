"""One HTML file with its data and Plotly inside, which a notebook can show in place."""

import dataclasses
import html
import json
import os
import string
from importlib import resources
from pathlib import Path
from typing import Any

from moejax.interop.files.escaping import as_html
from moejax.storage.atomic import atomic_write


@dataclasses.dataclass(frozen=True, repr=False)
class Page:
    """What `explore` returns: the page's text, and its file if it was written."""

    html: str
    path: Path | None

    def __repr__(self) -> str:
        return f"Page({self.path or 'not written: give explore a path'})"

    def _repr_html_(self) -> str:
        # A frame keeps the page's script and style apart from the notebook's.
        return (
            '<iframe sandbox="allow-scripts allow-downloads" title="Choose a design" '
            f'style="width:100%;height:900px;border:0" srcdoc="{html.escape(self.html)}"></iframe>'
        )


def make_page(contents: dict[str, Any], path: str | os.PathLike[str] | None) -> Page:
    from plotly.offline import get_plotlyjs

    def read(name: str) -> str:
        return resources.files(__package__).joinpath(name).read_text("utf-8")

    text = string.Template(read("page.html")).substitute(
        title=as_html(contents["title"]),
        style=read("page.css"),
        # Without a "<", no name can end the element that holds the data.
        contents=json.dumps(contents, allow_nan=False).replace("<", "\\u003c"),
        plotly=get_plotlyjs(),
        script=read("page.js"),
    )
    if path is not None:
        with atomic_write(path) as file:
            file.write(text.encode())
    return Page(text, None if path is None else Path(path))
