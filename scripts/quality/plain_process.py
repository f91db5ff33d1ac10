"""A plain method with Gaussian processes in NumPy, after SMS-EGO: the rival in costly.py.

It starts with 20 Latin points, and models each output. Of 600 random candidates near the front
it takes five at a time: those that seem feasible, and whose hopeful values add most hypervolume.
"""

import moocore
import numpy as np
from scipy.linalg import cho_factor, cho_solve, solve_triangular
from scipy.optimize import minimize
from scipy.spatial.distance import cdist
from scipy.stats import qmc

FIRST, BATCH, CANDIDATES = 20, 5, 600
REFITS = 20, 40, 70, 100  # evaluations at which the lengths are fitted
JITTER = 1e-6
CAUTION = 0.5  # deviations, added to a constraint and taken from an objective


def matern(first, second):
    distances = 5**0.5 * cdist(first, second)
    return (1 + distances + distances**2 / 3) * np.exp(-distances)


def fit(x, y, log_lengths):
    """Ten steps towards the likeliest lengths."""
    count, squares = len(x), (x[:, None] - x) ** 2

    def cost(log_lengths):
        lengths = np.exp(log_lengths)
        factor = cho_factor(matern(x / lengths, x / lengths) + JITTER * np.eye(count))
        inverse = cho_solve(factor, np.eye(count))
        weights = inverse @ y
        variance = y @ weights / count + 1e-30
        scaled = squares / lengths**2
        distances = np.sqrt(5 * scaled.sum(axis=-1))
        slope = (inverse - np.outer(weights, weights) / variance) * (1 + distances)
        gradient = 5 / 6 * np.tensordot(slope * np.exp(-distances), scaled, 2)
        return count / 2 * np.log(variance) + np.log(np.diag(factor[0])).sum(), gradient

    bounds = [(-2, 3)] * len(log_lengths)
    return minimize(cost, log_lengths, jac=True, bounds=bounds, options={"maxiter": 10}).x


def predict(x, y, log_lengths, points):
    x, points = x / np.exp(log_lengths), points / np.exp(log_lengths)
    factor = np.linalg.cholesky(matern(x, x) + JITTER * np.eye(len(x)))
    whitened = solve_triangular(factor, y, lower=True)
    explained = solve_triangular(factor, matern(x, points), lower=True)
    left = np.maximum(1 - (explained**2).sum(axis=0), 0)
    return whitened @ explained, np.sqrt(left * np.mean(whitened**2))


def candidates(random, parents):
    base, mate = random.choice(parents, (2, CANDIDATES))
    along, size = random.uniform([-0.3, -1.7], [1, -0.2], (CANDIDATES, 2)).T[..., None]
    step = 10**size * random.normal(size=base.shape) * (random.random(base.shape) < 0.5)
    return np.clip(base + along * (mate - base) + step, 0, 1)


def choose(front, hopeful, violation):
    """The places of a batch: greedily by hypervolume, and then the least violating."""
    left, chosen = np.flatnonzero(violation <= 0), []
    left = list(left[moocore.is_nondominated(np.vstack([front, hopeful[left]]))[len(front) :]][:60])
    every = np.vstack([front, hopeful[left]])
    reference = every.max(axis=0) + 0.1 * np.ptp(every, axis=0) + 1e-12
    while left and len(chosen) < BATCH:
        volumes = [moocore.hypervolume(np.vstack([front, hopeful[i]]), ref=reference) for i in left]
        chosen.append(left.pop(np.argmax(volumes)))
        front = np.vstack([front, hopeful[chosen[-1]]])
    return (chosen + [i for i in np.argsort(violation, kind="stable") if i not in chosen])[:BATCH]


def search(evaluate, problem, evaluations, seed):
    """Call `evaluate`, which gives f and g of a point in the problem's box, so many times."""
    random, n_obj = np.random.default_rng(seed), problem.n_obj
    lower, upper = np.asarray(problem.lower), np.asarray(problem.upper)

    def values_of(points):
        return np.array([np.hstack(evaluate(lower + x * (upper - lower))) for x in points])

    x = qmc.LatinHypercube(problem.n_var, seed=random).random(FIRST)[:evaluations]
    values = values_of(x)
    log_lengths = np.zeros((values.shape[1], problem.n_var))
    while len(x) < evaluations:
        centre, unit = values.mean(axis=0), values.std(axis=0) + 1e-30
        outputs = ((values - centre) / unit).T
        if len(x) in REFITS:
            log_lengths = [fit(x, *each) for each in zip(outputs, log_lengths, strict=True)]
        violation = np.maximum(values[:, n_obj:], 0).sum(axis=1)
        best = np.argsort(violation)[:BATCH]
        if len(feasible := np.flatnonzero(violation <= 0)):
            best = feasible[moocore.is_nondominated(values[feasible, :n_obj])]
        points = candidates(random, x[best])
        found = [predict(x, *each, points) for each in zip(outputs, log_lengths, strict=True)]
        mean, deviation = np.transpose(found, (1, 2, 0)) * unit
        hopeful = (centre + mean - CAUTION * deviation)[:, :n_obj]
        feared = np.maximum(centre + mean + CAUTION * deviation, 0)[:, n_obj:].sum(axis=1)
        new = points[choose(values[best, :n_obj], hopeful, feared)][: evaluations - len(x)]
        x, values = np.vstack([x, new]), np.vstack([values, values_of(new)])
