"""A traced problem warns where JAX would give other values than NumPy, and nowhere else."""

import warnings

import jax
import jax.numpy as jnp
import numpy as np
import pytest
from jax import lax

import moejax as mj
from moejax.diagnostics import probing

TABLE = jnp.array([3.0, 1.0, 4.0])
LARGE = np.array([3_000_000_000, 5_000_000_000])
NOISE = np.random.default_rng(0)


def warnings_of(function, low=0, high=2, **settings):
    """For a function of an integer k, a real r and any data."""
    variables = {"k": mj.Integer(low, high), "r": mj.Real(0, 1)}
    problem = mj.Problem(
        lambda v, *data: [function(v["k"], v["r"], *data), v["r"]], variables=variables, **settings
    )
    with warnings.catch_warnings(record=True) as caught:
        warnings.simplefilter("always")
        problem.refresh()
        problem.refresh()
    return [str(warning.message) for warning in caught]


def summed(k, count):
    return lax.fori_loop(0, count, lambda i, total: total + TABLE[i] * k, 0.0)


@pytest.mark.parametrize(
    ("function", "settings", "cause"),
    [
        (lambda k, r: k * k * k, {"low": 1000, "high": 2000}, "overflows"),
        (lambda k, r: jnp.full(3, k).prod(), {"high": 2000}, "overflows"),
        (lambda k, r: jnp.full(3, k) @ jnp.full(3, k), {"high": 40_000}, "overflows"),
        (lambda k, r: (r * 1e10).astype(int), {}, "overflows"),
        (lambda k, r: 10**k, {"high": 12}, "overflows"),
        (lambda k, r: 10**k, {"low": -4, "high": -1}, "negative integer power"),
        (lambda k, r: 2**k, {"low": -1, "high": 3}, "negative integer power"),
        (lambda k, r: 7 // k, {}, "division by zero"),
        (lambda k, r: TABLE[k], {"low": 1, "high": 3}, "index is out of bounds"),
        (lambda k, r: (r * TABLE)[3], {}, "index is out of bounds"),
        (lambda k, r: TABLE[k + jnp.arange(2)].sum(), {}, "index is out of bounds"),
        (lambda k, r: summed(k, 4), {}, "index is out of bounds"),
        (lambda k, r: TABLE.at[k + 1].set(r).sum(), {}, "drops the update"),
        (lambda k, r, data: r * data[0], {"data": LARGE}, "5,000,000,000, which overflows"),
        (lambda k, r: (r * LARGE)[0], {}, "overflows"),
        (lambda k, r: r + NOISE.normal(), {}, "drawn once"),
    ],
)
def test_a_fault_is_named_once(function, settings, cause):
    found = warnings_of(function, **settings)
    assert len(found) == 1
    assert all(cause in message for message in found)


@pytest.mark.parametrize(
    ("function", "settings"),
    [
        (lambda k, r: 10**k + (-1) ** (k - 5), {"high": 9}),
        (lambda k, r: jnp.where(k < 3, TABLE[k], 0) + TABLE[k] * (k < 3), {"high": 5}),
        (lambda k, r: TABLE[k - 3] + jnp.where(k > 0, 7 // k, 0) + (k * 1103515245 & 255), {}),
        (lambda k, r: TABLE[k], {"high": 5, "constraints": lambda v: v["k"] - 2}),
        (lambda k, r: TABLE[k], {"high": 5, "repair": lambda v: v | {"k": v["k"] % 3}}),
        (lambda k, r: TABLE.at[k + 1].set(r, mode="drop").sum() + summed(k, 3), {}),
        (lambda k, r: jnp.interp(4 * r, jnp.arange(3.0), TABLE) + jnp.median(TABLE * r), {}),
        (lambda k, r, key: jax.random.randint(key, (), 0, k + 1), {"noisy": True}),
    ],
)
def test_a_harmless_one_is_not(function, settings):
    assert warnings_of(function, **settings) == []


@pytest.mark.parametrize(
    ("function", "settings"),
    [
        (lambda k, r: jnp.sin(r) ** 2, {}),
        (lambda k, r: TABLE[k] * k**2 + (k + 1) * k + (r > jnp.arange(3)).sum(), {}),
        (lambda k, r: r + np.random.default_rng(0).normal() + LARGE[0] / 1e9, {}),
        (lambda k, r, data: r * data["used"], {"data": {"used": 2, "names": LARGE}}),
    ],
)
def test_an_ordinary_problem_is_cleared_without_running_it(function, settings, monkeypatch):
    monkeypatch.delattr(probing, "points")
    assert warnings_of(function, **settings) == []


def test_64_bits_need_no_warning(float64):
    assert warnings_of(lambda k, r, data: k**3 * data[0] / 9, high=1000, data=LARGE) == []


def test_bounds_that_float32_cannot_resolve():
    problem = mj.Problem(lambda x: [x[0], -x[0]], [2460000.1], [2460000.9])
    with jax.enable_x64(True):
        problem.refresh()
    with pytest.warns(RuntimeWarning, match="only about 4 values of x1") as caught:
        problem.refresh()
    assert caught[0].filename == __file__
