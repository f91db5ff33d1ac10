"""Where the first population lies."""

import abc

import jax
import jax.numpy as jnp
import numpy as np

from moejax.core import checks
from moejax.core.checks import Scalar
from moejax.core.layout import DISCRETE
from moejax.core.space import Space
from moejax.kernels import random
from moejax.operators import discrete
from moejax.operators.part import Part


class Sampling(Part):
    """A way to draw the first points. They are then clipped to the box, and rounded if discrete."""

    @abc.abstractmethod
    def __call__(self, key: jax.Array, space: Space, count: int) -> jax.Array:
        """Return points (count, n_var) between `space.lower` and `space.upper`."""


class Uniform(Sampling):
    """Independent uniform points. Each discrete value is equally likely.

    `Parameters` have no range, so here and in the other even samplings they are normal.
    """

    def __call__(self, key: jax.Array, space: Space, count: int) -> jax.Array:
        return discrete.sample(key, space, count)


class LatinHypercube(Sampling):
    """Each variable has one point in each of `count` equal intervals (McKay et al., 1979)."""

    def __call__(self, key: jax.Array, space: Space, count: int) -> jax.Array:
        lots, within = random.uniform(key, 2, count, space.n_var)
        shares = (jnp.argsort(lots, axis=0) + within) / count
        return discrete.with_model(space, discrete.from_unit_box(space, shares))


class Sobol(Sampling):
    """The start of Sobol's sequence, with its binary digits flipped at random for each variable.

    It is most even when the population's size is a power of two.
    """

    def __call__(self, key: jax.Array, space: Space, count: int) -> jax.Array:
        from scipy.stats import qmc

        points = qmc.Sobol(space.n_var, scramble=False).random_base2((count - 1).bit_length())
        digits = (points[:count] * 2**32).astype(np.uint32) ^ random.words(key, 1, space.n_var)
        return discrete.with_model(space, discrete.from_unit_box(space, random.to_uniform(digits)))


class GaussianSampling(Sampling):
    """The centre of the space, and normal draws around it. Discrete variables are uniform.

    The standard deviation is `sigma` times each range, or times the scale of `Parameters`. None
    means 1/6 of a range, and the whole scale.
    """

    sigma: Scalar | None = None

    def __post_init__(self) -> None:
        if self.sigma is not None:
            self._set(sigma=checks.real("sigma", self.sigma, 0.0, above=True))

    def __call__(self, key: jax.Array, space: Space, count: int) -> jax.Array:
        normal_key, uniform_key = random.split(key)
        sigma = jnp.where(space.unbounded, 1, 1 / 6) if self.sigma is None else self.sigma
        normal = jax.random.normal(normal_key, (count, space.n_var)).at[0].set(0)
        x = space.centre[None] + (sigma * space.scale)[None] * normal
        is_discrete = space.layout.columns_of(*DISCRETE)[None]
        return jnp.where(is_discrete, discrete.sample(uniform_key, space, count), x)


class SparseSampling(Sampling):
    """Points whose bits are set at many densities, from a single bit to all but one.

    Uniform bits all have about half set, which is far from any choice of a few items. Here half of
    the points have densities that are even in the logarithm up to 1/2, a quarter mirror those, and
    a quarter are uniform. A simplex gets as many shares above 0. Other variables are uniform.
    """

    def __call__(self, key: jax.Array, space: Space, count: int) -> jax.Array:
        uniform_key, density_key, lots_key = random.split(key, 3)
        x = discrete.sample(uniform_key, space, count)
        lots, level = random.uniform(lots_key, *x.shape), random.uniform(density_key, count, 1)
        group = jnp.arange(count)[:, None] % 4

        def density(size: int) -> jax.Array:
            low = 0.5 * min(2 / size, 1) ** level
            return jnp.where(group == 1, 0.5, jnp.where(group == 3, 1 - low, low))

        if (is_bit := space.layout.columns_of("binary")).any():
            x = jnp.where(is_bit[None], lots < density(int(is_bit.sum())), x)
        for span in space.layout.spans_of("simplex"):
            own = lots[:, span]
            held = own <= jnp.maximum(density(own.shape[1]), own.min(axis=1, keepdims=True))
            x = x.at[:, span].multiply(held.astype(float))
        return discrete.snap(space, x)
