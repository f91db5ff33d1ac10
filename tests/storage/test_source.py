"""What the fingerprint of Python code notices, and what it must not."""

import functools
import importlib
import itertools
import linecache
import os
import runpy
import sys
import threading
import types

import jax
import numpy as np
import pandas
import pytest

from moejax.storage.source import Reach

CELLS = itertools.count()
# Each defines f from a number K.
READERS = {
    "constant": "def f(x): return x + {K}",
    "global": "k = {K}\ndef f(x): return x + k",
    "closure": "f = (lambda k: lambda x: x + k)({K})",
    "default": "def f(x, k={K}): return x + k",
    "helper": "def g(): return {K}\ndef f(x): return [g() for _ in x]",
    "array": "a = np.zeros(5000); a[2500] = {K}\ndef f(x): return a @ x",
    "ufunc": "def f(x): return np.sqrt(x) + {K}",
    "pattern": "import re; p = re.compile('{K}')\ndef f(x): return p.match(x)",
    "message": "import sys\ndef f(x): print({K}, sys.stderr, dict(stdin=0))",
    "cython": "from numpy.random import default_rng\ndef f(x): return default_rng({K})",
    "frame": "t = pandas.DataFrame(dict(a=[{K}], b=['u']))\ndef f(x): return t.a[0]",
    "partial": "f = functools.partial(lambda x, k: x + k, k={K})",
    "jit": "@jax.jit\ndef f(x): return x + {K}",
    "cache": "@functools.cache\ndef g(): return {K}\ndef f(x): return g()",
    "module": "m = types.ModuleType('m'); m.k = {K}\ndef f(x): return m.k",
    "setting beside a written entry": "p = dict(k={K})\ndef f(x): p['x'] = x; return len(p)",
    "setting that is passed on": (
        "a, b = types.SimpleNamespace(k={K}), types.SimpleNamespace()\ndef f(x): b.k = a.k"
    ),
    "setting that a method stores": (
        "class M:\n def use(self, k): self.k = k\np = dict(k={K})\ndef f(x): M().use(p['k'])"
    ),
    "attribute": (
        "class M:\n"
        " def __init__(self, k): self.k, self.calls = k, 0\n"
        " def change(self, k): self.k = k\n"
        " def run(self, x): self.calls += 1; return x + self.k\n"
        "f = M({K}).run"
    ),
    "attribute of the function": "def f(x): return f.k\nf.k = {K}",
    "entry of a dict that it fills": "p = dict(k={K})\ndef f(v):\n for n in v: p[n] = v[n]",
    "name in a string": "k = {K}\ndef f(x): return globals()['k']",
    "method": "class M:\n def __call__(s, x): return s.g()\n def g(s): return {K}\nf = M()",
}
WRITERS = {
    "log": "calls = []\ndef f(x): calls.append(x)",
    "count": "n = 0\ndef f(x):\n global n\n n += 1",
    "count in a list": "n = [0]\ndef f(x): n[0] += 1",
    "count in a dict": "n = dict(calls=0)\ndef f(x): n['calls'] += 1",
    "enclosed count": "def g(n):\n def f(x):\n  nonlocal n\n  n += 1\n return f\nf = g(0)",
    "cache": "known = dict()\ndef f(x): known[x] = x",
    "generator": "rng = np.random.default_rng()\ndef f(x): return rng.normal()",
    "iterator": "n = itertools.count()\ndef f(x): return next(n)",
    "hidden code": "g = np.frompyfunc(lambda x: x, 1, 1)\ndef f(x): return g(x)",
    "lock": "lock = threading.Lock()\ndef f(x):\n with lock: return x",
    "attribute": READERS["attribute"].format(K=1),
}


def defined(source, with_source=True):
    modules = (functools, itertools, jax, os, pandas, threading, types)
    namespace = {"__name__": "model", "np": np} | {module.__name__: module for module in modules}
    name = f"<cell {next(CELLS)}>"
    if with_source:  # as a notebook keeps it
        linecache.cache[name] = len(source), None, source.splitlines(True), name
    exec(compile(source, name, "exec"), namespace)
    return namespace["f"]


@pytest.mark.parametrize("with_source", [True, False])
@pytest.mark.parametrize("source", READERS.values(), ids=READERS)
def test_an_edit_shows_wherever_the_number_stands(source, with_source):
    one, again, other = (
        Reach(defined(source.format(K=k), with_source)).identity for k in (1, 1, 2)
    )
    assert one == again != other
    assert one["values"] is not None
    assert (one["python"] is None) == with_source


@pytest.mark.parametrize("source", WRITERS.values(), ids=WRITERS)
def test_calling_a_function_leaves_its_code_and_casts_doubt_on_its_values(source):
    function = defined(source)
    before = Reach(function).identity
    function(1.0)
    after = Reach(function).identity
    assert after["code"] == before["code"]
    assert after["values"] is None or after["values"] != before["values"]


def test_comments_docstrings_and_the_names_of_locals_are_no_code():
    plain = "def f(x):\n y = x + 1\n return y * 2.5"
    commented = '\n\ndef f(x):\n """Doc."""\n # why\n y = (x\n + 1)\n\n return y * 2.5'
    renamed = "def f(point):\n z = point + 1\n return z * 2.5"
    one, same, other = (Reach(defined(each)).identity for each in (plain, commented, renamed))
    assert one == same
    assert one["code"] == other["code"]


def test_a_tree_has_the_same_hash_in_every_python():
    source = "def f(x, *, k=2):\n for i in x:\n  if i: k += 1\n return [k * i for i in x]"
    assert Reach(defined(source)).code == "83016f70bf87e71a"  # as 3.11, 3.12 and 3.13 give it


def test_the_environment_is_a_value(monkeypatch):
    for source in ("def f(x): return os.environ['K']", "def f(x): return os.getenv('K')"):
        function, found = defined(source), []
        for value in "112":
            monkeypatch.setenv("K", value)
            found.append(Reach(function).identity)
        assert found[0] == found[1] != found[2]


def test_modules_that_a_call_loads_count_without_being_imported(tmp_path, monkeypatch):
    monkeypatch.syspath_prepend(tmp_path)
    (tmp_path / "lazy_outer.py").write_text("from lazy_inner import K\nraise SystemExit")
    function, codes = defined("def f(x):\n import lazy_outer\n return lazy_outer.K"), []
    for text in ("K = 1", "K = 1  # one", "K = 2"):
        (tmp_path / "lazy_inner.py").write_text(text)
        importlib.invalidate_caches()
        codes.append(Reach(function).code)
    assert codes[0] == codes[1] != codes[2]


def test_a_file_that_was_edited_after_its_import_does_not_speak_for_the_function(tmp_path):
    def loaded(text):
        (tmp_path / "model.py").write_text(text)
        return runpy.run_path(str(tmp_path / "model.py"))["f"]

    running, edited = loaded("def f(x): return 1"), loaded("def f(x): return 2")
    assert Reach(running).code != Reach(edited).code


def test_long_chains_and_cycles_end():
    chain = last = types.SimpleNamespace()
    for _ in range(2 * sys.getrecursionlimit()):
        chain = types.SimpleNamespace(rest=chain)
    last.rest = chain
    before = Reach(chain).identity
    last.number = 1
    assert Reach(chain).identity != before
