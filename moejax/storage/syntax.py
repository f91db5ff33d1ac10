"""The syntax trees of the user's functions and modules, found without running or importing any."""

import ast
import collections
import contextlib
import functools
import hashlib
import importlib.machinery
import importlib.util
import linecache
import os
import site
import sysconfig
import types
import warnings
from collections.abc import Iterable, Iterator
from pathlib import Path
from typing import Any

_DEFINITIONS = ast.FunctionDef, ast.AsyncFunctionDef, ast.Lambda


def short_hash(values: Any) -> str:
    return hashlib.sha256(repr(values).encode(errors="replace")).hexdigest()[:16]


def nested(code: types.CodeType) -> Iterator[types.CodeType]:
    yield code
    for constant in code.co_consts:
        if isinstance(constant, types.CodeType):
            yield from nested(constant)


def strings(values: Iterable[Any]) -> Iterator[str]:
    for constant in values:
        if type(constant) is tuple:
            yield from strings(constant)
        elif type(constant) is str:
            yield constant


def constants(code: types.CodeType) -> list[Any]:
    plain = (each for each in code.co_consts if not isinstance(each, types.CodeType))
    return [sorted(map(repr, each)) if type(each) is frozenset else each for each in plain]


def definition(code: types.CodeType, namespace: dict[str, Any]) -> ast.AST | None:
    """A function's syntax tree, if its source is at hand and still compiles to this very code."""
    text = "".join(linecache.getlines(code.co_filename, namespace))
    for candidate in (text, read(code.co_filename)):
        if (tree := parsed(candidate, code.co_filename)[1].get(code)) is not None:
            return tree
    return None


def read(file: str) -> str:
    try:
        return importlib.util.decode_source(Path(file).read_bytes())
    except (OSError, SyntaxError, ValueError):
        return ""


@functools.lru_cache(maxsize=64)
def parsed(text: str, file: str) -> tuple[ast.AST | None, dict[types.CodeType, ast.AST]]:
    """A file's syntax tree, and that of each function in it by its code."""
    try:
        with warnings.catch_warnings(action="ignore"):
            tree = ast.parse(text)
            module = compile(tree, file, "exec", dont_inherit=True)
    except (SyntaxError, ValueError):
        return None, {}
    by_line = collections.defaultdict(list)
    for node in ast.walk(tree):
        if isinstance(node, _DEFINITIONS):
            by_line[[*getattr(node, "decorator_list", ()), node][0].lineno].append(node)
    # Lambdas that start on one line count together.
    return tree, {
        code: ast.Tuple(by_line[code.co_firstlineno], ast.Load())  # type: ignore[arg-type]
        for code in nested(module)
        if code.co_firstlineno in by_line
    }


@functools.lru_cache(maxsize=1024)
def digest(tree: ast.AST) -> str:
    """A hash that is blind to comments, layout, docstrings, the names of locals and the version."""
    nodes = list(ast.walk(tree))
    assigned = [n.id for n in nodes if isinstance(n, ast.Name) and isinstance(n.ctx, ast.Store)]
    own = [node.arg for node in nodes if isinstance(node, ast.arg)] + assigned
    numbers = {name: number for number, name in enumerate(dict.fromkeys(own))}

    def plain(node: Any) -> Any:
        if isinstance(node, list):
            return [plain(item) for item in node if not _is_docstring(item)]
        if not isinstance(node, ast.AST):
            return node
        # A later Python adds fields, which are empty in code that an earlier one takes.
        fields = {name: plain(v) for name, v in ast.iter_fields(node) if v is not None and v != []}
        for name in {ast.Name: ["id"], ast.arg: ["arg"]}.get(type(node), []):
            fields[name] = numbers.get(fields[name], fields[name])
        return type(node).__name__, fields

    return short_hash(plain(tree))


def _is_docstring(node: Any) -> bool:
    return isinstance(node, ast.Expr) and isinstance(node.value, ast.Constant)


def imports(tree: ast.AST, package: str | None) -> list[str]:
    """The modules that the import statements in a tree may load."""
    names = []
    for node in ast.walk(tree):
        if isinstance(node, ast.Import):
            names += [alias.name for alias in node.names]
        elif isinstance(node, ast.ImportFrom):
            with contextlib.suppress(ImportError):
                module = importlib.util.resolve_name(
                    "." * node.level + (node.module or ""), package
                )
                names += [f"{module}.{alias.name}" for alias in node.names]
    parts = [name.split(".") for name in names]
    return [".".join(each[: length + 1]) for each in parts for length in range(len(each))]


def own_file(name: str) -> str | None:
    """The source file of the user's module of this name, found without importing anything."""
    spec, folders = None, None
    for part in name.split("."):
        if spec is not None and not (folders := spec.submodule_search_locations):
            return None
        if not part or (spec := importlib.machinery.PathFinder.find_spec(part, folders)) is None:
            return None
    file = spec.origin if spec else None
    return file if file and file.endswith(".py") and not is_installed(file) else None


@functools.cache
def is_installed(file: str) -> bool:
    folders = [sysconfig.get_path(name) for name in ("stdlib", "platstdlib", "purelib", "platlib")]
    folders += [site.getusersitepackages(), str(Path(__file__).parents[1])]
    return (
        file.startswith(("<frozen ", *(folder + os.sep for folder in folders)))
        or f"{os.sep}site-packages{os.sep}" in file
    )
