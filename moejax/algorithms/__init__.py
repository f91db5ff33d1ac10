"""The algorithms. Each function returns an immutable `Algorithm`; `get` finds one by name."""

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
from moejax.algorithms.generational import Generational
from moejax.algorithms.gradient.hypervolume import hypervolume_ascent
from moejax.algorithms.gradient.tchebycheff import tchebycheff_descent
from moejax.algorithms.indicator.ar_moea import ar_moea
from moejax.algorithms.indicator.ibea import ibea
from moejax.algorithms.indicator.mo_cma_es import mo_cma_es
from moejax.algorithms.indicator.mombi2 import mombi2
from moejax.algorithms.indicator.sms_emoa import sms_emoa
from moejax.algorithms.local.mts import mts
from moejax.algorithms.local.refined import refined
from moejax.algorithms.recipes import recipe
from moejax.algorithms.registry import get, names, register, summary
from moejax.algorithms.surrogate.ehvi import ehvi
from moejax.algorithms.surrogate.krvea import krvea
from moejax.algorithms.surrogate.parego import parego
from moejax.operators.survival import Survival

__all__ = [
    "Algorithm",
    "Generational",
    "Survival",
    "age_moea",
    "age_moea2",
    "ar_moea",
    "auto",
    "ccmo",
    "ctaea",
    "ec_moead",
    "ehvi",
    "gde3",
    "get",
    "hypervolume_ascent",
    "ibea",
    "krvea",
    "liuli",
    "mo_cma_es",
    "mo_es",
    "moead",
    "moead_awa",
    "moead_pbi",
    "moead_pf",
    "moead_sr",
    "mombi2",
    "mts",
    "names",
    "nsga2",
    "nsga2_binary",
    "nsga2_cluster",
    "nsga2_ff",
    "nsga2_sdr",
    "nsga2_tree",
    "nsga3",
    "paes",
    "parego",
    "pas_esc",
    "pps",
    "ray_tai_seow",
    "recipe",
    "refined",
    "register",
    "rnsga2",
    "rvea",
    "sms_emoa",
    "spea",
    "spea2",
    "summary",
    "tchebycheff_descent",
    "unsga3",
]
