"""`auto` under noise: its usual search, on means of draws that must earn their place.

All the points of a step meet the same key, and some of them are members that are drawn again. Those
show what the key adds to every value, which is taken off. A design then competes with its mean plus
its standard error, so that one lucky draw displaces no design that has been tested.

The search's members lie in the memory. The state's population holds only their tested front, with
the values by which they compete: the standard error makes up for the luck that has put them there.
"""

from collections.abc import Callable

import jax
import jax.numpy as jnp

from moejax.algorithms import equalities
from moejax.algorithms.default import noise_final as final
from moejax.algorithms.default import noise_tally as tallies
from moejax.algorithms.default.thinning import thin
from moejax.core.population import Population, rows
from moejax.core.problem import Problem, empty_slots
from moejax.core.state import Memory, State
from moejax.kernels import order, random
from moejax.kernels.ranges import near_extent
from moejax.operators.discrete import duplicates
from moejax.operators.survival import critical_front

Breed = Callable[[Problem, State, jax.Array], tuple[jax.Array, Memory]]
Survive = Callable[[Problem, State, Population, jax.Array], tuple[Population, Memory]]

_REDRAWN = 0.1, 0.4  # the least and the greatest share of a step
_SHARE_PER_NOISE = 15  # between those, for a standard deviation of the members' whole range
_REMEMBERED = 0.995  # of the sums behind the variances, for each redraw
_TESTED = 3  # draws, and also the fewest that a finalist gets
_GAP = 3  # between finalists, in standard errors
_WEAR = 0.1  # standard deviations that a helper loses in each step


def init_memory(problem: Problem, size: int) -> Memory:
    """A variance is kept as a sum of squares and their count, for f and then g."""
    sums = jnp.zeros((2, problem.n_obj + problem.n_constraints))
    noise = {
        "tally": tallies.without_draws(empty_slots(problem, size)),
        "own": sums,  # the variance of a draw, without the part that its key adds to all designs
        "common": sums,  # the variance of that part
        "miss": sums[0],  # by how much the last redraws exceeded their members' means
    }
    return final.init_memory(problem, size) | {"noise": noise}


def propose(
    breed: Breed, problem: Problem, state: State, key: jax.Array
) -> tuple[jax.Array, Memory]:
    """Children from `breed`, of which the last that are wanted give way to redraws."""
    noise, size = _noise_of(state), state.population.size
    tally, wanted, row = noise["tally"], state.memory.get("wanted", size), jnp.arange(size)
    members, (count_key, tie_key) = tally["members"], random.split(jax.random.fold_in(key, 3))
    count = (_redrawn_share(noise) * wanted + random.uniform(count_key)).astype(jnp.int32)
    count = jnp.maximum(count, 2 * (wanted >= 4))  # it takes two to tell a key from chance
    count = jnp.minimum(count, members.valid.sum()).astype(jnp.int32)

    searching = _searching(problem, state, noise)
    if "wanted" in state.memory:
        bred = jnp.where(final.is_due(state), 0, wanted - count)
        searching = searching.replace(memory=searching.memory | {"wanted": bred})
    x, changes = breed(problem, searching, key)

    certainty = tally["draws"].max(axis=1) + random.uniform(tie_key, size)
    doubtful = order.argsort(
        jnp.where(members.valid, certainty * (1 + 2 * state.memory["rank"]), jnp.inf)
    )
    redrawn = (row >= wanted - count) & (row < wanted)
    x = jnp.where(
        redrawn[:, None], rows(members.x, rows(doubtful, jnp.maximum(wanted - 1 - row, 0))), x
    )
    changes |= {"redrawn": redrawn, "key_numbers": jnp.zeros(size, jnp.int32)}
    return final.propose(state, _finalists(state, noise, searching.population), x, changes)


def learn(
    survive: Survive, problem: Problem, state: State, children: Population, key: jax.Array
) -> tuple[Population, Memory]:
    """Add the redraws to their members' means, and let `survive` judge the new designs."""
    # Under one key, a second draw of a design says nothing new.
    drawn = children.keep(~duplicates(children.x, None, children.valid))
    noise, drawn = _without_common_part(_noise_of(state), drawn)
    noise["tally"] = known = tallies.with_draws(noise["tally"], drawn)
    new = tallies.of_one_draw(drawn.keep(~tallies.matches(known["members"], drawn).any(axis=0)))
    searching = _searching(problem, state, noise)
    survivors, changes = survive(problem, searching, _judged(problem, state, noise, new), key)

    both = jax.tree.map(lambda a, b: jnp.concatenate([a, b]), known, new)
    place = tallies.matches(survivors, both["members"]).argmax(axis=1)
    noise["tally"] = tally = tallies.take(both, place, survivors.valid)
    changes |= {"noise": noise, "archive": searching.memory["archive"]}
    changes["standard_error"] = _standard_error(noise)[:, : problem.n_obj]
    if "helpers" in changes:  # they are never drawn again, so their luck must wear off
        worn = tallies.values(changes["helpers"]) + _WEAR * jnp.sqrt(_variance(noise["own"]))[None]
        changes["helpers"] = tallies.with_values(changes["helpers"], worn)
    draws, front = tally["draws"].max(axis=1), survivors.valid & (changes["rank"] == 0)
    tested = front & (draws >= jnp.minimum(_TESTED, jnp.where(front, draws, 0).max()))
    return final.learn(state, children, survivors.keep(tested), changes)


def _noise_of(state: State) -> Memory:
    """A state of an earlier release has its members in the population alone."""
    noise = state.memory["noise"]
    has_members = noise["tally"]["members"].valid.any()
    tally = final.either(has_members, noise["tally"], tallies.of_one_draw(state.population))
    return noise | {"tally": tally}


def _searching(problem: Problem, state: State, noise: Memory) -> State:
    """The state as the usual search sees it. An archive would bring back lucky draws."""
    memory = {name: entry for name, entry in state.memory.items() if name != "noise"}
    memory["archive"] = memory["archive"].keep(jnp.zeros_like(memory["archive"].valid))
    return state.replace(population=_judged(problem, state, noise, noise["tally"]), memory=memory)


def _judged(problem: Problem, state: State, noise: Memory, tally: Memory) -> Population:
    """The tally's designs with the values by which they compete."""
    doubt = jnp.sqrt(_variance(noise["own"])[None] / jnp.maximum(tally["draws"], 1))
    judged = tallies.with_values(tally["members"], tallies.values(tally["members"]) + doubt)
    epsilon = equalities.epsilon(problem, state.replace(population=noise["tally"]["members"]), 1)
    return equalities.with_relaxed_violation(judged, epsilon)


def _without_common_part(noise: Memory, drawn: Population) -> tuple[Memory, Population]:
    """Estimate what this step's key adds to all values, and take it off.

    It is the mean by which the redraws miss their members' means, shrunk as far as chance explains
    how that changes from step to step. So it is about 0 if the function ignores its key.
    """
    members, draws = noise["tally"]["members"], noise["tally"]["draws"]
    same = tallies.matches(members, drawn)
    again = drawn.take(same.argmax(axis=1)).keep(same.any(axis=1))
    counted = tallies.is_known(again) & (draws > 0)
    weights = jnp.where(counted, draws / (draws + 1), 0)  # inverse to a miss's variance
    misses = jnp.where(counted, tallies.values(again) - tallies.values(members), 0)
    count, weight = counted.sum(axis=0).astype(float), jnp.maximum(weights.sum(axis=0), 0.5)
    has_mean = (count > 1).astype(float)
    mean = has_mean * (weights * misses).sum(axis=0) / weight

    kept = (_REMEMBERED**count)[None]
    squares = (weights * (misses - mean[None]) ** 2).sum(axis=0)
    own = kept * noise["own"] + jnp.stack([squares, count - has_mean])
    chance = _variance(own) / weight
    unexplained = (mean - noise["miss"]) ** 2 / 2 - chance
    common = kept**0.25 * noise["common"] + jnp.stack([has_mean * unexplained, has_mean])
    total = _variance(common) + chance
    shift = mean * (_variance(common) / jnp.where(total > 0, total, 1))

    # Keys add 0 on average, so the level of all the means moves towards that of the draws.
    level = shift / (common[1] + 1)
    members = tallies.with_values(members, tallies.values(members) + level[None])
    noise = {
        "tally": noise["tally"] | {"members": members},
        "own": own,
        "common": common,
        "miss": jnp.where(count > 1, mean - level, noise["miss"]),
    }
    return noise, tallies.with_values(drawn, tallies.values(drawn) + (level - shift)[None])


def _variance(sums: jax.Array) -> jax.Array:
    return jnp.maximum(sums[0], 0) / jnp.where(sums[1] > 0, sums[1], 1)


def _standard_error(noise: Memory) -> jax.Array:
    """During the search, from the variances of all members together."""
    own = _variance(noise["own"])[None] / jnp.maximum(noise["tally"]["draws"], 1)
    level = _variance(noise["common"]) / (noise["common"][1] + 1)
    return jnp.where(noise["own"][1:] > 0, jnp.sqrt(own + level[None]), jnp.nan)


def _relative_noise(noise: Memory, variance: jax.Array) -> jax.Array:
    """The objectives' mean ratio of a standard deviation to the range of the members."""
    members = noise["tally"]["members"]
    low, high = near_extent(members.f, members.valid)
    return (jnp.sqrt(variance[: len(low)]) / jnp.where(high > low, high - low, jnp.inf)).mean()


def _redrawn_share(noise: Memory) -> jax.Array:
    """Few redraws will do, once designs are known to compare reliably under one key."""
    share = jnp.clip(_SHARE_PER_NOISE * _relative_noise(noise, _variance(noise["own"])), *_REDRAWN)
    return jnp.where(noise["own"][1].max() < 10, _REDRAWN[1], share)


def _finalists(state: State, noise: Memory, judged: Population) -> Population:
    """As many of the best members as the draws that are left can tell apart.

    k of them are k^(−1 / (n_obj − 1)) ranges apart, and have standard errors of σ √(k / left).
    """
    n_obj, left = judged.f.shape[1], jnp.maximum(final.left(state), 1).astype(float)
    spread = _relative_noise(noise, _variance(noise["own"]) + _variance(noise["common"]))
    count = (jnp.sqrt(left) / (_GAP * spread + 1e-9)) ** (1 / (0.5 + 1 / (n_obj - 1)))
    most = jnp.clip(left / _TESTED, 1, judged.size)
    count = jnp.minimum(jnp.maximum(count, n_obj + 1), most).astype(jnp.int32)
    accepted, critical, places = critical_front(state.memory["rank"], count)
    return judged.keep(accepted | thin(judged.f, critical & judged.valid, places))
