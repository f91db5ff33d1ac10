"""`moejax score`: quality indicators for a front from any program."""

from pathlib import Path
from typing import Annotated, Any

import numpy as np
import typer

from moejax import indicators
from moejax.cli.scoring import Yardstick, read_inputs, split
from moejax.interop.files.fronts import FrontFile, Label
from moejax.interop.files.headers import counts_rows
from moejax.interop.files.programs import MOMENTS
from moejax.interop.files.tables import write_table


def _option(text: str, metavar: str, *names: str) -> Any:
    return typer.Option(*names, help=text, metavar=metavar, show_default=False)


def score(
    file: Annotated[Path, typer.Argument(metavar="FILE", help="A table with a row a point.")],
    problem: Annotated[
        str | None, _option("A benchmark, or a Python file that defines `problem`.", "NAME")
    ] = None,
    reference: Annotated[
        Path | None, _option("A table to measure against, in place of the true front.", "FILE")
    ] = None,
    indicator: Annotated[
        list[str] | None,
        _option(f"One or several of {', '.join(indicators.names())}.", "NAME,..."),
    ] = None,
    columns: Annotated[
        list[str] | None, _option("The objectives' columns, by name or from 1.", "COLUMN,...")
    ] = None,
    maximize: Annotated[
        list[str] | None, _option("Maximised objectives, by name or from 1, or all.", "NAME,...")
    ] = None,
    by: Annotated[
        str | None, _option("What tells runs apart: a column, block, or none.", "COLUMN")
    ] = None,
    reference_point: Annotated[
        str | None, _option("Makes hv the plain hypervolume up to this point.", "NUMBER,...")
    ] = None,
    non_dominated: Annotated[
        bool, typer.Option("--non-dominated", help="Leave out dominated rows, as PlatEMO does.")
    ] = False,
    n_obj: Annotated[
        int | None, _option("The benchmark's objectives. Left out, the file decides.", "N")
    ] = None,
    n_var: Annotated[int | None, _option("The benchmark's variables.", "N")] = None,
    out: Annotated[Path | None, _option("Also write the scores as CSV.", "FILE")] = None,
) -> None:
    """Score a front from any program, against a problem's true front or a reference file."""
    asked = [indicators.get(name).name for name in split(indicator)]
    for source in (file, reference, problem):
        if out and source and out.exists() and Path(source).exists() and out.samefile(source):
            raise ValueError(f"--out would overwrite the input {source}. Choose another name.")
    front, yardstick = read_inputs(
        file,
        problem=problem,
        reference=reference,
        columns=split(columns),
        maximize=split(maximize),
        reference_point=reference_point,
        sizes={"n_obj": n_obj, "n_var": n_var},
    )
    names = yardstick.indicator_names(asked)
    run_column, runs = front.runs(by)
    sets = _sets(front, list(runs.values()), yardstick, non_dominated)
    scores = {name: np.array([yardstick.score(name, f) for f in sets]) for name in names}
    remarks = [yardstick.describe(front), *front.remarks(), *front.doubts(), *yardstick.doubts]
    for remark in [*remarks, *yardstick.caveats(names, sets)]:
        _remark(remark)
    _remark_on_guesses(front, run_column, by, bool(columns))
    counts = [len(f) for f in sets]
    if run_column is None:
        _print([[name, _digits(values[0])] for name, values in scores.items()])
    else:
        _print(_rows(run_column, list(runs), counts, scores))
    if out is not None:
        first = {} if run_column is None else {run_column: list(runs)}
        write_table(out, {**first, "points": counts, **scores})


def _sets(
    front: FrontFile, runs: list[np.ndarray], yardstick: Yardstick, non_dominated: bool
) -> list[np.ndarray]:
    """The points that count in each run. Whatever is left out is reported."""
    f = front.f
    finite, feasible = np.isfinite(f).all(axis=1), front.feasible()
    for left_out, cause in [(~finite, "missing or not finite"), (finite & ~feasible, "infeasible")]:
        if left_out.any():
            line = front.table.lines[left_out.argmax()]
            _remark(f"Left out {left_out.sum()} of {len(f)} rows as {cause}, first on line {line}.")
    sets = [f[rows[finite[rows] & feasible[rows]]] for rows in runs]
    if empty := sum(not len(points) for points in sets):
        _remark(f"No point is left in {empty} of {len(sets)} runs. Those get the worst scores.")
    return [yardstick.best(points) for points in sets] if non_dominated else sets


def _remark_on_guesses(
    front: FrontFile, run_column: str | None, by: str | None, has_columns: bool
) -> None:
    blocks = len(front.file.blocks)
    if blocks > 1 and not by and run_column in (None, front.file.block_name):
        reading = "Each is scored alone. To score them as one front, add --by none."
        if run_column is None:
            reading = "They are scored as one front. If they are runs, add --by block."
        _remark(f"The rows fall into {blocks} blocks. {reading}")
    if len(front.columns) > 2 and not has_columns and counts_rows(front.table, front.columns[0]):
        _remark("The first objective counts the rows. If it is none, choose with --columns.")


def _rows(
    run_column: str, labels: list[Label], counts: list[int], scores: dict[str, np.ndarray]
) -> list[list[str]]:
    values = np.column_stack(list(scores.values()))
    rows = [[run_column, "points", *scores]]
    for label, count, row in zip(labels, counts, values, strict=True):
        rows.append([str(label), str(count), *map(_digits, row)])
    # Moments of one run, or the runs of several algorithms, have no mean that says anything.
    if len(values) > 1 and run_column not in MOMENTS and "algorithm/" not in run_column.lower():
        spreads = [v.std(ddof=1) if np.isfinite(v).all() else np.inf for v in values.T]
        rows.append(["mean", f"{np.mean(counts):.4g}", *map(_digits, values.mean(axis=0))])
        rows.append(["std", f"{np.std(counts, ddof=1):.4g}", *map(_digits, spreads)])
    return rows


def _digits(value: float) -> str:
    return f"{value:.9g}"


def _print(rows: list[list[str]]) -> None:
    # Plain padding, which no terminal's width can cut short, keeps the output fit for a pipe.
    widths = [max(map(len, column)) for column in zip(*rows, strict=True)]
    for row in rows:
        typer.echo("  ".join(map(str.ljust, row, widths)).rstrip())


def _remark(text: str) -> None:
    typer.echo(text, err=True)
