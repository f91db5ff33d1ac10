"""A mean-variance portfolio as a black box over a Simplex, beside the exact front.

A score is the share of the exact front's hypervolume, up to 1.1 times its ranges.
"""

import argparse

import moocore
import numpy as np
from scipy.optimize import nnls

import moejax as mj


def market(random: np.random.Generator, size: int) -> tuple[np.ndarray, np.ndarray]:
    """The expected returns and the covariance of assets that follow five factors."""
    loadings = random.normal(0, 0.08, (size, 5)) + np.array([0.12, 0, 0, 0, 0])
    covariance = loadings @ loadings.T + np.diag(random.uniform(0.1, 0.3, size) ** 2)
    return 0.02 + 0.4 * loadings[:, 0] + random.normal(0, 0.02, size), covariance


def optima(returns: np.ndarray, covariance: np.ndarray) -> np.ndarray:
    """The solutions of 301 quadratic programs. A heavy row holds each sum at 1."""
    factor = np.linalg.cholesky(covariance)
    matrix, aim = (
        np.vstack([factor.T, np.full(len(returns), 1e3)]),
        np.linalg.solve(factor, returns),
    )
    appetites = np.r_[0, np.geomspace(1e-3, 30, 300)]
    return np.array([nnls(matrix, np.r_[t * aim, 1e3], maxiter=10_000)[0] for t in appetites])


def report(algorithm: str, instance: int, size: int, evaluations: int, seeds: range) -> None:
    returns, covariance = market(np.random.default_rng(instance), size)

    def objectives(x: np.ndarray) -> np.ndarray:
        return np.c_[np.sqrt(((x @ covariance) * x).sum(axis=1)), -x @ returns]

    box = mj.BlackBox(objectives, variables=mj.Simplex(size), n_obj=2, batched=True)
    fronts = [mj.minimize(box, algorithm, evaluations=evaluations, seed=s).front.f for s in seeds]
    exact = objectives(optima(returns, covariance))
    low, span = exact.min(axis=0), np.ptp(exact, axis=0)
    best, *scores = (moocore.hypervolume((f - low) / span, ref=1.1) for f in (exact, *fronts))
    risk = np.median([f[:, 0].min() for f in fronts])
    print(f"{instance}: {np.divide(scores, best).round(3)}, least risk {risk:.4f} for {low[0]:.4f}")


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("algorithm", nargs="?", default="auto")
    parser.add_argument("--instances", type=int, nargs="+", default=[0])
    parser.add_argument("--assets", type=int, default=100)
    parser.add_argument("--evaluations", type=int, default=25_000)
    parser.add_argument("--seeds", type=int, default=3)
    given = parser.parse_args()
    for instance in given.instances:
        report(given.algorithm, instance, given.assets, given.evaluations, range(given.seeds))


if __name__ == "__main__":
    main()
