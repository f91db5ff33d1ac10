"""AR-MOEA and MaOEA/PAS-ESC against plain loops over their definitions."""

import jax
import jax.numpy as jnp
import numpy as np
import pytest

import moejax as mj
from moejax.algorithms.indicator import adaptation
from tests.algorithms import many_objective_loops as loops
from tests.algorithms.plain_pareto import dominates

pytestmark = pytest.mark.usefixtures("float64")
shapes = pytest.mark.parametrize(("n_obj", "size"), loops.SHAPES)
FLOOR = 1e-6


def unit(span):
    return min(span.max(), 1) or 1


def plain_upper(ideal, f):
    span = f.max(axis=0) - ideal
    return np.where(span < FLOOR * unit(span), ideal + unit(span), f.max(axis=0))


def plain_adaptation(f, ideal, upper, weights, archive_size):
    """The archive, references, ideal and upper point, from the old archive and the new rows."""
    front = [
        row
        for j, row in enumerate(f)
        if not (f[:j] == row).all(axis=1).any() and not any(dominates(a, row) for a in f)
    ]
    f = np.array(front)
    ideal = np.minimum(ideal, f.min(axis=0))
    upper = plain_upper(ideal, f) if upper is None else upper
    if len(f) == 1:
        return f, weights, ideal, upper
    stretched = weights * (upper - ideal)
    points, lines = (np.maximum(v, FLOOR * unit(upper - ideal)) for v in (f - ideal, stretched))
    distance = loops.slid_distances(points, lines)
    contributing = sorted(set(distance.argmin(axis=0)))
    served = sorted(set(distance[contributing].argmin(axis=1)))
    rest = [i for i in range(len(f)) if i not in contributing]
    free = archive_size - len(contributing)
    kept = sorted(contributing + loops.farthest_first(points, rest, points[contributing], free))
    added = loops.farthest_first(points, kept, lines[served], len(weights) - len(served))
    return f[kept], np.concatenate([stretched[served], f[added] - ideal]), ideal, upper


def plain_pas(f, pool, directions, weight):
    low, span = f[pool].min(axis=0), np.ptp(f[pool], axis=0)
    f = (f - low) / np.where(span > 0, span, 1)
    apart = {i: [np.linalg.norm(f[i] - f[j]) for j in pool if j != i] for i in pool}
    widest = max(map(max, apart.values()))

    def joint(i, relative_angle):
        penalised = (1 + f.shape[1] * relative_angle) * np.linalg.norm(f[i])
        return weight * penalised + (1 - weight) * min(apart[i]) / widest

    return loops.best_of_each_direction(f, pool, directions, joint)


def plain_fill(f, g, pool, places, ideal, references, distance_weight, spared=()):
    accepted, critical = loops.split_fronts(f, g, pool, places)
    free = places - len(accepted)
    if not critical or g[critical[0]] > 0:
        return sorted(accepted + critical[:free])
    points = np.maximum(f[critical] - ideal, FLOOR)
    distance = loops.slid_distances(points, references)
    angle = loops.angle(points, references[distance.argmin(axis=1)])
    cost = distance_weight * distance.min(axis=1) + (1 - distance_weight) * angle
    spared = [k for k, i in enumerate(critical) if i in spared]
    left = loops.delete_to(distance, cost, range(len(critical)), free, spared)
    return sorted(accepted + [critical[k] for k in left])


def memory_for(f, size):
    """A memory with three unused reference slots, and the references that are used."""
    references = loops.random_directions(f.shape[1], size - 3)
    memory = {
        "references": np.concatenate([references, references[[0, 0, 0]]]),
        "references_valid": np.arange(size) < size - 3,
        "ideal": f.min(axis=0),
        "upper": f.max(axis=0),
    }
    return memory, references


@shapes
def test_adaptation_matches_its_loop_over_successive_batches(n_obj, size):
    weights, adapt = loops.random_directions(n_obj, 9), jax.jit(adaptation.adapt)
    truncated = filled = 0
    for f, g in loops.cases(n_obj, 3 * size):
        memory = adaptation.blank(jnp.asarray(weights), 18)
        archive, ideal, upper = f[:0], np.inf, None
        for batch, violation in zip(np.split(f, 3), np.split(g, 3), strict=True):
            memory = jax.device_get(adapt(memory, weights, loops.members(batch, violation)))
            offered = np.concatenate([archive, batch[violation == 0]])
            archive, references, ideal, upper = plain_adaptation(offered, ideal, upper, weights, 18)
            np.testing.assert_array_equal(memory["archive"][memory["archive_valid"]], archive)
            found = memory["references"][memory["references_valid"]]
            np.testing.assert_allclose(found, references, atol=1e-12)
            np.testing.assert_allclose([memory["ideal"], memory["upper"]], [ideal, upper])
            truncated += len(archive) == 18
            filled += (references[-1] == archive - ideal).all(axis=1).any()
    assert min(truncated, filled) > 5


@shapes
def test_pas_matches_its_loop(n_obj, size):
    directions = loops.random_directions(n_obj, size)
    associated = jax.jit(lambda algorithm, *arguments: algorithm.associated(*arguments))
    for turn, (f, g) in enumerate(loops.cases(n_obj, 2 * size, repeats=2)):
        weight = [0.73, 0.05][turn % 2]
        found = associated(mj.algorithms.pas_esc(direction_weight=weight), f, g == 0, directions)
        assert loops.where(found) == plain_pas(f, loops.where(g == 0), directions, weight)


@pytest.mark.parametrize(
    ("name", "weight", "n_obj", "size"),
    [("ar-moea", 1, *loops.SHAPES[0]), ("pas-esc", 0.34, *loops.SHAPES[1])],
)
def test_filling_by_the_indicator_matches_its_loop(name, weight, n_obj, size):
    fill = jax.jit(mj.algorithms.get(name).fill)
    for turn, (f, g) in enumerate(loops.cases(n_obj, 2 * size)):
        memory, references = memory_for(f, size)
        places = [size, 1, size // 2, 4][turn % 4]
        expected = plain_fill(f, g, loops.where(g >= 0), places, f.min(axis=0), references, weight)
        assert loops.where(fill(memory, loops.members(f, g), jnp.int32(places))) == expected


def test_mating_prefers_the_member_whose_loss_costs_most():
    n_obj, size = loops.SHAPES[0]
    scores = jax.jit(mj.algorithms.pas_esc().mating_scores)
    for f, g in loops.cases(n_obj, size):
        memory, references = memory_for(f, size)
        distance = loops.slid_distances(np.maximum(f[g == 0] - f.min(axis=0), FLOOR), references)
        arguments = distance, distance.min(axis=1), list(range(len(distance)))
        expected = loops.igd_ns(*arguments) - np.array(loops.fitness(*arguments))
        violation, score = scores(loops.state_of(loops.members(f, g), memory))
        np.testing.assert_array_equal(violation, np.nan_to_num(g, nan=np.inf))
        np.testing.assert_allclose(np.asarray(score)[g == 0], expected, atol=1e-9)


def test_a_whole_selection_is_adaptation_then_pas_then_esc(monkeypatch):
    n_obj, size = loops.SHAPES[0]
    # Directions without a lattice's symmetry, whose ties rounding would settle.
    weights = loops.random_directions(n_obj, size)
    algorithm = mj.algorithms.pas_esc(size)
    monkeypatch.setattr(type(algorithm), "weights", lambda *_: jnp.asarray(weights))
    monkeypatch.setattr(
        f"{type(algorithm).__module__}.unit_directions", lambda *_: jnp.asarray(weights)
    )
    select = jax.jit(algorithm.select)
    for f, g in loops.cases(n_obj, 2 * size):
        candidates = loops.members(f, g)
        old = f[:size][g[:size] == 0]
        archive, _, ideal, upper = plain_adaptation(old, np.inf, None, weights, 3 * size)
        memory = adaptation.blank(jnp.asarray(weights), 3 * size) | {
            "archive": np.resize(archive, (3 * size, n_obj)),
            "archive_valid": np.arange(3 * size) < len(archive),
            "ideal": ideal,
            "upper": upper,
        }
        state = loops.state_of(candidates.take(slice(size)), memory)
        survivors, memory = select(state, candidates, None)

        offered = np.concatenate([archive, f[size:][g[size:] == 0]])
        _, references, ideal, upper = plain_adaptation(offered, ideal, upper, weights, 3 * size)
        chosen = plain_pas(f, loops.where(g == 0), weights, 0.73)
        rest = [i for i in loops.where(g >= 0) if i not in chosen]
        references = np.maximum(references, FLOOR)
        # Two neighbours that are both reference points tie, and rounding may spare either.
        found = loops.indices(survivors)
        chosen += plain_fill(f, g, rest, size - len(chosen), ideal, references, 0.34, found)
        assert found == sorted(chosen)
        upper = plain_upper(ideal, f[chosen]) if (g == 0).sum() > size else upper
        np.testing.assert_allclose(memory["upper"], upper)


@pytest.mark.parametrize(
    ("settings", "message"),
    [
        ({"direction_weight": 1.1}, "direction_weight must be"),
        ({"distance_weight": -0.1}, "distance_weight must be"),
        ({"n_directions": 1}, "n_directions must be at least 2"),
        ({"pop_size": 10, "n_directions": 11}, "n_directions must be at most pop_size"),
        ({"pop_size": 10, "archive_size": 9}, "archive_size must be at least"),
        ({"n_directions": 10, "archive_size": 9}, "archive_size must be at least"),
    ],
)
def test_nonsense_is_refused_by_name(settings, message):
    with pytest.raises(ValueError, match=message):
        mj.algorithms.pas_esc(**settings)


def test_a_size_that_follows_from_the_problem_is_checked_at_the_start():
    with pytest.raises(ValueError, match="at most pop_size, 100, not 101"):
        mj.algorithms.pas_esc(n_directions=101).start(mj.problems.get("zdt1"), jax.random.key(0))
