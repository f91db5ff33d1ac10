"""MO-CMA-ES (Igel, Hansen and Roth, 2007), with the success rule of Voß, Hansen and Igel (2010)."""

from typing import Any, NamedTuple

import jax
import jax.numpy as jnp

from moejax.algorithms.composed import Composed
from moejax.algorithms.recipes import recipe
from moejax.core import checks, machine
from moejax.core.budget import Needs
from moejax.core.checks import Scalar
from moejax.core.population import Population, rows
from moejax.core.problem import Problem
from moejax.core.state import Memory, State
from moejax.kernels.ranges import extent
from moejax.operators.greedy_survival import HypervolumeSurvival
from moejax.operators.survival import Survival, rank_members

_TARGET_SUCCESS = 1 / (5 + 0.5**0.5)
_SMOOTHING = _TARGET_SUCCESS / (2 + _TARGET_SUCCESS)
_STALL_ABOVE = 0.44  # the success rate from which the path takes in no steps
_BOX_PENALTY = 1e-6
_MATRICES = 6  # that a step holds for each member
_WIDEST = 10.0  # σ; far outside the box, steps change nothing and would succeed for ever


class Strategy(NamedTuple):
    """One member's search distribution N(x, σ² A Aᵀ), in the unit box."""

    sigma: jax.Array
    success_rate: jax.Array
    path: jax.Array  # (n_var,)
    factor: jax.Array  # A, (n_var, n_var)
    inverse: jax.Array  # of A


class MOCMAES(Composed):
    """The memory holds each member's `Strategy`, and the `overshoot` that clipping took off x."""

    needs = Needs()
    lasting = (*Strategy._fields, "overshoot")

    sigma: Scalar
    survival: Survival

    def __post_init__(self) -> None:
        super().__post_init__()
        self._take_parts(survival=Survival)
        self._set(sigma=checks.real("sigma", self.sigma, 0.0, _WIDEST, above=True))

    def scratch_floats(self, problem: Problem) -> int:
        size = self.size(problem)
        return self.survival.pair_tables * (2 * size) ** 2 + _MATRICES * size * problem.n_var**2

    def check(self, problem: Problem) -> None:
        size, n_var, available = self.size(problem), problem.n_var, machine.device_memory()
        floats = self.scratch_floats(problem)
        needed = floats * jnp.result_type(float).itemsize
        if needed > available and _MATRICES * size * n_var**2 > floats / 2:
            raise ValueError(
                f"{self.name} keeps a covariance matrix for each member: {n_var:,} variables with "
                f"pop_size={size:,} need about {needed / 1e9:,.1f} GB, and a device has "
                f"{available / 1e9:.1f} GB. Lower pop_size, or use auto, whose memory is linear "
                "in the variables."
            )
        super().check(problem)

    def begin(
        self, problem: Problem, state: State, first: Population, key: jax.Array
    ) -> tuple[Population, Memory]:
        size, n_var = first.x.shape
        zeros, identity = jnp.zeros_like(first.x), jnp.tile(jnp.eye(n_var)[None], (size, 1, 1))
        sigma, rate = (jnp.full(size, value, float) for value in (self.sigma, _TARGET_SUCCESS))
        strategies = Strategy(sigma, rate, zeros, identity, identity)
        return first, strategies._asdict() | dict.fromkeys(
            ("overshoot", "child_overshoot", "child_step"), zeros
        )

    def breed(self, problem: Problem, state: State, key: jax.Array) -> tuple[jax.Array, Memory]:
        memory, lower, upper = state.memory, problem.lower[None], problem.upper[None]
        normal = jax.random.normal(key, state.population.x.shape)
        step = jax.vmap(_times)(memory["factor"], normal)
        move = memory["overshoot"] + memory["sigma"][:, None] * step
        scale = problem.space.scale[None]
        free = state.population.x + move * scale
        x = jnp.clip(free, lower, upper)
        overshoot = (free - x) / jnp.where(scale > 0, scale, 1)
        return x, {"child_overshoot": overshoot, "child_step": step}

    def survive(
        self, problem: Problem, state: State, children: Population, key: jax.Array
    ) -> tuple[Population, Memory]:
        memory, size = state.memory, children.size
        candidates = state.population.join(children)
        overshoot = jnp.concatenate([memory["overshoot"], memory["child_overshoot"]])
        judged = penalised(candidates, overshoot)
        survivors, _ = self.survival.survivors(key, judged, rank_members(judged, size), size)

        parent, is_child = survivors % size, survivors >= size
        survived = jnp.zeros(2 * size, bool).at[survivors].set(True) & candidates.valid
        inherited = Strategy(*(rows(memory[name], parent) for name in Strategy._fields))
        strategies = jax.vmap(adapt_step_size)(inherited, rows(survived[size:], parent))
        strategies = jax.vmap(adapt_covariance)(
            strategies, rows(memory["child_step"], parent), is_child
        )
        members = candidates.take(survivors)
        # An empty slot keeps looking as widely as before.
        strategies = strategies._replace(
            sigma=jnp.where(members.valid, strategies.sigma, inherited.sigma)
        )
        return members, strategies._asdict() | {"overshoot": rows(overshoot, survivors)}


def penalised(candidates: Population, overshoot: jax.Array) -> Population:
    """The candidates, each worse by 10⁻⁶ ranges times its squared distance from the box."""
    low, high = extent(candidates.f, candidates.valid)
    unit = jnp.where(high > low, _BOX_PENALTY * high - _BOX_PENALTY * low, 0)
    return candidates.replace(f=candidates.f + (overshoot**2).sum(axis=1)[:, None] * unit[None])


def adapt_step_size(strategy: Strategy, success: jax.Array) -> Strategy:
    """σ grows while more children survive than the target share, and shrinks otherwise."""
    rate = (1 - _SMOOTHING) * strategy.success_rate + _SMOOTHING * success.astype(float)
    damping = 1 + len(strategy.path) / 2
    sigma = strategy.sigma * jnp.exp((rate - _TARGET_SUCCESS) / (damping * (1 - _TARGET_SUCCESS)))
    sigma = jnp.clip(sigma, jnp.finfo(sigma.dtype).eps, _WIDEST)
    return strategy._replace(sigma=sigma, success_rate=rate)


def adapt_covariance(strategy: Strategy, step: jax.Array, is_child: jax.Array) -> Strategy:
    """C ← α C + c p pᵀ in a child, as a change of rank one to A and to its inverse."""
    sigma, success_rate, path, factor, inverse = strategy
    n_var, stalled = len(path), success_rate >= _STALL_ABOVE
    path_rate, rate = 2 / (n_var + 2), 2 / (n_var**2 + 6)
    gain = path_rate * (2 - path_rate)
    path = (1 - path_rate) * path + jnp.where(stalled, 0, gain**0.5 * step)
    alpha = 1 - rate + rate * gain * stalled.astype(float)

    w = _times(inverse, path)
    root = jnp.sqrt(1 + rate / alpha * (w**2).sum())
    weight = rate / alpha / (root + 1)  # (root − 1)/‖w‖², in a form that allows w = 0
    factor = jnp.sqrt(alpha) * (factor + weight * jnp.outer(path, w))
    inverse = (inverse - weight / root * jnp.outer(w, _times(inverse.T, w))) / jnp.sqrt(alpha)

    # A's scale moves into σ. That changes no distribution, and neither can drift out of range.
    scale = jnp.sqrt((factor**2).sum() / n_var)
    adapted = Strategy(sigma * scale, success_rate, path / scale, factor / scale, inverse * scale)
    is_sound = jnp.abs(adapted.inverse).max() * jnp.finfo(scale.dtype).eps < 0.1
    return jax.tree.map(
        lambda new, old: jnp.where(is_child & is_sound, new, old), adapted, strategy
    )


def _times(matrix: jax.Array, vector: jax.Array) -> jax.Array:
    return jnp.dot(matrix, vector, precision=jax.lax.Precision.HIGHEST)


@recipe(survival=HypervolumeSurvival())
def mo_cma_es(pop_size: int = 100, *, sigma: float = 0.1, **shared: Any) -> MOCMAES:
    """MO-CMA-ES: each member learns a covariance matrix and a step size of its own.

    Each member has one child from its normal distribution, and survival is that of `sms_emoa`
    (Igel, Hansen and Roth, 2007). A child that survives is a success, for its parent's step size
    and its own (Voß, Hansen and Igel, 2010). Learning takes hundreds of generations, so
    `pop_size=20` converges far sooner. Memory grows with pop_size × n_var².

    A point outside the box is evaluated and reported where it is clipped to, and selected with a
    small penalty. That penalty is relative to each objective's range, where the paper's is
    absolute. Constraints go by constrained domination.

    Args:
        sigma: The first step size, as a share of each variable's range. The paper has 0.6, with
            which the first generations are worse than random search.
        reference, rays: As in `sms_emoa`.
    """
    return MOCMAES("mo-cma-es", pop_size, sigma, **shared)
