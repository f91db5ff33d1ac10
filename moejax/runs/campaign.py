"""A search whose evaluations are made outside Python, over any number of sittings."""

import contextlib
import math
import os
from collections.abc import Iterator
from pathlib import Path
from typing import TYPE_CHECKING, Any

import numpy as np

from moejax import algorithms
from moejax.algorithms.base import Algorithm
from moejax.core import checks, precision
from moejax.core.problem import Problem
from moejax.interop.pymoo_algorithm import PymooAlgorithm
from moejax.runs import campaign_folder, measurements
from moejax.runs.engines.exchange import Exchange
from moejax.runs.engines.halves import outline
from moejax.runs.engines.search import Programs, Search
from moejax.runs.job import LARGEST_SEED, Job
from moejax.runs.log_table import id_name
from moejax.runs.minimize import as_algorithm, as_problem
from moejax.runs.plan import Plan
from moejax.runs.result import Result
from moejax.runs.resuming import about
from moejax.runs.running import local_devices
from moejax.runs.warm_start import starts_for
from moejax.storage import identity
from moejax.storage.log import MOST_CALLS, Log

if TYPE_CHECKING:
    import pandas

_WAIT_SECONDS = 60.0  # for another process that is using the folder


class Campaign:
    """Ask for a few designs, evaluate them anywhere, and tell their values when you have them.

    All of it lives in its folder. Make the same call in another process, days later, and go on.

    Args:
        problem: Its function, if it has one, is never called. `Problem(None, ...)` has none.
        folder: It is made if it does not exist.
        algorithm: By default `auto`.
        evaluations: The most designs to hand out. A later call may raise it.
        seed, initial: As in `minimize`. `initial` is for measurements that you had before.

    What a later call leaves out stays as it was. Repeat an algorithm that has more settings than
    its size.

    Example:
        >>> import moejax as mj
        >>> problem = mj.Problem(None, [0, 0], [1, 1], objective_names=["cost", "loss"])
        >>> campaign = mj.Campaign(problem, "lab", evaluations=48)
        >>> designs = campaign.ask(3)
        >>> campaign.tell(designs.assign(cost=designs.x1, loss=1 - designs.x1).loc[[2, 0]])
        >>> campaign
        Campaign('lab', 2 told, 1 pending, 45 left to ask)
    """

    @checks.suggest_keywords
    def __init__(
        self,
        problem: Problem | str,
        folder: str | os.PathLike[str],
        algorithm: Algorithm | str | None = None,
        *,
        evaluations: int | None = None,
        seed: int | None = None,
        initial: Any = None,
    ) -> None:
        self.problem, self._name = as_problem(problem), os.fspath(folder)
        self.folder = Path(folder).absolute()
        given: dict[str, Any] = {}
        if evaluations is not None:
            given["evaluations"] = checks.whole("evaluations", evaluations, 1, MOST_CALLS)
        if seed is not None:
            given["seed"] = checks.whole("seed", seed, 0, LARGEST_SEED)
        with precision.widened():
            if initial is not None:
                (start,) = starts_for(self.problem, initial, False, 1)
                given["initial"] = campaign_folder.start_as_json(start)
            solver = None if algorithm is None else as_algorithm(algorithm)
            if self.folder.exists() and not self.folder.is_dir():
                raise NotADirectoryError(f"{self._name} is a file. Give the campaign a folder.")
            self.folder.mkdir(parents=True, exist_ok=True)
            with self._log() as log:
                log.describe(self._agreed(log.job, solver, given))

    def ask(self, count: int = 1) -> "pandas.DataFrame":
        """New designs, with a column for each variable and the index `id`.

        There are fewer than `count` once the budget, or every design, has been handed out.
        """
        count = checks.whole("count", count, 0)
        with self._log() as log, precision.widened():
            budget = min(log.job["evaluations"] or log.room, log.room)
            count, designs = min(count, budget - len(log.asked)), dict[int, bytes]()
            if count <= 0:
                return self._frame(designs)
            exchange = self._exchange(log)
            while len(designs) < count and (more := exchange.take(count - len(designs))):
                designs |= {design.number: design.x for design in more}
            campaign_folder.write_state(self.folder, exchange)
            log.hand_out(designs)
        if len(designs) < count:
            checks.warn(
                f"The campaign has handed out all {len(log.asked):,} designs that it finds."
            )
        return self._frame(designs)

    def tell(self, measured: "pandas.DataFrame | str | os.PathLike[str]") -> None:
        """Take the values of any pending designs. If one row is refused, none is taken.

        Args:
            measured: A DataFrame indexed as that of `ask`, or the path of a table or a workbook
                with a column `id`. It has a column for each objective, then g1, g2, ... for the
                inequalities and h1, h2, ... for the equalities.

        NaN marks a failed evaluation, and so does a cause in a column `failure`. A row of a file
        whose cells are empty stays pending. A row may be told again with the same values, and a
        failed one with its first. If the variables' columns are there, they count as what was
        really tried. A column `seconds` and any others go into the log.
        """
        table = measurements.read(self.problem, measured)
        with self._log() as log:
            log.add(measurements.new_calls(self.problem, table, log))

    @property
    def pending(self) -> "pandas.DataFrame":
        """The designs that were asked for and not yet told, as `ask` gave them."""
        log = Log.read(self.folder / campaign_folder.LOG)
        return self._frame(
            {number: x for number, x in log.asked.items() if number not in log.calls}
        )

    @property
    def result(self) -> Result:
        """The best of all that was told, with the `log`. `moejax.load(folder)` gives it too."""
        return campaign_folder.load_campaign(self.folder)

    def __repr__(self) -> str:
        log = Log.read(self.folder / campaign_folder.LOG)
        parts = [f"{len(log.calls):,} told", f"{len(log.asked) - len(log.calls):,} pending"]
        if budget := log.job["evaluations"]:
            parts.append(f"{max(budget - len(log.asked), 0):,} left to ask")
        return f"Campaign({self._name!r}, {', '.join(parts)})"

    @contextlib.contextmanager
    def _log(self) -> Iterator[Log]:
        """The log as it is now, for this process alone."""
        log = Log.open(self.folder / campaign_folder.LOG, wait=_WAIT_SECONDS)
        with contextlib.closing(log):
            yield log

    def _agreed(self, stored: Any, algorithm: Algorithm | None, given: Any) -> dict[str, Any]:
        """What the log says of the campaign from now on. Another campaign's folder is refused."""
        agreed = {"evaluations": None, "seed": 0, "initial": None} | (stored or {}) | given
        agreed["definition"] = identity.problem_identity(self.problem)["definition"]
        if algorithm is None and stored is None:
            algorithm = algorithms.auto()
        elif algorithm is None:
            name, size = (stored["settings"][key] for key in ("name", "pop_size"))
            size = None if stored["settings"].get("grows") else size
            algorithm = algorithms.get(
                name if name in algorithms.names() else "auto", pop_size=size
            )
        if isinstance(algorithm, PymooAlgorithm):
            raise ValueError("A campaign cannot store an algorithm of pymoo. Use one of moejax.")
        self.algorithm, agreed["settings"] = algorithm, identity.settings_of(algorithm)
        job = self._job(agreed)
        self._plan(agreed).schedule(job)  # which refuses what cannot run
        if stored is not None and (difference := _difference(stored, agreed)):
            raise ValueError(
                f"{self._name} holds another campaign: {difference}. Repeat the call that began "
                "it, or give a new folder."
            )
        return agreed | {"about": about(job)}

    def _job(self, agreed: dict[str, Any]) -> Job:
        start = campaign_folder.start_from_json(agreed["initial"])
        # The algorithm chooses as for a problem without functions, since none is called.
        budget = agreed["evaluations"] or 1  # one that has none is taken to be short
        choices, _ = self.algorithm._choose(outline(self.problem, keep_names=True), budget, 1)
        return Job(
            self.problem, self.algorithm.replace(**choices), np.uint32(agreed["seed"]), start
        )

    def _plan(self, agreed: dict[str, Any]) -> Plan:
        budget, size = agreed["evaluations"], self.algorithm.size(self.problem)
        if budget is None and self.algorithm.needs_horizon:
            raise ValueError(f"{self.algorithm.name} follows a schedule, so give evaluations=.")
        return Plan(generations=budget and math.ceil(budget / size) - 1)

    def _exchange(self, log: Log) -> Exchange:
        job = self._job(log.job)
        controls = self._plan(log.job).schedule(job).controls
        controls = controls.replace(budget=log.job["evaluations"] or MOST_CALLS)
        search = Search(Programs(job, controls, local_devices()[0]), job, log)
        return campaign_folder.read_state(self.folder, search)

    def _frame(self, designs: dict[int, bytes]) -> "pandas.DataFrame":
        import pandas

        x = np.frombuffer(b"".join(designs.values())).reshape(-1, self.problem.n_var)
        columns = self.problem.space.layout.decode_columns(x)
        name = id_name([*columns, *self.problem.objective_names])
        return pandas.DataFrame(columns, pandas.Index(np.array(list(designs), int), name=name))


def _difference(stored: dict[str, Any], now: dict[str, Any]) -> str | None:
    if stored["definition"] != now["definition"]:
        return "its problem has other variables, bounds, objectives, constraints or data"
    if str(stored["initial"]) != str(now["initial"]):  # as text, in which NaN equals NaN
        return "it began with other initial points"
    then, settings = (each["settings"] | {"seed": each["seed"]} for each in (stored, now))
    changed = [name for name in then if name in settings and then[name] != settings[name]]
    return next((f"it has {name}={then[name]!r}, not {settings[name]!r}" for name in changed), None)
