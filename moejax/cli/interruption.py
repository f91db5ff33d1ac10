"""Ending a command whose finished runs are kept, on Ctrl-C or at a scheduler's time limit."""

import contextlib
import signal
import sys
from collections.abc import Iterator

import typer

RESUMING = "The finished runs are kept, and the same command resumes the study."
_INTERRUPTED = 130


@contextlib.contextmanager
def resumable() -> Iterator[None]:
    """Take SIGTERM for Ctrl-C, so that a study saves its finished runs, and say how to go on."""
    before = signal.signal(signal.SIGTERM, signal.default_int_handler)
    try:
        yield
    except KeyboardInterrupt:
        print(f"Interrupted. {RESUMING}", file=sys.stderr, flush=True)
        raise typer.Exit(_INTERRUPTED) from None
    finally:
        signal.signal(signal.SIGTERM, before)


def check_complete(missing: int) -> None:
    if missing:
        raise RuntimeError(
            f"{missing:,} runs are missing; see the warnings above. The same command tries them "
            "again."
        )
