"""The benchmarks by name."""

import dataclasses
import inspect
from typing import Any

from moejax.core import checks, limits
from moejax.core.problem import Problem
from moejax.problems import (
    cdtlz,
    cf,
    classic,
    constrained,
    ctp,
    dascmop,
    dtlz,
    lircmop,
    lsmop,
    maf,
    mw,
    real_world,
    uf,
    wfg,
    zdt,
)

SUITES = (
    *(classic, zdt, constrained, dtlz, cdtlz, wfg, maf, lsmop),
    *(uf, cf, ctp, mw, dascmop, lircmop, real_world),
)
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
        name: One of `names()`, in any letter case, or a paper's spelling such as "LIR-CMOP1".
        settings: `n_obj` and `n_var`; `k` for WFG and MaF10 to MaF12; `decimals` for WFG1 and
            MaF10; `radius` for C1-DTLZ3 and C2-DTLZ2; `rotation` for the rotated problem;
            `difficulty` for DAS-CMOP. None stands for the default. A size that the definition
            fixes may be given, and must agree.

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
    given |= {size: limits.check(size, given[size], 1) for size in SIZES if size in given}
    problem = build(name, **{key: given[key] for key in free if key in given})
    for size, noun in SIZES.items():
        fixed = getattr(problem, size)
        if given.get(size, fixed) != fixed:
            raise ValueError(
                f"Problem {name!r} has a fixed number of {noun}: {size}={fixed}, "
                f"not {given[size]}. Leave {size} out."
            )
    return problem.replace(functions=dataclasses.replace(problem.functions, is_fixed=True))


def _resolve(name: str) -> str:
    spellings = {known: known for known in BENCHMARKS} | real_world.LONG_NAMES
    plain = {_plain(spelling): known for spelling, known in spellings.items()}
    return plain.get(_plain(name)) or checks.choice("problem", name, BENCHMARKS)


def _plain(name: str) -> str:
    # Papers and other programs write C1-DTLZ1 as c1dtlz1 or C1_DTLZ1, and lircmop1 as LIR-CMOP1.
    return str(name).strip().lower().replace("-", "").replace("_", "")
