"""Keys of compiled programs: their settings where those say everything, and else their code."""

import contextlib
import dataclasses
import functools
import hashlib
import os
import platform
import sys
import time
from collections.abc import Sequence
from pathlib import Path
from typing import Any

import jax
import jaxlib
import numpy as np

from moejax import _version
from moejax.core import fingerprint
from moejax.storage.source import is_moejax


class _OutsideError(Exception):
    """A value holds code from outside moejax, so only tracing can tell what it computes."""


def surroundings(devices: Sequence[Any]) -> str:
    """All that decides a compiled program beside the function and its arguments."""
    settings = {name: value for name, value in jax.config.values.items() if "cache" not in name}
    versions = sys.version, np.__version__, jax.__version__, jaxlib.__version__
    hardware = [(each.id, each.device_kind, each.client.platform_version) for each in devices]
    return repr((versions, _processor(), hardware, os.environ.get("XLA_FLAGS"), settings))


def by_settings(around: str, *values: Any) -> str | None:
    """A key that needs no tracing, or None if the values hold code that is not moejax's own."""
    source = _source()
    try:
        return source and _hash(around, source, _described(values))
    except _OutsideError:
        return None


def is_own(value: Any) -> bool:
    """Whether all the code that `value` holds is moejax's own."""
    with contextlib.suppress(_OutsideError):
        return bool(_described(value))
    return False


def by_code(around: str, text: str, jaxpr: Any) -> str | None:
    """The key of a lowered program, or None if it calls back into this very process."""
    if "callback" in text:
        return None
    # JAX 0.12 leaves large constants out of the text, but keeps them in the compiled program.
    constants = (hashlib.sha256(data).hexdigest() for data in fingerprint.constant_bytes(jaxpr))
    return _hash(around, text, *constants)


def _described(value: Any) -> str:
    if value is None or type(value) in (bool, int, float, str) or isinstance(value, np.dtype):
        return repr(value)
    if type(value) in (tuple, list):
        return f"({','.join(map(_described, value))})"
    if isinstance(value, jax.tree_util.PyTreeDef):
        return _described([value.node_data(), value.children()])
    if isinstance(value, type) and value.__module__ == "builtins":
        return value.__name__
    if dataclasses.is_dataclass(value) and not isinstance(value, type):
        return _described(
            [type(value), [getattr(value, f.name) for f in dataclasses.fields(value) if f.compare]]
        )
    module, name = getattr(value, "__module__", None) or "", getattr(value, "__qualname__", "")
    if is_moejax(value) and getattr(sys.modules.get(module), name, None) is value:
        return f"{module}.{name}"
    raise _OutsideError


@functools.cache
def _source() -> str | None:
    """A hash of moejax's files, or None if they may no longer be what this process imported."""
    package, hashed = Path(_version.__file__).parent, hashlib.sha256()
    with contextlib.suppress(OSError):
        files = sorted(package.rglob("*.py"))
        for file in files:
            hashed.update(file.relative_to(package).as_posix().encode() + file.read_bytes())
            if _version.IMPORTED_AT <= file.stat().st_ctime <= time.time() + 60:
                return None
        if files:
            return hashed.hexdigest()
    return None


@functools.cache
def _processor() -> str:
    """A cluster's nodes share a home, but not machine code."""
    with contextlib.suppress(OSError), open("/proc/cpuinfo") as lines:
        wanted = ("vendor_id", "cpu family", "model", "flags", "CPU ", "Features")
        return repr(sorted({line for line in lines if line.startswith(wanted)}))
    # Where the features cannot be read, a machine uses only what it compiled itself.
    return f"{platform.machine()} {platform.node()}"


def _hash(*parts: str) -> str:
    return hashlib.sha256("\0".join(parts).encode()).hexdigest()
