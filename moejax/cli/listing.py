"""`moejax list`."""

from typing import Annotated

import typer

from moejax import algorithms, indicators, problems
from moejax.core import checks


def list_names(
    kind: Annotated[
        str | None, typer.Argument(help="Only the algorithms, problems or indicators.")
    ] = None,
) -> None:
    """List the algorithms, benchmark problems and indicators."""
    sections = {
        "algorithms": {name: algorithms.summary(name) for name in algorithms.names(gradients=True)},
        "problems": {name: problems.summary(name) for name in problems.names()},
        "indicators": {name: indicators.get(name).summary for name in indicators.names()},
    }
    blocks = []
    for title in sections if kind is None else [checks.choice("kind", kind, sections)]:
        width = max(map(len, sections[title]))
        lines = [f"  {name:<{width}}  {summary}" for name, summary in sections[title].items()]
        blocks.append("\n".join([title.capitalize(), *lines]))
    print("\n\n".join(blocks))
