"""A comparison, in the forms in which users take it away."""

import math
import os
import shutil
from typing import TYPE_CHECKING, Any

from moejax.analysis import table_formats
from moejax.analysis.findings import Findings
from moejax.analysis.table_latex import to_latex
from moejax.analysis.table_layout import lay_out
from moejax.storage.atomic import atomic_write

if TYPE_CHECKING:
    import pandas

File = str | os.PathLike[str] | None

# A spreadsheet would take the marks themselves for the start of a formula.
_VERDICTS = {"+": "better", "-": "worse", "=": "no difference", "": ""}


class Comparison(Findings):
    """A table of algorithms by problems. It prints itself, in a terminal and in a notebook.

    Each `to_` method returns the text, and also writes it if it is given a path.

    Attributes:
        control: The algorithm that the others were tested against.
        mean_ranks: Each algorithm's Friedman rank, over the problems that all of them have run.
        friedman_p: Of Friedman's test; NaN with fewer than three algorithms or two problems.
    """

    @property
    def frame(self) -> "pandas.DataFrame":
        """A row for each cell that has runs, with its summaries, p-value, mark, rank and A12."""
        import pandas

        return pandas.DataFrame(self._records())

    def to_text(self, path: File = None, *, width: int | None = None) -> str:
        """Aligned columns. Those past `width` characters continue below."""
        return _deliver(table_formats.to_text(lay_out(self), width), path)

    def to_markdown(self, path: File = None) -> str:
        return _deliver(table_formats.to_markdown(lay_out(self)), path)

    def to_latex(self, path: File = None) -> str:
        """One float, or several if it would not fit a page. It needs booktabs and graphicx."""
        return _deliver(to_latex(lay_out(self)), path)

    def to_html(self, path: File = None) -> str:
        return _deliver(table_formats.to_html(lay_out(self), len(self.algorithms)), path)

    def to_csv(self, path: File = None) -> str:
        """The rows of `frame` at full precision, with words for the marks and the settings."""
        settings = {
            "indicator": self.measure.column,
            "control": self.control,
            "alpha": self.alpha,
            "holm": self.holm,
        }
        records = [r | {"mark": _VERDICTS[r["mark"]]} | settings for r in self._records()]
        return _deliver(table_formats.to_csv(records), path)

    def __repr__(self) -> str:
        return self.to_text(width=shutil.get_terminal_size((200, 0)).columns).rstrip("\n")

    def _repr_html_(self) -> str:
        # In parts, since columns that have to be scrolled to are easily missed.
        return table_formats.to_html(lay_out(self), 6)

    def _records(self) -> list[dict[str, Any]]:
        return [
            {
                "problem": key[0],
                "n_obj": key[1],
                "algorithm": label,
                **cell.summary._asdict(),
                "p_value": cell.p_value,
                "mark": cell.mark,
                "rank": cell.rank,
                "mean_rank": self.mean_ranks.get(label, math.nan),
                "reference": self.references.get(key, ""),
                "a12": cell.a12,
            }
            | (
                {"used_gradients": (*key, label) in self.with_gradients}
                if self.with_gradients
                else {}
            )
            for key, row in self.rows.items()
            for label, cell in row.items()
        ]


def _deliver(text: str, path: File) -> str:
    if path is not None:
        with atomic_write(path) as file:
            file.write(text.encode())
    return text
