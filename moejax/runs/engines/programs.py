"""Getting a compiled program: from this process's memory, from the disk, or by compiling."""

import collections
import contextlib
import dataclasses
import pickle
import re
import threading
from collections.abc import Callable, Hashable, Sequence
from concurrent.futures import Future, ThreadPoolExecutor
from typing import Any

import jax
import jax.numpy as jnp
import numpy as np

from moejax.core import compiling, fingerprint, machine
from moejax.core.problem import Problem
from moejax.runs import progress
from moejax.runs.engines import cache, cache_keys

_KEPT = 96  # keys; a process can map only so many regions of memory, and each kernel takes some
_recent: collections.OrderedDict[Hashable, "Program"] = collections.OrderedDict()
_lock = threading.RLock()
_thread = threading.local()  # what JAX reports while this thread compiles


@dataclasses.dataclass(frozen=True)
class Program:
    """It takes and returns flat lists, since flattening a tree costs as much as a step."""

    structure: Any  # of its result
    forms: list[tuple[tuple[int, ...], Any]]  # the shape and dtype of each leaf of its result
    compiled: "Future[Any]"  # it loads or compiles while the caller prepares the next program

    @property
    def result(self) -> Any:
        """Placeholders for what it returns."""
        return self.structure.unflatten([jax.ShapeDtypeStruct(*form) for form in self.forms])


def prepare(
    function: Callable[..., Any],
    constants: tuple[Hashable, ...],
    arguments: tuple[Any, ...],
    devices: Sequence[Any],
    options: dict[str, Any],
    donated: int = 0,
) -> Program:
    """The program of `function(*constants, *arguments)`, for placeholders of the arguments.

    The buffers of the last `donated` arguments become those of the result.
    """
    structure: Any
    leaves, structure = jax.tree.flatten(arguments)
    forms = tuple(
        (leaf.shape, str(leaf.dtype), str(getattr(leaf.sharding, "spec", ""))) for leaf in leaves
    )
    given = len(leaves) - len(jax.tree.leaves(arguments[len(arguments) - donated :]))
    around = f"{cache_keys.surroundings(devices)} {options} {given}"
    call = (function, constants, structure, forms)

    def trace() -> tuple[Any, Any]:
        returned = []

        def flat(*flat_input: Any) -> list[Any]:
            result, shape = jax.tree.flatten(function(*constants, *structure.unflatten(flat_input)))
            returned.append(shape)
            return result

        jitted = jax.jit(flat, donate_argnums=range(given, len(leaves)))
        return jitted.trace(*leaves), returned[0]

    with _lock:
        program = _recalled((around, call))
        program = program or _find(
            cache_keys.by_settings(around, *call), around, trace, devices, options
        )
        return _remembered((around, call), program)


def wait_for(*programs: Program) -> list[Any]:
    """The compiled functions."""
    return [program.compiled.result() for program in programs]


def memory_of(compiled: Any) -> int:
    """The bytes that a compiled program needs on each device."""
    use = compiled.memory_analysis()
    if use is None:
        return 0
    return use.temp_size_in_bytes + use.argument_size_in_bytes + use.output_size_in_bytes


def copies_that_fit(problem: Problem, *compiled: Any) -> int:
    """How many runs of these programs a device can hold at once. If none, they are refused."""
    needed, available = max(map(memory_of, compiled)), machine.device_memory()
    if needed > available:
        raise ValueError(
            f"A run on {problem.name!r} needs {needed / 1e9:,.1f} GB, and a device has "
            f"{available / 1e9:.1f} GB. Give the Problem a small batch_size=, or lower pop_size. "
            "If one point alone takes too much, go through the data in parts, with jax.lax.map."
        )
    return available // max(needed, 1)


def forget() -> None:
    """Release the programs that this process holds."""
    with _lock:
        _recent.clear()


def _forget_calls() -> None:
    """Keep only what is known by its code, which a new trace finds again."""
    with _lock:
        for key in [key for key in _recent if not isinstance(key, str)]:
            del _recent[key]


compiling.forgetters.append(_forget_calls)


def in_this_precision(function: Callable[..., Any]) -> Callable[..., Any]:
    """Wrap a function for another thread, which would not see this one's `jax.enable_x64`."""
    wide = jnp.result_type(float) == jnp.float64

    def call(*arguments: Any) -> Any:
        with jax.enable_x64(wide):
            return function(*arguments)

    return call


def _find(
    key: str | None,
    around: str,
    trace: Callable[[], tuple[Any, Any]],
    devices: Sequence[Any],
    options: dict[str, Any],
) -> Program:
    if stored := _recalled(key) or _load(key, devices):
        return _remembered(key, stored)
    with progress.compiling():
        traced, structure = trace()
        lowered = traced.lower()
    text, forms = lowered.as_text(), [(leaf.shape, leaf.dtype) for leaf in lowered.out_info]
    # Lowering registers the library routines that a program calls, so it cannot be skipped there.
    named = key is not None and "custom_call" not in text
    if not named:
        # The plain text does not say which arguments were left out as unused. `keep_unused` would
        # settle that too, but JAX 0.12 then keeps the compiled program for good.
        used = sorted(set(re.findall(r"flat_input\[\d+]", lowered.as_text(debug_info=True))))
        key = cache_keys.by_code(f"{around} {key} {used}", text, traced.jaxpr)
        if stored := _recalled(key) or _load(key, devices):
            return _remembered(key, Program(structure, forms, stored.compiled))

    holds_arrays = any(np.ndim(each) for each in fingerprint.constants(traced.jaxpr))

    def build() -> Any:
        with progress.compiling():
            _thread.events = set()
            compiled = _compile(lowered, options)
            is_wanted = key is not None and (holds_arrays or cache.folder() is not None)
            if is_wanted and _was_compiled_here(_thread.events):
                entry = _serialized(compiled, structure if named else None, forms)
                if key and entry:
                    cache.write(key, entry)
                # JAX 0.12 would go on reading the user's own arrays, which may be edited in place.
                if holds_arrays and not named and (copy := _loaded(entry, devices)):
                    return copy.compiled.result()
        return compiled

    if machine.cores() == 1:
        future = _finished(build())
    else:
        pool = ThreadPoolExecutor(1, thread_name_prefix="moejax")
        future = pool.submit(in_this_precision(build))  # the compiler lets go of the interpreter
        pool.shutdown(wait=False)
    return _remembered(key, Program(structure, forms, future))


def _compile(lowered: Any, options: dict[str, Any]) -> Any:
    if options:
        with contextlib.suppress(jax.errors.JaxRuntimeError):  # another XLA may lack an option
            return lowered.compile(options)
    return lowered.compile()


def _note(event: str, **_: Any) -> None:
    getattr(_thread, "events", set[str]()).add(event.rpartition("/")[2])


jax.monitoring.register_event_listener(_note)


def _was_compiled_here(events: set[str]) -> bool:
    """What JAX takes from its own persistent cache serialises without its machine code."""
    if jax.config.values["jax_compilation_cache_dir"] is None:
        return "cache_hits" not in events
    return "compile_requests_use_cache" in events and "cache_hits" not in events


def _load(key: str | None, devices: Sequence[Any]) -> Program | None:
    return None if key is None else _loaded(cache.read(key), devices)


def _loaded(entry: bytes | None, devices: Sequence[Any]) -> Program | None:
    if entry is None:
        return None
    try:
        from jax.experimental.serialize_executable import deserialize_and_load

        (code, takes, gives), structure, forms = pickle.loads(entry)
        compiled = deserialize_and_load(code, takes, gives, devices[0].client, list(devices))
    except Exception:  # JAX promises nothing of this interface, and compiling always works
        return None
    return Program(structure, forms, _finished(compiled))


def _serialized(compiled: Any, structure: Any, forms: Any) -> bytes | None:
    with contextlib.suppress(Exception):
        from jax.experimental.serialize_executable import serialize

        return pickle.dumps((serialize(compiled), structure, forms))
    return None


def _recalled(key: Hashable) -> Program | None:
    program = _recent.get(key)
    failed = program and program.compiled.done() and program.compiled.exception()
    return None if failed else program


def _remembered(key: Hashable, program: Program) -> Program:
    if key is not None:
        _recent[key] = program
        _recent.move_to_end(key)
        while len(_recent) > _KEPT:
            _recent.popitem(last=False)
    return program


def _finished(compiled: Any) -> "Future[Any]":
    future: Future[Any] = Future()
    future.set_result(compiled)
    return future
