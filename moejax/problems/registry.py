"""The benchmarks by name."""

import inspect
from typing import Any

from moejax.core import checks
from moejax.core.problem import Problem
from moejax.problems import cdtlz, cf, classic, constrained, dtlz, maf, wfg, zdt

SUITES = (classic, zdt, constrained, dtlz, cdtlz, wfg, maf, cf)
BENCHMARKS = {name: entry for suite in SUITES for name, entry in suite.BENCHMARKS.items()}
SIZES = {"n_obj": "objectives", "n_var": "variables"}


def names() -> list[str]:
    """The name of every benchmark, suite by suite."""
    return list(BENCHMARKS)


def summary(name: str) -> str:
    """One short line that describes a benchmark."""
    return BENCHMARKS[_resolve(name)].summary


def get(name: str, **settings: Any) -> Problem:
    """Build a benchmark. Equal calls give equal problems, which share compiled code.

    Args:
        name: One of `names()`, in any letter case.
        settings: `n_obj` and `n_var`; `k` for WFG and MaF10 to MaF12; `decimals` for WFG1 and
            MaF10; `radius` for C1-DTLZ3 and C2-DTLZ2; `rotation` for the rotated problem. None
            stands for the default. A size that the definition fixes may be given, and must agree.

    Example:
        >>> import moejax as mj
        >>> mj.problems.get("DTLZ2", n_obj=8)
        Problem('dtlz2', n_var=17, n_obj=8, n_constraints=0)
    """
    name = _resolve(name)
    build = BENCHMARKS[name].build
    parameters = inspect.signature(build).parameters.values()
    free = [parameter.name for parameter in parameters if parameter.kind == parameter.KEYWORD_ONLY]
    checks.keywords(f"Problem {name!r}", settings, dict.fromkeys([*SIZES, *free]))
    given = {key: value for key, value in settings.items() if value is not None}
    given |= {size: checks.whole(size, given[size], 1) for size in SIZES if size in given}
    problem = build(name, **{key: given[key] for key in free if key in given})
    for size, noun in SIZES.items():
        fixed = getattr(problem, size)
        if given.get(size, fixed) != fixed:
            raise ValueError(
                f"Problem {name!r} has a fixed number of {noun}: {size}={fixed}, "
                f"not {given[size]}. Leave {size} out."
            )
    return problem


def _resolve(name: str) -> str:
    # Other programs write C1-DTLZ1 as c1dtlz1 or C1_DTLZ1.
    plain = {known.replace("-", ""): known for known in BENCHMARKS}
    written = str(name).strip().lower().replace("-", "").replace("_", "")
    return plain.get(written) or checks.choice("problem", name, BENCHMARKS)
