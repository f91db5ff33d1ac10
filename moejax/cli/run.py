"""`moejax run`: one algorithm on one problem, for many seeds."""

import tempfile
import time
from pathlib import Path
from typing import Annotated

import typer

from moejax import algorithms
from moejax.cli import run_output
from moejax.cli.options import X64, Workers, configure_jax, parse_settings
from moejax.core import checks
from moejax.interop.problem_files import resolve, run_file
from moejax.runs.minimize import default_algorithm, minimize
from moejax.runs.result import Result


def run(
    problem: Annotated[
        str, typer.Argument(help="A benchmark's name, or a Python file that defines `problem`.")
    ],
    algorithm: Annotated[
        str | None, typer.Option(help="See `moejax list`. By default, auto.")
    ] = None,
    seeds: Annotated[int, typer.Option(help="How many runs, with seeds 0, 1, ...")] = 1,
    first_seed: Annotated[int, typer.Option(help="The first run's seed.")] = 0,
    generations: Annotated[
        float | None,
        typer.Option(metavar="INTEGER", help="250 if there is no budget; inf for time alone."),
    ] = None,
    evaluations: Annotated[int | None, typer.Option(help="The most a run may make.")] = None,
    pop_size: Annotated[int | None, typer.Option(help="Members of the population.")] = None,
    n_obj: Annotated[int | None, typer.Option(help="A benchmark's objectives.")] = None,
    n_var: Annotated[int | None, typer.Option(help="A benchmark's variables.")] = None,
    settings: Annotated[
        list[str] | None,
        typer.Option("--set", metavar="NAME=VALUE", help="A setting of the algorithm. Repeatable."),
    ] = None,
    plugins: Annotated[
        list[Path] | None,
        typer.Option("--plugin", help="A Python file that registers algorithms or parts."),
    ] = None,
    initial: Annotated[
        Path | None, typer.Option(help="Start from the points of a table or a saved result.")
    ] = None,
    reevaluate: Annotated[
        bool, typer.Option("--reevaluate", help="Ignore the values that come with --initial.")
    ] = False,
    history: Annotated[
        int | None, typer.Option(help="Record the population every so many generations.")
    ] = None,
    archive: Annotated[
        int | None, typer.Option(help="Keep up to this many of the best points evaluated.")
    ] = None,
    patience: Annotated[
        int | None, typer.Option(help="Stop a run after this many generations without progress.")
    ] = None,
    tolerance: Annotated[
        float, typer.Option(help="The least relative gain that --patience counts as progress.")
    ] = 1e-3,
    time_limit: Annotated[float | None, typer.Option(help="Seconds for each run.")] = None,
    checkpoint: Annotated[
        Path | None, typer.Option(help="A folder to save the runs in, and to resume from.")
    ] = None,
    checkpoint_every: Annotated[float, typer.Option(help="Seconds between checkpoints.")] = 60.0,
    progress: Annotated[
        bool | None, typer.Option(help="Show a bar. By default, for long work at a terminal.")
    ] = None,
    batching: Annotated[
        str, typer.Option(help="How runs share devices: auto, map, vmap or population.")
    ] = "auto",
    asynchronous: Annotated[
        bool, typer.Option("--asynchronous", help="Let no worker of a black box wait for another.")
    ] = False,
    out: Annotated[
        Path | None, typer.Option(help="A folder for the fronts, the summary, a log and plots.")
    ] = None,
    workers: Workers = None,
    x64: X64 = False,
) -> None:
    """Optimise a problem, and summarise the runs."""
    configure_jax(x64)
    count = checks.whole("--seeds", seeds, 1)
    for plugin in plugins or []:
        run_file(plugin)
    solved = resolve(problem, n_obj=n_obj, n_var=n_var)
    given = parse_settings(settings) | ({} if pop_size is None else {"pop_size": pop_size})
    algorithm = algorithm or default_algorithm(solved, checkpoint, given)
    solver = algorithms.get(algorithm, **given)
    if out is not None:
        _check_writable(out)
    if generations is not None and generations.is_integer():
        generations = int(generations)
    started = time.monotonic()
    try:
        result = minimize(
            solved,
            solver,
            generations=generations,
            evaluations=evaluations,
            seed=range(first_seed, first_seed + count),
            initial=initial,
            reevaluate=reevaluate,
            patience=patience,
            time_limit=time_limit,
            checkpoint=checkpoint,
            asynchronous=asynchronous,
            workers=workers,
            history=history,
            archive=archive,
            tolerance=tolerance,
            checkpoint_every=checkpoint_every,
            progress=progress,
            batching=batching,
        )
    except (Exception, KeyboardInterrupt) as error:
        so_far = getattr(error, "result", None)
        if isinstance(so_far, Result) and so_far.valid.any():
            print("Stopped early. So far:")
            run_output.present(solved, so_far, time.monotonic() - started, out)
        raise
    run_output.present(solved, result, time.monotonic() - started, out)


def _check_writable(folder: Path) -> None:
    """Fail before the runs, not after them."""
    try:
        folder.mkdir(parents=True, exist_ok=True)
        tempfile.TemporaryFile(dir=folder).close()
    except OSError as error:
        raise OSError(
            f"Cannot write into {folder}: {error.strerror}. Give --out a folder that you can write."
        ) from None
