"""Which runs of a checkpoint folder belong to a call, and where each stands."""

import contextlib
import dataclasses
import os
from collections.abc import Callable
from typing import Any

import jax
import jax.numpy as jnp
import numpy as np
from numpy.typing import ArrayLike

from moejax.core import checks
from moejax.runs.batch import Batch
from moejax.runs.job import Job
from moejax.runs.plan import Plan, Schedule
from moejax.storage import identity, migrations
from moejax.storage.checkpoints import CheckpointFolder, Saved, read_saved
from moejax.storage.spot_check import gives_values


class Checkpoints:
    """A run is known by its job's instance and its seed.

    It may resume with a larger budget, unless its algorithm follows a schedule.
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
        for path, (places, rows) in self.folder.files_of(self._names(batch, runs)).items():
            header, saved = read_saved(path)
            for job, part in batch.parts(places):
                stored, run = (
                    header["jobs"][header["job"][rows[part][0]]],
                    saved.take(rows[part][0]),
                )
                difference = self._difference(batch, job, stored, run)
                if saved.step > schedule.steps and not difference:
                    difference = (
                        f"it has made {saved.step} steps, and this budget allows {schedule.steps}"
                    )
                if difference:
                    raise ValueError(
                        f"The checkpoint {path} is of another run: {difference}. Repeat the call "
                        "that wrote it, or give checkpoint= a new folder."
                    )
            made[places] = saved.step
        return made

    def read(self, batch: Batch, runs: np.ndarray) -> Saved:
        """Runs that `find` placed at one step."""
        job = batch.jobs[0]

        def begin(state: Any) -> Any:
            return job.algorithm.begin(job.problem, state, state.population, jax.random.key(0))[1]

        def current(version: int, run: Any) -> Any:
            return run.replace(state=migrations.with_units(run.state, version, begin))

        return self.folder.read(self._names(batch, runs), current)

    def write(self, batch: Batch, runs: np.ndarray, saved: Saved) -> None:
        jobs, job = np.unique(batch.owners[runs], return_inverse=True)
        described = [self._describe(batch, int(each)) for each in jobs]
        # A function that counts its calls or keeps a log is also known as it is now.
        later = [identity.source_now(batch.jobs[each].problem) for each in jobs]
        entries = [
            each | {"problem": each["problem"] | {"source_when_saved": source}}
            for each, source in zip(described, later, strict=True)
        ]
        self.folder.write(self._names(batch, runs), entries, job, saved)

    def release(self, job: int, seeds: ArrayLike) -> None:
        """Forget these runs of a job, and remove the files that held only such runs."""
        names = np.column_stack(np.broadcast_arrays(self.instances[job], seeds))
        self.folder.release(names.astype(np.uint32, order="C"))

    def _names(self, batch: Batch, runs: np.ndarray) -> np.ndarray:
        """A row for each run: its instance, and then its seed or the words of its key."""
        instances = self.instances[batch.first + batch.owners[runs]]
        return np.column_stack([instances, batch.seeds[runs]]).astype(np.uint32, order="C")

    def _difference(self, batch: Batch, job: int, stored: Any, saved: Saved) -> str | None:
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
        for name, now in settings.items():
            if known[name] != now:
                return f"it has {name}={known[name]!r}, not {now!r}"
        if (
            saved.run.state.key.shape
            != jax.eval_shape(lambda: jax.random.key_data(batch.one.key)).shape
        ):
            return "it has another kind of random key"
        if not identity.is_same_code(stored["code"], current["code"], upgraded):
            return "the algorithm's code has changed"
        same = identity.is_known_to_be_same(stored["problem"], current["problem"])
        if same is None:  # once for an instance, however many seeds and files it has
            doubt = stored["problem"] | {"source_when_saved": None}
            asked = int(self.instances[batch.first + job]), identity.hash_of(doubt)
            members = identity.points_of(saved.run.state.population, problem)
            same = asked in self._checked or gives_values(problem, saved.first, members)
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
            self._described[batch.first + job] = {
                "problem": identity.problem_identity(own.problem, own.algorithm),
                "settings": self._settings_of(own),
                "code": self._code_of(own),
            }
        return self._described[batch.first + job]

    def _code_of(self, job: Job) -> dict[str, Any] | None:
        if job.algorithm not in self._codes:  # one trace serves all instances
            self._codes[job.algorithm] = identity.own_code(job.algorithm, job.problem)
        return self._codes[job.algorithm]

    def _settings_of(self, job: Job) -> dict[str, Any]:
        plan = dataclasses.asdict(self.plan)
        kept = {name: plan[name] for name in ("history", "archive", "patience", "tolerance")}
        if job.algorithm.needs_horizon:
            kept["generations"] = self.plan.schedule(job).controls.horizon
        kept |= {"precision": str(jnp.result_type(float)), "generator": job.generator}
        kept["jax_default_prng_impl"] = job.generator or jax.config.values["jax_default_prng_impl"]
        settings = identity.settings_of(job.algorithm)
        return settings | kept | {"initial": identity.array_hash(job.initial)}
