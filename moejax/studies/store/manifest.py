"""study.json: which cells make up the study that last ran in a folder, and where their runs are."""

import dataclasses
import functools
import importlib.metadata
import json
import platform
import re
from pathlib import Path
from typing import Any

from moejax._version import __version__
from moejax.storage.atomic import atomic_write, read_bytes
from moejax.storage.container import check_version

VERSION = 2  # of every file in a study folder


@dataclasses.dataclass(frozen=True)
class CellRecord:
    algorithm: str
    folder: str | None  # under runs/; None for a cell that cannot run
    failure: str | None = None


@dataclasses.dataclass(frozen=True)
class ProblemRecord:
    label: str
    n_obj: int
    reference_source: str
    reference: str | None  # under references/; None for the best of all runs
    cells: list[CellRecord]


@dataclasses.dataclass(frozen=True)
class Manifest:
    name: str
    indicators: list[str]
    problems: list[ProblemRecord]
    seeds: list[int]
    hv: str = "hv_ideal"  # the indicator that this folder calls hv

    def write(self, path: Path) -> None:
        write_json(path, "study", {"packages": packages(), **dataclasses.asdict(self)})

    @classmethod
    def read(cls, path: Path) -> "Manifest":
        stored = read_json(path, "study")
        try:
            problems = [_problem(entry) for entry in stored["problems"]]
            indicators, seeds = map(str, stored["indicators"]), map(int, stored["seeds"])
            # Before this entry was written, hv was PlatEMO's.
            hv = str(stored.get("hv", "hv_platemo" if "hv" in stored["indicators"] else cls.hv))
            return cls(str(stored["name"]), list(indicators), problems, list(seeds), hv)
        except (KeyError, OverflowError, TypeError, ValueError) as error:
            raise ValueError(f"{path} is damaged ({type(error).__name__}: {error}).") from None


def meaning_of_hv(path: Path) -> str:
    """What hv has meant in the folder of this manifest, and so goes on meaning."""
    try:
        return Manifest.read(path).hv
    except (FileNotFoundError, ValueError):
        return Manifest.hv


@functools.cache
def packages() -> dict[str, str]:
    names = ("jax", "jaxlib", "numpy", "scipy", "moocore")
    versions = {name: importlib.metadata.version(name) for name in names}
    return {"moejax": __version__, "python": platform.python_version(), **versions}


def write_json(path: Path, kind: str, values: dict[str, Any]) -> None:
    text = json.dumps({"format": f"moejax {kind}", "version": VERSION, **values}, indent=1)
    with atomic_write(path) as file:
        file.write(f"{text}\n".encode())


def read_json(path: Path, kind: str) -> dict[str, Any]:
    try:
        stored = json.loads(read_bytes(path))
    except (RecursionError, ValueError) as error:
        raise ValueError(f"{path} is damaged ({error}).") from None
    if not isinstance(stored, dict) or stored.get("format") != f"moejax {kind}":
        raise ValueError(f"{path} is damaged, or was not written by moejax.")
    if not isinstance(version := stored.get("version"), int):
        raise ValueError(f"{path} is damaged: it has no format version.")
    check_version(str(path), version, VERSION)
    return stored


def _problem(entry: dict[str, Any]) -> ProblemRecord:
    cells = [
        CellRecord(str(cell["algorithm"]), _file_name(cell["folder"]), cell["failure"])
        for cell in entry["cells"]
    ]
    source, reference = str(entry["reference_source"]), _file_name(entry["reference"])
    return ProblemRecord(str(entry["label"]), int(entry["n_obj"]), source, reference, cells)


def _file_name(name: str | None) -> str | None:
    """A folder that came from someone else must not point outside itself."""
    if name is not None and not re.fullmatch(r"[a-z0-9_-]+", name):
        raise ValueError(f"{name!r} is not a name that moejax gives")
    return name
