"""A run's calls as a DataFrame, in the user's own terms."""

import json
from typing import TYPE_CHECKING

import numpy as np

from moejax.core import side_outputs
from moejax.core.objectives import Description
from moejax.runs.front import unused_name
from moejax.storage.log import Calls

if TYPE_CHECKING:
    import pandas


def log_frame(description: Description, calls: Calls) -> "pandas.DataFrame":
    import pandas

    columns = description.layout.decode_columns(calls.x)
    columns |= dict(zip(description.objective_names, calls.f.T, strict=True))
    added = {f"g{number}": column for number, column in enumerate(calls.g.T, 1)}
    causes = np.array([json.loads(text) for text in calls.failure], object)
    last = {"seconds": calls.seconds, "failure": causes}
    last = {unused_name(name, columns): column for name, column in last.items()}
    has_aux = (calls.aux != side_outputs.NO_TEXT).any()
    aux = side_outputs.columns(side_outputs.readable(calls.aux)) if has_aux else {}
    for name, column in [*added.items(), *aux.items()]:
        columns[unused_name(name, columns | last)] = column
    return pandas.DataFrame(columns | last, pandas.Index(calls.number, name=id_name(columns)))


def id_name(columns: object) -> str:
    return unused_name("id", columns)
