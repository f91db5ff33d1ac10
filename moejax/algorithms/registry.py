"""The algorithms by name."""

import difflib
import inspect
import re
import unicodedata
from collections.abc import Callable
from typing import Any

from moejax.algorithms.base import Algorithm
from moejax.algorithms.constrained.ccmo import ccmo
from moejax.algorithms.constrained.ctaea import ctaea
from moejax.algorithms.constrained.pps import pps
from moejax.algorithms.decomposition.ec_moead import ec_moead
from moejax.algorithms.decomposition.liuli import liuli
from moejax.algorithms.decomposition.moead import moead
from moejax.algorithms.decomposition.moead_awa import moead_awa
from moejax.algorithms.decomposition.moead_constrained import moead_pf, moead_sr
from moejax.algorithms.decomposition.moead_pbi import moead_pbi
from moejax.algorithms.default.auto import auto
from moejax.algorithms.default.mo_es import mo_es
from moejax.algorithms.directions.nsga3 import nsga3
from moejax.algorithms.directions.pas_esc import pas_esc
from moejax.algorithms.directions.rvea import rvea
from moejax.algorithms.directions.unsga3 import unsga3
from moejax.algorithms.dominance.age_moea import age_moea, age_moea2
from moejax.algorithms.dominance.gde3 import gde3
from moejax.algorithms.dominance.nsga2 import nsga2, nsga2_binary
from moejax.algorithms.dominance.nsga2_cluster import nsga2_cluster
from moejax.algorithms.dominance.nsga2_ff import nsga2_ff
from moejax.algorithms.dominance.nsga2_sdr import nsga2_sdr
from moejax.algorithms.dominance.nsga2_tree import nsga2_tree
from moejax.algorithms.dominance.paes import paes
from moejax.algorithms.dominance.ray_tai_seow import ray_tai_seow
from moejax.algorithms.dominance.rnsga2 import rnsga2
from moejax.algorithms.dominance.spea import spea
from moejax.algorithms.dominance.spea2 import spea2
from moejax.algorithms.gradient.hypervolume import hypervolume_ascent
from moejax.algorithms.gradient.tchebycheff import tchebycheff_descent
from moejax.algorithms.indicator.ar_moea import ar_moea
from moejax.algorithms.indicator.ibea import ibea
from moejax.algorithms.indicator.mo_cma_es import mo_cma_es
from moejax.algorithms.indicator.mombi2 import mombi2
from moejax.algorithms.indicator.sms_emoa import sms_emoa
from moejax.algorithms.local.mts import mts
from moejax.algorithms.surrogate.ehvi import ehvi
from moejax.algorithms.surrogate.krvea import krvea
from moejax.algorithms.surrogate.parego import parego
from moejax.core import checks

_RECIPES: dict[str, Callable[..., Algorithm]] = {
    "auto": auto,
    "nsga2": nsga2,
    "nsga2-binary": nsga2_binary,
    "nsga2-ff": nsga2_ff,
    "nsga2-tree": nsga2_tree,
    "nsga2-cluster": nsga2_cluster,
    "ray-tai-seow": ray_tai_seow,
    "spea": spea,
    "spea2": spea2,
    "paes": paes,
    "nsga3": nsga3,
    "rvea": rvea,
    "ec-moead": ec_moead,
    "moead": moead,
    "moead-sr": moead_sr,
    "moead-pf": moead_pf,
    "moead-awa": moead_awa,
    "liuli": liuli,
    "mts": mts,
    "pas-esc": pas_esc,
    "ar-moea": ar_moea,
    "nsga2-sdr": nsga2_sdr,
    "mombi2": mombi2,
    "sms-emoa": sms_emoa,
    "age-moea": age_moea,
    "age-moea2": age_moea2,
    "gde3": gde3,
    "ccmo": ccmo,
    "pps": pps,
    "ibea": ibea,
    "mo-cma-es": mo_cma_es,
    "mo-es": mo_es,
    "rnsga2": rnsga2,
    "unsga3": unsga3,
    "moead-pbi": moead_pbi,
    "ctaea": ctaea,
    "parego": parego,
    "krvea": krvea,
    "ehvi": ehvi,
    "tchebycheff-descent": tchebycheff_descent,
    "hypervolume-ascent": hypervolume_ascent,
}
_SHIPPED = frozenset(_RECIPES)
_NEED_GRADIENTS = ("tchebycheff-descent", "hypervolume-ascent")
# The papers' spellings that differ from a name by more than letter case and punctuation.
_ALIASES = {
    "MOEA/D-CDP": "moead",
    "MOEA/D-DE": "moead",
    "MOEA/D-DE-CDP": "moead",
    "MOEA/D-DE-SR": "moead-sr",
    "MOEA/D-DE-PF": "moead-pf",
    "PPS-MOEA/D": "pps",
    "IBEAε+": "ibea",
    "MaOEA/PAS-ESC": "pas-esc",
    "C-NSGA-II": "nsga2-cluster",
    "(1+1)-PAES": "paes",
    "Fonseca-Fleming": "nsga2-ff",
    "real-coded NSGA-II": "nsga2",
    "NSGA-II (real-coded)": "nsga2",
    "binary-coded NSGA-II": "nsga2-binary",
    "NSGA-II (binary-coded)": "nsga2-binary",
}


def names(*, gradients: bool = False) -> list[str]:
    """The algorithms that take any problem. `gradients` adds those that need its derivatives."""
    return [name for name in _RECIPES if gradients or name not in _NEED_GRADIENTS]


def get(name: str, **settings: Any) -> Algorithm:
    """Return the algorithm of this name, with these settings.

    The papers' spellings are names too: "NSGA-II", "MOEA/D", "εC-MOEA/D".
    """
    return recipe_named(name)(**settings)


def summary(name: str) -> str:
    """One line on an algorithm."""
    return (inspect.getdoc(recipe_named(name)) or "").partition("\n")[0]


def register(name: str, source: Callable[..., Algorithm] | None = None) -> Any:
    """Give your algorithm a name, by which `minimize`, studies and `moejax run` take it.

    `source` is a subclass of `Algorithm`, or a function that builds one. Each of its settings needs
    a default. Without `source` this is a decorator. A name of your own may be registered again.
    """
    if not isinstance(name, str) or not _letters(name):
        raise TypeError(f'register takes a name first, as in @register("mine"), not {name!r}.')
    if source is None:
        return lambda source: register(name, source)
    if not callable(source):
        raise TypeError(f"register takes a class, or a function that builds one, not {source!r}.")
    known = _spellings().get(_letters(name), name.strip().lower().replace("_", "-"))
    if known in _SHIPPED:
        raise ValueError(f"{name!r} is a name of moejax's own {known}. Choose another.")
    build = _recipe_of_class(known, source) if isinstance(source, type) else source
    try:
        inspect.signature(build).bind()
    except TypeError as error:
        raise TypeError(f"Each setting of {name!r} needs a default: {error}.") from None
    _RECIPES[known] = build
    return source


def recipe_named(name: str) -> Callable[..., Algorithm]:
    return _RECIPES[plain_name(name)]


def plain_name(name: Any) -> str:
    """The name in `names()` that this spelling stands for."""
    spellings, letters = _spellings(), _letters(name) if isinstance(name, str) else ""
    if letters in spellings:
        return spellings[letters]
    nearest = difflib.get_close_matches(letters, spellings, n=1, cutoff=0.6)
    hint = f"Did you mean {spellings[nearest[0]]!r}?" if nearest else "See `moejax list`."
    raise ValueError(
        f"Unknown algorithm {name!r}. {hint} One of your own must be registered first, by a study "
        "file's `plugins` or by `moejax run --plugin` if it is in a file."
    )


def _spellings() -> dict[str, str]:
    return {
        _letters(spelled): name for spelled, name in (_ALIASES | {n: n for n in _RECIPES}).items()
    }


def _letters(name: str) -> str:
    """Without case and punctuation, with e for ε and with digits for Roman numerals."""
    name = re.sub("ε|^epsilon|^eps", "e", unicodedata.normalize("NFKC", name).strip().lower())
    return re.sub(r"[\W_]", "", re.sub("i?ii(?![a-z])", lambda found: str(len(found[0])), name))


def _recipe_of_class(name: str, kind: Any) -> Callable[..., Algorithm]:
    if not issubclass(kind, Algorithm):
        raise TypeError(
            f"{kind.__name__} is no Algorithm. For a part, use moejax.operators.register."
        )

    def build(pop_size: int | None = None, **settings: Any) -> Algorithm:
        checks.keywords(name, settings, [parameter.name for parameter in fields])
        return kind(name=name, pop_size=pop_size, **settings)

    size, _ = inspect.signature(build).parameters.values()
    fields = [
        parameter.replace(kind=parameter.KEYWORD_ONLY)
        for parameter in inspect.signature(kind).parameters.values()
        if parameter.name not in ("name", "pop_size")
    ]
    vars(build)["__signature__"] = inspect.Signature([size, *fields])
    build.__doc__ = kind.__doc__
    return build
