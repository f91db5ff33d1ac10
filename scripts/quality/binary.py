"""Binary-coded NSGA-II on ZDT1: moejax, a plain loop, and that loop with a cut in every variable.

It prints the mean γ of ten runs, with the settings of Deb et al. (2002).
"""

import moocore
import numpy as np

import moejax as mj

SIZE, N_VAR, BITS, EVALUATIONS, SEEDS = 100, 30, 30, 25_000, range(10)
PLACE_VALUES = 2.0 ** np.arange(BITS)[::-1] / (2**BITS - 1)


def zdt1(strings: np.ndarray) -> np.ndarray:
    x = strings.reshape(-1, N_VAR, BITS) @ PLACE_VALUES
    g = 1 + 9 * x[:, 1:].mean(axis=1)
    return np.column_stack([x[:, 0], g - np.sqrt(x[:, 0] * g)])


def best_first(f: np.ndarray) -> np.ndarray:
    rank, crowding = moocore.pareto_rank(f), np.zeros(len(f))
    for front in (np.flatnonzero(rank == level) for level in np.unique(rank)):
        for values in f.T:
            row = front[np.argsort(values[front])]
            crowding[row[1:-1]] += (values[row[2:]] - values[row[:-2]]) / (np.ptp(values[row]) or 1)
            crowding[row[[0, -1]]] = np.inf
    return np.lexsort([-crowding, rank])


def plain_loop(seed: int, stretches: int) -> np.ndarray:
    """The final objectives, when each of `stretches` equal parts of a string has its own cut."""
    random, length = np.random.default_rng(seed), N_VAR * BITS
    strings = random.random((SIZE, length)) < 0.5
    for _ in range(EVALUATIONS // SIZE - 1):
        strings = strings[best_first(zdt1(strings))[:SIZE]]
        one, other = np.split(strings[random.integers(SIZE, size=(2, SIZE)).min(axis=0)], 2)
        shape, width = (SIZE // 2, stretches, 1), length // stretches
        tail = (np.arange(width) >= random.integers(1, width, shape)) & (random.random(shape) < 0.9)
        tail = tail.reshape(one.shape)
        children = np.vstack([np.where(tail, other, one), np.where(tail, one, other)])
        strings = np.vstack([strings, children ^ (random.random(children.shape) < 1 / length)])
    return zdt1(strings[best_first(zdt1(strings))[:SIZE]])


def main() -> None:
    reference = mj.problems.even_front(mj.problems.get("zdt1"), 500)
    result = mj.minimize("zdt1", "nsga2-binary", evaluations=EVALUATIONS, seed=SEEDS)
    for name, sets in {
        "moejax": result.f,
        "plain loop": [plain_loop(seed, 1) for seed in SEEDS],
        "plain loop, a cut in every variable": [plain_loop(seed, N_VAR) for seed in SEEDS],
    }.items():
        gamma = [mj.indicators.gd(moocore.filter_dominated(f), reference) for f in sets]
        print(f"{name}: {np.mean(gamma):.4f} (deviation {np.std(gamma, ddof=1):.4f})")


if __name__ == "__main__":
    main()
