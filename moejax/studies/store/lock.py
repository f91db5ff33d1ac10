"""One command at a time writes to a study's folder, or any number of shards."""

import contextlib
from collections.abc import Iterator
from pathlib import Path

from moejax.storage.locks import holding


@contextlib.contextmanager
def locked(folder: Path, *, shared: bool) -> Iterator[None]:
    """Hold the folder, or refuse. A process that dies holds nothing."""
    with holding(folder / "study.lock", ".running", shared=shared) as is_free:
        if not is_free:
            raise RuntimeError(
                f"Another study is running in {folder}. Wait for it to end, or use another "
                "folder. load_study and `moejax report` can read it meanwhile."
            )
        yield
