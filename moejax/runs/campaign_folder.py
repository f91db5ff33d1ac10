"""A campaign's files. The log has all that matters; the state spares the algorithm a new start."""

from pathlib import Path
from typing import Any

import jax
import numpy as np

from moejax.core import side_outputs
from moejax.core.evaluation import Evaluation
from moejax.evaluators.host import Design
from moejax.runs.engines.exchange import Exchange
from moejax.runs.engines.search import Search
from moejax.runs.result import Result
from moejax.runs.so_far import result_so_far
from moejax.storage.container import NewerFormatError, read_arrays, write_arrays
from moejax.storage.log import Call, Log, as_bytes
from moejax.storage.values import decode_from, encode

VERSION = 1
LOG, STATE = "campaign.jsonl", "state.npz"


def load_campaign(folder: Path) -> Result:
    log = Log.read(folder / LOG)
    if log.job is None:
        raise ValueError(f"The campaign in {folder} has not begun. Make it with moejax.Campaign.")
    calls, start = log.table(), start_from_json(log.job["initial"])
    has_aux = bool((calls.aux != side_outputs.NO_TEXT).any())
    known = start if isinstance(start, Evaluation) else None
    about = log.job["about"] | {"has_aux": has_aux}
    return result_so_far(about, log.job["seed"], calls, known=known)


def start_as_json(start: Any) -> dict[str, Any]:
    if isinstance(start, Evaluation):
        return {name: np.asarray(getattr(start, name)).tolist() for name in "xfg"}
    return {"x": np.asarray(start).tolist()}


def start_from_json(stored: dict[str, Any] | None) -> Any:
    arrays = {name: np.array(rows, float) for name, rows in (stored or {}).items()}
    return Evaluation(**arrays) if "f" in arrays else arrays.get("x")


def write_state(folder: Path, exchange: Exchange) -> None:
    search, waiting = exchange.search, {call.number for call in exchange.arrived}
    if not search.has_begun:  # its first points follow from the seed
        return
    told = [_mark(call) for call in search.log.calls.values() if call.number not in waiting]
    arrays = {
        "told": np.array(told, int),
        "asked": search.x,
        "rows": np.array(list(exchange.rows.items()), int).reshape(-1, 2),
        "queue": np.frombuffer(b"".join(design.x for design in exchange.queue)),
        "queue_rows": np.array([design.row for design in exchange.queue], int),
    }
    header = {"revision": search.job.algorithm.revision}
    header["run"] = encode(search.stored(), "run", arrays)
    write_arrays(folder / STATE, "campaign state", VERSION, header, arrays)


def read_state(folder: Path, search: Search) -> Exchange:
    """Without a state that fits today's algorithm, a new search is told the whole log."""
    calls = search.log.calls.values()
    try:
        header, arrays = read_arrays(folder / STATE, "campaign state", VERSION)
        run = decode_from(folder / STATE, header["run"], arrays)
    except NewerFormatError:
        raise
    except (FileNotFoundError, ValueError):
        return Exchange(search, calls)
    if header["revision"] != search.job.algorithm.revision or not _fits(run, search.programs.run):
        return Exchange(search, calls)
    search.resume(run)
    search.x, told = arrays["asked"], set(arrays["told"].tolist())
    exchange = Exchange(search, [call for call in calls if _mark(call) not in told])
    exchange.rows = dict(arrays["rows"].tolist())
    queue = as_bytes(arrays["queue"].reshape(-1, search.x.shape[1]))
    for x, row in zip(queue, arrays["queue_rows"].tolist(), strict=True):
        if search.job.problem.noisy or x not in search.seen:
            exchange.queue.append(Design(-1, x, row))
    return exchange


def _mark(call: Call) -> int:
    """Negative for a failure, since its design may still get values, which are then news."""
    return call.number if call.failure is None else -1 - call.number


def _fits(run: Any, expected: Any) -> bool:
    shapes = [[leaf.shape for leaf in jax.tree.leaves(each)] for each in (run, expected)]
    forms: list[Any] = [jax.tree.structure(each) for each in (run, expected)]
    return forms[0] == forms[1] and shapes[0] == shapes[1]
