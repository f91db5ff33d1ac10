import os

import jax
import pytest
from hypothesis import HealthCheck, settings
from hypothesis.internal.conjecture import providers

from moejax.algorithms import registry
from moejax.operators import part
from moejax.runs.engines import programs

jax.config.update("jax_numpy_rank_promotion", "raise")

settings.register_profile(
    "seeded",
    derandomize=True,
    database=None,
    deadline=None,
    max_examples=40,
    suppress_health_check=list(HealthCheck),
)
settings.load_profile("seeded")
settings.register_profile("thorough", settings(), derandomize=False, max_examples=1000)
# Hypothesis also draws the constants of whichever modules are loaded, unless their path says
# "test". Examples would then depend on the folder and the worker, and no setting turns that off.
providers.is_local_module_file = lambda path: False

# Nearly all the time goes into compiling, so a test is slow unless it is known to compile little.
QUICK = (
    "algorithms/test_",
    "analysis/",
    "core/test_machine",
    "core/test_pytree",
    "interop/files/",
    "storage/",
    "kernels/test_claims",
    "kernels/test_random",
    "operators/test_differential",
    "operators/test_mating",
    "operators/test_sampling",
    "operators/test_scalarizing",
    "operators/test_variation",
    "runs/test_choice",
    "studies/test_description",
    "test_docs",
)

# Compiling without optimisation is three times as quick. Kernels and engines, whose rounding and
# fusion matter, are optimised all the same. `--optimised` compiles all as users do.
OPTIMISED = ("kernels/", "runs/engines/")


def pytest_addoption(parser):
    parser.addoption("--optimised", action="store_true", help="compile every test as users do")
    parser.addoption("--full", action="store_true", help="also run the costliest tests")


def pytest_configure(config):
    if not config.option.optimised and jax.__version_info__ < (0, 11):
        os.environ.setdefault("XLA_FLAGS", "--xla_cpu_use_fusion_emitters=false")


@pytest.hookimpl(tryfirst=True)
def pytest_collection_modifyitems(config, items):
    for item in items:
        if item.get_closest_marker("full") and not config.option.full:
            item.add_marker(pytest.mark.skip("Needs --full."))
        if not item.nodeid.removeprefix("tests/").startswith(QUICK):
            item.add_marker(pytest.mark.slow)


@pytest.fixture(autouse=True, scope="session")
def _own_cache(tmp_path_factory):
    """One for all the workers of a session, and never the user's."""
    folder = tmp_path_factory.getbasetemp()
    folder = folder.parent if "PYTEST_XDIST_WORKER" in os.environ else folder
    with pytest.MonkeyPatch.context() as patch:
        patch.setenv("MOEJAX_CACHE", str(folder / "cache"))
        yield


@pytest.fixture
def float64():
    with jax.enable_x64(True):
        yield


@pytest.fixture(params=["float32", "float64"])
def precision(request):
    with jax.enable_x64(request.param == "float64"):
        yield request.param


@pytest.fixture(autouse=True, scope="module")
def _compiling(request):
    name = request.node.nodeid.removeprefix("tests/")
    quickly = not request.config.option.optimised and not name.startswith(OPTIMISED)
    jax.config.update("jax_disable_most_optimizations", quickly)
    os.environ["JAX_DISABLE_MOST_OPTIMIZATIONS"] = str(quickly)  # for the processes that it starts
    yield
    # A process can map only so many regions of memory, and each compiled kernel takes some.
    jax.clear_caches()
    programs.forget()


@pytest.fixture
def own_names(monkeypatch):
    """Forget the algorithms and parts that a test registers."""
    monkeypatch.setattr(registry, "_RECIPES", dict(registry._RECIPES))
    monkeypatch.setattr(part, "_NAMED", dict(part._NAMED))
