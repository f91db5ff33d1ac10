"""The step that lowers the worst of some linearised objectives, within linearised constraints.

With a diagonal metric, the step for given multipliers has a closed form. So the work is in the
dual, which has a variable for each objective and constraint, as in Svanberg's (1987) method.
"""

import jax
import jax.numpy as jnp
import numpy as np
from jax import lax

_NEWTON_STEPS = 3
_AT_BOUND = 0.01  # the weight in the dual's curvature of a variable that a bound holds


def proximal_step(
    values: jax.Array,
    jacobian: jax.Array,
    drift: jax.Array,
    rates: jax.Array,
    low: jax.Array,
    high: jax.Array,
    multipliers: jax.Array,
    n_obj: int,
    n_equalities: int,
) -> tuple[jax.Array, jax.Array]:
    """The d in [low, high] of least t + Σ (d − drift)² / (2 rates), and its multipliers.

    The rows of values + jacobian d are objectives, which t bounds, then inequalities, and last
    equalities. It takes a few Newton steps from the given multipliers, on the rows that are
    active, so the answer becomes exact over the calls of a walk.
    """
    row = np.arange(len(values))
    is_objective, is_equality = row < n_obj, row >= len(values) - n_equalities
    reach = (jacobian**2 * rates[None]).sum(axis=1)
    longest = jnp.where(is_objective, reach, 0).max()
    reach = jnp.where(is_objective, jnp.maximum(reach, 1e-6 * longest), reach) + 1e-30

    def step_for(multipliers: jax.Array) -> tuple[jax.Array, jax.Array]:
        free = drift - rates * (multipliers[:, None] * jacobian).sum(axis=0)
        return jnp.clip(free, low, high), (free > low) & (free < high)

    def dual(multipliers: jax.Array) -> jax.Array:
        step = step_for(multipliers)[0]
        residuals = values + (jacobian * step[None]).sum(axis=1)
        return (multipliers * residuals).sum() + ((step - drift) ** 2 / rates).sum() / 2

    def improve(_: int, multipliers: jax.Array) -> jax.Array:
        step, is_free = step_for(multipliers)
        residuals = values + (jacobian * step[None]).sum(axis=1)
        level = jnp.where(is_objective, multipliers * residuals, 0).sum()
        residuals -= is_objective * level
        active = is_equality | (multipliers > 0) | (residuals > 0)
        scaled = jacobian * (active / jnp.sqrt(reach))[:, None]
        weights = rates * jnp.where(is_free, 1, _AT_BOUND)
        curvature = (scaled[:, None] * (scaled * weights[None])[None]).sum(axis=2)
        curvature += jnp.diag(jnp.where(active, 1e-4, 1))
        # The second column moves the level, so that the objectives' multipliers still sum to 1.
        sides = jnp.stack([residuals, is_objective * 1.0], axis=1)
        sides *= (active / jnp.sqrt(reach))[:, None]
        change, shift = (_solve(curvature, sides) / jnp.sqrt(reach)[:, None]).T
        change -= shift * (change[:n_obj].sum() / shift[:n_obj].sum())
        lengths = jnp.array([1, 0.3, 0.1, 0.02] if len(values) > n_obj else [1, 0.3])
        tried = multipliers[None] + lengths[:, None] * change[None]
        tried = jnp.where(is_equality[None], tried, jnp.maximum(tried, 0))
        tried /= tried[:, :n_obj].sum(axis=1, keepdims=True)
        return tried[jax.vmap(dual)(tried).argmax()]

    multipliers = lax.fori_loop(0, _NEWTON_STEPS, improve, multipliers)
    return step_for(multipliers)[0], multipliers


def _solve(matrix: jax.Array, sides: jax.Array) -> jax.Array:
    """Gauss-Jordan elimination of a small positive definite system. It batches well."""
    rows = jnp.arange(len(matrix))[:, None]

    def eliminate(pivot: jax.Array, table: jax.Array) -> jax.Array:
        unit = table[pivot] / table[pivot, pivot]
        return jnp.where(rows == pivot, unit[None], table - table[:, pivot, None] * unit[None])

    table = lax.fori_loop(
        0, len(matrix), eliminate, jnp.hstack([matrix, sides]), unroll=len(matrix) <= 3
    )
    return table[:, len(matrix) :]
