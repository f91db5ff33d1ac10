import pytest

import moejax as mj
from moejax.algorithms import registry

PAPERS = {
    "NSGA-II": "nsga2",
    "nsga_ii": "nsga2",
    "NSGAIII": "nsga3",
    "NSGA-Ⅲ": "nsga3",
    "NSGA-II/SDR": "nsga2-sdr",
    "NSGAII-SDR": "nsga2-sdr",
    "C-NSGA-II": "nsga2-cluster",
    "SPEA-II": "spea2",
    "MOEA/D": "moead",
    "MOEA/D-CDP": "moead",
    "MOEA/D-AWA": "moead-awa",
    "εC-MOEA/D": "ec-moead",
    "ϵC-MOEA/D": "ec-moead",
    "MaOEA/PAS-ESC": "pas-esc",
    "MOMBI-II": "mombi2",
    "Ray–Tai–Seow": "ray-tai-seow",
    "(1+1)-PAES": "paes",
    "SMS-EMOA": "sms-emoa",
    "IBEAε+": "ibea",
    "MO-CMA-ES": "mo-cma-es",
    "AGE-MOEA-II": "age-moea2",
    "U-NSGA-III": "unsga3",
    "R-NSGA-II": "rnsga2",
    "MOEA/D-PBI": "moead-pbi",
    "C-TAEA": "ctaea",
    "ParEGO": "parego",
    "K-RVEA": "krvea",
    "PPS-MOEA/D": "pps",
}


@pytest.mark.parametrize(("spelled", "name"), PAPERS.items())
def test_the_papers_spellings_are_names(spelled, name):
    assert mj.algorithms.get(spelled).name == name


def test_no_two_names_are_spelled_alike():
    assert [registry.plain_name(name) for name in mj.algorithms.names()] == mj.algorithms.names()


def test_a_near_miss_gets_the_right_suggestion():
    with pytest.raises(ValueError, match="Did you mean 'nsga3'"):
        mj.algorithms.get("NSAG-III")


class Children(mj.algorithms.Generational):
    """Keeps the children."""

    skip: int = 0

    def select(self, state, candidates, key):
        return candidates.take(slice(state.population.size, None)), {}


@pytest.mark.usefixtures("own_names")
def test_a_registered_class_is_built_by_name():
    assert mj.algorithms.register("My_EA")(Children) is Children
    built = mj.algorithms.get("my-ea", skip=2, sampling="sobol")
    assert built == Children("my-ea", None, 2, sampling=mj.operators.Sobol())
    assert mj.algorithms.summary("my-ea") == "Keeps the children."
    with pytest.raises(TypeError, match="Did you mean 'skip'"):
        mj.algorithms.get("my-ea", skp=2)


@pytest.mark.usefixtures("own_names")
@pytest.mark.parametrize(
    ("register", "arguments", "message"),
    [
        (mj.algorithms.register, ("NSGA-II", Children), "moejax's own nsga2"),
        (mj.algorithms.register, (Children,), "a name first"),
        (mj.algorithms.register, ("mine", lambda width: None), "needs a default"),
        (mj.algorithms.register, ("mine", mj.operators.Sobol), "operators.register"),
        (mj.operators.register, ("sbx", mj.operators.Sobol), "a part of moejax"),
        (mj.operators.register, ("mine", Children), "subclass of"),
    ],
)
def test_a_bad_registration_is_refused(register, arguments, message):
    with pytest.raises((TypeError, ValueError), match=message):
        register(*arguments)
