"""What `tune` returns."""

import dataclasses
from typing import TYPE_CHECKING, Any

from moejax.algorithms.base import Algorithm
from moejax.analysis.comparison import Comparison
from moejax.analysis.statistics import RankSum
from moejax.interop.files.escaping import printable
from moejax.studies.results import StudyResults
from moejax.studies.specification import keys

if TYPE_CHECKING:
    import pandas

_LEVEL = 0.05


@dataclasses.dataclass(frozen=True, eq=False, repr=False)
class Tuned:
    """The winner of a search, and how it fared against the defaults. Print it for the verdict.

    Attributes:
        algorithm, settings: The winner, whether or not it is `improved`, and its keywords.
        frame: A row for each run, with its stage, its candidate, that one's settings and the score.
        candidates: A row for each candidate of each race, best first.
        confirmation: The study of "default" and "tuned" on seeds that the search did not use.
    """

    algorithm: Algorithm
    settings: dict[str, Any]
    frame: "pandas.DataFrame"
    candidates: "pandas.DataFrame"
    confirmation: StudyResults
    _test: RankSum
    _shown: dict[str, Any]

    @property
    def p_value(self) -> float:
        """Of a two-sided rank-sum test of the winner against the defaults, over all problems."""
        return self._test.p_value

    @property
    def improved(self) -> bool:
        """Whether the winner beat the defaults in the confirmation, at the level of 5%."""
        return self.p_value < _LEVEL and self._test.sign > 0

    @property
    def runs(self) -> int:
        """The runs that were made, those of the confirmation included."""
        return len(self.frame)

    @property
    def verdict(self) -> str:
        (indicator,), seeds = self.confirmation.indicators, len(self.confirmation.seeds)
        evidence = f"by {indicator} on {seeds} fresh seeds (p = {self.p_value:.2g})"
        if self.improved:
            return f"The tuned settings are better than the defaults {evidence}."
        if self.confirmation.frame[indicator].isna().all():
            evidence += ": no run of either has a score, so give the runs more evaluations"
        elif self.p_value < _LEVEL:
            evidence += ": they are worse"
        return f"The tuned settings are no better than the defaults {evidence}. Keep the defaults."

    def table(self) -> Comparison:
        """The confirmation's medians, problem by problem."""
        (indicator,) = self.confirmation.indicators
        return self.confirmation.table(indicator, control="default", summary="median")

    def __repr__(self) -> str:
        winner = printable(keys.with_settings(self.algorithm.name, self._shown))
        tried = self.candidates.candidate.nunique()
        return (
            f"{winner} is the best of {tried:,} candidates in {self.runs:,} runs.\n{self.verdict}"
        )
