"""Fronts and results as the tables that a notebook shows."""

from typing import Any

import numpy as np

from moejax.interop.files.escaping import as_html


def to_html(value: Any) -> str | None:
    """A row for each point of a front or a run, or for each run of a batch. Names stay text."""
    import pandas

    if not isinstance(value.f, np.ndarray):  # on a device or traced, so the plain text is shown
        return None
    if hasattr(value, "columns"):
        columns = value.columns
    else:
        columns = run_columns(value) if value.shape else value.front.columns
    frame = pandas.DataFrame(columns)
    table = frame.to_html(max_rows=12, max_cols=16, border=0, float_format="{:.6g}".format)
    # These classes stop a notebook from reading dollar signs as formulas.
    return f'<div class="tex2jax_ignore mathjax_ignore"><p>{as_html(value)}</p>\n{table}</div>'


def run_columns(result: Any) -> dict[str, Any]:
    feasible, known = result.violation <= 0, result.description
    columns = {name: getattr(result, name) for name in ("seed", "evaluations", "failures")}
    columns["feasible"] = feasible.any(axis=-1)
    best = np.where(feasible[..., None], known.flip(result.f), np.inf).min(axis=-2)
    best = known.flip(np.where(np.isinf(best), np.nan, best))
    for m, name in enumerate(known.objective_names):
        columns[f"{'highest' if known.maximize[m] else 'lowest'} {name}"] = best[..., m]
    return {name: np.ravel(values) for name, values in columns.items() if values is not None}
