"""The engine for traced problems on CPUs: a host loop joins the algorithm and the objective."""

import dataclasses
import math
from typing import Any

import jax
import jax.numpy as jnp
import numpy as np
from jax.sharding import make_single_device_sharding

from moejax.core import side_outputs
from moejax.runs import transitions
from moejax.runs.batch import Batch, as_arrays, is_small
from moejax.runs.engines import cache_keys, halves, programs
from moejax.runs.engines.base import Engine, padded, placeholders
from moejax.runs.engines.compiler import compiler_options
from moejax.runs.engines.packing import Packed
from moejax.runs.job import Job
from moejax.runs.observers import next_multiple
from moejax.runs.plan import Schedule
from moejax.runs.transitions import Run
from moejax.storage.checkpoints import Saved

_WIDEST = 32
_FLOATS_A_CHUNK = 2**18  # a larger population's step is long enough to be worth its own call


@dataclasses.dataclass
class Chunk:
    """The tables of a chunk's runs, which every step overwrites. Each is a list of arrays."""

    count: int
    inputs: dict[str, list[Any]]  # for each program, the arguments that stay the same
    rows: np.ndarray = dataclasses.field(init=False)  # those that have not stalled
    orders: dict[tuple[bool, bool], Any] = dataclasses.field(init=False)  # by tell and ask
    asked: list[Any] = dataclasses.field(init=False)
    values: list[Any] = dataclasses.field(init=False)
    run: list[Any] = dataclasses.field(init=False)


class SplitEngine(Engine):
    """One call takes each run of a chunk a step further, so that they share the cost of calling."""

    def __init__(self, batch: Batch, schedule: Schedule, device: Any, cores: int) -> None:
        job, self.batch, self.device = batch.one, batch, device
        problem, algorithm = job.problem, job.algorithm
        self.controls, self.rounds = as_arrays(schedule.controls), schedule.controls.rounds
        # The compiled width follows from the shapes alone, and so a seed's bits do too.
        floats = algorithm.size(problem) * (problem.n_var + problem.n_obj + problem.n_constraints)
        self.capacity = min(max(_FLOATS_A_CHUNK // floats, 1), _WIDEST)
        self.own = jax.tree.map(lambda _: True, job)
        if not is_small(problem.data):
            large = jax.tree.map(lambda _: False, problem.data)
            self.own = self.own.replace(problem=self.own.problem.replace(data=large))
        shared, own = batch.split(self.own)
        self._prepare(shared, jax.tree.map(lambda leaf: leaf[None], own))
        self.shared = {name: self._upload(self._view(name, shared)) for name in self.compiled}
        fitting = programs.copies_that_fit(problem, *self.compiled.values())
        self.threads = max(1, min(cores, fitting // 2))
        # A time limit counts a run's own seconds.
        most = 1 if schedule.time_limit < math.inf else self.capacity
        rounds = math.ceil(len(batch) / (self.threads * most))
        self.width = math.ceil(len(batch) / (self.threads * rounds))

    def load(self, runs: np.ndarray) -> Chunk:
        own = self.batch.take(runs, self.own)
        tables = self._upload([self._own(name, own).tables for name in self.shared], flat=False)
        inputs = {
            name: shared + jax.tree.leaves(own_tables)
            for (name, shared), own_tables in zip(self.shared.items(), tables, strict=True)
        }
        chunk = Chunk(len(runs), inputs)
        self._use_rows(chunk, np.arange(len(runs)))
        chunk.asked, chunk.values = self._upload(self._blank), self._upload(self._blank_values)
        return chunk

    def begin(self, chunk: Chunk) -> Run:
        tables, asks = self._call("start", chunk), len(self._first.tables)
        asked, waiting = tables[:asks], tables[asks:]
        values = self._upload(self._values_for(self._first))
        if values:
            values = self._call("evaluate first", chunk, *asked, *values)
        if "begin" in self.compiled:
            chunk.run = self._call("begin", chunk, *values, *asked, *waiting)
        else:
            chunk.values, chunk.asked, chunk.run = values, asked, waiting
            self._turn(chunk, tell=True, ask=False)
        self._make_rounds(chunk, 0 if self.rounds is None else self._rounds_in(0))
        return self._fetch(chunk)

    def resume(self, chunk: Chunk, saved: Saved) -> Run:
        self._drop_stalled(chunk, saved.run)
        chunk.run = self._upload(Packed.of(padded(saved.run, self.capacity)))
        return saved.run

    def advance(self, chunk: Chunk, run: Run, made: int, stop: int) -> Run:
        patience = int(self.controls.patience or 0)
        while made < stop:
            due = int(min(next_multiple(made, patience), stop))
            self._make_rounds(chunk, sum(map(self._rounds_in, range(made + 1, due + 1))))
            made, run = due, self._fetch(chunk)
            if patience and not self._drop_stalled(chunk, run):
                break
        return run

    def _rounds_in(self, step: int) -> int:
        return 1 if self.rounds is None else len(self.rounds.starts(step)) - 1

    def _make_rounds(self, chunk: Chunk, count: int) -> None:
        if count:
            self._turn(chunk, tell=False, ask=True)
        for left in reversed(range(count)):
            chunk.values = self._call("evaluate", chunk, *chunk.asked, *chunk.values)
            self._turn(chunk, tell=True, ask=left > 0)

    def _call(self, name: str, chunk: Chunk, *arguments: Any) -> list[Any]:
        return self.compiled[name](chunk.orders[True, True], *chunk.inputs[name], *arguments)

    def _turn(self, chunk: Chunk, tell: bool, ask: bool) -> None:
        orders, asks = chunk.orders[tell, ask], len(chunk.asked)
        for name in self._turns:
            given = *chunk.inputs[name], *chunk.values, *chunk.asked, *chunk.run
            tables = self.compiled[name](orders, *given)
            chunk.asked, chunk.run = tables[:asks], tables[asks:]

    def _fetch(self, chunk: Chunk) -> Run:
        return _filled(self._run, chunk.run).on_host(chunk.count)

    def _drop_stalled(self, chunk: Chunk, run: Run) -> bool:
        """Leave the runs that have stalled out of later steps, and say whether any goes on."""
        if run.stalled is not None:
            self._use_rows(chunk, np.flatnonzero(~run.stalled))
        return len(chunk.rows) > 0

    def _use_rows(self, chunk: Chunk, rows: np.ndarray) -> None:
        padding = [0] * (self.capacity - len(rows))
        orders = {
            halves: np.array([*halves, len(rows), *rows, *padding], np.int32)
            for halves in [(True, True), (True, False), (False, True)]
        }
        chunk.rows, chunk.orders = rows, self._upload(orders, flat=False)

    def _prepare(self, shared: Job, own: Job) -> None:
        sharding, job = make_single_device_sharding(self.device), self.batch.one
        once, repeated = compiler_options(job, self.device.platform)
        self._outlined = not job.algorithm.needs.functions
        # A user's part may read the variables' names.
        self._has_own_parts = not cache_keys.is_own(jax.tree.structure(job.algorithm))
        orders, found = np.zeros(3 + self.capacity, np.int32), {}

        def prepare(name: str, function: Any, options: Any, *rest: Any, donated: int = 0) -> Any:
            given = orders, self._view(name, shared), self._own(name, own), *rest
            constants = (name,) if function is halves.turn else ()
            found[name] = programs.prepare(
                function, constants, placeholders(given, sharding), [self.device], options, donated
            )
            return found[name].result

        self._first, self._run = prepare("start", halves.start, once)
        first = self._values_for(self._first), self._first
        waiting = self._run.structure.unflatten(self._run.forms).state
        if not waiting.started:
            (self._run,) = prepare("begin", halves.begin, once, *first, self._run)
        # A step may spend evaluations of its own, beside the points that it asks for.
        children = job.algorithm.asked_count(job.problem, waiting.replace(started=True))
        request = transitions.request(job, _shapes(self._run))
        x = self._zeros((children, job.problem.n_var), jnp.result_type(float))
        self._blank = Packed.of((x, jax.tree.map(lambda a: self._zeros(a.shape, a.dtype), request)))
        self._blank_values = self._values_for(self._blank)
        later = self._blank_values, self._blank
        # An `ask` that holds the user's functions stays apart, so that an edit spares `tell`.
        self._turns = ["tell", "ask"] if self._outlined and _moves_points(job) else ["tell and ask"]
        for name in self._turns:
            prepare(name, halves.turn, repeated, *later, self._run, donated=2)
        for name, (values, asked) in {"evaluate": later, "evaluate first": first}.items():
            if values.tables:
                prepare(name, halves.evaluate, repeated, asked, values, donated=1)
        self.compiled = dict(zip(found, programs.wait_for(*found.values()), strict=True))

    def _own(self, name: str, own: Job) -> Packed:
        """The settings that a program gets for each run."""
        controls = None if name.startswith("evaluate") else self.controls
        controls = jax.tree.map(lambda leaf: leaf[None], controls)
        return Packed.of(padded((self._view(name, own), controls), self.capacity))

    def _view(self, name: str, job: Job) -> Job:
        """What a program sees of a job. The less that is, the more jobs it serves."""
        job = job if name == "start" else job.without_start()
        if name.startswith("evaluate"):
            return job.replace(algorithm=None)
        if self._outlined and not (name in ("start", "ask") and _moves_points(job)):
            return job.replace(problem=halves.outline(job.problem, self._has_own_parts))
        return job

    def _values_for(self, asked: Packed) -> Packed:
        """Zeros for the f, g, side outputs and Jacobians of these points."""
        problem, (x, request) = self.batch.one.problem, _shapes(asked)
        count, widths = x.shape[0], (problem.n_obj, problem.n_constraints)
        f, g = (self._zeros((count, width), x.dtype) for width in widths)
        aux = side_outputs.unknown(problem.functions.aux_form, count)
        aux, jacobian = jax.tree.map(lambda leaf: self._zeros(leaf.shape, leaf.dtype), aux), None
        if (marked := request.differentiated) is not None:
            jacobian = self._zeros((*marked.shape, sum(widths), problem.n_var), x.dtype)
        return Packed.of((f, g, aux, jacobian))

    def _zeros(self, shape: tuple[int, ...], dtype: Any) -> np.ndarray:
        return np.zeros((self.capacity, *shape), dtype)

    def _upload(self, tree: Any, flat: bool = True) -> Any:
        return jax.device_put(jax.tree.leaves(tree) if flat else tree, self.device)


def _moves_points(job: Job) -> bool:
    return bool(job.problem.functions.repair or job.problem.functions.equalities)


def _shapes(packed: Packed) -> Any:
    """One run's tree, with placeholders for leaves."""
    return packed.structure.unflatten(jax.ShapeDtypeStruct(*form) for form in packed.forms)


def _filled(like: Packed, tables: list[Any]) -> Packed:
    return jax.tree.unflatten(jax.tree.structure(like), tables)
