"""What the driver asks of an engine. A chunk's arrays have a leading axis over its runs."""

from collections.abc import Callable
from typing import Any, Protocol

import jax
import numpy as np

from moejax.runs.transitions import Run
from moejax.storage.checkpoints import Saved
from moejax.storage.log import Calls


class Engine(Protocol):
    """Makes the runs of one `Batch`. Neither their number nor their length is compiled in."""

    width: int  # the most runs in a chunk
    threads: int  # the chunks to drive at once; 0 for one, in the caller's own thread

    def load(self, runs: np.ndarray) -> Any:
        """The chunk of these runs of the batch, in the form that the other methods take."""

    def begin(self, chunk: Any) -> Run:
        """The runs after their first population. Rows past the chunk's own runs mean nothing."""

    def resume(self, chunk: Any, saved: Saved) -> Run:
        """The same, from a row for each of the chunk's runs on the host."""

    def advance(self, chunk: Any, run: Run, made: int, stop: int) -> Run: ...

    # The rest concerns black boxes alone.

    def has_ended(self, chunk: Any) -> bool:
        """Whether the last slice ended short of its step, and no other can follow."""
        return False

    def can_resume(self, chunk: Any) -> bool:
        """Whether a later call may go on from the runs as they are now."""
        return True

    def finish(self, chunk: Any, run: Run) -> Run:
        """The runs with the calls that were still under way, or else this very `run`."""
        return run

    def logs(self, chunk: Any) -> list[Callable[[], Calls]] | None:
        """For each run, a function that gives its calls up to now."""
        return None

    def close(self, chunk: Any) -> None:
        """Let go of the chunk, however its runs have ended."""
        return


def padded(tree: Any, width: int) -> Any:
    """Fill each leaf's first axis up to `width`, with its last row."""
    return jax.tree.map(
        lambda leaf: (
            leaf if len(leaf) == width else leaf[np.minimum(np.arange(width), len(leaf) - 1)]
        ),
        tree,
    )


def placeholders(tree: Any, sharding: Any, *leading: int) -> Any:
    return jax.tree.map(
        lambda leaf: jax.ShapeDtypeStruct(leading + leaf.shape, leaf.dtype, sharding=sharding), tree
    )


def merged(shared: Any, own: Any) -> Any:
    """One tree from two that each have None where the other has a leaf."""
    return jax.tree.map(
        lambda a, b: b if a is None else a, shared, own, is_leaf=lambda node: node is None
    )
