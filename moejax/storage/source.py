"""The identity of Python code that JAX does not trace: its syntax trees, and all that it can reach.

The walk follows globals, closures, defaults, attributes, containers and the user's own modules. It
knows a library's code by its name and version. Workers import this module, so it needs no JAX.
"""

import ast
import collections
import contextlib
import dataclasses
import functools
import hashlib
import os
import random
import re
import sys
import types
import warnings
from collections.abc import Iterable, Iterator, Mapping
from typing import Any

import numpy as np

from moejax.storage import syntax

Generator = np.random.Generator | np.random.RandomState | random.Random

_PLAIN = (type(None), bool, int, float, complex, str, bytes, range, type(...))
_MOST_OBJECTS = 50_000  # so that a walk stays quick
_ANY_GLOBAL = {"globals", "eval", "exec"}  # with these, code can read a name that it does not hold


class Reach:
    """A walk from some functions or objects. It leaves nothing out, or says that it did."""

    def __init__(self, *roots: Any) -> None:
        self.words: list[str] = []  # the names and strings of the user's code
        self.trees: list[tuple[str, ast.AST]] = []  # of the user's functions, with their files
        self.arrays: list[np.ndarray] = []
        self.streams: list[Any] = []  # random generators and iterators
        self.module_values: dict[tuple[str, str], Any] = {}
        self.has_own_code = False
        self._code, self._values = set[str](), hashlib.sha256()
        self._is_complete, self._has_source = True, True
        self._seen: dict[int, tuple[int, Any]] = {}
        self._modules: list[types.ModuleType] = []
        self._beyond: list[Any] = []  # what the code may reach without naming it
        self._walk(roots)
        self.code = syntax.short_hash(sorted(self._code))
        while self._beyond:
            beyond, self._beyond = self._beyond, []
            self._walk(beyond)
        self._note(sorted(self._code))

    @property
    def identity(self) -> dict[str, Any]:
        """Hashes of the `code` that is named, and of all `values`, or None if any were missed.

        Without its source, code is known by its bytecode, which holds for one `python` only.
        """
        return {
            "code": self.code,
            "values": self._values.hexdigest()[:16] if self._is_complete else None,
            "python": None if self._has_source else sys.implementation.cache_tag,
        }

    @property
    def own_modules(self) -> set[str]:
        """The names of the user's imported modules whose values were reached."""
        return {
            name for name, _ in self.module_values if name in sys.modules and not _is_library(name)
        }

    def _walk(self, roots: Iterable[Any]) -> None:
        waiting = collections.deque(roots)
        while waiting or (waiting := collections.deque(self._named_in_modules())):
            value = waiting.popleft()
            if type(value) in _PLAIN:
                self._note(value)
            elif id(value) in self._seen:
                self._note(["again", self._seen[id(value)][0]])
            elif len(self._seen) >= _MOST_OBJECTS:
                self._is_complete = False
                return
            else:
                self._seen[id(value)] = len(self._seen), value
                try:
                    waiting.extend(self._parts(value))
                except Exception:  # such as a lock, a file or a connection
                    self._is_complete = False

    def _note(self, value: Any) -> None:
        self._values.update(f"{value!r};".encode(errors="replace"))

    def _parts(self, value: Any) -> Iterator[Any]:
        if any(value is each for each in (sys.stdin, sys.stdout, sys.stderr)):  # they hold no value
            return
        if isinstance(value, Generator | Iterator):
            self.streams.append(value)
        if isinstance(value, types.FunctionType):
            yield from self._of_function(value)
        elif isinstance(value, types.ModuleType):
            self._modules.append(value)
            self._note(_versioned(value.__name__))
            if not _is_library(value.__name__):
                self._beyond.append(_public(vars(value)))
        elif isinstance(value, type):
            yield from self._of_class(value)
        elif isinstance(value, np.ndarray | np.generic) or _is_jax_array(value):
            yield from self._of_array(value)
        elif type(value) in (list, tuple, set, frozenset):
            items = value if type(value) in (list, tuple) else sorted(value, key=repr)
            self._note([type(value).__name__, len(value)])
            yield from [repr(items)] if all(type(item) in _PLAIN for item in items) else items
        elif type(value) is dict or value is os.environ:
            yield from (list(value.keys()), list(value.values()))
        elif isinstance(value, re.Pattern):
            yield from (value.pattern, value.flags)
        elif isinstance(value, np.ufunc) and (home := _home_of(value)):
            self._note([_versioned(home), value.__name__])
        elif type(value).__name__ == "cython_function_or_method" and _is_library(value.__module__):
            self._note([_versioned(value.__module__), value.__qualname__])
        else:
            yield from self._of_object(value)

    def _of_function(self, function: types.FunctionType) -> Iterator[Any]:
        code = function.__code__
        if syntax.is_installed(code.co_filename):
            self._note([_versioned(function.__module__ or ""), code.co_qualname])
            if function is os.getenv:
                yield os.environ
            if "<locals>" not in code.co_qualname:
                return
            if hasattr(function, "__wrapped__") and not _is_library(function.__module__):
                self.words.append("__wrapped__")
        else:
            yield from self._of_code(code, function.__globals__)
        yield from (function.__defaults__, function.__kwdefaults__, vars(function))
        for cell in function.__closure__ or ():
            with contextlib.suppress(ValueError):  # not assigned yet
                yield cell.cell_contents

    def _of_code(self, code: types.CodeType, namespace: dict[str, Any]) -> Iterator[Any]:
        self.has_own_code, parts = True, list(syntax.nested(code))
        names = list(dict.fromkeys(name for part in parts for name in part.co_names))
        strings = [word for part in parts for word in syntax.strings(part.co_consts)]
        self.words += names + strings
        if (tree := syntax.definition(code, namespace)) is None:
            self._has_source, imported = False, names
            digest = syntax.short_hash(
                [(p.co_code, p.co_names, syntax.constants(p), p.co_exceptiontable) for p in parts]
            )
        else:
            self.trees.append((code.co_filename, tree))
            digest, imported = (
                syntax.digest(tree),
                syntax.imports(tree, namespace.get("__package__")),
            )
        self._code.add(digest)
        self._note([digest, [(p.co_varnames, p.co_cellvars, p.co_freevars) for p in parts]])
        if {"import_module", "__import__"}.intersection(names):
            imported = [*imported, *strings]
        self._import(imported)
        if _ANY_GLOBAL.intersection(names):
            self._beyond.append(_public(namespace))
        yield from self._named(namespace, names)

    def _import(self, names: Iterable[str]) -> None:
        """Count the user's modules that a function loads when it is called, and those they load."""
        for name in names:
            if name in sys.modules:
                self._beyond.append(sys.modules[name])
            if (file := syntax.own_file(name)) and (
                tree := syntax.parsed(syntax.read(file), file)[0]
            ):
                known = len(self._code)
                self._code.add(syntax.short_hash([name, syntax.digest(tree)]))
                package = name if file.endswith("__init__.py") else name.rpartition(".")[0]
                self._import(syntax.imports(tree, package) if len(self._code) > known else ())

    def _named_in_modules(self) -> Iterator[Any]:
        words = sorted(set(self.words))
        for module in self._modules:
            new = [word for word in words if (module.__name__, word) not in self.module_values]
            yield from self._named(vars(module), new)

    def _named(self, namespace: Mapping[str, Any], names: Iterable[str]) -> Iterator[Any]:
        for name in names:
            if name in namespace and not name.startswith("__"):
                self.module_values[namespace.get("__name__", ""), name] = namespace[name]
                yield from (name, namespace[name])

    def _of_class(self, kind: type) -> Iterator[Any]:
        self._note([_versioned(kind.__module__), kind.__qualname__])
        if _is_library(kind.__module__):
            return
        self.has_own_code = True
        yield from kind.__bases__
        for name, member in vars(kind).items():
            if isinstance(member, staticmethod | classmethod):
                yield from (name, member.__func__)
            elif isinstance(member, property):
                yield from (name, member.fget, member.fset)
            elif isinstance(member, functools.cached_property):
                yield from (name, member.func)
            elif isinstance(member, types.FunctionType):
                # What `dataclass` generates follows from the fields.
                if not (name.startswith("__") and member.__code__.co_filename == "<string>"):
                    yield from (name, member)
            elif not name.startswith(("__", "_abc_")):
                yield from (name, member)

    def _of_array(self, value: Any) -> Iterator[Any]:
        is_key = str(value.dtype).startswith("key<")
        array = np.asarray(sys.modules["jax"].random.key_data(value) if is_key else value)
        self._note((str(array.dtype), array.shape))
        if array.dtype.hasobject:
            yield array.tolist()
        else:
            self.arrays.append(array)
            self._values.update(array.tobytes())
        if type(value) is not np.ndarray and isinstance(value, np.ndarray):
            yield getattr(value, "__dict__", None)  # such as a mask, or a unit

    def _of_object(self, value: Any) -> Iterator[Any]:
        yield type(value)
        is_library = _is_library(type(value).__module__)
        if isinstance(value, types.MethodType):
            yield from (value.__func__, value.__self__)
        elif is_library and dataclasses.is_dataclass(value):
            yield [getattr(value, field.name) for field in dataclasses.fields(value)]
        elif is_library and hasattr(value, "__wrapped__"):  # under jit, a cache or the like
            self.words += [] if _is_library(value.__module__) else ["__wrapped__"]
            yield value.__wrapped__
        else:
            # A class of the user's may leave attributes out of its pickle.
            yield None if is_library else getattr(value, "__dict__", None)
            with warnings.catch_warnings(action="ignore"):
                reduced = value.__reduce_ex__(4)
            state, items = (
                (reduced, ()) if isinstance(reduced, str) else (reduced[1:3], reduced[3:5])
            )
            yield from (state, *(list(each or ()) for each in items))


def _public(namespace: Mapping[str, Any]) -> dict[str, Any]:
    return {name: value for name, value in namespace.items() if not name.startswith("__")}


def _is_jax_array(value: Any) -> bool:
    return "jax" in sys.modules and isinstance(value, sys.modules["jax"].Array)


def _home_of(function: np.ufunc) -> str | None:
    """None for one that `frompyfunc` has made, which hides the user's code."""
    homes = {name: vars(sys.modules.get(name, types)) for name in ("numpy", "scipy.special")}
    return next((name for name in homes if homes[name].get(function.__name__) is function), None)


def _versioned(module: str) -> tuple[str, str]:
    package = vars(sys.modules.get(module.partition(".")[0], types))
    return module, str(package.get("__version__"))


def _is_library(module: str) -> bool:
    if module.partition(".")[0] in sys.builtin_module_names:
        return True
    file = getattr(sys.modules.get(module), "__file__", None)
    return module != "__main__" and file is not None and syntax.is_installed(file)


def is_moejax(value: Any) -> bool:
    """Whether moejax itself defines this class or function, so that its release fixes it."""
    return (getattr(value, "__module__", None) or "").startswith("moejax.")
