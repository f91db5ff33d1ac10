"""The engine for accelerators: the algorithm and the objective in one loop, for many runs."""

import math
from collections.abc import Callable, Sequence
from typing import Any

import jax
import jax.numpy as jnp
import numpy as np
from jax.sharding import Mesh, NamedSharding, PartitionSpec

from moejax.core import machine
from moejax.runs import transitions
from moejax.runs.batch import Batch, as_arrays, take_run
from moejax.runs.engines import programs
from moejax.runs.engines.base import Engine, merged, padded, placeholders
from moejax.runs.engines.compiler import compiler_options
from moejax.runs.job import Job
from moejax.runs.plan import Controls, Schedule
from moejax.runs.transitions import Run
from moejax.storage.checkpoints import Saved

USABLE_MEMORY = 0.5  # of a device; the rest is for the user's arrays and for fragmentation
_HOST_MEMORY = 0.1  # for one chunk; a checkpoint copies it, and the last may still be in use
_VMAP_MEMORY_ON_CPU = 2**28


class FusedEngine(Engine):
    """A chunk lies on the devices under `shard_map`: one run on each, or many under `vmap`.

    Unlike a sharded `vmap`, `shard_map` keeps collectives out of data-dependent loops.
    """

    threads = 1

    def __init__(
        self,
        batch: Batch,
        schedule: Schedule,
        devices: Sequence[Any],
        vmap: bool,
        room: float | None = None,
        count: int | None = None,
    ) -> None:
        self.batch, self.vmap, self.devices = batch, vmap, devices
        self.mesh = Mesh(np.array(devices), ("runs",))
        self.everywhere = NamedSharding(self.mesh, PartitionSpec())
        self.apart = (
            NamedSharding(self.mesh, PartitionSpec("runs")) if devices[1:] else self.everywhere
        )
        # What all runs have in common, such as the problem's data, is held and uploaded once.
        self.own = batch.varying()
        shared, own = batch.split(self.own)
        room = room or room_on(devices[0])
        count = count or len(batch)  # the runs that the chunks are sized for
        each = runs_per_device(batch.one, schedule, count, len(devices), room) if vmap else 1
        self._shared = shared, as_arrays(schedule.controls)
        while True:
            self.width = each * len(devices)
            self.programs = self._compile(own)
            needed = max(map(programs.memory_of, self.programs)) if each > 1 else 0
            if needed <= room:
                break
            # The estimate cannot know what the user's functions need.
            each = max(1, int(0.9 * each * room / needed))
        self.most_threads = programs.copies_that_fit(batch.one.problem, *self.programs)

    def load(self, runs: np.ndarray) -> Job:
        self._shared = jax.device_put(self._shared, self.everywhere)
        return jax.device_put(self.batch.take(padded(runs, self.width), self.own), self.apart)

    def begin(self, chunk: Job) -> Run:
        return self._run.unflatten(self.programs[0](*jax.tree.leaves((self._shared, chunk))))

    def resume(self, chunk: Job, saved: Saved) -> Run:
        return padded(saved.run, self.width)

    def advance(self, chunk: Job, run: Run, made: int, stop: int) -> Run:
        if self.mesh.size > 1:  # JAX returns an empty array unsplit, and refuses it back
            run = jax.tree.map(lambda leaf: leaf if leaf.size else np.asarray(leaf), run)
        shared, controls = self._shared
        steps = np.int32(made), np.int32(stop)
        arguments = shared.without_start(), controls, chunk.without_start(), run, steps
        return self._run.unflatten(self.programs[1](*jax.tree.leaves(arguments)))

    def _compile(self, own: Job) -> list[Any]:
        shared, controls = placeholders(self._shared, self.everywhere)
        own, constants = placeholders(own, self.apart, self.width), (self.mesh, self.vmap)
        once, repeated = compiler_options(self.batch.one, self.devices[0].platform)
        begin = programs.prepare(_begin, constants, (shared, controls, own), self.devices, once)
        self._run, run = begin.structure, placeholders(begin.result, self.apart)
        steps = placeholders((np.int32(0), np.int32(0)), self.everywhere)
        arguments = shared.without_start(), controls, own.without_start(), run, steps
        advance = programs.prepare(_advance, constants, arguments, self.devices, repeated)
        return programs.wait_for(begin, advance)


def runs_per_device(job: Job, schedule: Schedule, count: int, devices: int, room: float) -> int:
    """The runs that each device takes at once, so that equal chunks fit there and on the host."""
    problem, slots = job.problem, job.algorithm.size(job.problem)
    member, size = (
        problem.n_var + problem.n_obj + problem.n_constraints + 4,
        jnp.result_type(float).itemsize,
    )
    kept = (slots + (schedule.controls.archive or 0)) * member
    # Even a step in linear memory compares blocks of pairs.
    pairs = max(job.algorithm.scratch_floats(problem), min(2 * slots, 1024) ** 2)
    on_host = devices * (kept + schedule.records * slots * (problem.n_obj + 2))
    fitting = min(room / (16 * kept + pairs), _HOST_MEMORY * machine.host_memory() / on_host)
    chunks = math.ceil(count / (max(1, int(fitting / size)) * devices))
    return math.ceil(count / (chunks * devices))


def room_on(device: Any) -> float:
    """The bytes that a chunk may take."""
    if device.platform == "cpu":
        return _VMAP_MEMORY_ON_CPU
    return USABLE_MEMORY * machine.device_memory()


def _spread(mesh: Mesh, vmap: bool, function: Callable[..., Run], *runs: Any) -> Run:
    def alone(*runs: Any) -> Run:
        return jax.tree.map(lambda leaf: leaf[None], function(*take_run(runs, 0)))

    local = jax.vmap(function) if vmap else alone
    if mesh.size == 1:
        return local(*runs)
    split = PartitionSpec("runs")
    return jax.shard_map(local, mesh=mesh, in_specs=split, out_specs=split, check_vma=False)(*runs)


def _begin(mesh: Mesh, vmap: bool, shared: Job, controls: Controls, own: Job) -> Run:
    return _spread(mesh, vmap, lambda own: transitions.begin(merged(shared, own), controls), own)


def _advance(
    mesh: Mesh, vmap: bool, shared: Job, controls: Controls, own: Job, run: Run, steps: Any
) -> Run:
    def advance(own: Job, run: Run) -> Run:
        return transitions.advance(merged(shared, own), controls, run, *steps)

    return _spread(mesh, vmap, advance, own, run)
