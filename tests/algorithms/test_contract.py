"""What every algorithm in the registry promises."""

import inspect

import numpy as np
import pytest

import moejax as mj
from moejax import testing
from moejax.testing import CHECKS, POP_SIZE

pytestmark = pytest.mark.parametrize("name", mj.algorithms.names(), scope="module")

ONE_OF_EACH_FAMILY = "auto", "nsga2", "nsga3", "ec-moead", "mts", "ar-moea", "ccmo"
OF_THE_PAPERS = "nsga2-tree", "pas-esc"


@pytest.fixture(autouse=True, scope="module")
def _with_side_outputs():
    """The same programs then also show that each design keeps its own."""
    require_sound = testing._require_sound

    def problem(objectives, **more):
        return mj.Problem(lambda v, data: (objectives(v, data), v["x"]), has_aux=True, **more)

    def with_aux(members, *given, **more):
        require_sound(members, *given, **more)
        if isinstance(members, mj.Result):
            np.testing.assert_array_equal(members.aux[members.valid], members.x[members.valid, :5])

    testing._problem.cache_clear()
    with pytest.MonkeyPatch.context() as patch:
        patch.setattr(testing, "Problem", problem)
        patch.setattr(testing, "_require_sound", with_aux)
        yield
    testing._problem.cache_clear()


@pytest.mark.slow
@pytest.mark.parametrize("check", CHECKS)
def test_it_keeps_its_promise(name, check, request):
    is_essential = name in ONE_OF_EACH_FAMILY or (name in OF_THE_PAPERS and check != "transforms")
    if not (request.config.option.full or is_essential or check == "types"):
        pytest.skip("Needs --full.")
    CHECKS[check](mj.algorithms.get(name, pop_size=POP_SIZE))


@pytest.mark.parametrize("settings", [{"pop_size": 0}, {"pop_size": 2.5}, {"popsize": 10}])
def test_a_bad_size_is_refused_by_name(name, settings):
    with pytest.raises((TypeError, ValueError), match="pop_size"):
        mj.algorithms.get(name, **settings)


def test_a_rate_above_one_is_refused_by_name(name):
    recipe = getattr(mj.algorithms, name.replace("-", "_"))
    assert recipe(pop_size=POP_SIZE) == mj.algorithms.get(name.upper(), pop_size=POP_SIZE)
    assert recipe().name == name
    for rate in [each for each in inspect.signature(recipe).parameters if each.endswith("_rate")]:
        with pytest.raises(ValueError, match=rate):
            recipe(**{rate: 1.5})
