"""The algorithm's side of a run that is evaluated on the host: new designs out, and calls in."""

import itertools
from collections.abc import Callable, Iterable, Sequence
from typing import Any

import jax
import jax.numpy as jnp
import numpy as np
from jax.sharding import make_single_device_sharding

from moejax.algorithms import first_population
from moejax.core import side_outputs
from moejax.core.evaluation import Evaluation, noise_key
from moejax.core.population import map_populations
from moejax.evaluators.host import Design
from moejax.operators import discrete
from moejax.runs import transitions
from moejax.runs.batch import as_arrays
from moejax.runs.engines import cache_keys, halves, programs
from moejax.runs.engines.base import placeholders
from moejax.runs.engines.compiler import compiler_options
from moejax.runs.job import Job
from moejax.runs.plan import Controls
from moejax.runs.transitions import Run
from moejax.storage.log import Call, Calls, Log, as_bytes

_ASKS_AGAIN = 4  # for a child in place of one that repeats a design
_DRAWS = 64  # of random changes at once, if that gives none
_RATE_GROWTH = 1.3  # of the share of variables that are drawn anew, from one try to the next
_DRAWS_A_DESIGN = 20  # at random and in vain; a last design then escapes with a chance of e⁻²⁰


class Programs:
    """The compiled transitions of one run at a time, for all jobs of the form of this one."""

    def __init__(self, job: Job, controls: Controls, device: Any) -> None:
        self.job, self.controls, self.device = job, as_arrays(controls), device
        self.rounds = controls.rounds
        self._found: dict[str, programs.Program] = {}
        once, repeated = compiler_options(job, device.platform)
        waiting, first = self._prepare("start", _start, once)
        is_alike = waiting.state.started  # then one program serves every `tell`
        self.run = self._prepare(
            "begin", _tell, repeated if is_alike else once, waiting, *self._told(first)
        )
        _, later = self._prepare("ask", _ask, repeated, self.run, np.int32(0))
        self._prepare("tell", _tell, repeated, self.run, *self._told(later))
        self.first_count, self.step_count, self.dtype = (
            first.shape[0],
            later.shape[0],
            first.dtype,
        )
        programs.wait_for(*self._found.values())

    def bound_to(self, job: Job) -> Callable[..., Any]:
        """A function that calls the program of some name, for this job."""
        given: dict[str, Any] = {}

        def call(name: str, *arguments: Any) -> Any:
            if name not in self._found:  # few runs need it
                self._prepare(name, _vary, {}, *arguments)
            if name not in given:
                given[name] = jax.device_put(jax.tree.leaves(self._given(name, job)), self.device)
            program = self._found[name]
            leaves = program.compiled.result()(*given[name], *jax.tree.leaves(arguments))
            return program.structure.unflatten(leaves)

        return call

    def _prepare(self, name: str, function: Any, options: Any, *rest: Any) -> Any:
        sharding = make_single_device_sharding(self.device)
        arguments = placeholders((*self._given(name, self.job), *rest), sharding)
        self._found[name] = programs.prepare(function, (), arguments, [self.device], options)
        return self._found[name].result

    def _given(self, name: str, job: Job) -> tuple[Job, Controls]:
        """What a program sees of a job. The less that is, the more jobs it serves."""
        job = job.replace(texts=()) if name == "start" else job.without_start()
        repairs = job.problem.functions.repair and name not in ("begin", "tell")
        if not (job.algorithm.needs.functions or repairs):
            # A user's part may read the variables' names.
            has_own_parts = not cache_keys.is_own(jax.tree.structure(job.algorithm))
            job = job.replace(problem=halves.outline(job.problem, has_own_parts))
        return as_arrays(job), self.controls

    def _told(self, x: Any) -> tuple[Evaluation, np.ndarray]:
        problem, count = self.job.problem, x.shape[0]
        f, g = (np.zeros((count, n), x.dtype) for n in (problem.n_obj, problem.n_constraints))
        aux = side_outputs.unknown(problem.functions.aux_form, count)
        return Evaluation(x, f, g, aux), np.zeros(count, bool)


class Search:
    """One run. Unless its problem is noisy, it asks for no design that it has `seen`."""

    def __init__(self, compiled: Programs, job: Job, log: Log) -> None:
        self.programs, self.job, self.log = compiled, job, log
        self._call = compiled.bound_to(job)
        self._has_texts = job.problem.functions.aux_form == side_outputs.NUMBERED
        self._texts = dict(enumerate([side_outputs.NO_TEXT, *job.texts]))
        self._numbers = itertools.count(len(self._texts))
        self.run, first = self._call("start")
        self.x = np.array(first)  # the points of the last `ask`
        self.has_begun = False
        self.seen: set[bytes] = set()
        if isinstance(job.initial, Evaluation):
            self.seen.update(as_bytes(job.initial.x))
        # A logged design is new only for the call that has it, which a resumed run comes to again.
        self._logged = {call.x: call.number for call in log.calls.values()}
        self._first_asks = 0

    def resume(self, run: Run) -> None:
        self.run, self.has_begun = self._with_aux(self._numbered, run), True

    def stored(self) -> Run:
        """The run on the host, with texts for side outputs. All other texts are forgotten."""
        kept = {0: side_outputs.NO_TEXT}

        def texts(numbers: np.ndarray) -> np.ndarray:
            found = [kept.setdefault(n, self._texts[n]) for n in numbers.ravel().tolist()]
            return np.array(found, object).reshape(numbers.shape)

        run = self._with_aux(texts, jax.tree.map(np.asarray, self.run))
        self._texts = kept if self.has_begun else self._texts
        return run

    def see(self, designs: Iterable[Design | Call]) -> None:
        room = self.log.room
        self.seen.update(design.x for design in designs if design.number < room)

    def ask(self, number: int, wanted: int) -> list[Design]:
        """The next points, numbered by row from `number` on. A row with no new design is left out.

        Until the first `tell` they are the first population, and then more random points. Only a
        run of rounds is kept to so many as are `wanted`.
        """
        before = self.run
        if self.has_begun:
            self.run, x = self._call("ask", before, np.int32(wanted))
            self.x = np.array(x)
        elif self._first_asks:
            self.x = np.resize(self._varied(self.x, 1.0, number, 0), self.x.shape)
        self._first_asks += 1
        points = as_bytes(self.x if self.programs.rounds is None else self.x[:wanted])
        if not self.job.problem.noisy:
            found = self._without_repeats(points, number, before)
            return [Design(number + row, found[row], row) for row in sorted(found)]
        key = noise_key(self.job.as_key(self.run.state.key))
        entropy = np.asarray(jax.random.bits(key, (4,), jnp.uint32)).tolist()
        entropy += [] if self.has_begun or self._first_asks == 1 else [number]
        shared = np.asarray(self.run.state.memory.get("key_numbers", range(len(points)))).tolist()
        return [Design(number + row, x, row, entropy, shared[row]) for row, x in enumerate(points)]

    def tell(self, rows: Sequence[int], calls: Sequence[Call]) -> None:
        """Make one step with these calls as the children of these rows. The rest cost nothing."""
        problem, dtype = self.job.problem, self.programs.dtype
        count = self.programs.step_count if self.has_begun else self.programs.first_count
        widths = problem.n_var, problem.n_obj, problem.n_constraints
        found, made, rows = Calls.of(calls, widths), np.zeros(count, bool), list(rows)
        # A design that is still out must not seem to have failed, so a member fills the other rows.
        x = np.resize(self._members[0], (count, widths[0]))
        f, g = (np.full((count, width), np.nan, dtype) for width in widths[1:])
        with np.errstate(over="ignore"):  # too large a value becomes a failed evaluation
            x[rows], f[rows], g[rows], made[rows] = found.x, found.f, found.g, True
        aux = side_outputs.unknown(problem.functions.aux_form, count)
        if self._has_texts:
            aux[rows] = self._numbered(found.aux)
        name = "tell" if self.has_begun else "begin"
        self.run = self._call(name, self.run, Evaluation(x, f, g, aux), made)
        self.has_begun = True

    @property
    def _members(self) -> np.ndarray:
        return np.asarray(self.run.state.population.x)

    def _without_repeats(self, points: list[bytes], number: int, before: Run) -> dict[int, bytes]:
        """A repeat gives way to another child for its row, or else to growing random changes."""
        found: dict[int, bytes] = {}
        taken: set[bytes] = set()

        def offer(candidates: Iterable[tuple[int, bytes]]) -> list[int]:
            for row, x in candidates:
                is_new = x not in self.seen and self._logged.get(x, number + row) == number + row
                if is_new and x not in taken and row not in found:
                    found[row] = x
                    taken.add(x)
            return [row for row in range(len(points)) if row not in found]

        missing = offer(enumerate(points))
        for attempt in range(1, 1 + _ASKS_AGAIN * self.has_begun):
            if missing:
                other = before.state.replace(key=_other_key(before.state.key, attempt))
                _, x = self._call("ask", before.replace(state=other), np.int32(0))
                missing = offer(zip(missing, as_bytes(np.asarray(x)[missing]), strict=True))
        rate, in_vain = 1 / self.x.shape[1] if self.has_begun else 1.0, 0
        for attempt in itertools.count(1):
            if not missing or in_vain > _DRAWS_A_DESIGN * (len(self.seen) + len(taken) + _DRAWS):
                break
            rows, wanted = np.resize(missing, _DRAWS).tolist(), len(missing)
            x = self._varied(self.x[rows], rate, number, attempt)
            missing = offer(zip(rows, as_bytes(x), strict=True))
            in_vain = in_vain + _DRAWS if rate == 1 and len(missing) == wanted else 0
            rate = min(rate * _RATE_GROWTH, 1.0) if len(missing) == wanted else rate
        return found

    def _varied(self, x: np.ndarray, rate: float, number: int, attempt: int) -> np.ndarray:
        """As many legal points as x has, with about this share of its variables drawn anew."""
        parts = []
        for start in range(0, len(x), _DRAWS):
            key = _other_key(self.run.state.key, number, attempt, start)
            block = np.resize(x[start : start + _DRAWS], (_DRAWS, x.shape[1]))
            parts.append(np.asarray(self._call("vary", key, block, np.float32(rate))))
        return np.concatenate([x[:0], *parts])[: len(x)]

    def _numbered(self, texts: np.ndarray) -> np.ndarray:
        """Inside a compiled program, a number stands for the text of a call's side outputs."""
        numbered = dict(zip(itertools.islice(self._numbers, texts.size), texts.flat, strict=True))
        self._texts |= numbered
        return np.array(list(numbered), np.int32).reshape(texts.shape)

    def _with_aux(self, convert: Callable[[Any], np.ndarray], run: Run) -> Run:
        if not self._has_texts:
            return run
        return map_populations(lambda members: members.replace(aux=convert(members.aux)), run)


def _other_key(data: Any, *words: int) -> np.ndarray:
    entropy = [*np.asarray(data).tolist(), *words]
    return np.random.SeedSequence(entropy).generate_state(len(data))


def _start(job: Job, controls: Controls) -> tuple[Run, jax.Array]:
    return transitions.start(job, controls)


def _ask(job: Job, controls: Controls, run: Run, wanted: jax.Array) -> tuple[Run, jax.Array]:
    return transitions.ask(job, controls, run, wanted)


def _tell(job: Job, controls: Controls, run: Run, told: Evaluation, made: jax.Array) -> Run:
    return transitions.tell(job, controls, run, told, made=made)


def _vary(job: Job, controls: Controls, key: jax.Array, x: jax.Array, rate: jax.Array) -> jax.Array:
    space, (sample_key, choice_key) = job.problem.space, jax.random.split(job.as_key(key))
    is_drawn = jax.random.uniform(choice_key, x.shape, jnp.float32) < rate
    x = jnp.where(is_drawn, discrete.sample(sample_key, space, len(x)), x)
    return first_population.ask(job.problem, {}, discrete.snap(space, x))
