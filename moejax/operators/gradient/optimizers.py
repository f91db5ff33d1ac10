"""One way to call every optax optimiser, whatever it needs beside the gradient."""

import functools
from collections.abc import Callable
from typing import Any

import jax
import jax.numpy as jnp


def is_optimizer(given: Any) -> bool:
    return all(callable(getattr(given, name, None)) for name in ("init", "update"))


def first_state(optimizer: Any, x: jax.Array) -> Any:
    """With a lookahead in the optimiser, its slow point is kept beside its state."""
    import optax

    if _looks_ahead(optimizer):
        return x, optimizer.init(optax.LookaheadParams(x, x))
    return optimizer.init(x)


def propose(
    optimizer: Any,
    state: Any,
    x: jax.Array,
    gradient: jax.Array,
    value: Any,
    value_at: Callable[[jax.Array], jax.Array],
) -> tuple[jax.Array, Any, int]:
    """The step from x, the next state, and the evaluations made, those of line searches apart."""
    import optax

    calls = 0

    def counted(point: jax.Array) -> jax.Array:
        nonlocal calls
        calls += 1
        return value_at(point)

    offered = {"value": value, "grad": gradient, "value_fn": value_at, "obj_fn": counted}
    offered["grad_fn"] = lambda point, _: jax.grad(counted)(point)

    def update(state: Any, point: Any) -> Any:
        while True:
            try:
                extended = optax.with_extra_args_support(optimizer)
                return extended.update(gradient, state, point, **offered)
            except TypeError as error:  # some refuse what they do not use, even inside a chain
                refused = [name for name in offered if f"'{name}'" in str(error)]
                if not refused or "unexpected keyword" not in str(error).lower():
                    raise
                for name in refused:
                    del offered[name]

    if not _looks_ahead(optimizer):
        step, state = update(state, x)
        return step, state, calls
    slow, inner = state
    steps, inner = update(inner, optax.LookaheadParams(x, slow))
    return steps.fast, (slow + steps.slow, inner), calls


def trial_step(
    optimizer: Any, state: Any, x: jax.Array, gradient: jax.Array
) -> tuple[jax.Array, Any, int]:
    """`propose` on a bowl, to tell optimisers apart and to learn their cost."""
    return propose(optimizer, state, x, gradient, 1.0, lambda point: (point**2).sum())


def line_searches(state: Any) -> list[jax.Array]:
    """The evaluations that each line search in an optimiser's state has just made."""
    import optax

    found = optax.tree_utils.tree_get_all_with_path(state, "num_linesearch_steps")
    return [count for _, count in found]


@functools.lru_cache(maxsize=64)
def own_evaluations(optimizer: Any) -> int | None:
    """What the optimiser itself evaluates in each step, or None if a line search decides that."""
    found = []

    def trial(x: jax.Array) -> None:
        _, state, calls = trial_step(optimizer, first_state(optimizer, x), x, x)
        found.append(None if line_searches(state) else calls)

    jax.eval_shape(trial, jax.ShapeDtypeStruct((2,), jnp.result_type(float)))
    return found[0]


@functools.lru_cache(maxsize=64)
def most_evaluations(optimizer: Any) -> int:
    """The most that the optimiser evaluates in a step. A line search shows it where none helps."""

    def hopeless() -> jax.Array:
        x = jnp.ones(2)
        _, state, calls = propose(
            optimizer, first_state(optimizer, x), x, x, 1.0, lambda point: jnp.nan * point.sum()
        )
        return sum(line_searches(state), jnp.full((), calls))

    fixed = own_evaluations(optimizer)
    # Compiled apart, so that it gives a number under the caller's jit too.
    return int(jax.jit(hopeless).lower().compile()()) if fixed is None else fixed


def _looks_ahead(optimizer: Any) -> bool:
    import optax

    x = jax.ShapeDtypeStruct((2,), jnp.result_type(float))
    try:
        state = jax.eval_shape(optimizer.init, optax.LookaheadParams(x, x))
    except (AttributeError, TypeError, ValueError):  # a user's own, which takes only an array
        return False
    parts = jax.tree.leaves(state, is_leaf=lambda part: isinstance(part, optax.LookaheadState))
    return any(isinstance(part, optax.LookaheadState) for part in parts)
