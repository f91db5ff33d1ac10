"""Differentiable problems whose fronts other methods give exactly, for gradients.py."""

import functools
from collections.abc import Callable
from pathlib import Path
from typing import NamedTuple

import jax
import jax.numpy as jnp
import numpy as np
from scipy import optimize

import moejax as mj
from moejax.interop.problem_files import load_problem


def bent(unit, lots):
    """Smooth and rising, so an optimum inside the box moves by up to a fifth of the range."""
    return unit + (1.6 * lots - 0.8) * unit * (1 - unit)


def folded(unit, lots):
    """For ZDT, whose optimum is on a bound in all variables but the first. It moves inside."""
    optimum = np.r_[0, 0.2 + 0.6 * lots[1:]]
    return abs(unit - optimum) / np.maximum(optimum, 1 - optimum)


def straight(unit, lots):
    """Linear constraints stay linear. The data of such a problem already place its optima."""
    return unit


class Case(NamedTuple):
    problem: mj.Problem
    front: np.ndarray
    shift: Callable | None = bent  # maps the unit box onto itself
    evaluations: int = 50_000

    def moved(self):
        """The same front, with variables that are shuffled, shifted, and at random reversed."""
        problem, random = self.problem, np.random.default_rng(1)
        order, (lots, coins) = random.permutation(problem.n_var), random.random((2, problem.n_var))

        def original(x):
            unit = self.shift(jnp.where(coins < 0.5, 1 - x[order], x[order]), lots)
            return problem.lower + unit * (problem.upper - problem.lower)

        limits, count = {}, problem.n_constraints - problem.n_equalities
        if count:
            limits["constraints"] = lambda x: problem.evaluate(original(x))[1][:count]
        if problem.n_equalities:
            limits["equalities"] = lambda x: problem.functions.equalities(original(x))
        bounds = np.zeros(problem.n_var), np.ones(problem.n_var)
        return mj.Problem(lambda x: problem.evaluate(original(x))[0], *bounds, **limits)


def best_100(f):
    """As many points as a run returns."""
    f = np.asarray(f, float)
    return f[mj.select(f, 100)]


def regression(n_var=300):
    """Two tasks share their weights, and the features are correlated."""
    random = np.random.default_rng(0)
    first, second = (
        (random.normal(size=(400, n_var)) * np.logspace(0, -1.5, n_var))
        @ np.linalg.qr(random.normal(size=(n_var, n_var)))[0]
        for _ in range(2)
    )
    tasks = [(features, features @ random.normal(size=n_var)) for features in (first, second)]

    def errors(x):
        return [((features @ x - labels) ** 2).mean() for features, labels in tasks]

    normal = np.array([features.T @ np.c_[features, labels] for features, labels in tasks])
    weights = 1 / (1 + np.exp(np.linspace(-12, 12, 300)))
    systems = (weight * normal[0] + (1 - weight) * normal[1] for weight in weights)
    front = [errors(np.linalg.solve(system[:, :-1], system[:, -1])) for system in systems]
    return Case(mj.Problem(errors, [-10] * n_var, [10] * n_var), best_100(front))


def lasso(n_var=1000):
    """The error against the L1 norm. Twenty weights matter. The front is FISTA's."""
    random = np.random.default_rng(0)
    features = random.normal(size=(200, n_var))
    labels = features[:, :20] @ random.normal(size=20) + 0.1 * random.normal(size=200)

    def objectives(x):
        return [((features @ x - labels) ** 2).mean(), abs(x).sum()]

    penalties = abs(features.T @ labels).max() * np.logspace(0, -2.5, 100)
    rate = np.linalg.norm(features, 2) ** -2
    x = ahead = np.zeros((n_var, 100))
    for step in range(500):
        new = ahead - rate * features.T @ (features @ ahead - labels[:, None])
        new = np.sign(new) * np.maximum(abs(new) - rate * penalties, 0)
        x, ahead = new, new + step / (step + 3) * (new - x)
    front = np.array([objectives(each) for each in x.T])
    return Case(mj.Problem(objectives, [-5] * n_var, [5] * n_var), front)


def benchmark(name):
    problem = mj.problems.get(name, n_var=1000)
    front = problem.pareto_front(1000)
    shift = folded if name.startswith("zdt") else bent
    return Case(problem, front if name.startswith("lsmop") else best_100(front), shift)


def portfolio(n_var=100, is_black_box=False):
    """Risk against return. The front is that of quadratic programs."""
    random = np.random.default_rng(0)
    loadings = random.normal([0.12, 0, 0, 0, 0], 0.08, (n_var, 5))
    covariance = loadings @ loadings.T + np.diag(random.uniform(0.1, 0.3, n_var) ** 2)
    returns = 0.02 + 0.4 * loadings[:, 0] + random.normal(0, 0.02, n_var)

    def objectives(x):
        return [(x @ covariance @ x) ** 0.5, -returns @ x]

    root = np.linalg.cholesky(covariance)
    system, aim = np.vstack([root.T, np.full(n_var, 1e3)]), np.linalg.solve(root, returns)
    sides = (np.r_[daring * aim, 1e3] for daring in np.r_[0, np.geomspace(1e-3, 30, 300)])
    front = np.array([objectives(optimize.nnls(system, each, maxiter=10_000)[0]) for each in sides])
    if is_black_box:
        box = mj.BlackBox(objectives, variables=mj.Simplex(n_var), n_obj=2)
        return Case(box, front, None, 25_000)
    problem = mj.Problem(objectives, [0] * n_var, [1] * n_var, equalities=lambda x: x.sum() - 1)
    return Case(problem, front, straight)


def blend(n_var=60):
    """Shares of at most 15%, with 12 linear limits. The front is that of linear programs."""
    random = np.random.default_rng(0)
    contents = random.lognormal(0, 0.7, (6, n_var))
    contents /= contents.mean(axis=1, keepdims=True)
    costs = random.uniform(0.2, 1, (2, n_var))
    costs[1] = 1.2 - costs[0] + random.normal(0, 0.15, n_var)
    rows, limits = np.vstack([contents, -contents]), np.repeat([1.15, -1.05], 6)

    def least(objective, most_of_first=1.0):
        bounded = np.vstack([rows, costs[0]]), np.r_[limits, most_of_first]
        whole = np.ones((1, n_var)), [1]
        return costs @ optimize.linprog(costs[objective], *bounded, *whole, bounds=(0, 0.15)).x

    front = np.array([least(1, most) for most in np.linspace(least(0)[0] + 1e-7, least(1)[0], 100)])
    problem = mj.Problem(
        lambda x: costs @ x,
        [0] * n_var,
        [0.15] * n_var,
        constraints=lambda x: rows @ x - limits,
        equalities=lambda x: x.sum() - 1,
    )
    return Case(problem, front, straight)


def welded_beam():
    """With the budget of `moejax run`. The front is SLSQP's: least costs for given deflections."""
    path = Path(__file__).parents[2] / "problems" / "welded_beam.py"
    with jax.enable_x64(True):
        exact = load_problem(str(path))
        bounds, x, front = np.c_[exact.lower, exact.upper], np.array([1.0, 1, 10, 5]), []

        def margins(x, most):
            f, g = map(np.asarray, exact.evaluate(x))
            return np.r_[-g, 1 - f[1] / most]

        stiffest = float(exact.evaluate(x)[0][1])
        for most in np.geomspace(stiffest, 0.02, 100):
            x = optimize.minimize(
                lambda x: float(exact.evaluate(x)[0][0]),
                x,
                method="SLSQP",
                bounds=bounds,
                constraints={"type": "ineq", "fun": margins, "args": (most,)},
                tol=1e-9,
            ).x
            if margins(x, most).min() > -1e-6:
                front.append(np.asarray(exact.evaluate(x)[0]))
    return Case(load_problem(str(path)), np.array(front), evaluations=25_100)


BENCHMARKS = "zdt1", "zdt2", "dtlz2", *(f"lsmop{number}" for number in range(1, 10))
CASES = {case.__name__: case for case in (regression, lasso, portfolio, blend, welded_beam)}
CASES["portfolio_box"] = functools.partial(portfolio, is_black_box=True)
CASES |= {name: functools.partial(benchmark, name) for name in BENCHMARKS}
