"""The cache of compiled programs is never the cause of a wrong result or of a failure."""

import os
import subprocess
import sys

import jax
import jax.numpy as jnp
import numpy as np
import pytest

import moejax as mj
from moejax.kernels.arithmetic import power
from moejax.runs.engines import cache, cache_keys, programs
from tests.runs.watching import compilations, traces

SMALL = mj.algorithms.nsga2(12)
pytestmark = pytest.mark.skipif(sys.platform == "win32", reason="needs fork and permissions")


@pytest.fixture(autouse=True)
def folder(tmp_path, monkeypatch):
    monkeypatch.setenv("MOEJAX_CACHE", str(tmp_path / "cache"))
    programs.forget()
    return tmp_path / "cache/programs"


def cube(function=power, size=3):
    """8, 8, ..., as a process that has compiled nothing would get it, and whether it compiled."""
    programs.forget()
    values = np.full(size, 2.0, jnp.result_type(float)), np.full(size, 3.0, jnp.result_type(float))
    with compilations() as seen:
        forms = tuple(jax.ShapeDtypeStruct(each.shape, each.dtype) for each in values)
        (compiled,) = programs.wait_for(
            programs.prepare(function, (), forms, jax.devices()[:1], {})
        )
    (result,) = compiled(*values)
    np.testing.assert_allclose(result, 8, rtol=1e-6)
    assert result.dtype == jnp.result_type(float)
    return bool(seen)


def test_a_stored_program_is_neither_traced_nor_compiled():
    assert cube()
    with traces() as seen:
        assert not cube()
    assert seen == []


def test_shapes_precision_settings_source_and_processor_each_get_their_own_entry(monkeypatch):
    assert cube()
    assert cube(size=4)
    with jax.enable_x64(True):
        assert cube()
    with jax.default_matmul_precision("highest"):
        assert cube()
    for name in ("_source", "_processor"):
        monkeypatch.setattr(cache_keys, name, lambda: "another")
        assert cube()
    monkeypatch.setattr(cache_keys.jaxlib, "__version__", "99")
    assert cube()
    assert not cube()


def test_files_edited_after_the_import_do_not_vouch_for_the_code(monkeypatch):
    assert cache_keys._source.__wrapped__() is not None
    monkeypatch.setattr(cache_keys._version, "IMPORTED_AT", 0.0)
    assert cache_keys._source.__wrapped__() is None


def test_outside_code_is_known_by_what_it_computes():
    assert cube(lambda base, exponent: base**exponent)
    assert not cube(lambda a, b: a**b)
    assert cube(lambda base, exponent: base**3)
    for table in (np.arange(2000.0), np.arange(2000.0) + (np.arange(2000) == 1000)):
        assert cube(
            lambda base, exponent, table=table: base**3 + 0 * jnp.asarray(table)[base.astype(int)]
        )


@pytest.mark.parametrize("batching", ["map", "vmap"])
def test_an_edited_table_inside_an_objective_is_used(batching):
    for height in (1.0, 2.0, 3.0):
        table = np.full(2000, height)

        def objectives(x, table=table):
            return jnp.stack([x[0], jnp.asarray(table)[(1000 * x[0]).astype(int)] - x[0]])

        problem = mj.Problem(objectives, [0, 0], [1, 1])
        result = mj.minimize(problem, SMALL, generations=1, batching=batching)
        np.testing.assert_allclose(result.f.sum(axis=1), height, rtol=1e-6)
        if height == 2:  # the next one could be found only on disk
            programs.forget()


@pytest.mark.parametrize("dtype", [np.float32, np.float64, np.int64])
def test_a_table_may_be_edited_in_place_and_made_anew(dtype):
    table = np.ones(2000, dtype)

    def objectives(x):
        return jnp.stack([x[0], jnp.asarray(table)[(1000 * x[0]).astype(int)] - x[0]])

    def check(problem):
        result = mj.minimize(problem, SMALL, generations=1)
        np.testing.assert_allclose(result.f.sum(axis=1), table[0], rtol=1e-6)

    check(first := mj.Problem(objectives, [0, 0], [1, 1]))
    table[:] = 2
    check(first)
    table[:] = 3
    check(mj.Problem(objectives, [0, 0], [1, 1]))
    table = np.ones(2000, dtype)  # the values of the first program, whose own array now holds 3
    check(first)
    table[:], table = 4, np.ones(2000, dtype)  # the same, with no run that sees the edit
    check(first)


def test_functions_that_differ_only_in_which_datum_they_read_are_two_programs():
    for name, value in (data := {"a": 2.0, "b": 3.0}).items():
        problem = mj.Problem(lambda x, data, name=name: x * data[name], [0, 0], [1, 1], data=data)
        result = mj.minimize(problem, mj.algorithms.nsga2(8), generations=0)
        np.testing.assert_allclose(result.f, value * result.x, rtol=1e-6)


def test_a_program_that_calls_back_is_not_stored(folder):
    assert cube(lambda a, b: jax.pure_callback(np.power, a, a, b))
    assert not folder.exists()


@pytest.mark.parametrize(
    "damage", [lambda b: b"", lambda b: b[:-9], lambda b: b[:99] + b"?" + b[100:]]
)
def test_a_damaged_entry_is_replaced(folder, damage):
    cube()
    (entry,) = folder.iterdir()
    entry.write_bytes(damage(entry.read_bytes()))
    assert cube()
    assert not cube()


def test_an_entry_under_another_name_is_not_used(folder):
    cube()
    (first,) = folder.iterdir()
    cube(size=4)
    (second,) = set(folder.iterdir()) - {first}
    first.replace(second)
    assert cube(size=4)


def test_what_others_could_have_written_is_not_loaded(folder, monkeypatch):
    cube()
    (entry,) = folder.iterdir()
    assert (folder.stat().st_mode & 0o777, entry.stat().st_mode & 0o777) == (0o700, 0o600)
    entry.chmod(0o666)
    assert cube()
    folder.chmod(0o770)
    assert cube()
    assert "chmod 700" in cache.summary()
    folder.chmod(0o700)
    assert not cube()
    monkeypatch.setattr(os, "geteuid", lambda: folder.stat().st_uid + 1)
    assert cube()


def test_a_full_disk_or_a_folder_that_cannot_be_made_costs_only_time(folder, monkeypatch):
    def full(*_):
        raise OSError(28, "No space left on device")

    with monkeypatch.context() as patch:
        patch.setattr(cache.Path, "replace", full)
        assert cube()
    assert list(folder.iterdir()) == []
    monkeypatch.setenv("MOEJAX_CACHE", os.devnull)
    assert cube()
    assert "cannot be written" in cache.summary()


def test_without_the_serialisation_of_jax_it_compiles(monkeypatch):
    cube()
    monkeypatch.setitem(sys.modules, "jax.experimental.serialize_executable", None)
    assert cube()


def test_an_option_that_xla_does_not_know_is_dropped():
    lowered = jax.jit(jnp.negative).lower(1.0)
    assert programs._compile(lowered, {"xla_no_such_option": True})(2.0) == -2


def test_it_can_be_turned_off_limited_and_cleared(folder, monkeypatch):
    with monkeypatch.context() as patch:
        patch.setenv("MOEJAX_CACHE", "off")
        assert cube()
        assert not folder.exists()
    monkeypatch.setenv("MOEJAX_CACHE_MB", "0.005")
    for key in "abcde":
        cache.write(key, bytes(1100))
        os.utime(folder / f"{key}.program", (0, ord(key)))
        cache.read("a")
    assert sorted(path.stem for path in folder.iterdir()) == list("acde")
    (folder / "notes.txt").write_text("the user's own")
    cache.trim(-1)
    assert [path.name for path in folder.iterdir()] == ["notes.txt"]


MANY_AT_ONCE = """
import os, sys, warnings, jax, numpy as np
from moejax.kernels.arithmetic import power
from moejax.runs.engines import programs

def cube():
    form = jax.ShapeDtypeStruct((3,), np.float32)
    program = programs.prepare(power, (), (form, form), jax.devices()[:1], {})
    (result,) = programs.wait_for(program)[0](np.full(3, 2, "f4"), np.full(3, 3, "f4"))
    return abs(result[0] - 8) < 1e-5

def in_processes(count, cache):
    os.environ["MOEJAX_CACHE"] = os.path.join(sys.argv[1], cache)
    for _ in range(count):
        if os.fork() == 0:
            os._exit(0 if cube() else 1)
    assert [os.wait()[1] for _ in range(count)] == [0] * count

in_processes(16, "cache")
in_processes(1, "cache")
jax.config.update("jax_compilation_cache_dir", os.path.join(sys.argv[1], "jax"))
jax.config.update("jax_persistent_cache_min_compile_time_secs", 0)
for cache in ("first", "second", "second", "first"):
    in_processes(1, cache)
"""


def test_sixteen_writers_and_the_cache_of_jax_itself_leave_sound_entries(tmp_path):
    environment = {name: value for name, value in os.environ.items() if "JAX_" not in name}
    subprocess.run([sys.executable, "-c", MANY_AT_ONCE, tmp_path], env=environment, check=True)
    counts = [
        len(list(tmp_path.glob(f"{name}/programs/*"))) for name in ("cache", "first", "second")
    ]
    assert counts == [1, 1, 0]


def test_a_run_has_the_same_bits_from_a_cold_and_a_warm_cache():
    settings = dict(jax.config.values)
    cold = mj.minimize("zdt1", SMALL, generations=9, seed=range(3))
    programs.forget()
    with compilations() as seen:
        assert mj.minimize("zdt1", SMALL, generations=9, seed=range(3)) == cold
    assert seen == []
    assert jax.config.values == settings
