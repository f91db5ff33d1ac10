"""`moejax tune`: search an algorithm's settings from a file, here or in many processes."""

from pathlib import Path
from typing import Annotated

import typer

from moejax.analysis.table_formats import to_csv
from moejax.cli.gpus import take_share
from moejax.cli.interruption import resumable
from moejax.cli.options import X64, Workers, configure_jax
from moejax.cli.processes import cluster_of, find_launch
from moejax.storage.atomic import atomic_write
from moejax.studies.store.folder import Folder
from moejax.tuning import search
from moejax.tuning.tuning_file import as_study_entry, read_tuning_file


def tune(
    file: Annotated[Path, typer.Argument(metavar="FILE.toml", help="The tuning file.")],
    out: Annotated[
        Path, typer.Option(metavar="DIR", help="Where the runs are kept. The same command resumes.")
    ],
    workers: Workers = None,
    x64: X64 = False,
    processes: Annotated[
        int | None, typer.Option(help="How many share the work. Not needed under srun or mpirun.")
    ] = None,
    process_index: Annotated[int | None, typer.Option(help="This one's number, from 0.")] = None,
    heartbeat_timeout: Annotated[
        int, typer.Option(help="Seconds of silence after which a process counts as dead.")
    ] = 60,
) -> None:
    """Search an algorithm's settings, and test the winner against the defaults."""
    configure_jax(x64)
    launch = find_launch()
    cluster = cluster_of(launch, None, processes, process_index, heartbeat_timeout)
    with resumable(), cluster.together(Folder(out).path):
        take_share(launch, cluster)  # before a user's file can make JAX choose its devices
        arguments = read_tuning_file(file)
        if x64:
            arguments["precision"] = "float64"
        tuned = search.tune(
            **arguments, folder=out, workers=workers, progress=True, cluster=cluster
        )
    if not cluster.leads:
        return
    for name, frame in {"runs.csv": tuned.frame, "candidates.csv": tuned.candidates}.items():
        records = frame.astype(object).where(frame.notna(), "").to_dict("records")
        with atomic_write(Folder(out).path / name) as table:
            table.write(to_csv(records).encode())
    print(f"{tuned.table()}\n\n{tuned}\n")
    if tuned.improved:
        print(f"For a study file:\n\n{as_study_entry(arguments['algorithm'], tuned.settings)}\n")
    print(
        f"runs.csv and candidates.csv are in {out}. For plots: moejax report {out / 'confirmation'}"
    )
