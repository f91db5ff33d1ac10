import subprocess
import sys
from multiprocessing.pool import ThreadPool

import numpy as np
import pytest
from pymoo.constraints.as_obj import ConstraintsAsObjective
from pymoo.core import variable
from pymoo.core.problem import ElementwiseProblem, Problem
from pymoo.parallelization.starmap import StarmapParallelization
from pymoo.problems import get_problem
from pymoo.problems.functional import FunctionalProblem

import moejax as mj


class Mixed(ElementwiseProblem):
    def __init__(self):
        variables = {
            "size": variable.Real(bounds=(0, 2)),
            "count": variable.Integer(bounds=(1, 5)),
            "hollow": variable.Binary(),
            "metal": variable.Choice(options=["tin", "zinc"]),
            "law": variable.Choice(options=[abs, np.square]),
        }
        super().__init__(vars=variables, n_obj=2, n_ieq_constr=1, n_eq_constr=1)

    def _evaluate(self, x, out, *args, **kwargs):
        out["F"] = [x["law"](x["size"]) / (x["count"] - 1), len(x["metal"]) + x["hollow"]]
        out["G"], out["H"] = [x["size"] - 1], [x["count"] - 3]


class Vectorised(Problem):
    def _evaluate(self, x, out, *args, **kwargs):
        self.seen = x
        out["F"] = [x[:, 0], x[:, -1]]


@pytest.mark.parametrize("name", ["welded_beam", "truss2d", "carside", "osy", "zdt3"])
def test_values_are_those_of_pymoo(name):
    theirs = get_problem(name)
    ours = mj.from_pymoo(theirs)
    x = np.random.default_rng(0).uniform(theirs.xl, theirs.xu, (5, theirs.n_var))
    for found, expected in zip(
        ours.evaluate(x), theirs.evaluate(x, return_values_of=["F", "G"]), strict=True
    ):
        np.testing.assert_array_equal(found, expected)
    np.testing.assert_array_equal(ours.space.bounds, [theirs.xl, theirs.xu])
    assert not ours.has_front


def test_mixed_variables_and_equalities_point_by_point():
    points = {
        "size": [1.5, 0.5, 1.0],
        "count": [3, 2, 1],
        "hollow": [True, False, False],
        "metal": ["tin", "zinc", "tin"],
        "law": ["1: square", "0: abs", "0: abs"],
    }
    problem = mj.from_pymoo(Mixed(), tolerance=0.25)
    with pytest.warns(RuntimeWarning, match="'count': 1.*ZeroDivisionError"):
        f, g = problem.evaluate(problem.encode(points))
    np.testing.assert_array_equal(f, [[1.125, 4], [0.5, 4], [np.nan, np.nan]])
    np.testing.assert_array_equal(g[:2], [[0.5, -0.25], [-0.5, 0.75]])


@pytest.mark.parametrize(
    ("vtype", "settings", "kind", "dtype"),
    [
        (None, {}, "real", float),
        (int, {}, "integer", int),
        (bool, {}, "binary", bool),
        (int, {"variables": mj.Permutation(2)}, "permutation", int),
    ],
)
def test_the_type_of_a_vector(vtype, settings, kind, dtype):
    theirs = Vectorised(n_var=2, n_obj=2, xl=0, xu=1, vtype=vtype)
    problem = mj.from_pymoo(theirs, **settings)
    assert problem.evaluate([[0, 1], [1, 0], [1, 0]])[0].tolist() == [[0, 1], [1, 0], [1, 0]]
    assert (problem.space.layout.blocks[0].kind, theirs.seen.dtype) == (kind, dtype)


def test_only_pymoos_own_problems_get_a_version_and_it_follows_their_settings():
    versions = [mj.from_pymoo(get_problem("dtlz4", alpha=a)).version for a in (100, 100, 10)]
    assert versions[0] == versions[1] != versions[2]
    functional = FunctionalProblem(2, [min, max], xl=0, xu=1)
    assert mj.from_pymoo(functional).version is mj.from_pymoo(Mixed()).version is None
    assert mj.from_pymoo(Mixed(), version=2).version == "2"


def test_refusals_give_their_reason():
    with pytest.raises(TypeError, match="an instance of a pymoo Problem"):
        mj.from_pymoo(Mixed)
    with pytest.raises(TypeError, match="Did you mean 'workers'"):
        mj.from_pymoo(Mixed(), worker=2)
    with pytest.raises(ValueError, match="has no bounds"):
        mj.from_pymoo(Vectorised(n_var=2, n_obj=2))
    with pytest.raises(ValueError, match="at least two objectives"):
        mj.from_pymoo(get_problem("sphere"))


def test_importing_moejax_imports_none_of_what_these_features_need():
    code = "import moejax, sys; print(sorted({'pymoo', 'loky', 'optax'} & set(sys.modules)))"
    assert subprocess.check_output([sys.executable, "-c", code], text=True).strip() == "[]"


def test_pymoos_wrappers_get_all_the_values_that_they_count_on():
    theirs, x = get_problem("bnh"), np.array([[0.0, 3.0], [1.0, 1.0]])
    f, g = theirs.evaluate(x)
    ours, _ = mj.from_pymoo(ConstraintsAsObjective(theirs)).evaluate(x)
    np.testing.assert_allclose(ours, np.column_stack([np.maximum(g, 0).sum(axis=1), f]))


def test_workers_take_the_place_of_a_runner():
    class Mirror(ElementwiseProblem):
        def _evaluate(self, x, out):
            out["F"] = [x[0], -x[0]]

    with ThreadPool(1) as pool:
        runner = StarmapParallelization(pool.starmap)
        theirs = Mirror(n_var=1, n_obj=2, xl=0, xu=1, elementwise_runner=runner)
        with mj.from_pymoo(theirs, timeout=60) as problem:
            assert problem.evaluate([0.5])[0].tolist() == [0.5, -0.5]
    assert theirs.elementwise_runner is runner
