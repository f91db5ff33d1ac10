"""Which runs of a checkpoint folder belong to a call, and where each stands."""

import contextlib
import dataclasses
import os
from collections.abc import Callable
from pathlib import Path
from typing import Any

import jax
import jax.numpy as jnp
import numpy as np
from numpy.typing import ArrayLike

from moejax.core import checks
from moejax.core.evaluation import Evaluation
from moejax.runs.batch import Batch
from moejax.runs.job import Job
from moejax.runs.plan import Plan, Schedule
from moejax.storage import identity, migrations
from moejax.storage.atomic import atomic_write, read_bytes
from moejax.storage.checkpoints import CheckpointFolder, Saved, read_saved, steps_of
from moejax.storage.log import Log
from moejax.storage.spot_check import gives_values
from moejax.storage.values import encode


class Checkpoints:
    """A run is known by its job's instance and its seed.

    It may resume with a larger budget, unless its algorithm follows a schedule, and with more
    patience.
    """

    brief = 0.0  # A chunk that ends in fewer seconds is left for the caller to store.
    # An upgrade can void the fingerprint of a result given as `initial`, and so change the starts.
    starts_before_upgrade: Callable[[], list[Any]] = list

    def __init__(
        self, folder: str | os.PathLike[str], every: float, plan: Plan, instances: ArrayLike
    ) -> None:
        """`instances` has a number for each job. Jobs of one number differ in their seeds."""
        self.plan, self.instances = plan, np.asarray(instances)
        self.every = float(checks.real("checkpoint_every", every, 0.0))
        self.folder = CheckpointFolder(folder)
        self._described: dict[int, Any] = {}
        self._codes: dict[Any, dict[str, Any] | None] = {}
        self._checked: set[tuple[int, str]] = set()  # instances, with an identity that they have

    def find(self, batch: Batch, schedule: Schedule) -> np.ndarray:
        """The steps that each run has made, or -1. Another job's file is refused and kept."""
        made, runs = np.full(len(batch), -1), np.arange(len(batch))
        self._code_of(batch.jobs[0])  # now, since a run that is saved later has this code
        names = self._names(batch, runs)
        logs = {} if batch.one.problem.traceable else self._logs_of(names)
        for path, (places, rows) in self.folder.files_of(names).items():
            header, saved = read_saved(path)
            for job, part in batch.parts(places):
                stored = header["jobs"][header["job"][rows[part][0]]]
                run, problem = saved.take(rows[part][0]), batch.jobs[job].problem
                is_extended = self._is_more_patient(stored["settings"])
                steps = steps_of(saved)[rows[part]] if is_extended else saved.step
                if log := logs.get(places[part][0]):  # which has the later word on the function
                    stored = stored | {"problem": log.job["problem"]}
                members = identity.points_of(run.run.state.population, problem)
                difference = self._difference(batch, job, stored, run.first, members)
                key = jax.eval_shape(lambda: jax.random.key_data(batch.one.key))
                if run.run.state.key.shape != key.shape and not difference:
                    difference = "it has another kind of random key"
                if np.max(steps) > schedule.steps and not difference:
                    difference = (
                        f"it has made {saved.step} steps, and this budget allows {schedule.steps}"
                    )
                _refuse(path, difference)
                made[places[part]] = steps
        for place, log in logs.items():
            if made[place] < 0 and any(call.failure is None for call in log.calls.values()):
                job, points = int(batch.owners[place]), log.table().points
                _refuse(log.path, self._difference(batch, job, log.job, points))
        return made

    def read(self, batch: Batch, runs: np.ndarray, step: int, schedule: Schedule) -> Saved:
        """Runs that `find` placed at this step."""
        job, chosen = batch.jobs[0], schedule.chosen(batch.jobs[0]).algorithm

        def begin(state: Any) -> Any:
            return job.algorithm.begin(job.problem, state, state.population, jax.random.key(0))[1]

        def current(header: Any, rows: np.ndarray, saved: Saved) -> Saved:
            run, history = saved.run, saved.history
            run = run.replace(state=migrations.with_units(run.state, header["version"], begin))
            if schedule.choices:
                run = run.replace(state=migrations.with_memory(run.state, chosen, job.problem))
            if self._is_more_patient(header["jobs"][header["job"][rows[0]]]["settings"]):
                run = _unstalled(run, self.plan.patience is not None)
                records = 1 + step // (schedule.record_every or 1)
                history = jax.tree.map(lambda leaf: leaf[:, :records], history)
            return saved._replace(step=step, run=run, history=history, latest=None)

        return self.folder.read(self._names(batch, runs), current)

    def write(self, batch: Batch, runs: np.ndarray, saved: Saved) -> None:
        jobs, job = np.unique(batch.owners[runs], return_inverse=True)
        entries = [self._as_now(batch, int(each)) for each in jobs]
        self.folder.write(self._names(batch, runs), entries, job, saved)

    def open_log(self, batch: Batch, run: int) -> Log:
        """The log of a run that `find` has accepted."""
        job, names = int(batch.owners[run]), self._names(batch, np.array([run]))
        path = self.folder.log_path(names[0], create=True)
        assert path is not None
        log = Log.open(path, self._describe(batch, job))
        log.last_word = lambda: self._as_now(batch, job)
        # If nothing has ever worked, the function has most likely been mended since.
        if not self.folder.files_of(names) and all(call.failure for call in log.calls.values()):
            log.void(list(log.calls))
        return log

    def release(self, job: int, seeds: ArrayLike) -> None:
        """Forget these runs of a job, and remove the files that held only such runs."""
        self.folder.release(self._named(job, seeds))

    def copy_logs(self, job: int, seeds: ArrayLike, folder: Path) -> None:
        """Put the logs that these runs have into `folder`, each as log-SEED.jsonl."""
        for name in self._named(job, seeds):
            if path := self.folder.log_path(name):
                with atomic_write(folder / f"log-{name[1]}.jsonl") as copy:
                    copy.write(read_bytes(path))

    def _named(self, job: int, seeds: ArrayLike) -> np.ndarray:
        names = np.column_stack(np.broadcast_arrays(self.instances[job], seeds))
        return names.astype(np.uint32, order="C")

    def _names(self, batch: Batch, runs: np.ndarray) -> np.ndarray:
        """A row for each run: its instance, and then its seed or the words of its key."""
        instances = self.instances[batch.first + batch.owners[runs]]
        return np.column_stack([instances, batch.seeds[runs]]).astype(np.uint32, order="C")

    def _logs_of(self, names: np.ndarray) -> dict[int, Log]:
        logs = {}
        for place, path in enumerate(map(self.folder.log_path, names)):
            with contextlib.suppress(FileNotFoundError):
                if path is not None and (log := Log.read(path)).job is not None:
                    logs[place] = log
        return logs

    def _is_more_patient(self, then: dict[str, Any]) -> bool:
        """Whether a run that these settings have stopped would now go on."""
        patience, tolerance = self.plan.patience, self.plan.tolerance
        is_same = (patience, tolerance) == (then["patience"], then["tolerance"])
        if then["patience"] is None or is_same:
            return False
        return patience is None or (patience >= then["patience"] and tolerance <= then["tolerance"])

    def _as_now(self, batch: Batch, job: int) -> dict[str, Any]:
        """A function that counts its calls or keeps a log is also known as it is now."""
        described, source = self._describe(batch, job), identity.source_now(batch.jobs[job].problem)
        return described | {"problem": described["problem"] | {"source_when_saved": source}}

    def _difference(
        self, batch: Batch, job: int, stored: Any, *points: Evaluation | None
    ) -> str | None:
        """How a stored run differs from this job. Its `points` settle doubt about the function."""
        own, current = batch.jobs[job], self._describe(batch, job)
        problem, settings = own.problem, current["settings"]
        known = migrations.settings(stored["settings"], settings, own.algorithm, problem)
        upgraded = identity.is_older(stored["problem"])
        starts = [getattr(own.initial, "x", own.initial)]  # its points, which it may have evaluated
        if upgraded and known["initial"] != settings["initial"]:
            with contextlib.suppress(ValueError):  # the result is of another problem
                then = self.starts_before_upgrade()
                starts += [then[(batch.first + job) % len(then)]] if then else []
        if known["initial"] in map(identity.array_hash, starts):
            known["initial"] = settings["initial"]
        if self._is_more_patient(known):
            known |= {name: settings[name] for name in ("patience", "tolerance")}
        for name, now in settings.items():
            if known[name] != now:
                return f"it has {name}={known[name]!r}, not {now!r}"
        if not identity.is_same_code(stored["code"], current["code"], upgraded):
            return "the algorithm's code has changed"
        same = identity.is_known_to_be_same(stored["problem"], current["problem"])
        if same is None:  # once for an instance, however many seeds and files it has
            doubt = stored["problem"] | {"source_when_saved": None}
            asked = int(self.instances[batch.first + job]), identity.hash_of(doubt)
            same = asked in self._checked or gives_values(problem, *points)
            self._checked |= {asked} if same else set()
        if same:
            return None
        if problem.traceable or problem.version is not None:
            return "the problem has changed"
        return (
            "the problem has changed (if an edit leaves its values as they were, give the "
            "BlackBox a version= to go on)"
        )

    def _describe(self, batch: Batch, job: int) -> dict[str, Any]:
        if batch.first + job not in self._described:
            own = batch.jobs[job]
            method = self.plan.schedule(own).method
            known = {"fingerprint": identity.fingerprint(own.problem), "method": method}
            self._described[batch.first + job] = {
                "problem": identity.problem_identity(own.problem, own.algorithm),
                "settings": self._settings_of(own),
                "code": self._code_of(own),
                "about": about(own) | known,
            }
        return self._described[batch.first + job]

    def _code_of(self, job: Job) -> dict[str, Any] | None:
        if job.algorithm not in self._codes:  # one trace serves all instances
            self._codes[job.algorithm] = identity.own_code(job.algorithm, job.problem)
        return self._codes[job.algorithm]

    def _settings_of(self, job: Job) -> dict[str, Any]:
        plan = dataclasses.asdict(self.plan)
        names = "history", "archive", "patience", "tolerance", "asynchronous"
        kept = {name: plan[name] for name in names}
        if job.algorithm.needs_horizon:
            kept["generations"] = self.plan.schedule(job).controls.horizon
        kept |= {"precision": str(jnp.result_type(float)), "generator": job.generator}
        kept["jax_default_prng_impl"] = job.generator or jax.config.values["jax_default_prng_impl"]
        settings = identity.settings_of(job.algorithm)
        return settings | kept | {"initial": identity.array_hash(job.initial)}


def about(job: Job) -> dict[str, Any]:
    """What makes a result of a stored run, for a reader that has neither problem nor algorithm."""
    problem = job.problem
    return {
        "description": encode(problem.description, "description", {}),
        "widths": [problem.n_var, problem.n_obj, problem.n_constraints],
        "has_aux": problem.functions.has_aux,
        "algorithm": job.algorithm.name,
        "steps_per_generation": job.algorithm.costs(problem).steps_per_generation,
        "has_seed": job.generator is None,
        "redraws": problem.noisy and job.algorithm.redraws,
    }


def _refuse(path: Any, difference: str | None) -> None:
    if difference:
        raise ValueError(
            f"The checkpoint {path} is of another run: {difference}. Repeat the call that wrote "
            "it, or give checkpoint= a new folder."
        )


def _unstalled(run: Any, has_patience: bool) -> Any:
    """Its next test may come too soon to judge by, so that one compares with no members."""
    if not has_patience:
        return run.replace(checked=None, stalled=None)
    nobody = jax.tree.map(np.asarray, run.checked.keep(np.zeros_like(run.checked.valid)))
    return run.replace(checked=nobody, stalled=np.zeros_like(run.stalled))
