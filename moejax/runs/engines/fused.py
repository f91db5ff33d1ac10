"""The engine for accelerators: the algorithm and the objective in one loop, for many runs."""

import math
from collections.abc import Callable, Sequence
from typing import Any

import jax
import jax.numpy as jnp
import numpy as np
from jax.sharding import Mesh, NamedSharding, PartitionSpec

from moejax.core import machine
from moejax.core.devices import replicated, sharding_of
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

    Unlike a sharded `vmap`, `shard_map` keeps collectives out of data-dependent loops. A problem
    that needs a mesh for its evaluations has the whole chunk on each of that mesh's devices.
    """

    threads = 1

    def __init__(
        self,
        batch: Batch,
        schedule: Schedule,
        devices: Sequence[Any] | Mesh,
        vmap: bool,
        room: float | None = None,
        count: int | None = None,
    ) -> None:
        self.mesh = devices if isinstance(devices, Mesh) else Mesh(np.array(devices), ("runs",))
        self.batch, self.vmap, self.devices = batch, vmap, list(self.mesh.devices.flat)
        lanes = 1 if isinstance(devices, Mesh) else len(devices)  # over which runs are divided
        self.everywhere = NamedSharding(self.mesh, PartitionSpec())
        self.apart = (
            NamedSharding(self.mesh, PartitionSpec("runs")) if lanes > 1 else self.everywhere
        )
        # What all runs have in common, such as the problem's data, is held and uploaded once.
        self.own = batch.varying()
        shared, own = batch.split(self.own)
        room = room or room_on(self.devices[0])
        count = count or len(batch)  # the runs that the chunks are sized for
        each = runs_per_device(batch.one, schedule, count, lanes, room) if vmap else 1
        self._shared = shared, as_arrays(schedule.controls)
        self._places = jax.tree.map(lambda _: self.everywhere, self._shared)
        if isinstance(devices, Mesh):
            self._places = (
                jax.tree.map(self._place, shared, batch.one, is_leaf=_is_none),
                self._places[1],
            )
        while True:
            self.width = each * lanes
            self.programs = self._compile(own)
            needed = max(map(programs.memory_of, self.programs)) if each > 1 else 0
            if needed <= room:
                break
            # The estimate cannot know what the user's functions need.
            each = max(1, int(0.9 * each * room / needed))
        self.most_threads = programs.copies_that_fit(batch.one.problem, *self.programs)

    def load(self, runs: np.ndarray) -> Job:
        self._shared = jax.device_put(self._shared, self._places)
        return jax.device_put(self.batch.take(padded(runs, self.width), self.own), self.apart)

    def begin(self, chunk: Job) -> Run:
        run = self._run.unflatten(self.programs[0](*jax.tree.leaves((self._shared, chunk))))
        return run if self._shared[1].rounds is None else self.advance(chunk, run, 0, 0)

    def resume(self, chunk: Job, saved: Saved) -> Run:
        return padded(saved.run, self.width)

    def advance(self, chunk: Job, run: Run, made: int, stop: int) -> Run:
        if self.mesh.size > 1:  # JAX returns an empty array unsplit, and refuses it back
            run = jax.tree.map(lambda leaf: leaf if leaf.size else np.asarray(leaf), run)
        shared, controls = self._shared
        steps = np.int32(made), np.int32(stop)
        arguments = shared.without_start(), controls, chunk.without_start(), run, steps
        return self._run.unflatten(self.programs[1](*jax.tree.leaves(arguments)))

    def _place(self, shared: Any, given: Any) -> NamedSharding | None:
        """Data stays divided between devices as the user has divided it."""
        return None if shared is None else sharding_of(given) or self.everywhere

    def _compile(self, own: Job) -> list[Any]:
        shared, controls = jax.tree.map(placeholders, self._shared, self._places)
        own, constants = placeholders(own, self.apart, self.width), (self.apart, self.vmap)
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


def _is_none(node: Any) -> bool:
    return node is None


def room_on(device: Any) -> float:
    """The bytes that a chunk may take."""
    if device.platform == "cpu":
        return _VMAP_MEMORY_ON_CPU
    return USABLE_MEMORY * machine.device_memory()


def _spread(apart: NamedSharding, vmap: bool, function: Callable[..., Run], *runs: Any) -> Run:
    def alone(*runs: Any) -> Run:
        return jax.tree.map(lambda leaf: leaf[None], function(*take_run(runs, 0)))

    local = jax.vmap(function) if vmap else alone
    mesh, split = apart.mesh, apart.spec
    if not split:
        return replicated(local(*runs))
    return jax.shard_map(local, mesh=mesh, in_specs=split, out_specs=split, check_vma=False)(*runs)


def _begin(apart: NamedSharding, vmap: bool, shared: Job, controls: Controls, own: Job) -> Run:
    return _spread(apart, vmap, lambda own: transitions.begin(merged(shared, own), controls), own)


def _advance(
    apart: NamedSharding,
    vmap: bool,
    shared: Job,
    controls: Controls,
    own: Job,
    run: Run,
    steps: Any,
) -> Run:
    def advance(own: Job, run: Run) -> Run:
        return transitions.advance(merged(shared, own), controls, run, *steps)

    return _spread(apart, vmap, advance, own, run)
