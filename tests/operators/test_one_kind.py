"""The parts for bits and permutations, against their definitions."""

import itertools

import jax
import jax.numpy as jnp
import numpy as np
import pytest

import moejax as mj

ops, KEY = mj.operators, jax.random.key(0)


def problem_of(variables):
    return mj.Problem(None, variables=variables, n_obj=2)


BITS, ORDERS = problem_of(mj.Binary(100)).space, problem_of(mj.Permutation(5)).space


def applied(part, space, x):
    return np.asarray(jax.jit(part)(KEY, space, jnp.asarray(x, float))).astype(int)


def test_a_flip_adds_as_often_as_it_removes_and_a_swap_keeps_the_count():
    x = np.tile(np.arange(100) < 3, (2000, 1)).astype(int)
    x[0], x[1] = 0, 1
    flipped = applied(ops.BitFlip(), BITS, x) - x
    assert (abs(flipped).sum(axis=1) == 1).all()
    assert abs(flipped.sum(axis=1).mean()) < 0.07
    assert flipped[2:].any(axis=0).all()
    swapped = applied(ops.BitSwap(), BITS, x) - x
    assert not swapped.sum(axis=1).any()
    assert abs(swapped).sum(axis=1).tolist() == [0, 0] + [2] * 1998
    rare = applied(ops.BitSwap(0.25), BITS, x) != x
    assert rare.any(axis=1).mean() == pytest.approx(0.25, abs=0.03)


def test_uniform_crossover_deals_out_the_parents_bits():
    first, second = applied(ops.UniformCrossover(), BITS, np.indices((2, 50, 100))[0])
    assert (first + second == 1).all()
    assert first.mean() == pytest.approx(0.5, abs=0.03)


def test_sparse_samples_have_every_density():
    counts = np.asarray(ops.SparseSampling()(KEY, BITS, 400)).sum(axis=1)
    assert np.histogram(counts, [0, 3, 10, 30, 70, 90, 97, 100])[0].min() > 10


def inverted(items, i, j):
    i, j = sorted((i, j))
    items[i : j + 1] = items[i : j + 1][::-1]


def inserted(items, i, j):
    items.insert(j, items.pop(i))


def swapped(items, i, j):
    items[i], items[j] = items[j], items[i]


@pytest.mark.parametrize(
    ("part", "move"), [(ops.Inversion, inverted), (ops.Insertion, inserted), (ops.Swap, swapped)]
)
def test_a_move_reaches_exactly_its_neighbours(part, move):
    start, expected = [3, 0, 4, 1, 2], set()
    for i, j in itertools.permutations(range(5), 2):
        move(items := start.copy(), i, j)
        expected.add(tuple(items))
    assert set(map(tuple, applied(part(), ORDERS, [start] * 500))) == expected


def edges(tour):
    return set(map(frozenset, zip(tour, np.roll(tour, 1), strict=True)))


def test_crossovers_of_permutations_keep_edges_or_order():
    space = problem_of(mj.Permutation(30)).space
    parents = np.random.default_rng(0).random((2, 40, 30)).argsort(axis=2)
    parents[1, 0] = np.roll(parents[0, 0], 7)[::-1]  # the same tour
    walked = applied(ops.EdgeCrossover(), space, parents)[0]
    ordered = applied(ops.OrderCrossover(), space, parents)[0]
    assert (np.sort([walked, ordered]) == np.arange(30)).all()
    foreign = [
        len(edges(c) - edges(a) - edges(b)) for c, a, b in zip(walked, *parents, strict=True)
    ]
    assert foreign[0] == 0
    assert np.mean(foreign) < 3
    for child, own, mate in zip(ordered, *parents, strict=True):
        assert any(
            (child[i:j] == own[i:j]).all()
            and [*child[:i], *child[j:]] == [item for item in mate if item not in own[i:j]]
            for i, j in itertools.combinations(range(31), 2)
        )


def test_a_mutation_that_names_its_kind_is_the_only_one_there():
    problem = problem_of({"taken": mj.Binary(20), "size": mj.Real(0, 1), "n": mj.Integer(0, 9)})
    algorithm = mj.algorithms.nsga2(40, crossover=ops.UniformCrossover(0), mutation="bit-swap")
    first = np.c_[np.eye(20)[np.arange(40) % 20], np.arange(40) // 20, np.full(40, 5)]
    x, state = algorithm.ask(problem, algorithm.start(problem, KEY, initial=first))
    x, _ = algorithm.ask(problem, algorithm.tell(problem, state, x, np.zeros((40, 2))))
    assert (x[:, :20].sum(axis=1) == 1).all()
    assert set(x[:, 20]) > {0, 1}
    assert set(x[:, 21]) > {5}


def test_a_part_refuses_a_problem_without_its_kind():
    with pytest.raises(ValueError, match="Inversion is for Permutation variables"):
        ops.Inversion()(KEY, BITS, jnp.zeros((2, 100)))
