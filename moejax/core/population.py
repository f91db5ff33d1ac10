"""A set of evaluated points in a fixed number of slots."""

from collections.abc import Callable
from typing import Any

import jax
import jax.numpy as jnp
import numpy as np

from moejax.core.pytree import Pytree

_BEYOND = 1e15  # stands for objectives while none are known; its square fits float32


class Population(Pytree):
    """Members in slots. Everything here is minimised.

    An empty slot has `valid` False, an infinite `violation` and finite placeholders elsewhere. So
    it loses every constrained comparison, and arithmetic on `x`, `f` and `g` never meets a NaN.
    A failed evaluation is an empty slot. A `skipped` member is a valid, infeasible one whose
    objectives were not computed. Its f is a placeholder that is no better than any known.
    """

    x: jax.Array  # (slots, n_var)
    f: jax.Array  # (slots, n_obj)
    g: jax.Array  # (slots, n_constraints), feasible where at most 0
    violation: jax.Array  # (slots,), the sum of the positive parts of g
    valid: jax.Array  # (slots,)
    bits: jax.Array | None = None  # (slots, n_var), a word for each binary-coded variable
    aux: Any = None  # side outputs, with a row for each slot
    skipped: Any = None  # (slots,), or None without constraints

    def __post_init__(self) -> None:
        if self.skipped is None and getattr(self.g, "shape", (0,))[-1]:
            self._set(skipped=np.zeros(self.valid.shape, bool))

    @property
    def size(self) -> int:
        """The number of slots, empty ones included."""
        return self.valid.shape[-1]

    @property
    def feasible(self) -> jax.Array:
        return self.violation <= 0

    @property
    def reported_f(self) -> Any:
        """f as users see it: infinite for the skipped members."""
        if self.skipped is None:
            return self.f
        numpy: Any = np if isinstance(self.f, np.ndarray) else jnp
        return numpy.where((self.skipped & self.valid)[..., None], numpy.inf, self.f)

    def take(self, indices: Any) -> "Population":
        """The members at `indices`, which must be in range."""
        if isinstance(indices, slice):
            return jax.tree.map(lambda leaf: leaf[indices], self)
        return jax.tree.map(lambda leaf: rows(leaf, indices), self)

    def join(self, other: "Population") -> "Population":
        """These slots, followed by the other's."""
        return jax.tree.map(lambda a, b: jnp.concatenate([a, b]), self, other)

    def keep(self, mask: jax.Array) -> "Population":
        """Empty every slot where `mask` is False."""
        return self.replace(
            valid=self.valid & mask, violation=jnp.where(mask, self.violation, jnp.inf)
        )

    def where(self, mask: jax.Array, other: "Population") -> "Population":
        """These members where `mask` (slots,) is True, and the other's elsewhere."""

        def choose(mine: jax.Array, theirs: jax.Array) -> jax.Array:
            return jnp.where(
                mask.reshape(mask.shape + (1,) * (mine.ndim - mask.ndim)), mine, theirs
            )

        return jax.tree.map(choose, self, other)


def map_populations(function: Callable[[Population], Population], tree: Any) -> Any:
    """Apply `function` to each population in a tree, and leave all else as it is."""
    return jax.tree.map(
        lambda node: function(node) if isinstance(node, Population) else node,
        tree,
        is_leaf=lambda node: isinstance(node, Population),
    )


def rows(array: jax.Array, indices: Any) -> jax.Array:
    """`array[indices]` for indices known to be in range, without the code that wraps them."""
    return jnp.asarray(array).at[indices].get(mode="promise_in_bounds", wrap_negative_indices=False)


def from_evaluations(
    x: jax.Array, f: jax.Array, g: jax.Array, known: Population | None = None
) -> Population:
    """Make members from minimised values. A NaN or an infinity in f or g leaves an empty slot.

    Its placeholder f is the worst of each objective among the others, or else in `known`, so it
    moves neither an ideal point nor a range. Two cases are no failures: a constraint of −inf holds,
    and is kept as 0; and a point that breaks a constraint needs no other values.
    """
    has_f = jnp.isfinite(f).all(axis=1)
    g = jnp.where((g == -jnp.inf) | (jnp.isnan(g) & ~has_f[:, None]), 0.0, g)
    violation = jnp.maximum(g, 0).sum(axis=1)
    is_whole, skipped = jnp.isfinite(violation) & has_f, None
    worst = jnp.max(f, axis=0, where=is_whole[:, None], initial=-jnp.inf)
    placeholder = jnp.where(worst > -jnp.inf, worst, 0.0 if known is None else known.f[0])
    f, valid = jnp.where(is_whole[:, None], f, placeholder[None]), is_whole
    if g.shape[1]:
        skipped = jnp.isfinite(violation) & (violation > 0) & ~has_f
        if known is not None:
            counts = (known.valid & ~known.skipped)[:, None]
            worst = jnp.maximum(worst, jnp.max(known.f, axis=0, where=counts, initial=-jnp.inf))
        f = jnp.where(skipped[:, None], jnp.where(worst > -jnp.inf, worst, _BEYOND)[None], f)
        valid = is_whole | skipped
    g, violation = jnp.where(valid[:, None], g, 0.0), jnp.where(valid, violation, jnp.inf)
    return Population(x, f, g, violation, valid, skipped=skipped)
