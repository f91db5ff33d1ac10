"""What `moejax run` prints and writes."""

from collections.abc import Sequence
from pathlib import Path
from typing import Any

import numpy as np

from moejax import indicators
from moejax.core.problem import Problem
from moejax.interop.files.tables import write_table
from moejax.kernels.ranges import without_penalties
from moejax.runs.front import Front, unused_name
from moejax.runs.result import Result
from moejax.runs.saving import save
from moejax.storage.atomic import atomic_write

_MOST_OBJECTIVES_SHOWN = 6
_MOST_RUNS_DRAWN = 30


def present(problem: Problem, result: Result, seconds: float, out: Path | None) -> None:
    fronts = [run.front for run in result]
    if out is not None:  # first, so that a fault in scoring or drawing loses no run
        save(out / "result.npz", result)
        write_table(out / "fronts.csv", _all_points(result.seed, fronts))
        if result.archived is not None:
            archives = [run.archive for run in result]
            write_table(out / "archives.csv", _all_points(result.seed, archives))
        if not problem.traceable:
            write_table(out / "log.csv", _log_columns(result))
    if not result.valid.any():
        raise ValueError(f"Every evaluation of {problem.name!r} failed, so there is no front.")
    reference = problem.pareto_front() if problem.has_front else None
    scores = _scores(problem, fronts, reference)
    print(_summary(problem, result, scores, seconds))
    if out is None:
        return
    counts = {name: getattr(result, name) for name in ("seed", "evaluations", "failures")}
    feasible = {"feasible": np.array([front.feasible.any() for front in fronts])}
    if reference is not None and "hv" in scores and problem.description.flip(reference).min() < 0:
        # Programs read this column for such a problem.
        scores["hv_fixed"] = _scores(problem, fronts, reference, ["hv_fixed"])["hv_fixed"]
    write_table(out / "summary.csv", counts | feasible | scores)
    _draw(out / "front.png", result, reference)
    result.explore(out / "front.html")
    tables = "archives.csv, " * (result.archived is not None) + "log.csv, " * (
        not problem.traceable
    )
    print(f"\nWrote fronts.csv, summary.csv, {tables}result.npz and front.png to {out}")
    print(f"To choose a design, open {out / 'front.html'}")


def _all_points(seeds: np.ndarray, fronts: list[Front]) -> dict[str, np.ndarray]:
    import pandas

    # A black box's runs may differ in their side outputs.
    points = pandas.concat([front.frame for front in fronts if len(front)] or [fronts[0].frame])
    seed = {unused_name("seed", points): np.repeat(seeds, [len(front) for front in fronts])}
    return seed | {name: points[name].to_numpy() for name in points}


def _log_columns(result: Result) -> dict[str, np.ndarray]:
    log = result.log.reset_index()
    texts = log.select_dtypes(exclude=["number", "bool"])
    return {name: (log[name].fillna("") if name in texts else log[name]).to_numpy() for name in log}


def _scores(
    problem: Problem, fronts: list[Front], reference: Any, names: Sequence[str] = ("igd", "hv")
) -> dict[str, np.ndarray]:
    """A value for each run, which is NaN for one without a feasible point."""
    sets = [front.f[front.feasible] for front in fronts]
    scores = {"points": np.array([len(front) for front in fronts])}
    if not any(map(len, sets)):
        return scores

    def each(score: Any) -> np.ndarray:
        return np.array([float(score(f)) if len(f) else np.nan for f in sets])

    if reference is None:  # The fronts' own box then gives the scale.
        names, reference = ["hv"], without_penalties(np.concatenate(sets), problem.maximize)
    for name in names:
        score = indicators.get(name).score
        scores[name] = each(lambda f, score=score: score(f, reference, problem.maximize))
    for m, name in enumerate(problem.objective_names[:_MOST_OBJECTIVES_SHOWN]):
        word, best = ("highest", np.max) if problem.maximize[m] else ("lowest", np.min)
        scores[f"{word} {name}"] = each(lambda f, m=m, best=best: best(f[:, m]))
    return scores


def _summary(problem: Problem, result: Result, scores: dict[str, Any], seconds: float) -> str:
    runs, width = len(result), max(map(len, scores))
    low, high = result.evaluations.min(), result.evaluations.max()
    lines = [
        f"{result.algorithm} on {problem.name}: {runs:,} run{'s' * (runs > 1)} of "
        f"{f'{low:,} to ' if low < high else ''}{high:,} evaluations, in {seconds:.1f} s"
    ]
    if problem.n_constraints:
        found = int((result.violation.min(axis=1) <= 0).sum())
        others = "" if found == runs else "; the others give their least violating points"
        lines.append(f"{found} of {runs} runs have a feasible front{others}.")
    if failures := result.failures.sum():
        lines.append(f"{failures:,} evaluations failed, and their points were dropped.")
    statistics: dict[str, Any] = {"mean": np.mean}
    if runs > 1:
        statistics |= {"std": _deviation, "min": np.min, "max": np.max}
        lines += ["", " " * width + "".join(f"{name:>13}" for name in statistics)]
    for name, values in scores.items():
        known = values[~np.isnan(values)]
        lines.append(f"{name:<{width}}" + "".join(f"{s(known):13.5g}" for s in statistics.values()))
    if "hv" in scores and not problem.has_front:
        lines += [
            "",
            "No true front is known: hv is a share of 1.1 times these fronts' own box.",
            "To compare with other runs, use a study, or `moejax score --reference-point`.",
        ]
    return "\n".join(lines)


def _deviation(values: np.ndarray) -> float:
    return float(np.std(values, ddof=1)) if len(values) > 1 else 0.0


def _draw(path: Path, result: Result, reference: Any) -> None:
    from matplotlib.figure import Figure

    from moejax.reports import plot_front

    drawn = result[:_MOST_RUNS_DRAWN]
    figure = Figure(figsize=(7, 5), dpi=150, layout="constrained")
    axes = figure.add_subplot(projection="3d" if result.f.shape[-1] == 3 else None)
    plot_front(drawn, reference=reference, ax=axes)
    runs = f"{len(drawn)}{f' of {len(result)}' if len(drawn) < len(result) else ''}"
    title = f"{result.algorithm} on {result.problem}, {runs} run{'s' * (len(result) > 1)}"
    axes.set_title(title, parse_math=False)
    with atomic_write(path) as file:
        figure.savefig(file, format="png")
