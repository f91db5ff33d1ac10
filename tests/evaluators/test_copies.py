"""A function means the same in worker processes as it does in one."""

import importlib
import itertools
import os
import random

import numpy as np
import pytest

import moejax as mj
from moejax.evaluators.copies import Copy

POINTS = np.linspace(0, 1, 12)[:, None]
MODEL = """
import numpy as np

SCALE = 1
generator = np.random.default_rng(0)

def simulate(x):
    return generator.normal(), SCALE
"""


def values(function, n_obj=2, workers=2):
    with mj.BlackBox(function, [0], [1], n_obj=n_obj, workers=workers) as box:
        return np.vstack([box.evaluate(POINTS)[0] for _ in range(2)])


def test_generators_neither_repeat_nor_depend_on_the_workers():
    def model():
        first, second, third = np.random.default_rng(1), np.random.RandomState(1), random.Random(1)
        return lambda x: (first.normal(), second.normal(), third.random(), np.random.normal())

    noise = values(model(), 4)
    assert len(np.unique(noise)) == noise.size
    assert noise.tolist() == values(model(), 4, workers=3).tolist()


def test_a_table_that_the_first_call_draws_is_the_same_in_every_worker():
    generator, table = np.random.default_rng(1), []

    def model(x):
        table.extend([] if table else generator.random(2))
        return table

    assert values(model).tolist() == [np.random.default_rng(1).random(2).tolist()] * 24


def test_an_imported_module_has_the_scripts_settings_and_noise_of_its_own(tmp_path, monkeypatch):
    (tmp_path / "imported_model.py").write_text(MODEL)
    monkeypatch.syspath_prepend(tmp_path)
    module = importlib.import_module("imported_model")
    module.SCALE = 7
    noise, scales = values(module.simulate).T
    assert (len(set(noise)), set(scales)) == (24, {7})


def test_a_worker_keeps_jax_off_accelerators(monkeypatch):
    monkeypatch.setenv("JAX_PLATFORMS", "cuda,cpu")
    assert values(lambda x: [os.environ["JAX_PLATFORMS"] == "cpu", 1]).all()


def test_a_counter_warns_only_if_the_function_uses_it():
    numbers, calls = itertools.count(), 0

    def counting(x):
        nonlocal calls
        calls += 1

    def numbering(x):
        nonlocal calls
        calls += 1
        return calls

    class Clock:
        def run(self, x):
            self.time = 0
            return self.advance(x)

        def advance(self, x):
            self.time += 1
            return self.time * x

    reused = Clock()
    reused.run(1)
    for function in (counting, reused.run, lambda x: Clock().run(x)):
        Copy(function, 2)
    Copy(numbering, 1)
    for function in (numbering, lambda x: next(numbers)):
        with pytest.warns(RuntimeWarning, match="a copy of its own"):
            Copy(function, 2)
