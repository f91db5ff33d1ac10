"""Problems that users keep in Python files."""

import dataclasses
import hashlib
import os
import sys
import traceback
import types
from pathlib import Path
from typing import Any

from moejax.core.problem import Problem
from moejax.problems.registry import get


def resolve(name_or_path: str | os.PathLike[str], **settings: Any) -> Problem:
    """A benchmark by name, or the `problem` that a file defines. None stands for a default."""
    text = os.fspath(name_or_path)
    if not is_path(text):
        return get(text, **settings)
    problem = load_problem(text)
    for name, value in settings.items():
        if value is not None and getattr(problem, name, None) != value:
            raise ValueError(f"{name}={value} applies to benchmarks. Set it in {text} itself.")
    return problem


def is_path(text: str) -> bool:
    return text.lower().endswith(".py") or "/" in text or os.sep in text


def load_problem(path: str | os.PathLike[str]) -> Problem:
    """Run a Python file, and return its `problem`.

    A problem without a name takes the file's.
    """
    file = Path(path).resolve()
    if not file.is_file():
        raise FileNotFoundError(
            f"There is no file {os.fspath(path)}. Give the path of a Python file that defines "
            "`problem`, or a benchmark's name (see `moejax list`)."
        )
    problem = run_file(path).get("problem")
    if not isinstance(problem, Problem):
        found = "nothing" if problem is None else f"a {type(problem).__name__}"
        raise ValueError(
            f"{os.fspath(path)} must set `problem` to a moejax.Problem, BlackBox or from_pymoo(...)"
            f" at its top level, and it has {found} under that name."
        )
    if problem.name != "problem":
        return problem
    return problem.replace(description=dataclasses.replace(problem.description, name=file.stem))


def run_file(path: str | os.PathLike[str]) -> dict[str, Any]:
    """Run a Python file, as `python` would but not as `__main__`, and return what it defines."""
    file = Path(path).resolve()
    if not file.is_file():
        raise FileNotFoundError(f"There is no file {os.fspath(path)}. Give a Python file's path.")
    module = types.ModuleType(f"moejax_problem_{hashlib.sha256(bytes(file)).hexdigest()[:12]}")
    module.__file__ = str(file)
    if str(file.parent) not in sys.path:
        sys.path.append(str(file.parent))  # for the modules beside it
    # Dataclasses look their module up while it runs. Afterwards it must be gone, so that worker
    # processes, which could not import it, are sent its functions by value.
    sys.modules[module.__name__] = module
    try:
        # Not an import: its cache can miss an edit that was made within the same second.
        exec(compile(file.read_bytes(), file, "exec", dont_inherit=True), vars(module))
    except (Exception, SystemExit) as error:
        where = f"{os.fspath(path)}{_line_of(error, file)}"
        raise ValueError(f"{where}: {type(error).__name__}: {error}") from error
    finally:
        sys.modules.pop(module.__name__, None)
    return vars(module)


def _line_of(error: BaseException, file: Path) -> str:
    """The innermost line of the file, also where the library has wrapped the first error."""
    lines = [
        frame.lineno
        for raised in (error, error.__cause__)
        if raised is not None
        for frame in traceback.extract_tb(raised.__traceback__)
        if frame.filename == str(file)
    ]
    return f", line {lines[-1]}" if lines else ""
