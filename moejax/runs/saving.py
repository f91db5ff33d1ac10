"""Saving and loading states and results. docs/formats.md describes the file."""

import os
from pathlib import Path
from typing import Any

import jax
import numpy as np

from moejax._version import __version__
from moejax.core.state import State
from moejax.runs import campaign_folder
from moejax.runs.result import Result
from moejax.runs.so_far import load_folder
from moejax.storage.container import read_arrays, write_arrays
from moejax.storage.values import decode_from, encode

VERSION = 3


def save(path: str | os.PathLike[str], value: State | Result) -> None:
    """Write a state or a result, of one run or many, to exactly this path.

    The file appears whole or not at all. A loaded state continues bit for bit.
    """
    if not isinstance(value, State | Result):
        raise TypeError(
            f"save takes a path and then a State or a Result, not {type(value).__name__}."
        )
    arrays: dict[str, np.ndarray] = {}
    header = {"written_by": __version__, "value": encode(value, "value", arrays)}
    write_arrays(path, "value", VERSION, header, arrays)


def load(path: str | os.PathLike[str]) -> Any:
    """Read the state or result that `save` wrote. No code in the file is run.

    The folder of a checkpoint or of a campaign gives its result so far, even while it is in use.
    One run has no leading axis there, and many are in order of their seeds.
    """
    if os.path.isfile(os.path.join(path, campaign_folder.LOG)):
        return campaign_folder.load_campaign(Path(path))
    if os.path.isdir(path):
        return load_folder(path)
    header, arrays = read_arrays(path, "value", VERSION)
    value = decode_from(path, header.get("value"), arrays)
    if not isinstance(value, State | Result):
        raise ValueError(f"{os.fspath(path)} is damaged: it holds neither a state nor a result.")
    # A float64 state stays whole, as NumPy arrays, where JAX is set to float32.
    if isinstance(value, State) and value.population.x.dtype == jax.numpy.result_type(float):
        return jax.device_put(value)
    return value
