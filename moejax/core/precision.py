"""Which floats a run uses. What JAX does not trace is searched in float64, at any setting.

It is also searched on the CPU, which leaves an accelerator's memory to the simulator.
"""

import contextlib
import itertools
import threading
from collections.abc import Generator, Iterator
from typing import Any, TypeVar

import jax
import jax.numpy as jnp
import numpy as np
from jax.extend.core import find_top_trace

Item = TypeVar("Item")

_outer = threading.local()


def is_wide() -> bool:
    """Whether JAX computes in 64 bits just now."""
    return jnp.result_type(float) == jnp.float64


def is_tracing() -> bool:
    """Whether a transformation is under way, even one whose tracers are hidden in a closure."""
    return type(find_top_trace(())).__name__ != "EvalTrace"


def users_is_wide() -> bool:
    """Whether the user's own setting is 64 bits."""
    return is_wide() and not getattr(_outer, "is_narrow", False)


@contextlib.contextmanager
def widened(wanted: bool = True) -> Iterator[bool]:
    """Compute in 64 bits and on the CPU if `wanted`, and say whether the bits are a change.

    A user's own trace cannot change its precision halfway, so there nothing happens.
    """
    if not wanted or is_tracing():
        yield False
        return
    before, changes = dict(vars(_outer)), not is_wide()
    _outer.is_narrow = changes or before.get("is_narrow", False)
    _outer.device = before.get("device", jax.default_device.value)
    try:
        with jax.enable_x64(True), jax.default_device(_host_device()):
            yield changes
    finally:
        vars(_outer).clear()
        vars(_outer).update(before)


def has_cpu() -> bool:
    """Whether JAX may use the CPU. JAX_PLATFORMS=cuda forbids it."""
    platforms = jax.config.values["jax_platforms"]
    return not platforms or "cpu" in platforms.split(",")


def _host_device() -> Any:
    chosen = jax.default_device.value
    return chosen if getattr(chosen, "platform", None) == "cpu" or not has_cpu() else "cpu"


def throughout(items: Generator[Item, None, None], wanted: bool) -> Iterator[Item]:
    """Compute each item `widened`, while the caller keeps its own precision between them."""
    with contextlib.closing(items):
        while True:
            with widened(wanted):
                taken = list(itertools.islice(items, 1))
            if not taken:
                return
            yield taken[0]


@contextlib.contextmanager
def as_the_user_set_it() -> Iterator[None]:
    """For calls of the user's code, which may use JAX itself."""
    device = getattr(_outer, "device", jax.default_device.value)
    with jax.enable_x64(users_is_wide()), jax.default_device(device):
        yield


def inward(bounds: np.ndarray) -> np.ndarray:
    """Round bounds (..., 2, n) to float32 without leaving them, if any float32 lies between.

    XLA takes a subnormal number for 0, so those are passed over.
    """
    with np.errstate(over="ignore"):
        nearest = bounds.astype(np.float32)
    inside = np.broadcast_to(np.array([[np.inf], [-np.inf]], np.float32), bounds.shape)
    outside = np.where(inside > 0, nearest < bounds, nearest > bounds)
    moved = np.where(outside, np.nextafter(nearest, inside), nearest)
    tiny = np.finfo(np.float32).tiny
    normal = np.where(np.sign(moved) == np.sign(inside), np.sign(inside) * tiny, np.float32(0))
    moved = np.where((moved != 0) & (abs(moved) < tiny), normal, moved)
    return np.where(moved[..., :1, :] <= moved[..., 1:, :], moved, nearest)
