"""Results with known contents, made without running an algorithm."""

import dataclasses
import json
import re
import urllib.parse
from xml.etree import ElementTree

import numpy as np
import pandas

import moejax as mj
from moejax.analysis.building import build_table
from moejax.reports.page import render_figure
from moejax.storage.log import Calls

AWKWARD = [
    "<script>alert(1)</script>",
    "=1+1",
    r"\input{x} 50% a_b & #1 ~^",
    "$x$ | *b* [c](d)",
    "_ε-MOEA é 中文",
]


def svg_in(source):
    return ElementTree.fromstring(urllib.parse.unquote(source.partition(",")[2]))


def texts_of(figure):
    """What the figure shows once it is drawn."""
    svg = svg_in(re.search("src='(.*?)'", render_figure(figure, ""))[1])
    return {text.replace("\u200b", "") for text in svg.itertext()}


def result_of(f, violation=None, **problem):
    """Runs with these objectives (..., slots, n_obj)."""
    f = np.asarray(f, float)
    batch, slots = f.shape[:-2], f.shape[:-1]
    violation = np.zeros(slots) if violation is None else np.asarray(violation, float)
    box = {"lower": np.zeros(1), "upper": np.ones(1), "n_obj": f.shape[-1]}
    counts = dict.fromkeys(["evaluations", "failures", "generations"], np.zeros(batch, int))
    return mj.Result(
        x=np.linspace(0, 1, violation.size).reshape(*slots, 1),
        f=f,
        g=violation[..., None],
        violation=violation,
        valid=np.isfinite(violation),
        seed=np.arange(np.prod(batch, dtype=int)).reshape(batch),
        history=None,
        archived=None,
        algorithm="made up",
        description=mj.Problem(None, **box, **problem).description,
        fingerprint=None,
        **counts,
    )


def logged_run(count=60):
    """A black box's run with awkward names. Every tenth call fails, and the rest are its members.

    Call i has the cost i. The odd calls lie on the front, and the even ones behind it.
    """
    variables = {"width": mj.Real(0, 1), AWKWARD[1]: mj.Categorical(AWKWARD[:3])}
    names = ["cost", "</script><b>gain"]
    box = mj.BlackBox(
        print, variables=variables, objective_names=names, n_obj=2, maximize=names[1:], name="<i>a"
    )
    number = np.arange(count)
    failed = number % 10 == 0
    x = np.column_stack([number / count, number % 3])
    f = np.column_stack([number, np.sqrt(number) - 2 * (number % 2 == 0)])
    f[failed] = np.nan
    g = -x[:, :1]
    aux = np.array([json.dumps({"stress": i * i, "folder": f"<u>{i}"}) for i in range(count)], "O")
    causes = np.array([json.dumps(AWKWARD[0] if bad else None) for bad in failed], object)
    run = result_of(f[~failed]).replace(
        x=x[~failed],
        g=g[~failed],
        side_outputs=aux[~failed],
        description=box.description,
        evaluations=np.array(count),
        failures=failed.sum(),
    )
    return run.with_calls([Calls(number, x, f, g, aux, np.ones(count), causes)])


def sphere(points, n_obj, seed=0):
    f = np.abs(np.random.default_rng(seed).normal(size=(points, n_obj)))
    return f / np.linalg.norm(f, axis=1, keepdims=True)


def frame_of(samples, indicator="igd"):
    """From {problem: {algorithm: scores}}, with two objectives."""
    return pandas.DataFrame(
        {"problem": problem, "n_obj": 2, "algorithm": algorithm, "seed": seed, indicator: score}
        for problem, row in samples.items()
        for algorithm, scores in row.items()
        for seed, score in enumerate(scores)
    )


@dataclasses.dataclass
class MadeUpStudy:
    """Each algorithm is worse than the one before it."""

    keys: list
    algorithms: list
    seeds: int = 5
    points: int = 12
    records: int = 3
    indicators: tuple = ("igd",)
    name: str = "made up"
    failed: tuple = ()
    missing: int = 0

    def __post_init__(self):
        random = np.random.default_rng(0)
        self.problems = list(dict.fromkeys(name for name, _ in self.keys))
        self.history = pandas.DataFrame(
            {"problem": name, "n_obj": n_obj, "algorithm": label, "seed": seed}
            | {"generation": step, "evaluations": 100 * (step + 1)}
            | dict.fromkeys(self.indicators, (place + random.uniform(1, 1.9)) / (step + 1) ** 2)
            for name, n_obj in self.keys
            for place, label in enumerate(self.algorithms)
            for seed in range(self.seeds)
            for step in range(self.records)
        )
        last = self.history[self.history["generation"] == self.records - 1]
        self.frame = last.drop(columns="generation").assign(failures=0, feasible=True, seconds=1.0)

    def table(self, indicator, **options):
        sources = dict.fromkeys(self.keys, "true front")
        return build_table(self.frame, indicator, reference_sources=sources, **options)

    def runs(self, problem, algorithm, n_obj=None, seeds=None):
        return result_of([sphere(self.points, n_obj, seed) for seed in seeds])

    def reference(self, problem, n_obj=None):
        return sphere(10 * self.points, n_obj)
