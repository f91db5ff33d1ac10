"""A paper's folder, with a study for each experiment, read and held against the paper."""

import collections
import csv
import dataclasses
import io
import math
from pathlib import Path

from moejax.analysis.selection import rows_by_cell
from moejax.analysis.ties import tied_scores
from moejax.papers import timing
from moejax.papers.claims import Claim, Evidence
from moejax.papers.paper import Paper, keys_of, label_of
from moejax.papers.verdicts import (
    NOT_RUN,
    RULE,
    SCORED,
    WORSE,
    Scores,
    Verdict,
    compare,
    read_published,
)
from moejax.storage.atomic import atomic_write
from moejax.studies.results import StudyResults, load_study

WIDER_TOLERANCE = 0.2
TALLY_COLUMNS = ["indicator", "algorithm", *SCORED, "chance", "near", "excluded", NOT_RUN]
TALLY_LEGEND = (
    f"{RULE} “Chance” counts the worse cells that are within two standard errors of the published "
    f"mean, and “near” all that are within {WIDER_TOLERANCE:.0%} of it or better. Excluded cells "
    "are impossible as printed, or not comparable."
)


@dataclasses.dataclass(frozen=True)
class Reproduction:
    paper: Paper
    studies: dict[str, StudyResults]  # by experiment, of those that were begun
    verdicts: list[Verdict]

    @classmethod
    def read(cls, paper: Paper, folder: Path) -> "Reproduction":
        """Read the studies, finished or not, each with the selection that it last ran."""
        studies = {}
        scores: Scores = {}
        for each in [e for e in paper.experiments if (folder / e.name / "study.json").is_file()]:
            studies[each.name] = results = load_study(folder / each.name)
            scores |= _scores_of(results) | (each.measure(results) if each.measure else {})
            scores |= timing.read_times(folder / each.name) if each.timed else {}
        if not studies:
            raise FileNotFoundError(
                f"{folder} holds no experiment of {paper.name}. Give the folder that "
                f"`moejax reproduce {paper.name} --out` wrote."
            )
        return cls(paper, studies, compare(scores, read_published(paper.name)))

    @property
    def claims(self) -> list[Claim]:
        return list(self.paper.claims(Evidence(self.verdicts)))

    def coverage(self) -> list[str]:
        """A sentence for each experiment, on how much of it was run."""
        sentences = []
        for each in self.paper.experiments:
            whole = [(*key, label_of(a)) for key in keys_of(each.problems) for a in each.algorithms]
            rows = rows_by_cell(self.studies[each.name].frame) if each.name in self.studies else {}
            counts = [len(rows[key]) for key in whole if key in rows]
            state = NOT_RUN
            if counts:
                runs = " to ".join(map(str, sorted({min(counts), max(counts)})))
                state = (
                    f"{len(counts)} of {len(whole)} cells, {runs} of {self.paper.runs} runs each"
                )
            sentences.append(f"{each.name} ({each.summary}): {state}.")
        return sentences

    def tally(self) -> list[list[str | int]]:
        """The published cells of each indicator and algorithm, counted as in `TALLY_COLUMNS`."""
        groups = collections.defaultdict(list)
        for cell in [cell for cell in self.verdicts if cell.published.table]:
            groups[family_of(cell.indicator), cell.algorithm].append(cell)
        rows: list[list[str | int]] = []
        families = list(dict.fromkeys(family for family, _ in groups))
        for key in sorted(groups, key=lambda key: families.index(key[0])):
            cells, words = groups[key], [cell.word for cell in groups[key]]
            scored = [cell for cell in cells if cell.word in SCORED]
            chance = sum(c.word == WORSE and c.may_be_chance(self.paper.runs) for c in scored)
            near = sum(cell.reaches(WIDER_TOLERANCE) for cell in scored)
            excluded = sum(bool(cell.published.excluded) for cell in cells)
            rows.append(
                [*key, *map(words.count, SCORED), chance, near, excluded, words.count(NOT_RUN)]
            )
        return rows

    def write_csv(self, path: Path) -> None:
        text = io.StringIO()
        writer = csv.writer(text, lineterminator="\n")
        names = (
            "table problem n_obj algorithm indicator published published_std mean std runs verdict"
        )
        writer.writerow(names.split())
        for cell in self.verdicts:
            ours, theirs = cell.ours, cell.published
            numbers = [theirs.mean, theirs.std, ours.mean, ours.std]
            place = [theirs.table, cell.problem, cell.n_obj, cell.algorithm, cell.indicator]
            shown = ["" if math.isnan(number) else f"{number:.5g}" for number in numbers]
            writer.writerow([*place, *shown, ours.runs, cell.word])
        with atomic_write(path) as file:
            file.write(text.getvalue().encode())


def check_folder(paper: Paper, folder: Path) -> None:
    """Refuse the folder of another paper or of a plain study, whose report would be replaced."""
    if folder.exists() and not folder.is_dir():
        raise NotADirectoryError(f"{folder} is a file. A reproduction is kept in a folder.")
    own = [folder / each.name / "study.json" for each in paper.experiments]
    for path in sorted([*folder.glob("study.json"), *folder.glob("*/study.json")]):
        if path not in own:
            raise ValueError(
                f"{path.parent} holds a study that is no experiment of {paper.name}. Give each "
                "paper a folder of its own."
            )


def family_of(indicator: str) -> str:
    """The ends of all the objectives' ranges are counted as one indicator."""
    return "range" if indicator.endswith(("_min", "_max")) else indicator


def _scores_of(results: StudyResults) -> Scores:
    columns = {name: tied_scores(results.frame, name) for name in results.indicators}
    return {
        (*cell, name.removesuffix("_platemo")): column[rows]  # which the papers call HV
        for cell, rows in rows_by_cell(results.frame).items()
        for name, column in columns.items()
    }
