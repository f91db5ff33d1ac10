from . import algorithms, indicators, operators, problems, reports, testing
from . import studies as studies
from ._version import __version__
from .core.population import Population
from .core.pytree import static
from .core.state import State
from .core.variables import (
    Binary,
    Categorical,
    Integer,
    Ordinal,
    Parameters,
    Permutation,
    Real,
    Simplex,
)
from .diagnostics import Problem
from .evaluators.black_box import BlackBox
from .indicators.subsets import select
from .interop.pymoo_algorithm import from_pymoo_algorithm
from .interop.pymoo_problem import from_pymoo
from .kernels.directions import reference_directions
from .kernels.ranking import crowding_distance, pareto_rank
from .kernels.thinning import tree_truncate
from .runs.campaign import Campaign
from .runs.front import Design, Front
from .runs.minimize import minimize
from .runs.refine import refine
from .runs.resample import resample
from .runs.result import History, Result
from .runs.saving import load, save
from .studies.results import StudyResults, load_study
from .studies.study import Study
from .tuning.search import tune
from .tuning.tuned import Tuned

__all__ = [
    "Binary",
    "BlackBox",
    "Campaign",
    "Categorical",
    "Design",
    "Front",
    "History",
    "Integer",
    "Ordinal",
    "Parameters",
    "Permutation",
    "Population",
    "Problem",
    "Real",
    "Result",
    "Simplex",
    "State",
    "Study",
    "StudyResults",
    "Tuned",
    "__version__",
    "algorithms",
    "crowding_distance",
    "from_pymoo",
    "from_pymoo_algorithm",
    "indicators",
    "load",
    "load_study",
    "minimize",
    "operators",
    "pareto_rank",
    "problems",
    "reference_directions",
    "refine",
    "reports",
    "resample",
    "save",
    "select",
    "static",
    "testing",
    "tree_truncate",
    "tune",
]
