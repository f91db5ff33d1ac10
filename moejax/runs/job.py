"""One run's input, and the seeds that tell runs apart."""

from collections.abc import Iterable
from typing import Any

import jax
import jax.numpy as jnp
import numpy as np

from moejax.algorithms.base import Algorithm
from moejax.core import checks, side_outputs
from moejax.core.problem import Problem
from moejax.core.pytree import Pytree, static

LARGEST_SEED = 2**32 - 1
MOST_SEEDS = 10_000_000


class Job(Pytree):
    """What runs start from. Jobs that differ only in their leaves share a compiled program."""

    problem: Problem
    algorithm: Algorithm
    seed: Any  # a uint32 or the raw data of a key of `generator`; on the host, an array of them
    initial: Any = None  # as in `Algorithm.start`
    generator: str | None = static(default=None)
    texts: tuple[str, ...] = static(default=())  # a black box's side outputs for `initial`

    def __post_init__(self) -> None:
        if side_outputs.is_texts(getattr(self.initial, "aux", None)):
            texts = self.initial.aux
            numbers = np.arange(1, len(texts) + 1, dtype=np.int32)
            self._set(texts=tuple(texts), initial=self.initial.replace(aux=numbers))

    @property
    def key(self) -> jax.Array:
        return jax.random.key(self.seed) if self.generator is None else self.as_key(self.seed)

    def as_key(self, data: Any) -> jax.Array:
        return jax.random.wrap_key_data(data, impl=self.generator)

    def without_start(self) -> "Job":
        """What a step needs. Then all seeds and warm starts advance by one program."""
        return self.replace(seed=None, initial=None, texts=())


def as_seeds(seed: Any) -> tuple[Any, tuple[int, ...], str | None]:
    """Return the `seed` of each job, the shape of the batch, and the jobs' `generator`."""
    if isinstance(seed, jax.Array) and seed.dtype == jnp.uint32 and seed.shape[-1:] == (2,):
        seed = jax.random.wrap_key_data(seed)  # from jax.random.PRNGKey
    if isinstance(seed, list | tuple) and seed and all(map(checks.is_key, seed)):
        seed = jnp.stack(seed)
    generator = None
    if checks.is_key(seed):
        shape, generator = seed.shape, str(jax.random.key_impl(seed))
        seeds = jax.random.key_data(seed)
    else:
        seeds = _whole_seeds(seed)
        shape = seeds.shape
    if len(shape) > 1 or shape == (0,):
        raise ValueError(f"seed must be one seed or a flat list of them, not of shape {shape}.")
    return seeds if checks.is_traced(seeds) else np.asarray(seeds), shape, generator


def _whole_seeds(seed: Any) -> Any:
    if isinstance(seed, range | list | tuple) and len(seed[: MOST_SEEDS + 1]) > MOST_SEEDS:
        raise ValueError(
            f"One call takes at most {MOST_SEEDS:,} seeds, and a seed is at most {LARGEST_SEED:,}. "
            "Use fewer, or divide them between several calls."
        )
    if checks.holds_tracer(seed):
        seed = jnp.asarray(seed)
        if not jnp.issubdtype(seed.dtype, jnp.integer):
            raise TypeError(f"seed must be whole numbers or random keys, not {seed.dtype}.")
        return seed.astype(jnp.uint32)
    if isinstance(seed, np.ndarray | jax.Array):
        seed = seed.tolist()
    if isinstance(seed, Iterable) and not isinstance(seed, str):
        return listed_seeds(seed)
    return np.array(checks.whole("seed", seed, 0, LARGEST_SEED), np.uint32)


def listed_seeds(seeds: Iterable[Any]) -> np.ndarray:
    """Check whole numbers as seeds, for `minimize`, studies and the commands alike."""
    if isinstance(seeds, range) and seeds:
        listed_seeds([seeds[0], seeds[-1]])
        return np.arange(seeds.start, seeds.stop, seeds.step).astype(np.uint32)
    seeds = list(seeds)
    if not all(type(seed) is int and 0 <= seed <= LARGEST_SEED for seed in seeds):
        seeds = [checks.whole("Each seed", seed, 0, LARGEST_SEED) for seed in seeds]
    return np.array(seeds, np.uint32)
