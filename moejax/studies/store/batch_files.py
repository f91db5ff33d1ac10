"""A batch: finished runs of one cell, in one file that is written once and never changed."""

import contextlib
import uuid
import warnings
from collections.abc import Iterator
from pathlib import Path
from typing import Any, NamedTuple

import numpy as np

from moejax.core.evaluation import Evaluation
from moejax.runs.result import Result
from moejax.storage.atomic import listed
from moejax.storage.container import NewerFormatError, read_arrays, write_arrays
from moejax.storage.values import decode_from, encode
from moejax.studies.store.manifest import VERSION, packages


class Batch(NamedTuple):
    path: Path
    runs: Result
    seconds: np.ndarray  # of each run
    header: dict[str, Any]
    first: Evaluation | None  # of one run's first population, if only values can show an edit


def write_batch(
    cell: Path, runs: Result, seconds: Any, header: dict[str, Any], first: Evaluation | None = None
) -> Batch:
    # A name is never used twice, so what was computed from a batch cannot go stale.
    path = cell / f"seeds-{runs.seed[0]}-{runs.seed[-1]}-{uuid.uuid4().hex[:12]}.npz"
    arrays = {"seconds": np.array(seconds, float)}
    header = header | {"cell": cell.name, "packages": packages()}
    header["value"] = encode(runs, "value", arrays)
    header["first"] = encode(first, "first", arrays)
    write_arrays(path, "study batch", VERSION, header, arrays)
    return Batch(path, runs, arrays["seconds"], header, first)


def read_batch(path: Path) -> Batch:
    header, arrays = read_arrays(path, "study batch", VERSION)
    runs = decode_from(path, header.get("value"), arrays)
    seconds = arrays.get("seconds", np.zeros(()))
    if not isinstance(runs, Result) or seconds.ndim != 1 or np.shape(runs.seed) != seconds.shape:
        raise ValueError(f"{path} is damaged: it does not hold runs.")
    if header.get("cell") != path.parent.name:
        raise ValueError(f"{path} belongs to another cell, {header.get('cell')}.")
    return Batch(path, runs, seconds, header, decode_from(path, header.get("first"), arrays))


def batches_in(cell: Path, *, damaged: Path | None = None, quiet: bool = False) -> Iterator[Batch]:
    """Read a cell's sound batches, one at a time. The others are moved to `damaged`, if given."""
    for path in listed(cell, "seeds-*.npz"):
        try:
            batch = read_batch(path)
        except NewerFormatError:
            raise
        except FileNotFoundError:  # a study that is running has just moved it
            continue
        except ValueError as error:
            cause = str(error).partition(" Restore it")[0]
            remedy = "Its runs count as missing, until the study is run again."
            if damaged is not None:
                damaged.mkdir(exist_ok=True)
                with contextlib.suppress(FileNotFoundError):  # another shard was quicker
                    path.replace(damaged / f"{cell.name}-{path.name}")
                remedy = f"It was moved to {damaged}, and its runs are made again."
            if not quiet:
                warnings.warn(f"{cause} {remedy}", RuntimeWarning, stacklevel=2)
        else:
            yield batch


def wanted_rows(batch: Batch, wanted: set[int]) -> list[int]:
    """The rows with a wanted seed. It is taken out of `wanted`, so that no run counts twice."""
    seeds = batch.runs.seed.tolist()
    rows = [row for row, seed in enumerate(seeds) if seed in wanted]
    wanted.difference_update(seeds)
    return rows
