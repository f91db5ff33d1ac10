"""An evolution strategy whose time and memory are linear in the variables.

A few centres each lower the Tchebycheff value of one direction. A centre steps along its mirrored
Gaussian samples, weighted by the difference within each pair (Salimans et al., 2017).

Its children lie in consecutive rows: the centres, and then the pairs, one for each centre in turn.
"""

from typing import Any, NamedTuple

import jax
import jax.numpy as jnp
import numpy as np

from moejax.algorithms.default import noise_tally as tallies
from moejax.core.layout import DISCRETE
from moejax.core.population import Population, rows
from moejax.core.problem import Problem
from moejax.core.space import Space
from moejax.core.state import Memory
from moejax.kernels.directions import directions
from moejax.kernels.pair_tables import minima
from moejax.kernels.ranges import extent

_OF_A_RANGE = 0.05  # the first σ of a bounded variable; that of `Parameters` is their scale
_SIGMAS = 1e-4, 2.0  # the least and the greatest σ, as multiples of the first
_LEAST_DISCRETE = 0.4  # σ, so that rounding leaves some samples a change
_MOMENTUM = 0.7
_SOFTNESS = 0.1  # of the greatest scaled objective
_SUM_WEIGHT = 0.1  # so that a centre also lowers the objectives that are not its greatest
_LEAD = 0.2  # in the centres' ranges, by which another must be better to be copied
_SETTLING = 10  # steps, after which a centre's running means count
_PATIENCE = 30  # steps without a pair, after which a centre starts again from a member


class _Pairs(NamedTuple):
    """What the samples of one step showed. Values are f and then g, and 0 where not `known`."""

    offsets: jax.Array  # (pairs, centres, n_var), half the way from one sample to the other, in σ
    slopes: jax.Array  # (pairs, centres, values), half their difference
    middles: jax.Array  # the same shape: their mean
    known: jax.Array  # the same shape
    at_centre: jax.Array  # (centres, values)
    known_at_centre: jax.Array


def default_centres(problem: Problem, size: int) -> int:
    return min(problem.n_obj + 2, max(size // 6, 1))


def near_centre(key: jax.Array, space: Space, x: jax.Array, count: int) -> jax.Array:
    """Points x, with the real variables of the last `count` drawn around the middle of the box.

    Among many variables, a uniform point is far from everything.
    """
    near = space.centre[None] + _first_sigma(space)[None] * jax.random.normal(key, x.shape)
    is_last = np.arange(len(x)) >= len(x) - count
    return jnp.where(is_last[:, None] & space.layout.columns_of("real", "log")[None], near, x)


def init_memory(problem: Problem, count: int) -> Memory:
    """For so many centres."""
    points = jnp.zeros((count, problem.n_var))
    values = jnp.zeros((count, problem.n_obj + problem.n_constraints))
    return {
        "centres": {
            "x": points,  # it may lie a little outside the box, so that samples lie on a bound
            "velocity": points,  # in σ
            "sigma": jnp.ones(count, float),  # as a multiple of the first
            "values": values,  # under noise, a running mean of its samples'
            "earlier": values,  # a slow running mean of those
            "multipliers": jnp.zeros((count, problem.n_constraints)),
            "age": jnp.zeros(count, jnp.int32),  # steps
        },
        "idle": jnp.full(count, _PATIENCE, jnp.int32),  # steps
        "first_row": jnp.zeros((), jnp.int32),  # of those that were last proposed
        "rows": jnp.zeros((), jnp.int32),
        "success": jnp.ones((), float),
    }


def propose(
    key: jax.Array, problem: Problem, memory: Memory, x: jax.Array, wanted: Any
) -> tuple[jax.Array, jax.Array, Memory]:
    """The children with the strategy's points in the last wanted rows, and a mask of those rows.

    It has all its rows while half of its centres succeed, and none once hardly any does.
    """
    centres, space, count = memory["centres"], problem.space, len(memory["idle"])
    pairs = _most_pairs(problem, len(x), count)
    steps = jax.random.normal(key, (pairs, count, space.n_var)) * _sigma(space, centres)[None]
    samples = centres["x"][None, :, None] + jnp.stack([steps, -steps], axis=2)
    own = jnp.concatenate([centres["x"], samples.reshape(-1, space.n_var)])
    earned = jnp.clip(jnp.ceil(2 * memory["success"] * pairs), 1, pairs).astype(jnp.int32)
    is_active = (memory["success"] > 0.05) & (memory["idle"].min() < _PATIENCE)
    used = jnp.where(is_active, jnp.minimum(count * (1 + 2 * earned), wanted), 0).astype(jnp.int32)
    first = (wanted - used).astype(jnp.int32)
    place = jnp.arange(len(x)) - first
    taken = (place >= 0) & (place < used)
    own = jnp.clip(
        rows(own, jnp.clip(place, 0, len(own) - 1)), space.lower[None], space.upper[None]
    )
    return jnp.where(taken[:, None], own, x), taken, memory | {"first_row": first, "rows": used}


def key_numbers(memory: Memory, size: int) -> jax.Array:
    """A pair meets one key, as do the same pairs of all centres. The centres meet the first."""
    count = len(memory["idle"])
    place = jnp.arange(size, dtype=jnp.int32) - memory["first_row"] - count
    return jnp.maximum(place, 0) // (2 * count)


def learn(problem: Problem, memory: Memory, members: Population, children: Population) -> Memory:
    """Move the centres. One that has long had no samples, as at first, starts from a member."""
    pairs, n_obj = _pairs(problem, memory, children), problem.n_obj
    centres, has_moved = (
        _with_values(problem, memory["centres"], pairs),
        pairs.known.any(axis=(0, 2)),
    )
    spread = jnp.sqrt(_mean(pairs.slopes**2, pairs.known))
    low, high = extent(centres["values"][:, :n_obj], centres["age"] > 0)
    span = jnp.maximum(high - low, 2 * spread[:, :n_obj].mean(axis=0))
    low, span = jnp.where(high >= low, low, 0), jnp.where(span > 0, span, 1)
    scaled = (centres["values"][:, :n_obj] - low[None]) / span[None]

    worst = jax.nn.softmax((scaled - _offsets(n_obj, len(scaled))) / _SOFTNESS, axis=1)
    weights = (worst + _SUM_WEIGHT) / span[None]
    if problem.n_constraints:
        weights, centres["multipliers"] = _with_penalties(weights, centres, spread)
    centres = _following_leaders(_stepped(problem, centres, pairs, weights), scaled)

    idle = jnp.where(has_moved, 0, memory["idle"] + 1)
    restarts = (idle > _PATIENCE) & members.valid.any()
    fresh = {
        "x": rows(members.x, minima(_member_scores(members, members.f, len(idle), True))[1]),
        "sigma": jnp.minimum(2 * centres["sigma"], 1),
    }
    centres = {
        name: jnp.where(restarts.reshape(-1, *[1] * (leaf.ndim - 1)), fresh.get(name, 0), leaf)
        for name, leaf in centres.items()
    }
    return memory | {"centres": centres, "idle": jnp.where(restarts, 0, idle)}


def running_values(problem: Problem, memory: Memory, children: Population) -> jax.Array:
    """The f and g (centres, values) of the centres that made these children."""
    pairs = _pairs(problem, memory, children)
    return _with_values(problem, memory["centres"], pairs)["values"]


def credit(problem: Problem, memory: Memory, members: Population) -> Memory:
    """A centre succeeds while its recent progress would soon take it past the best member.

    How many of its children survive says little: other moves change them slightly, and succeed.
    """
    centres, n_obj, count = memory["centres"], problem.n_obj, len(memory["idle"])
    values = centres["values"], centres["earlier"]
    now, before = (jnp.diagonal(_member_scores(members, v[:, :n_obj], count)) for v in values)
    lag = jnp.maximum(now - _member_scores(members, members.f, count, True).min(axis=0), 0)
    broken, was = (jnp.maximum(each[:, n_obj:], 0).sum(axis=1) for each in values)
    succeeds = (memory["rows"] > 0) & ((before - now > lag / 2 + 0.005) | (broken < 0.99 * was))
    success = 0.9 * memory["success"] + 0.1 * succeeds.astype(float).mean()
    is_new = centres["age"].max() < _SETTLING
    return memory | {"success": jnp.where(is_new, jnp.maximum(memory["success"], 0.5), success)}


def _pairs(problem: Problem, memory: Memory, children: Population) -> _Pairs:
    """Read from the points as they were evaluated, which may have been clipped or rounded."""
    centres, count = memory["centres"], len(memory["idle"])
    pairs = _most_pairs(problem, children.size, count)
    owner = np.concatenate([np.arange(count), np.tile(np.arange(count).repeat(2), pairs)])
    place, sigma = jnp.arange(len(owner)), _sigma(problem.space, centres)
    own = children.take(jnp.minimum(memory["first_row"] + place, children.size - 1))
    offsets = (own.x - centres["x"][owner]) / jnp.where(sigma > 0, sigma, jnp.inf)[owner]
    # A child of an earlier step may come back in any row. It counts only if it is near enough.
    is_own = (place < memory["rows"]) & ((offsets**2).mean(axis=1) < 25)
    values, is_known = tallies.values(own), tallies.is_known(own) & is_own[:, None]

    def sides(array: jax.Array) -> jax.Array:
        return jnp.moveaxis(array[count:].reshape(pairs, count, 2, -1), 2, 0)

    known, (ahead, behind) = sides(is_known).all(axis=0), sides(values) / 2
    return _Pairs(
        jnp.where(known.any(axis=2, keepdims=True), (sides(offsets)[0] - sides(offsets)[1]) / 2, 0),
        jnp.where(known, ahead - behind, 0),
        jnp.where(known, ahead + behind, 0),
        known,
        values[:count],
        is_known[:count],
    )


def _with_values(problem: Problem, centres: Memory, pairs: _Pairs) -> Memory:
    seen, rate = _mean(pairs.middles, pairs.known), 1 / (centres["age"][:, None].astype(float) + 1)
    if not problem.noisy:
        seen = jnp.where(pairs.known_at_centre, pairs.at_centre, seen)
    is_seen = pairs.known.any(axis=0)

    def running(mean: jax.Array, least_rate: float) -> jax.Array:
        return jnp.where(is_seen, mean + jnp.maximum(rate, least_rate) * (seen - mean), mean)

    return centres | {
        "values": running(centres["values"], 0.2 if problem.noisy else 1),
        "earlier": running(centres["earlier"], 0.1),
        "age": centres["age"] + is_seen.any(axis=1).astype(jnp.int32),
    }


def _with_penalties(
    weights: jax.Array, centres: Memory, spread: jax.Array
) -> tuple[jax.Array, jax.Array]:
    """Weights of f and g, and new multipliers: an augmented Lagrangian, in the samples' spread.

    A centre aims at half a spread inside each constraint.
    """
    n_obj = weights.shape[1]
    unit = jnp.where(spread > 0, spread, jnp.inf)[:, n_obj:]
    excess = jnp.clip(centres["values"][:, n_obj:] / unit + 0.5, -3, 3)
    multipliers = jnp.clip(centres["multipliers"] + 0.1 * excess, 0, 10)
    pull = (weights * spread[:, :n_obj]).sum(axis=1, keepdims=True)
    penalties = jnp.maximum(multipliers + excess / 2, 0) * jnp.where(pull > 0, pull, 1) / unit
    return jnp.concatenate([weights, penalties], axis=1), multipliers


def _stepped(problem: Problem, centres: Memory, pairs: _Pairs, weights: jax.Array) -> Memory:
    """A step down the weighted sum of the values, and a new σ."""
    # Noise passes for slope, so under it both the step and σ are more careful.
    length, tolerated = (0.5, 1) if problem.noisy else (0.7, 2)
    space, counts = problem.space, pairs.known.any(axis=2)
    slope, sigma = (pairs.slopes * weights[None]).sum(axis=2), _sigma(space, centres)
    utility = jnp.sign(slope) * jnp.sqrt(abs(slope))  # so that no rare large difference takes over
    utility /= jnp.maximum(jnp.sqrt(len(slope) * _mean(utility**2, counts)), 1e-20)[None]
    uphill = (utility[..., None] * pairs.offsets).sum(axis=0)
    velocity = _MOMENTUM * centres["velocity"] - (1 - _MOMENTUM) * uphill
    x = centres["x"] + length * sigma * velocity

    # σ is right where the samples lose about as much by curvature as they differ by slope.
    compared = pairs.known & pairs.known_at_centre[None]
    if problem.noisy:  # only the first pair met the centre's key
        compared &= (np.arange(len(slope)) == 0)[:, None, None]
    loss = (weights * _mean(pairs.middles - pairs.at_centre[None], compared)).sum(axis=1)
    gain = tolerated * jnp.sqrt(_mean(slope**2, counts))
    change = jnp.clip(1 - loss / jnp.maximum(gain, 1e-30), -3, 3)
    factor = jnp.where(compared.any(axis=(0, 2)), jnp.exp(0.05 * change), 1)
    return centres | {
        "x": jnp.clip(x, space.lower[None] - 2 * sigma, space.upper[None] + 2 * sigma),
        "velocity": velocity,
        "sigma": jnp.clip(centres["sigma"] * factor, *_SIGMAS),
    }


def _following_leaders(centres: Memory, scaled: jax.Array) -> Memory:
    """A centre that another beats clearly in its own direction goes on as a copy of that one."""
    count, n_obj = scaled.shape
    violation, itself = jnp.maximum(centres["values"][:, n_obj:], 0).sum(axis=1), np.eye(count) > 0
    may_lead = (violation[:, None] <= violation[None]) & (centres["age"] > _SETTLING)[:, None]
    scores = _scores(scaled, count)
    leader = minima(jnp.where(itself, scores - _LEAD, jnp.where(may_lead, scores, jnp.inf)))[1]
    return jax.tree.map(lambda leaf: rows(leaf, leader), centres)


def _most_pairs(problem: Problem, size: int, count: int) -> int:
    """For each centre. Without noise, a twentieth of the rows is left for other children."""
    return max(((size if problem.noisy else size * 19 // 20) // count - 1) // 2, 1)


def _mean(values: jax.Array, counted: jax.Array) -> jax.Array:
    """Over the pairs."""
    return jnp.where(counted, values, 0).sum(axis=0) / jnp.maximum(counted.astype(float).sum(0), 1)


def _first_sigma(space: Space) -> jax.Array:
    return space.scale * jnp.where(space.unbounded, 1, _OF_A_RANGE)


def _sigma(space: Space, centres: Memory) -> jax.Array:
    """(centres, n_var)"""
    least = jnp.where(space.layout.columns_of(*DISCRETE), _LEAST_DISCRETE, 0)
    return jnp.maximum(centres["sigma"][:, None] * _first_sigma(space)[None], least[None])


def _offsets(n_obj: int, count: int) -> jax.Array:
    """What each centre takes off the scaled objectives. At an end, only one can be the greatest."""
    lattice = directions(n_obj, count)
    is_end = lattice.max(axis=1, keepdims=True) == 1
    return jnp.asarray(np.where(is_end, 9 * (1 - lattice), lattice), float)


def _scores(scaled: jax.Array, count: int) -> jax.Array:
    """The augmented Tchebycheff values (points, centres)."""
    worst = (scaled[:, None] - _offsets(scaled.shape[1], count)[None]).max(axis=2)
    return worst + _SUM_WEIGHT * scaled.sum(axis=1, keepdims=True)


def _member_scores(
    members: Population, f: jax.Array, count: int, only_best: bool = False
) -> jax.Array:
    """`_scores` of f, in the ranges of the least violating members."""
    is_best = members.violation == members.violation.min()
    low, high = extent(members.f, is_best)
    scores = _scores((f - low[None]) / jnp.where(high > low, high - low, 1)[None], count)
    return jnp.where(is_best[:, None], scores, jnp.inf) if only_best else scores
