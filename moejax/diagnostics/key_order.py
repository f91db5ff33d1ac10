"""Refusing names or flags that go by position, where JAX has sorted the dict of objectives."""

from collections.abc import Sequence

import numpy as np

from moejax.core.objectives import Maximize

# Each of these hands a dict back with its keys sorted.
_SORTING = {"jit", "vmap", "cond", "switch", "scan", "map", "tree_map", "checkpoint", "__wrapped__"}


def check_key_order(
    keys: Sequence[str], words: Sequence[str], names: Sequence[str] | None, maximize: Maximize
) -> None:
    """Refuse flags or names that go by position, if JAX has sorted the dict that they describe.

    `keys` are those that the function returned, and `words` those of its code, in order.
    """
    last_use = {word: place for place, word in enumerate(words)}
    as_written = set(keys) <= last_use.keys() and list(keys) == sorted(
        keys, key=last_use.__getitem__
    )
    if as_written or list(keys) != sorted(keys) or not _SORTING & last_use.keys():
        return
    if names is not None and set(names) == set(keys):
        return
    is_list = isinstance(maximize, list | tuple | np.ndarray)
    flags = {entry for entry in maximize if not isinstance(entry, str)} if is_list else ()  # type: ignore[union-attr]
    if names is not None or len(flags) > 1:
        raise ValueError(
            f"The function returns a dict through jit or another of JAX's transformations, which "
            f"sorts its keys into {list(keys)}, so their order says nothing. Give maximize= by "
            "name, and objective_names= only as the dict's own keys"
        )
