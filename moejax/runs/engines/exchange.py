"""Designs go out a few at a time, and their calls come back in any order.

An asynchronous run and a `Campaign` both work this way.
"""

import collections
from collections.abc import Iterable

from moejax.core.evaluation import Evaluation
from moejax.evaluators.host import Design
from moejax.runs.engines.search import Search
from moejax.storage.log import Call

_CALLS_A_DESIGN = 64  # so far, for each design of one `ask` in a run of rounds


class Exchange:
    """One `ask` fills the queue. Once that is empty, the algorithm is told all that has arrived."""

    def __init__(self, search: Search, arrived: Iterable[Call]) -> None:
        """`arrived` are the logged calls that the search has not been told."""
        self.search, self.arrived, log = search, list(arrived), search.log
        self.queue: collections.deque[Design] = collections.deque()
        self.rows: dict[int, int] = {}  # by number, of the designs of the last `ask` that are out
        self.next_number = 1 + max([*log.calls, *log.asked], default=-1)
        out = {*log.asked.values(), *(call.x for call in log.calls.values())}
        if not search.has_begun:
            self.queue.extend(
                design for design in search.ask(0, self._opening) if design.x not in out
            )
        search.seen |= out

    def take(self, most: int) -> list[Design]:
        """Up to so many designs of one `ask`. There are none once every design has been tried."""
        if not self.queue:
            self.tell()
            self.rows, wanted = {}, max(most, self.next_number // _CALLS_A_DESIGN)
            self.queue.extend(
                self.search.ask(self.next_number, min(wanted, self.search.programs.step_count))
            )
        designs = []
        for number in range(self.next_number, self.next_number + min(most, len(self.queue))):
            design = self.queue.popleft()
            entropy = design.entropy and [*design.entropy, number]
            designs.append(design._replace(number=number, entropy=entropy))
            self.rows[number] = design.row
        self.next_number += len(designs)
        self.search.see(designs)
        return designs

    def tell(self, everything: bool = False) -> None:
        """Tell the calls in the order of their arrival. Too few for another step wait for more."""
        search, programs = self.search, self.search.programs
        if not search.has_begun:
            if not (everything or self._can_begin()):
                return
            self._tell_next(programs.first_count)
        elif self.arrived:
            self._tell_next(programs.step_count)
        while len(self.arrived) >= (1 if everything else programs.step_count):
            self._tell_next(programs.step_count)

    def _can_begin(self) -> bool:
        """Until half of a first population is there, random designs are the better ones."""
        has_values = isinstance(self.search.job.initial, Evaluation) or any(
            call.failure is None for call in self.arrived
        )
        return has_values and 2 * len(self.arrived) >= self._opening

    @property
    def _opening(self) -> int:
        programs = self.search.programs
        return programs.first_count if programs.rounds is None else programs.rounds.opening

    def _tell_next(self, count: int) -> None:
        """A call has the row that it was asked in. A late one takes a row that is still out."""
        calls, self.arrived = self.arrived[:count], self.arrived[count:]
        own = {call.number: self.rows[call.number] for call in calls if call.number in self.rows}
        free = iter(sorted(set(range(count)) - set(own.values()), reverse=self.search.has_begun))
        rows = [own[call.number] if call.number in own else next(free) for call in calls]
        self.search.tell(rows, calls)
        self.rows = {}
