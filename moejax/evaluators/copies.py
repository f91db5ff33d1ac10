"""Sending a function to worker processes so that its copies mean what the original does.

A plain copy would repeat the original's random numbers in every worker. A function that a worker
imports would also miss what the script has set in its module.
"""

import ast
import copy
import functools
import itertools
import os
import pickle
import random
import re
import secrets
import sys
import zlib
from collections.abc import Callable, Iterator
from typing import Any

import numpy as np

from moejax.core import checks
from moejax.storage.source import Generator, Reach

_twins: dict[int, tuple[Any, Any]] = {}  # by `id`: a generator, and its twin


class Copy:
    """`pickled` loads as a function, which takes a callback and returns `call(seed, arguments)`."""

    def __init__(self, function: Callable[..., Any], copies: int) -> None:
        self._function, reach = function, Reach(function)
        shared = np.random.mtrand._rand, random.seed.__self__  # type: ignore[attr-defined]
        generators = [g for g in reach.streams if isinstance(g, Generator) and g not in shared]
        self._shares_global = bool({"random", "rvs"}.intersection(reach.words))
        self._source: Any = _twin_of(generators[0]) if generators else None
        if self._shares_global and not generators:
            self._source = random if random in _modules(reach) else np.random
        self._settings = {
            place: value
            for place, value in reach.module_values.items()
            if place[0] != "__main__" and place[0] in reach.own_modules and _is_setting(value)
        }
        counting = _counters([tree for _, tree in reach.trees])
        if "next" in reach.words and any(isinstance(each, Iterator) for each in reach.streams):
            counting.append("an iterator")
        if counting and copies > 1:
            checks.warn(
                f"The function advances {counting[0]} from call to call, and each worker advances "
                "a copy of its own. Compute from the point alone, pass noisy=True for random "
                "numbers, or leave out workers=."
            )

    def next_seed(self) -> int:
        """One for each call. They follow from the user's own seed, if there is one."""
        return next(self._seeds)

    @functools.cached_property
    def _seeds(self) -> Iterator[int]:
        first = secrets.randbits(52) if self._source is None else self._source.random() * 2**52
        return itertools.count(int(first) << 32)

    @functools.cached_property
    def pickled(self) -> bytes:
        from loky.backend.reduction import dumps

        try:
            parts = bytes(dumps(self._function)), self._settings, self._shares_global
            return bytes(dumps(functools.partial(_loader(), *parts)))
        except Exception as error:
            raise ValueError(
                f"The function cannot be sent to a worker process ({type(error).__name__}: "
                f"{error}). Open files, locks and connections inside it, or leave out workers= and "
                "timeout=."
            ) from error


def warn_of_copied_generators(function: Callable[..., Any]) -> None:
    """An executor sends the function anew with each call, and a generator in the same state."""
    shared = np.random.mtrand._rand, random.seed.__self__  # type: ignore[attr-defined]
    if any(isinstance(each, Generator) and each not in shared for each in Reach(function).streams):
        checks.warn(
            "The function holds a random generator, and an executor may give every call the same "
            "copy of it. Pass noisy=True, and draw from the generator that the function then gets."
        )


def _twin_of(generator: Any) -> Any:
    """A copy to draw seeds from, which goes on from run to run as the generator itself would.

    The generator stays as it is, since the function may count on its state.
    """
    if isinstance(generator, random.SystemRandom):
        return generator
    return _twins.setdefault(id(generator), (generator, copy.deepcopy(generator)))[1]


def _counters(trees: list[ast.AST]) -> list[str]:
    """The names that the code advances, as by +=, and also reads, but never sets anew."""
    nodes = [node for tree in trees for node in ast.walk(tree)]
    advanced = [node.target for node in nodes if isinstance(node, ast.AugAssign)]
    loaded, assigned = set[str](), {node.arg for node in nodes if isinstance(node, ast.arg)}
    for node in nodes:
        if isinstance(node, ast.Name | ast.Attribute | ast.Subscript) and node not in advanced:
            (loaded if isinstance(node.ctx, ast.Load) else assigned).add(ast.unparse(node))
    local = {name for name in assigned if name.isidentifier()} - {"self"}
    names = {ast.unparse(node) for node in advanced} & loaded - assigned
    return sorted(name for name in names if re.split(r"\W", name)[0] not in local)


def _modules(reach: Reach) -> list[Any]:
    return [value for value in reach.module_values.values() if type(value) is type(sys)]


def _is_setting(value: Any) -> bool:
    """Plain data. An absolute path may be a scratch folder that each process makes for itself."""
    if type(value) in (list, tuple, dict):
        return all(map(_is_setting, value.values() if type(value) is dict else value))
    if isinstance(value, np.ndarray | np.generic):
        return not value.dtype.hasobject
    return not os.path.isabs(value) if type(value) is str else isinstance(value, int | float | None)


def _loader() -> Callable[..., Any]:
    # Local functions are pickled by value, which spares each worker the import of JAX.
    def state_of(generator: Any) -> bytes:
        return pickle.dumps(generator.getstate() if type(generator) is random.Random else generator)

    def reseed(generator: Any, seed: list[int]) -> None:
        if isinstance(generator, np.random.Generator):
            generator.bit_generator.state = type(generator.bit_generator)(seed).state
        else:
            words = np.random.SeedSequence(seed).generate_state(4)
            generator.seed(words.tobytes() if type(generator) is random.Random else words)

    def load(pickled: bytes, settings: Any, shares_global: bool, again: Callable[[], None]) -> Any:
        function = pickle.loads(pickled)
        for (module, name), value in settings.items():
            if module in sys.modules:
                setattr(sys.modules[module], name, value)
        shared = [np.random.mtrand._rand, random.seed.__self__]  # type: ignore[attr-defined]
        kinds = np.random.Generator, np.random.RandomState, random.Random
        found = [g for g in Reach(function).streams if type(g) in kinds and g not in shared]
        idle = [(state_of(each), each) for each in found]
        drawn = list(enumerate(shared)) if shares_global else []

        def call(seed: int, arguments: Any) -> Any:
            # Only a generator that a call has advanced gets new seeds, and that call is made again.
            # So a table that the first call builds from it is the same in every worker.
            while True:
                for stream, generator in drawn:
                    reseed(generator, [seed, stream])
                value = function(*(copy.deepcopy(arguments) if idle else arguments))
                advanced = [(first, each) for first, each in idle if state_of(each) != first]
                if not advanced:
                    return value
                idle[:] = [pair for pair in idle if pair not in advanced]
                drawn.extend((zlib.crc32(first), each) for first, each in advanced)
                again()

        return call

    return load
