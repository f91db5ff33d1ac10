"""The engine for CPUs: a loop on the host joins the algorithm's programs and the objective's."""

import dataclasses
import math
from typing import Any

import jax
import jax.numpy as jnp
import numpy as np
from jax.sharding import make_single_device_sharding

from moejax.core import machine, side_outputs
from moejax.core.evaluation import Evaluation, noise_key
from moejax.evaluators.host import HostEvaluator, Numbering
from moejax.runs.batch import Batch, as_arrays, is_small
from moejax.runs.engines import cache_keys, halves, programs
from moejax.runs.engines.base import Engine, padded, placeholders
from moejax.runs.engines.compiler import compiler_options
from moejax.runs.engines.packing import Packed
from moejax.runs.job import Job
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
    numbering: Numbering | None
    partial: Evaluation | None = None  # as in `Engine.partial_step`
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
        self.controls, self.costs = as_arrays(schedule.controls), algorithm.costs(problem)
        self.schedule, has_known_start = schedule, isinstance(job.initial, Evaluation)
        self.host = None if problem.traceable else HostEvaluator(problem, has_known_start)
        # The compiled width follows from the shapes alone, and so a seed's bits do too.
        floats = algorithm.size(problem) * (problem.n_var + problem.n_obj + problem.n_constraints)
        self.capacity = min(max(_FLOATS_A_CHUNK // floats, 1), _WIDEST)
        fitting = machine.device_memory() // max(8 * algorithm.scratch_floats(problem), 1)
        self.threads = 0 if self.host else max(1, min(cores, fitting))
        # A time limit counts a run's own seconds, and a stopped black box gets no more calls.
        is_watched = schedule.time_limit < math.inf or (self.host and schedule.callback_every)
        most = 1 if is_watched else self.capacity
        if self.host:
            self.width = min(most, self.host.runs_at_once(self.costs.step))
        else:
            rounds = math.ceil(len(batch) / (self.threads * most))
            self.width = math.ceil(len(batch) / (self.threads * rounds))
        self.own = jax.tree.map(lambda _: True, job)
        if not is_small(problem.data) or self.host:
            large = jax.tree.map(lambda _: False, problem.data)
            self.own = self.own.replace(problem=self.own.problem.replace(data=large))
        shared, own = batch.split(self.own)
        self._prepare(shared, jax.tree.map(lambda leaf: leaf[None], own))
        self.shared = {name: self._upload(self._view(name, shared)) for name in self.compiled}

    def load(self, runs: np.ndarray) -> Chunk:
        own = self.batch.take(runs, self.own)
        tables = self._upload([self._own(name, own).tables for name in self.shared], flat=False)
        inputs = {
            name: shared + jax.tree.leaves(own_tables)
            for (name, shared), own_tables in zip(self.shared.items(), tables, strict=True)
        }
        has_texts = self.host and self.batch.one.problem.functions.has_aux
        chunk = Chunk(len(runs), inputs, Numbering(self.batch.one.texts) if has_texts else None)
        self._use_rows(chunk, np.arange(len(runs)))
        chunk.asked, chunk.values = self._upload(self._blank), self._upload(self._blank_values)
        return chunk

    def begin(self, chunk: Chunk) -> Run:
        tables, asks = self._call("start", chunk), len(self._first.tables)
        asked, waiting = tables[:asks], tables[asks:]
        values = self._upload(self._values_for(self._first))
        if self.host:
            values = self._evaluate_on_host(chunk, _filled(self._first, asked), step=0)
        elif values:
            values = self._call("evaluate first", chunk, *asked, *values)
        if "begin" in self.compiled:
            chunk.run = self._call("begin", chunk, *values, *asked, *waiting)
        else:
            chunk.values, chunk.asked, chunk.run = values, asked, waiting
            self._turn(chunk, tell=True, ask=False)
        return self._fetch(chunk)

    def resume(self, chunk: Chunk, saved: Saved) -> Run:
        self._drop_stalled(chunk, saved.run)
        run = chunk.numbering.with_numbers(saved.run) if chunk.numbering else saved.run
        chunk.run, chunk.partial = (
            self._upload(Packed.of(padded(run, self.capacity))),
            saved.partial,
        )
        return saved.run

    def partial_step(self, chunk: Chunk) -> Evaluation | None:
        return chunk.partial

    def advance(self, chunk: Chunk, run: Run, made: int, stop: int) -> Run:
        patience, has_asked = int(self.controls.patience or 0), False
        for step in range(made + 1, stop + 1):
            if not has_asked:
                self._turn(chunk, tell=False, ask=True)
            if self.host:
                chunk.values = self._evaluate_on_host(
                    chunk, _filled(self._blank, chunk.asked), step
                )
            else:
                chunk.values = self._call("evaluate", chunk, *chunk.asked, *chunk.values)
            due = patience and step % patience == 0
            has_asked = step < stop and not due
            self._turn(chunk, tell=True, ask=has_asked)
            if due and not self._drop_stalled(chunk, self._fetch(chunk)):
                break
        return self._fetch(chunk)

    def _call(self, name: str, chunk: Chunk, *arguments: Any) -> list[Any]:
        return self.compiled[name](chunk.orders[True, True], *chunk.inputs[name], *arguments)

    def _turn(self, chunk: Chunk, tell: bool, ask: bool) -> None:
        orders, asks = chunk.orders[tell, ask], len(chunk.asked)
        for name in self._turns:
            given = *chunk.inputs[name], *chunk.values, *chunk.asked, *chunk.run
            tables = self.compiled[name](orders, *given)
            chunk.asked, chunk.run = tables[:asks], tables[asks:]

    def _fetch(self, chunk: Chunk) -> Run:
        run = _filled(self._run, chunk.run).on_host(chunk.count)
        return chunk.numbering.with_texts(run) if chunk.numbering else run

    def _evaluate_on_host(self, chunk: Chunk, asked: Packed, step: int) -> list[Any]:
        """No point is evaluated that the budget does not pay for, or that a checkpoint knows."""
        assert self.host is not None
        (x, key_data), rows, known = asked.on_host(chunk.count), chunk.rows, chunk.partial
        is_partial = step > self.schedule.steps
        count = self.schedule.last_count if is_partial else x.shape[1]
        is_known = np.zeros(x.shape[:2], bool) if known is None else (known.x == x).all(axis=2)
        wanted = (np.arange(x.shape[1]) < count) & ~is_known
        keys = key_data
        if key_data is not None:
            keys = jax.vmap(noise_key)(self.batch.one.as_key(key_data[rows]))
        new = self.host(x[rows], keys, step == 0, wanted[rows])
        found = jax.tree.map(
            lambda leaf: leaf[np.searchsorted(rows, range(len(x))) % len(rows)], new
        )
        if known is not None:
            found = jax.tree.map(
                lambda old, new: np.where(is_known.T, old.T, new.T).T, known, found
            )
        is_made = ((wanted & np.isin(range(len(x)), rows)[:, None]) | is_known)[..., None]
        chunk.partial = found.replace(x=np.where(is_made, x, np.nan)) if is_partial else None
        aux = chunk.numbering and chunk.numbering.numbers(found.aux)
        with np.errstate(over="ignore"):  # too large a value becomes a failed evaluation
            values = found.f.astype(x.dtype), found.g.astype(x.dtype), aux
        return jax.tree.leaves(Packed.of(padded(values, self.capacity)))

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
        _, key = self._first.structure.unflatten(self._first.forms)
        x = self._zeros((children, job.problem.n_var), jnp.result_type(float))
        self._blank = Packed.of((x, key and self._zeros(*key)))
        self._blank_values = self._values_for(self._blank)
        later = self._blank_values, self._blank
        # An `ask` that holds the user's functions stays apart, so that an edit spares `tell`.
        self._turns = ["tell", "ask"] if self._outlined and _moves_points(job) else ["tell and ask"]
        for name in self._turns:
            prepare(name, halves.turn, repeated, *later, self._run, donated=2)
        for name, (values, asked) in {"evaluate": later, "evaluate first": first}.items():
            if not self.host and values.tables:
                prepare(name, halves.evaluate, repeated, asked, values, donated=1)
        self.compiled = dict(zip(found, programs.wait_for(*found.values()), strict=True))

    def _own(self, name: str, own: Job) -> Packed:
        """The settings that a program gets for each run."""
        controls = None if name.startswith("evaluate") else self.controls
        controls = jax.tree.map(lambda leaf: leaf[None], controls)
        return Packed.of(padded((self._view(name, own), controls), self.capacity))

    def _view(self, name: str, job: Job) -> Job:
        """What a program sees of a job. The less that is, the more jobs it serves."""
        job = job.replace(texts=()) if name == "start" else job.without_start()
        if name.startswith("evaluate"):
            return job.replace(algorithm=None)
        if self._outlined and not (name in ("start", "ask") and _moves_points(job)):
            return job.replace(problem=halves.outline(job.problem, self._has_own_parts))
        return job

    def _values_for(self, asked: Packed) -> Packed:
        """Zeros for the f, g and side outputs of these points."""
        problem, ((count, _), dtype) = self.batch.one.problem, asked.forms[0]
        f, g = (self._zeros((count, n), dtype) for n in (problem.n_obj, problem.n_constraints))
        aux = side_outputs.unknown(problem.functions.aux_form, count)
        return Packed.of(
            (f, g, jax.tree.map(lambda leaf: self._zeros(leaf.shape, leaf.dtype), aux))
        )

    def _zeros(self, shape: tuple[int, ...], dtype: Any) -> np.ndarray:
        return np.zeros((self.capacity, *shape), dtype)

    def _upload(self, tree: Any, flat: bool = True) -> Any:
        return jax.device_put(jax.tree.leaves(tree) if flat else tree, self.device)


def _moves_points(job: Job) -> bool:
    return bool(job.problem.functions.repair or job.problem.functions.equalities)


def _filled(like: Packed, tables: list[Any]) -> Packed:
    return jax.tree.unflatten(jax.tree.structure(like), tables)
