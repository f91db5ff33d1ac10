"""Which devices a run uses, with stand-ins for accelerators."""

from types import SimpleNamespace

import jax

import moejax as mj
from moejax.core import machine
from moejax.runs.running import local_devices
from tests.evaluators.rig import NSGA2, box, line


def test_a_mesh_has_one_model_of_device(monkeypatch):
    cards = [SimpleNamespace(device_kind=kind, id=n) for n, kind in enumerate(["A", "B", "A"])]
    monkeypatch.setattr(jax, "local_devices", lambda backend: cards)
    assert [card.id for card in local_devices()] == [0, 2]


def test_a_black_box_is_searched_on_the_cpu_and_its_function_keeps_the_default_device(monkeypatch):
    card, cpus, seen = SimpleNamespace(device_kind="A", platform="gpu"), jax.devices("cpu"), set()
    monkeypatch.setattr(machine, "device_memory", machine.host_memory)
    monkeypatch.setattr(jax, "local_devices", lambda backend=None: cpus if backend else [card])
    problem = box(lambda x: seen.add(jax.default_device.value) or line(x))
    assert mj.minimize(problem, NSGA2, generations=1).evaluations == 16
    assert seen == {None}
