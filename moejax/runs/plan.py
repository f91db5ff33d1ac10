"""How long runs go on, and what they keep on the way."""

import dataclasses
import math
from typing import Any

import jax.numpy as jnp

from moejax.algorithms import first_population
from moejax.algorithms.base import Algorithm
from moejax.core import checks, limits, machine
from moejax.core.pytree import Pytree, static
from moejax.core.state import State
from moejax.evaluators.black_box import BlackBox
from moejax.runs.job import Job
from moejax.runs.rounds import Rounds

DEFAULT_GENERATIONS = 250
_MOST_EVALUATIONS = 2**31 - 1  # a state counts them in int32


class Controls(Pytree):
    """The part of a plan that a compiled program reads."""

    horizon: Any  # generations
    patience: Any  # steps, or None
    tolerance: Any
    whole_steps: Any
    last_count: Any  # as in `Schedule`
    budget: Any  # evaluations
    archive: int | None = static()
    rounds: Rounds | None = None


@dataclasses.dataclass(frozen=True)
class Schedule:
    """A plan, counted in one algorithm's steps."""

    steps: int  # whole ones
    last_count: int  # the evaluations that the budget leaves for a partial step after them
    steps_per_generation: int
    record_every: int | None
    callback_every: int
    time_limit: float
    controls: Controls
    is_endless: bool = False  # then `steps` is only the most that can be counted
    choices: dict[str, Any] = dataclasses.field(default_factory=dict)  # of the algorithm's fields
    method: str | None = None  # a sentence on them

    def chosen(self, job: Job) -> Job:
        """The job as an engine runs it. Checkpoints and studies know it as the user gave it."""
        return job.replace(algorithm=_with_choices(job.algorithm, self.choices))

    @property
    def is_short(self) -> bool:
        """Whether the budget ends within the first generation."""
        rounds = self.controls.rounds
        return rounds is not None and rounds.budget < rounds.first

    @property
    def all_steps(self) -> int:
        return self.steps + (self.last_count > 0)

    @property
    def records(self) -> int:
        """The length of a history: the first population, every period, and the end."""
        return 0 if self.record_every is None else 1 + math.ceil(self.steps / self.record_every)


@dataclasses.dataclass(frozen=True)
class Plan:
    """The arguments of `minimize` of these names. An infinite budget becomes `is_endless`."""

    generations: Any = None
    evaluations: Any = None
    history: int | None = None
    archive: int | None = None
    patience: int | None = None
    tolerance: float = 1e-3
    time_limit: float | None = None
    callback_every: int | None = None  # None without a callback
    asynchronous: bool = False
    is_endless: bool = False

    def __post_init__(self) -> None:
        for name in ("generations", "evaluations"):
            if isinstance(getattr(self, name), float) and getattr(self, name) == math.inf:
                object.__setattr__(self, name, None)
                object.__setattr__(self, "is_endless", True)
        if self.generations is not None or self.evaluations is not None:
            object.__setattr__(self, "is_endless", False)
        object.__setattr__(self, "asynchronous", checks.flag("asynchronous", self.asynchronous))
        least = {"generations": 0, "evaluations": 1, "history": 1, "archive": 1, "patience": 1}
        for name, low in least.items():
            if getattr(self, name) is not None:
                object.__setattr__(self, name, checks.whole(name, getattr(self, name), low))
        limits.check("archive", self.archive or 0)
        object.__setattr__(self, "tolerance", checks.real("tolerance", self.tolerance, 0.0, 1.0))
        if self.time_limit is not None:
            checks.real("time_limit", self.time_limit, 0.0, above=True)

    def schedule(self, job: Job) -> Schedule:
        """Count the plan for this job, or refuse a job that cannot run."""
        job.algorithm.check(job.problem)
        workers = job.problem.caller.count if isinstance(job.problem, BlackBox) else 1
        choices, method = job.algorithm._choose(job.problem, self.evaluations, workers)
        costs = _with_choices(job.algorithm, choices).costs(job.problem)
        given = first_population.remember(job.problem, job.initial)
        first, period = first_population.count(given, costs.first), costs.steps_per_generation
        budgets = [] if self.generations is None else [self.generations * period]
        known = len(given.get("initial_f", ()))
        to_evaluate = len(given.get("initial_x", ())) - known
        if self.evaluations is not None:
            if self.evaluations < (least := to_evaluate if costs.round_unit else first):
                remedy = "give fewer initial points" if least == to_evaluate else "lower pop_size"
                raise ValueError(
                    f"evaluations={self.evaluations} does not cover the first population of "
                    f"{least}. Raise evaluations, or {remedy}."
                )
            budgets.append(max(self.evaluations - first, 0) // costs.step)
        if self.is_endless:
            self._check_endless(job)
            budgets.append((_MOST_EVALUATIONS - first) // costs.step - period)
        steps = min(budgets, default=DEFAULT_GENERATIONS * period)
        if first + steps * costs.step > _MOST_EVALUATIONS:
            raise ValueError(
                f"A run can make {_MOST_EVALUATIONS:,} evaluations, and this budget asks for "
                f"{first + steps * costs.step:,}. Lower generations or evaluations."
            )
        last_count = 0
        if self.evaluations is not None and (
            self.generations is None or steps < self.generations * period
        ):
            last_count = max(self.evaluations - first, 0) % costs.step
            last_count *= bool(costs.round_unit) or _takes_partial_steps(job)
        rounds = None
        budget = min(first + steps * costs.step + last_count, self.evaluations or _MOST_EVALUATIONS)
        if costs.round_unit:
            rounds = Rounds.of(costs.round_unit, first, costs.step, budget, known, to_evaluate)
        controls = Controls(
            horizon=math.ceil(steps / period),
            patience=self.patience and min(self.patience * period, steps + 1),
            tolerance=self.tolerance,
            whole_steps=steps,
            last_count=last_count,
            budget=budget,
            archive=self.archive,
            rounds=rounds,
        )
        record_every = self.history and min(self.history * period, steps + 1)
        return Schedule(
            steps=steps,
            last_count=last_count,
            steps_per_generation=period,
            record_every=record_every,
            callback_every=(self.callback_every or 0) * period,
            time_limit=self.time_limit or math.inf,
            controls=controls,
            is_endless=self.is_endless,
            choices=choices,
            method=method,
        )

    def _check_endless(self, job: Job) -> None:
        if job.algorithm.needs_horizon or self.history:
            user = "history=" if self.history else f"The schedule of {job.algorithm.name}"
            raise ValueError(f"{user} needs the length of the run. Give a finite budget.")
        if not (self.time_limit or self.patience or self.callback_every):
            raise ValueError(
                "With an infinite budget nothing would end the run. Add time_limit=, patience= or "
                "callback=."
            )

    def check_room(self, job: Job, runs: int) -> None:
        """Refuse so many runs of this job, if the host cannot hold their results."""
        problem, slots = job.problem, job.algorithm.size(job.problem)
        member = problem.n_var + problem.n_obj + problem.n_constraints + 1
        floats = {
            "Make the runs in several calls": slots * member,
            "Lower archive": (self.archive or 0) * member,
            "Raise history": self.schedule(job).records * slots * (problem.n_obj + 1),
        }
        needed = runs * sum(floats.values()) * jnp.result_type(float).itemsize
        if needed > (available := machine.host_memory()):
            raise ValueError(
                f"The results of {runs:,} run{'s' * (runs > 1)} need {needed / 1e9:,.1f} GB, and "
                f"this machine has {available / 1e9:.1f} GB. {max(floats, key=floats.__getitem__)}."
            )


def _with_choices(algorithm: Algorithm, choices: dict[str, Any]) -> Algorithm:
    return algorithm.replace(**choices) if choices else algorithm


def _takes_partial_steps(job: Job) -> bool:
    """Not if a step spends evaluations of its own, or calls back into Python for every point."""
    started = State(*[None] * 7)  # type: ignore[arg-type]
    is_all_asked = (
        job.algorithm.asked_count(job.problem, started) == job.algorithm.costs(job.problem).step
    )
    return is_all_asked and job.problem.functions.callback is None
