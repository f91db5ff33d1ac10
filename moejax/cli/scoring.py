"""What `moejax score` measures a front against, as its options and files describe it."""

import dataclasses
import functools
from collections.abc import Callable, Iterator
from pathlib import Path

import numpy as np

from moejax import indicators
from moejax.core import checks
from moejax.core.problem import Problem
from moejax.indicators.volume import TOLERANCE, is_quick
from moejax.interop.files.cells import as_number
from moejax.interop.files.fronts import FrontFile, front_in
from moejax.interop.files.programs import read_points
from moejax.interop.problem_files import is_path, resolve
from moejax.kernels.host_dominance import is_nondominated


@dataclasses.dataclass(frozen=True, eq=False)
class Yardstick:
    """The signs (n_obj,), the hypervolume's reference point, and a reference set and its source."""

    maximize: np.ndarray
    point: np.ndarray | None
    source: str | None = None
    load: Callable[[], np.ndarray] | None = None
    doubts: tuple[str, ...] = ()  # about the columns of the reference set's file

    @functools.cached_property
    def reference(self) -> np.ndarray:
        assert self.load is not None
        return self.load()

    def indicator_names(self, asked: list[str]) -> list[str]:
        """The indicators to print: those asked for, or else the usual ones that are possible."""
        usual = ["igd", "igd_plus", "gd", "hv"] if self.load else ["spacing", "max_spread"]
        if self.point is not None:
            if asked and "hv" not in asked:
                raise ValueError("--reference-point applies to hv alone. Add --indicator hv.")
            usual = usual if self.load else ["hv"]
            return list({"hypervolume" if name == "hv" else name: 0 for name in asked or usual})
        return list(dict.fromkeys(asked or usual))

    def score(self, name: str, f: np.ndarray) -> float:
        if name == "hypervolume":
            return float(indicators.hypervolume(f, self.point, maximize=self.maximize))
        indicator = indicators.get(name)
        if not indicator.needs_reference:
            return indicator.score(f, maximize=self.maximize)
        if self.load is None:
            point = ", or --reference-point" if name == "hv" else ""
            raise ValueError(
                f"{name} needs something to measure against. "
                f"Give --reference FILE, or a --problem whose front is known{point}."
            )
        return indicator.score(f, self.reference, self.maximize)

    def best(self, f: np.ndarray) -> np.ndarray:
        return _non_dominated(f, self.maximize)

    def describe(self, front: FrontFile) -> str:
        """Say how the inputs were understood, so that a wrong guess shows."""
        names = front.names or [f"column {column + 1}" for column in front.columns]
        signed = [n + " (maximised)" * bool(up) for n, up in zip(names, self.maximize, strict=True)]
        text = f"Objectives: {', '.join(signed)}."
        if front.file.program:
            text = f"Read as a file of {front.file.program}. {text}"
        if "reference" in vars(self):  # It is loaded only if an indicator needs it.
            text += f" Reference set: {len(self.reference)} points of {self.source}."
        return text

    def caveats(self, names: list[str], sets: list[np.ndarray]) -> Iterator[str]:
        volumes = [name for name in names if name.startswith(("hv", "hypervolume"))]
        if volumes and not all(is_quick(*f.shape) for f in sets):
            yield f"A hypervolume of this many points may be an estimate, within {TOLERANCE:.0%}."


def split(values: list[str] | None) -> list[str]:
    """The entries of an option that may be repeated, or list them with commas."""
    return [part.strip() for value in values or [] for part in value.split(",") if part.strip()]


def read_inputs(
    file: Path,
    *,
    problem: str | None,
    reference: Path | None,
    columns: list[str],
    maximize: list[str],
    reference_point: str | None,
    sizes: dict[str, int | None],
) -> tuple[FrontFile, Yardstick]:
    given = {name: size for name, size in sizes.items() if size is not None}
    if problem is None and given:
        raise ValueError("--n-obj and --n-var size a benchmark. Give --problem as well.")
    if problem is not None and maximize:
        raise ValueError("A problem says which objectives it maximises. Leave --maximize out.")
    known = None if problem is None else resolve(problem, **given)
    # A benchmark's f1 to f3 would be the wrong choice from a file that goes on to f8.
    expected = known.objective_names if known and is_path(problem or "") else ()
    front = front_in(read_points(file, known), columns, expected=expected, problem=known)
    if len(front.columns) < 2:
        raise ValueError(
            f"Found one objective in {file}, and a front has at least two. "
            "Write each point as a row, with a column for each objective."
        )
    if problem is not None and known is not None:
        known = _sized(problem, known, given, front)
    flags = np.array(known.maximize) if known else _maximized(maximize, front)
    if front.maximize and any(front.maximize):
        if (known or maximize) and flags.tolist() != front.maximize:
            raise ValueError(
                f"{file} maximises other objectives than {problem or '--maximize'} does. "
                "Leave that option out, or correct the file's header."
            )
        flags = np.array(front.maximize)
    point = None if reference_point is None else _point(reference_point, len(flags))
    if reference is not None:
        points, doubts = _reference_set(reference, front, flags, known)
        return front, Yardstick(flags, point, str(reference), lambda: points, doubts)
    if known is not None and known.has_front:
        return front, Yardstick(flags, point, f"the front of {known.name}", known.pareto_front)
    return front, Yardstick(flags, point)


def _sized(name: str, problem: Problem, given: dict[str, int], front: FrontFile) -> Problem:
    """The problem, with as many objectives as the file if it can have them."""
    count = len(front.columns)
    if count == problem.n_obj:
        return problem
    mismatch = ValueError(
        f"Found {count} objectives in {front.table.path}, but {problem.name} has {problem.n_obj}. "
        "Write each point as a row, and choose the objectives with --columns, such as 1,2."
    )
    if "n_obj" in given or is_path(name):
        raise mismatch
    try:
        return resolve(name, **given, n_obj=count)
    except ValueError:
        raise mismatch from None


def _maximized(entries: list[str], front: FrontFile) -> np.ndarray:
    numbers = [str(i + 1) for i in range(len(front.columns))]
    names = front.names or numbers
    options = dict.fromkeys([*names, *numbers, "all"])
    chosen = {checks.choice("objective in --maximize", entry, options) for entry in entries}
    return np.array([bool(chosen & {"all", *pair}) for pair in zip(names, numbers, strict=True)])


def _point(text: str, n_obj: int) -> np.ndarray:
    point = np.array([as_number(part) for part in text.replace(",", " ").split()], float)
    if len(point) not in (1, n_obj) or not np.isfinite(point).all():
        raise ValueError(
            f"--reference-point must be {n_obj} numbers with commas between them, or one for all "
            f"objectives, not {text!r}."
        )
    return np.broadcast_to(point, n_obj)


def _reference_set(
    path: Path, front: FrontFile, maximize: np.ndarray, problem: Problem | None
) -> tuple[np.ndarray, tuple[str, ...]]:
    """The feasible rows, or the best of them if the file holds several runs; and any doubts."""
    file = read_points(path, problem)
    as_wide = len(front.columns) < file.table.values.shape[1] == front.table.values.shape[1]
    if as_wide and file.table.names is None:  # The same program wrote both files.
        reference = FrontFile(file, front.columns)
    else:
        names = [name.removeprefix("values_") for name in front.names or ()]
        reference = front_in(file, expected=names, problem=problem)
    f, feasible = reference.f, reference.feasible()
    if f.shape[1] != len(maximize):
        raise ValueError(
            f"Found {len(maximize)} objectives in {front.table.path}, but {f.shape[1]} in {path}. "
            "Choose them with --columns, or give both files the same names in a header."
        )
    broken = feasible & ~np.isfinite(f).all(axis=1)
    if broken.any():
        raise ValueError(
            f"{path}, line {reference.table.lines[broken.argmax()]}: a value is missing or not "
            "finite. A reference set cannot have such a row: correct or delete it."
        )
    if not feasible.any():
        raise ValueError(f"{path} has no feasible row, so it cannot be a reference set.")
    f = _non_dominated(f[feasible], maximize) if len(reference.runs()[1]) > 1 else f[feasible]
    return f, tuple(reference.doubts())


def _non_dominated(f: np.ndarray, maximize: np.ndarray) -> np.ndarray:
    return f[is_nondominated(np.where(maximize, -f, f), keep_equal=True)] if len(f) else f
