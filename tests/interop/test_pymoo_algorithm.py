"""pymoo's algorithms on our problems. pymoo's own `minimize` is the reference."""

import jax
import numpy as np
import pytest
from pymoo.algorithms.moo.dnsga2 import DNSGA2
from pymoo.algorithms.moo.moead import MOEAD
from pymoo.algorithms.moo.mopso_cd import MOPSO_CD
from pymoo.algorithms.moo.nsga2 import NSGA2
from pymoo.algorithms.moo.rvea import RVEA
from pymoo.core import mixed
from pymoo.core.mutation import Mutation
from pymoo.operators.crossover.ox import OrderCrossover
from pymoo.operators.crossover.sbx import SBX
from pymoo.operators.mutation.inversion import InversionMutation
from pymoo.operators.sampling.rnd import PermutationRandomSampling
from pymoo.optimize import minimize as their_minimize
from pymoo.problems import get_problem

import moejax as mj

WEIGHTS = np.linspace([0, 1], [1, 0], 10)
wrap = mj.from_pymoo_algorithm


class Counted:
    """Two objectives of three variables. It counts its calls, and can be interrupted at one."""

    def __init__(self):
        self.calls, self.stop = [], []

    def __call__(self, x):
        if len(self.calls) in self.stop:
            self.stop = []
            raise KeyboardInterrupt
        self.calls.append(np.random.random())  # which must not disturb the algorithm's draws
        return [x[0], 1 - x[0] + x[1] + x[2]]

    def problem(self):
        return mj.BlackBox(self, [0] * 3, [1] * 3, n_obj=2, name="counted", version=1)


class Shrinking(Mutation):
    """As written for older releases of pymoo, with NumPy's global generator."""

    def __init__(self, width):
        super().__init__()
        self.width = width

    def _do(self, problem, x, **kwargs):
        self.width *= 0.9
        return np.clip(x + self.width * np.random.normal(size=x.shape), problem.xl, problem.xu)


@pytest.mark.parametrize(
    ("name", "algorithm"),
    [("bnh", NSGA2(10)), ("zdt1", MOEAD(WEIGHTS, n_neighbors=4)), ("zdt1", RVEA(WEIGHTS))],
)
def test_a_run_is_the_one_that_pymoo_makes(name, algorithm):
    theirs = their_minimize(get_problem(name), algorithm, ("n_eval", 60), seed=3)
    with jax.enable_x64():
        ours = mj.minimize(
            mj.from_pymoo(get_problem(name)), wrap(algorithm), evaluations=60, seed=3
        )
    np.testing.assert_array_equal(ours.x[ours.valid], theirs.pop.get("X"))
    np.testing.assert_allclose(ours.f[ours.valid], theirs.pop.get("F"), rtol=1e-12)
    assert ours.evaluations == theirs.algorithm.evaluator.n_eval


@pytest.mark.parametrize(
    ("algorithm", "made"),
    [
        (NSGA2(10), 50),
        (NSGA2(10, n_offsprings=1), 57),
        (NSGA2(10, n_offsprings=7), 52),
        (DNSGA2(pop_size=10), 44),  # evaluates one member again in each generation
        (MOPSO_CD(pop_size=10), 50),  # evaluates while it is set up, and keeps an archive
    ],
)
def test_the_budget_holds_and_the_count_is_true(algorithm, made):
    function = Counted()
    result = mj.minimize(function.problem(), wrap(algorithm), evaluations=57, history=2)
    assert result.evaluations == len(function.calls) == made == result.history.evaluations[-1]
    np.testing.assert_array_equal(result.history.f[-1], result.f)
    x = result.x[result.valid]
    np.testing.assert_allclose(result.f[result.valid], [function(row) for row in x], atol=1e-6)


def test_signs_constraints_failures_and_repair_are_the_problems_own():
    def objectives(x):
        return {"cost": x[0] + 0 * jax.numpy.sqrt(0.8 - x[2]), "gain": x[0] - x[1]}

    problem = mj.Problem(
        objectives,
        [0] * 3,
        [1] * 3,
        maximize="gain",
        constraints=lambda x: 0.3 - x[0],
        repair=lambda x: x.at[2].set(jax.numpy.round(4 * x[2]) / 4),
    )
    result = mj.minimize(problem, wrap(NSGA2(20)), generations=30)
    assert result.failures > 0
    assert result.valid.all()
    assert result.x[:, 0].min() >= 0.3
    assert np.median(result.x[:, 1]) < 0.05
    assert set(result.x[:, 2].tolist()) <= {0, 0.25, 0.5, 0.75}
    np.testing.assert_allclose(result.f, problem.evaluate(result.x)[0], atol=1e-6)


def test_noise_follows_the_seed_and_is_new_in_each_generation():
    def noisy(x, generator):
        return [x[0], generator.random()]

    problem = mj.BlackBox(noisy, [0], [1], n_obj=2, noisy=True)
    result = mj.minimize(problem, wrap(NSGA2(10)), generations=5, seed=[1, 1, 2])
    np.testing.assert_array_equal(result.f[0], result.f[1])
    assert len(np.unique(result.f[1:, :, 1])) == 20


def test_discrete_variables_need_pymoos_operators_for_them():
    variables = {
        "size": mj.Real(0.01, 1, log=True),
        "count": mj.Integer(1, 5),
        "lid": mj.Binary(),
        "metal": mj.Categorical(["tin", "iron", "gold"]),
    }

    def design(v):
        waste = abs(v["count"] - 2) + v["lid"] + (v["metal"] != "gold")
        return [v["size"] + waste, 1 - v["size"] + waste]

    problem = mj.BlackBox(design, variables=variables, n_obj=2)
    with pytest.raises(ValueError, match=r"not a whole number.*MixedVariableSampling"):
        mj.minimize(problem, wrap(NSGA2(10)), generations=1)
    unique = {"eliminate_duplicates": mixed.MixedVariableDuplicateElimination()}
    mating = mixed.MixedVariableMating(**unique)
    algorithm = wrap(NSGA2(10, sampling=mixed.MixedVariableSampling(), mating=mating, **unique))
    best = mj.minimize(problem, algorithm, generations=20).front.by_weights([1, 1]).variables
    assert (best["count"], best["lid"], best["metal"]) == (2, False, "gold")

    tour = mj.BlackBox(lambda order: order[:2], variables=mj.Permutation(4), n_obj=2)
    with pytest.raises(ValueError, match="no permutation"):
        mj.minimize(tour, algorithm, generations=1)
    operators = PermutationRandomSampling(), OrderCrossover(), InversionMutation()
    parts = dict(zip(["sampling", "crossover", "mutation"], operators, strict=True))
    front = mj.minimize(tour, wrap(NSGA2(10, **parts)), generations=8).front
    assert set(map(tuple, front.f.tolist())) == {(0, 1), (1, 0)}


def test_a_checkpoint_resumes_without_evaluating_again(tmp_path):
    # The function is as it was when the run was saved, so no stored point is checked.
    function, rival = Counted(), wrap(NSGA2(10, mutation=Shrinking(0.2)))
    problem, kept = function.problem(), {"history": 1, "checkpoint": tmp_path}
    whole = mj.minimize(problem, rival, generations=8, history=1)
    function.calls, function.stop = [], [20]
    with pytest.raises(KeyboardInterrupt):
        mj.minimize(problem, rival, generations=5, **kept)
    mj.minimize(problem, rival, generations=5, **kept)
    assert len(function.calls) == 60
    for _ in range(2):
        assert mj.minimize(problem, rival, generations=8, **kept) == whole
        assert len(function.calls) == 90
    with pytest.raises(ValueError, match="another run"):
        mj.minimize(problem, wrap(NSGA2(10, mutation=Shrinking(0.3))), generations=8, **kept)


def test_a_run_that_depends_on_its_budget_does_not_resume_with_another(tmp_path):
    problem = Counted().problem()
    mj.minimize(problem, wrap(RVEA(WEIGHTS)), generations=6, checkpoint=tmp_path)
    with pytest.raises(ValueError, match="does not repeat"):
        mj.minimize(problem, wrap(RVEA(WEIGHTS)), generations=60, checkpoint=tmp_path)


def test_a_study_finds_stored_runs_only_for_the_same_settings(tmp_path):
    def study(seeds=2, **settings):
        rival = wrap(NSGA2(10, **{"mutation": Shrinking(0.2)} | settings), name="rival")
        return mj.Study(["sch"], [rival], seeds, generations=4, history=2, reference_points=50)

    results = study().run(tmp_path)
    assert results.frame.evaluations.tolist() == [50, 50]
    assert results.history.generation.tolist() == [0, 2, 4] * 2
    alone = mj.minimize("sch", wrap(NSGA2(10, mutation=Shrinking(0.2))), generations=4, seed=1)
    np.testing.assert_array_equal(results.runs("sch", "rival")[1].f, alone.f)
    assert study(3, seed=7, verbose=True).dry_run(tmp_path).runs == 1
    changes = {"crossover": SBX(eta=14), "mutation": Shrinking(0.3), "eliminate_duplicates": False}
    for name, value in changes.items():
        assert study(**{name: value}).dry_run(tmp_path).runs == 2


def test_what_cannot_work_is_refused():
    rival, problem = wrap(NSGA2(10)), Counted().problem()
    with pytest.raises(TypeError, match="an instance of a pymoo algorithm"):
        wrap(NSGA2)
    with pytest.raises(ValueError, match="Give a new one"):
        wrap(NSGA2().setup(get_problem("zdt1")))
    with pytest.raises(ValueError, match="does not support any constraints"):
        mj.minimize("bnh", wrap(MOEAD(WEIGHTS)))
    with pytest.raises(ValueError, match="do not cover the start"):
        mj.minimize(problem, wrap(MOPSO_CD(pop_size=10)), evaluations=15)
    with pytest.raises(ValueError, match="archive= does not apply"):
        mj.minimize(problem, rival, archive=5)
    with pytest.raises(TypeError, match="not under jit"):
        jax.jit(lambda seed: mj.minimize("sch", rival, seed=seed).f)(0)
