"""A study's problems, each with its label, its budget and its reference."""

import collections
import dataclasses
import inspect
import os
from collections.abc import Mapping
from typing import Any

import numpy as np

from moejax.core import checks, labels
from moejax.core.problem import Problem
from moejax.evaluators.black_box import BlackBox
from moejax.interop.files.fronts import read_front
from moejax.interop.problem_files import resolve
from moejax.problems.registry import BENCHMARKS
from moejax.runs.minimize import as_problem
from moejax.runs.plan import Plan
from moejax.studies.specification import keys, limits

_BUDGETS = ("generations", "evaluations")
_OWN_KEYS = ("name", "file", "label", *_BUDGETS, "pop_size", "algorithms", "data")
_REFERENCE_KEYS = ("reference", "reference_points")
_BENCHMARK_KEYS = {"n_obj", "n_var"} | {
    parameter.name
    for benchmark in BENCHMARKS.values()
    for parameter in inspect.signature(benchmark.build).parameters.values()
    if parameter.kind == parameter.KEYWORD_ONLY
}


@dataclasses.dataclass(frozen=True, eq=False)
class ProblemEntry:
    label: str
    problem: Problem
    plan: Plan
    pop_size: int | None
    settings: dict[str, dict[str, Any]]  # for this problem only, by the algorithms' labels
    reference: np.ndarray | None
    reference_points: int


def read_problems(given: Any, shared: Mapping[str, Any]) -> list[ProblemEntry]:
    """An entry for each problem and number of objectives. `shared` holds the study's defaults."""
    found: list[tuple[dict[str, Any], ProblemEntry]] = []
    for number, table in enumerate(keys.as_entries("problems", given), 1):
        with keys.located(keys.place_of("problems", number, table)):
            known = [*_OWN_KEYS, *_REFERENCE_KEYS, *sorted(_BENCHMARK_KEYS)]
            keys.check_keys(table, known, inner=True)
            sizes = keys.as_list("n_obj", table.get("n_obj"))
            limits.check("cells", len(found) + len(sizes))
            found += [(table, _entry(table, _build(table, size), shared)) for size in sizes]
    entries = _labelled(found)
    refresh(entries)
    return entries


def refresh(entries: list[ProblemEntry]) -> None:
    """Know each problem by what it computes now, and refuse those that have become one."""
    earlier: dict[str, ProblemEntry] = {}
    for entry in entries:
        entry.problem.refresh()
        functions = entry.problem.functions
        if functions.is_fixed or (functions.source and functions.source["values"] is None):
            continue
        other = earlier.setdefault(str((functions.digest, functions.source)), entry)
        is_another = other.problem._code != entry.problem._code
        if is_another and other.problem.functions.first != functions.first:
            raise ValueError(
                f"The functions of {other.label!r} and {entry.label!r} differed when the problems "
                "were built, and are the same now: they read a variable that has changed since, "
                "such as that of a loop. Bind its value, as in `lambda x, shift=shift: ...`, or "
                "pass it as data=."
            )


def _build(table: Mapping[str, Any], n_obj: Any) -> Problem:
    source = table.get("file", table.get("name"))
    if source is None:
        raise ValueError("The key 'name' is missing. Give a benchmark's name, or a 'file'.")
    settings = {key: table[key] for key in table if key in _BENCHMARK_KEYS} | {"n_obj": n_obj}
    if n_obj is not None:
        limits.check("objectives", checks.whole("n_obj", n_obj, 1))
        settings = {key: keys.for_size(key, value, n_obj) for key, value in settings.items()}
    for key in [key for key, value in settings.items() if isinstance(value, Mapping)]:
        raise ValueError(f"{key} is a table by the number of objectives. Give n_obj beside it.")
    for size in ("n_var", "k"):
        if settings.get(size) is not None:
            limits.check("variables", checks.whole(size, settings[size], 1))
    if isinstance(source, str | os.PathLike):
        problem = resolve(os.path.abspath(source) if "file" in table else source, **settings)
    else:
        problem = as_problem(source)
        for key in [key for key, value in settings.items() if value is not None]:
            raise ValueError(f"{key} applies to a benchmark's name, not to a finished problem.")
    if not (problem.traceable or isinstance(problem, BlackBox)):
        raise ValueError(
            f"{problem.name!r} is evaluated elsewhere, so a study cannot run it. Wrap the function "
            "that evaluates it in moejax.BlackBox."
        )
    if not problem.traceable and (problem.version is None or problem.name == "problem"):
        raise ValueError(
            f"A study cannot see every change to the function of {problem.name!r}, because JAX "
            "does not trace it. Give the problem name= and version=, and raise the version when a "
            "file or a program that it uses changes."
        )
    return _with_data(problem, table["data"]) if "data" in table else problem


def _with_data(problem: Problem, data: Any) -> Problem:
    if isinstance(data, Mapping) and isinstance(problem.data, Mapping):
        with keys.located("data"):
            keys.check_keys(data, problem.data)
        data = {**problem.data, **data}
    return problem.with_data(data)


def _entry(table: Mapping[str, Any], problem: Problem, shared: Mapping[str, Any]) -> ProblemEntry:
    def value(key: str, source: Mapping[str, Any]) -> Any:
        return keys.for_size(key, source.get(key), problem.n_obj)

    # A problem's own budget replaces the study's, in whichever unit either is given.
    budget = table if any(key in table for key in _BUDGETS) else shared
    plan = Plan(value("generations", budget), value("evaluations", budget), shared["history"])
    merged = {**shared, **table}
    points = checks.whole("reference_points", value("reference_points", merged), 1)
    limits.check("reference points", points)
    own = keys.as_table("algorithms", table.get("algorithms", {}), "{nsga2 = {pop_size = 50}}")
    return ProblemEntry(
        label=keys.as_label("label", _given_label(table) or table.get("label", problem.name)),
        problem=problem,
        plan=plan,
        pop_size=value("pop_size", merged),
        settings={k: keys.as_table(f"algorithms.{k}", own[k], "{pop_size = 50}") for k in own},
        reference=_reference(value("reference", table), problem),
        reference_points=points,
    )


def _given_label(table: Mapping[str, Any]) -> Any:
    """Beside a file, a name can only be meant as the label."""
    return table.get("label", table.get("name") if "file" in table else None)


def _reference(given: Any, problem: Problem) -> np.ndarray | None:
    if given is None:
        return None
    with keys.located("reference"):
        if isinstance(given, str | os.PathLike):
            file = read_front(given, expected=problem.objective_names)
            given = file.f[file.feasible()]
        points = np.array(labels.as_columns(given, problem.objective_names, "It has"), np.float64)
        if points.shape[1:] != (problem.n_obj,) or not len(points):
            raise ValueError(f"Its shape is {points.shape}, and must be (points, {problem.n_obj}).")
        if not np.isfinite(points).all():
            raise ValueError("It holds NaN or an infinite value. Remove those rows.")
        limits.check("reference points", len(points))
    return points


def _labelled(found: list[tuple[dict[str, Any], ProblemEntry]]) -> list[ProblemEntry]:
    """Tell apart the problems of one name and size: by their settings, or else by a number."""
    counts = collections.Counter((entry.label, entry.problem.n_obj) for _, entry in found)
    taken: dict[int, set[str]] = collections.defaultdict(set)
    entries = []
    for table, entry in found:
        label, n_obj = entry.label, entry.problem.n_obj
        if _given_label(table) is None and counts[label, n_obj] > 1:
            shown = [key for key in table if key in {*_BENCHMARK_KEYS, *_BUDGETS, "pop_size"}]
            settings = {k: keys.for_size(k, table[k], n_obj) for k in shown if k != "n_obj"}
            label = keys.numbered(keys.with_settings(label, settings), taken[n_obj])
        if label in taken[n_obj]:
            raise ValueError(
                f"Two problems of {n_obj} objectives have the label {label!r}. Change one label."
            )
        taken[n_obj].add(label)
        entries.append(dataclasses.replace(entry, label=label))
    return entries
