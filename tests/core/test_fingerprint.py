import hashlib

import jax
import jax.numpy as jnp
import numpy as np
import optax

import moejax as mj
from moejax.core import fingerprint
from moejax.storage import identity, migrations


def test_a_function_has_one_digest_at_a_terminal_and_in_a_batch_job(monkeypatch):
    program = jax.make_jaxpr(lambda x: jax.lax.fori_loop(0, 3, lambda _, y: jnp.sin(y), x))(1.0)
    in_a_job = fingerprint.digest(program)
    at_a_terminal(monkeypatch)
    assert "\x1b" in str(program)
    assert fingerprint.digest(program) == in_a_job


def at_a_terminal(monkeypatch):
    kind = type(jax.make_jaxpr(jnp.sin)(1.0))
    monkeypatch.setattr(kind, "__str__", lambda program: program.pretty_print(use_color=True))


def test_a_schedule_that_the_first_release_hashed_at_a_terminal_is_still_known(monkeypatch):
    at_a_terminal(monkeypatch)
    schedule = optax.linear_schedule(1.0, 0.0, 4)
    algorithm = mj.algorithms.get("ec-moead", epsilon=schedule)
    now = identity.settings_of(algorithm)
    (name,) = (name for name, value in now.items() if str(value).startswith("function "))
    program = jax.make_jaxpr(lambda step: schedule(step))(jnp.zeros((), int))
    hashed = hashlib.sha256(str(program).encode())
    for constant in fingerprint.constants(program):
        hashed.update(np.asarray(constant).tobytes())
    then = now | {name: f"function {hashed.hexdigest()[:16]}"}
    assert then != now == migrations.settings(then, now, algorithm, mj.problems.get("zdt1"))
