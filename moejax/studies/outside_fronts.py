"""Finished runs of another program, from arrays or files, matched to a study's problems."""

import collections
import itertools
import os
import re
import warnings
from collections.abc import Iterable, Iterator, Mapping
from pathlib import Path
from typing import Any

import numpy as np

from moejax import problems
from moejax.analysis.selection import ProblemKey, find_label, find_problem
from moejax.core.problem import Problem
from moejax.interop.files.escaping import printable
from moejax.interop.files.fronts import read_front
from moejax.interop.files.programs import MOMENTS, jmetal_kind
from moejax.runs.front import Front, unused_name
from moejax.runs.result import Result

Outlines = Mapping[ProblemKey, Problem]
"""For each of a study's problems, one with its sizes, names and signs, and no function."""
Run = tuple[ProblemKey, np.ndarray]

_SUFFIXES = {".csv", ".tsv", ".txt", ".dat", ".mat", ".set", ".res", ".xz"}
_PLATEMO_NAME = re.compile(r"([^_]+)_(.+)_M(\d+)_D(\d+)_\d+\.mat")
_VARIANT = re.compile(r"d?c\d")
_ROWS, _SINGLE = (list, tuple, np.ndarray), (str, os.PathLike, Front)


def outline_of(run: Result) -> Problem:
    known, n_var = run.description, run.x.shape[-1]
    return Problem(
        None,
        np.zeros(n_var),
        np.ones(n_var),
        n_constraints=run.g.shape[-1],
        variable_names=known.layout.column_names,
        objective_names=known.objective_names,
        maximize=known.maximize,
        name=known.name,
    )


def read_outside(name: str, fronts: Any, outlines: Outlines) -> dict[ProblemKey, Result]:
    """The runs on each problem that has any. A point's only variable is its number in its run."""
    if isinstance(fronts, str | os.PathLike):
        runs = list(_from_path(name, Path(fronts), outlines))
    elif isinstance(fronts, Mapping):
        runs = []
        for key, given in fronts.items():
            runs += _from_value(name, given, _named(key, outlines))
    else:
        raise TypeError(
            "fronts must be the path of a folder or a file, or a dict with a list of runs for each "
            f"problem, such as {{{next(iter(outlines))[0]!r}: [f_of_run_0, f_of_run_1]}}."
        )
    cells = collections.defaultdict(list)
    for key, f in runs:
        cells[key].append(np.unique(f[np.isfinite(f).all(axis=1)], axis=0))
    if not cells:
        raise ValueError(f"The fronts of {name!r} hold no run.")
    return {key: _as_result(name, sets, outlines[key]) for key, sets in cells.items()}


def _named(key: Any, outlines: Outlines) -> Outlines:
    if isinstance(key, tuple):
        key = find_problem(list(outlines), *key)
        return {key: outlines[key]}
    label = find_label("problem", key, dict.fromkeys(label for label, _ in outlines))
    return {other: outline for other, outline in outlines.items() if other[0] == label}


def _from_value(name: str, given: Any, outlines: Outlines) -> Iterator[Run]:
    """One run, or a list of them. A run is its points, a `Front`, a `Result` or a path."""
    label, n_obj = next(iter(outlines))
    for run in [given] if _is_one(given) else given:
        if isinstance(run, str | os.PathLike):
            yield from _from_path(name, Path(run), outlines, is_chosen=True)
            continue
        run = run.front if isinstance(run, Result) else run
        if isinstance(run, Front):
            run = run.frame.loc[run.feasible, list(run.objectives)]
        columns = set(getattr(run, "columns", ()))
        for names in [each.objective_names for each in outlines.values()]:
            if set(names) <= columns and f"f{len(names) + 1}" not in columns:
                run = run[list(names)]  # Names beat positions.
        try:
            f = np.asarray([] if run is None else run, float)
        except (TypeError, ValueError):
            raise TypeError(f"A run of {name!r} on {label!r} is not a table of numbers.") from None
        f = f.reshape(0, n_obj) if f.shape == (0,) and len(outlines) == 1 else f
        yield _sized(f"A run of {name!r}", f, outlines), f


def _is_one(given: Any) -> bool:
    if isinstance(given, Result):
        return not given.shape
    if isinstance(given, list | tuple):
        return bool(given) and isinstance(given[0], _ROWS) and _is_point(given[0])
    return (
        isinstance(given, _SINGLE)
        or not isinstance(given, Iterable)
        or getattr(given, "ndim", 0) == 2
    )


def _is_point(row: Any) -> bool:
    return len(row) > 0 and np.isscalar(row[0])


def _sized(source: str, f: np.ndarray, outlines: Outlines) -> ProblemKey:
    for key in outlines:
        if f.shape[1:] == (key[1],):
            return key
    sizes = " or ".join(str(n_obj) for _, n_obj in outlines)
    raise ValueError(
        f"{source} has shape {f.shape}, but {key[0]!r} has {sizes} objectives in this study. "
        "Give a row for each point, and a column for each objective."
    )


def _from_path(name: str, root: Path, outlines: Outlines, is_chosen: bool = False) -> Iterator[Run]:
    """The runs in a file, or in the files of a folder. Their paths name their problems."""
    files = _files_in(root)
    labels = list(dict.fromkeys(label for label, _ in outlines))
    # With the benchmarks, so that a file of another one is not taken for a nameless run.
    known = {_letters(label): label for label in [*problems.names(), *labels]}
    top = root.resolve().name
    found = {file: _label_in([top, *file.relative_to(root).parts], known) for file in files}
    if len(labels) == 1 and labels[0] not in found.values():
        found = {file: labels[0] for file in files if is_chosen or not found[file]}
    groups, skipped, counts = collections.defaultdict(list), [], {}
    for file in files:
        label, platemo = found.get(file), _PLATEMO_NAME.fullmatch(file.name)
        keys = [k for k in outlines if k[0] == label and (not platemo or k[1] == int(platemo[3]))]
        if not keys:
            skipped.append(file)
            continue
        runs = _from_file(name, file, {key: outlines[key] for key in keys})
        if platemo and int(platemo[4]) != (n_var := outlines[keys[0]].n_var):
            _warn(f"The runs of {name!r} on {label!r} have {platemo[4]} variables, not {n_var}.")
        groups[runs[0][0]].append(file)
        counts[file] = len(runs)
        yield from runs
    if not groups:
        raise ValueError(
            f"No file of {root} has a problem of this study in its path, as {labels[0]}/FUN0.csv "
            f"and {labels[0]}_run0.csv have. Rename them, or give a dict with a path for each."
        )
    for (label, _), group in groups.items():
        _check_one_algorithm(label, group)
    if min(counts.values()) == 1 < counts[parted := max(counts, key=counts.__getitem__)]:
        _warn(f"{parted} is read as {counts[parted]} runs, and other files as one. Check its gaps.")
    if skipped:
        _warn(f"Left out {len(skipped)} files of no problem in this study, such as {skipped[0]}.")


def _files_in(root: Path) -> list[Path]:
    """The files that may hold fronts, with run 2 before run 10."""
    if not root.exists():
        raise FileNotFoundError(f"There is no file or folder {root}. Check its name.")
    if not root.is_dir():
        return [root]
    files, workbooks = [], []
    for folder, folders, names in os.walk(root):
        folders[:] = [name for name in folders if not name.startswith((".", "__MACOSX"))]
        workbooks += [Path(folder, n) for n in names if re.fullmatch(r"(?i)[^.~].*\.xlsx", n)]
        # Beside its fronts, jMetal writes variables, times, scores and copies of the best runs.
        fronts = [name for name in names if name.startswith("FUN") and jmetal_kind(name)]
        names = [n for n in names if Path(n).suffix.lower() in _SUFFIXES and not jmetal_kind(n)]
        files += [Path(folder, n) for n in fronts or names if not re.match(r"(?i)\.|readme", n)]
    files = files or workbooks  # Beside other files, a workbook is more often their summary.
    if not files:
        kinds = ", ".join(sorted([*_SUFFIXES, ".xlsx"]))
        raise ValueError(f"{root} holds no FUN file, and no {kinds} file.")
    return sorted(files, key=lambda file: re.sub(r"\d+", lambda n: n[0].zfill(20), str(file)))


def _label_in(path: list[str], known: dict[str, str]) -> str | None:
    """The longest label that stands as whole words in the last part of the path that has one."""
    if platemo := _PLATEMO_NAME.fullmatch(path[-1]):
        return known.get(_letters(platemo[2]), platemo[2])
    for part in reversed(path):
        words = re.findall(r"[^\W_]+", part.lower())
        spans = itertools.combinations(range(len(words) + 1), 2)
        # C1_DTLZ1 is not DTLZ1.
        texts = [
            "".join(words[a:b]) for a, b in spans if not (a and _VARIANT.fullmatch(words[a - 1]))
        ]
        if texts := [text for text in texts if text in known]:
            return known[max(texts, key=len)]
    return None


def _letters(text: str) -> str:
    return re.sub(r"[\W_]", "", text.lower())


def _from_file(name: str, path: Path, outlines: Outlines) -> list[Run]:
    outline, *others = outlines.values()
    # The file decides between several sizes, and f1 and f2 are no front if it goes on to f3.
    names = () if outline.objective_names[0] == "f1" else outline.objective_names
    front = read_front(path, expected=names, problem=None if others else outline)
    f, feasible = front.f, front.feasible()
    key = _sized(str(path), f, outlines)
    if front.maximize not in (None, list(outlines[key].maximize)):
        raise ValueError(f"{path} maximises other objectives than {key[0]!r} does.")
    kind, runs = front.runs()
    if kind and "/" in kind:
        raise ValueError(
            f"{path} holds runs by {kind}. Give {name!r} a file for each problem, with its own "
            "runs alone."
        )
    chosen = list(runs.values())[-1 if kind in MOMENTS else 0 :]
    return [(key, f[rows[feasible[rows]]]) for rows in chosen]


def _check_one_algorithm(label: str, files: list[Path]) -> None:
    """The files of one algorithm's runs differ in their numbers alone."""
    kinds, counts = collections.defaultdict(list), collections.Counter(f.parent for f in files)
    for file in files:
        platemo = _PLATEMO_NAME.fullmatch(file.name)
        folder = str(file.parent)
        if counts[file.parent] == 1:  # a folder for each run
            folder = re.sub(r"\d+", "0", folder)
        kinds[folder, platemo and (platemo[1], platemo[4])].append(file)
    if len(kinds) > 1:
        first, second = [group[0] for group in kinds.values()][:2]
        raise ValueError(
            f"{first} and {second} do not look like runs of one algorithm on {label!r}. Give the "
            "folder of one algorithm, or a dict with a list of files for each problem."
        )
    names = {re.sub(r"\d+", "0", file.name): file for file in files}
    if 1 < len(names) < len(files):
        first, second = list(names.values())[:2]
        _warn(f"Files as unlike as {first} and {second} all count as runs of one algorithm.")


def _as_result(name: str, sets: list[np.ndarray], outline: Problem) -> Result:
    sizes = np.array([len(f) for f in sets])
    numbers = np.arange(max(1, sizes.max()), dtype=float)
    valid = numbers < sizes[:, None]
    f = np.zeros((*valid.shape, outline.n_obj))
    f[valid] = np.concatenate(sets)
    numbered = Problem(
        None,
        [0],
        [len(numbers)],
        variable_names=[unused_name("point", outline.objective_names)],
        objective_names=outline.objective_names,
        maximize=outline.maximize,
        name=outline.name,
    )
    return Result(
        x=np.broadcast_to(numbers[:, None], (*valid.shape, 1)),
        f=f,
        g=np.zeros((*valid.shape, 0)),
        violation=np.where(valid, 0, np.inf),
        valid=valid,
        seed=np.arange(len(sets)),
        evaluations=np.zeros(len(sets), int),
        failures=np.zeros(len(sets), int),
        generations=np.zeros(len(sets), int),
        history=None,
        archived=None,
        algorithm=name,
        description=numbered.description,
        fingerprint=None,
    )


def _warn(message: str) -> None:
    warnings.warn(printable(message), RuntimeWarning, stacklevel=2)
