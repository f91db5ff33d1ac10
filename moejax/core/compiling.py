"""`jit` for functions of a problem or an algorithm, without keeping those alive for good.

JAX's caches hold what is static in an argument for as long as the jitted function lives. Here each
structure of arguments has a jitted function of its own, and only the recent ones are kept.
"""

import functools
from collections.abc import Callable
from typing import Any

import jax

_KEPT = 96


@functools.lru_cache(maxsize=_KEPT)
def _jitted(function: Callable[..., Any], structure: Any) -> Callable[..., Any]:
    return jax.jit(lambda *leaves: function(*structure.unflatten(leaves)), inline=True)


forgetters: list[Callable[[], None]] = [_jitted.cache_clear]
"""Each empties one of moejax's own stores of traces."""


def jit(function: Callable[..., Any]) -> Callable[..., Any]:
    @functools.wraps(function)
    def call(*arguments: Any) -> Any:
        leaves, structure = jax.tree.flatten(arguments)
        return _jitted(function, structure)(*leaves)

    return call


def compiled(jitted: Any, *arguments: Any) -> jax.stages.Compiled:
    """The program that a function under this module's `jit` will run for these arguments."""
    leaves, structure = jax.tree.flatten(arguments)
    return _jitted(jitted.__wrapped__, structure).lower(*leaves).compile()  # type: ignore[attr-defined]


def shapes(function: Callable[..., Any], *arguments: Any) -> Any:
    """As `jax.eval_shape`, but the trace is kept."""
    leaves, structure = jax.tree.flatten(arguments)
    return _jitted(function, structure).eval_shape(*leaves)  # type: ignore[attr-defined]


def forget_traces() -> None:
    """Make moejax call the user's functions again, where it would have used an earlier trace."""
    for forget in forgetters:
        forget()
