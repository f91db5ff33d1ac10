"""A study folder: its layout, its lock, and which of its subfolders holds a cell's runs."""

import collections
import contextlib
import dataclasses
import errno
import itertools
import re
import warnings
from collections.abc import Hashable, Iterator
from pathlib import Path

from moejax.core.evaluation import Evaluation
from moejax.storage.atomic import listed
from moejax.storage.container import NewerFormatError
from moejax.storage.migrations import cell_configuration
from moejax.studies.specification import identity
from moejax.studies.specification.cells import Cell
from moejax.studies.specification.identity import Configuration
from moejax.studies.store import lock
from moejax.studies.store.batch_files import batches_in
from moejax.studies.store.manifest import Manifest, read_json, write_json
from moejax.studies.store.unfinished import stored_points

_UNFINISHED_WRITES = ".study*", "references/.*.npz.*", "runs/*/.*", "checkpoints/.*"


@dataclasses.dataclass(frozen=True)
class Folder:
    path: Path

    def __post_init__(self) -> None:
        # Results are read lazily, perhaps after the program has changed its working folder.
        object.__setattr__(self, "path", self.path.expanduser().absolute())
        if self.path.exists() and not self.path.is_dir():
            raise NotADirectoryError(f"{self.path} is a file. A study is kept in a folder.")

    @property
    def manifest(self) -> Path:
        return self.path / "study.json"

    @property
    def runs(self) -> Path:
        return self.path / "runs"

    @property
    def references(self) -> Path:
        return self.path / "references"

    @property
    def checkpoints(self) -> Path:
        return self.path / "checkpoints"

    @property
    def damaged(self) -> Path:
        return self.path / "damaged"

    @contextlib.contextmanager
    def locked(self, *, shared: bool = False) -> Iterator[None]:
        """Hold the folder for writing, alone or beside other shards."""
        self.check_manifest()
        self.path.mkdir(parents=True, exist_ok=True)
        with lock.locked(self.path, shared=shared):
            self.runs.mkdir(exist_ok=True)
            self.references.mkdir(exist_ok=True)
            for pattern in () if shared else _UNFINISHED_WRITES:
                for unfinished in self.path.glob(f"{pattern}.tmp"):
                    unfinished.unlink()
            yield

    def check_manifest(self) -> None:
        """Refuse a folder of a later release or of another program."""
        try:
            Manifest.read(self.manifest)
        except FileNotFoundError:
            pass
        except NewerFormatError:
            raise
        except ValueError as error:
            if not (self.runs.is_dir() and self.references.is_dir()):
                raise ValueError(f"{error} Move it away, or use another folder.") from None
            warnings.warn(f"{error} Running the study writes it again.", RuntimeWarning, 2)

    def find(self, cells: list[Cell]) -> list[str | None]:
        """The name of each cell's subfolder: the one that has its runs, or else a new one."""
        names = [path.name for path in listed(self.runs, "*") if path.is_dir()]
        stored = {name: found for name in names if (found := self._configuration(name))}
        keys = {name: identity.exact_key(found) for name, found in stored.items()}
        distinct = {cell.key: cell for cell in cells if not cell.refusal}
        spare, chosen = collections.defaultdict(list), dict[Hashable, str]()
        for name, found in stored.items():
            spare[identity.lasting_key(found)].append(name)
        # A subfolder serves one cell. Exact matches go first, so that no other cell takes theirs.
        for is_exact, (key, cell) in itertools.product([True, False], distinct.items()):
            if key in chosen:
                continue
            exact = identity.exact_key(cell.configuration)
            candidates = spare[identity.lasting_key(cell.configuration)]
            for name in [name for name in candidates if (keys[name] == exact) == is_exact]:
                if self._is_same(name, stored[name], cell):
                    chosen[key] = name
                    candidates.remove(name)
                    break
            if key not in chosen and not is_exact:
                chosen[key] = _new_name(cell, {*stored, *chosen.values()})
        return [None if cell.refusal else chosen[cell.key] for cell in cells]

    def assign(self, name: str, cell: Cell) -> None:
        """Record that this subfolder holds this cell, as the present releases describe it."""
        path = self.runs / name / "cell.json"
        with contextlib.suppress(FileNotFoundError, ValueError):
            if read_json(path, "study cell").get("configuration") == cell.configuration:
                return
        path.parent.mkdir(exist_ok=True)
        write_json(path, "study cell", {"configuration": cell.configuration})

    def _configuration(self, name: str) -> Configuration | None:
        path = self.runs / name / "cell.json"
        try:
            configuration = cell_configuration(read_json(path, "study cell")["configuration"])
            identity.exact_key(configuration)
            return configuration
        except NewerFormatError:
            raise
        except (FileNotFoundError, KeyError, TypeError, ValueError):
            for batch in batches_in(path.parent, quiet=True):
                message = f"{path} is damaged or missing. The copy in the cell's runs is used."
                warnings.warn(message, RuntimeWarning, stacklevel=2)
                return cell_configuration(batch.header["configuration"])
        return None

    def _is_same(self, name: str, stored: Configuration, cell: Cell) -> bool:
        problem = cell.entry.problem

        def examples() -> list[Evaluation | None]:
            for batch in batches_in(self.runs / name, quiet=True):
                runs = batch.runs
                return [batch.first, Evaluation(runs.x, runs.f, runs.g).take(runs.valid)]
            return stored_points(self.checkpoints, name, problem)

        return identity.is_same_cell(stored, cell.configuration, cell.algorithm, problem, examples)


def is_full(error: BaseException) -> bool:
    """Whether a write failed for want of room."""
    return isinstance(error, OSError) and error.errno in (errno.ENOSPC, errno.EDQUOT, errno.EFBIG)


def _new_name(cell: Cell, taken: set[str]) -> str:
    """Safe on any file system, whatever the names are. Only the hash tells cells apart."""
    problem = cell.entry.problem
    words = [problem.name, f"m{problem.n_obj}", cell.algorithm.name]
    plain = [re.sub("[^a-z0-9]+", "-", word.lower())[:30].strip("-") or "x" for word in words]
    name = "_".join([*plain, identity.exact_key(cell.configuration, values=False)])
    while name in taken:
        name += "_"
    return name
