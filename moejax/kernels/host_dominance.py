"""The non-dominated rows of a NumPy array, for any number of objectives."""

import numpy as np

_MOST_FOR_MOOCORE = 255  # objectives


def is_nondominated(f: np.ndarray, *, keep_equal: bool = False) -> np.ndarray:
    """A flag for each row of minimised f. Of equal rows one counts, or with `keep_equal` all."""
    import moocore

    if f.shape[1] <= _MOST_FOR_MOOCORE:
        return np.asarray(moocore.is_nondominated(f, keep_weakly=keep_equal))
    kept = np.ones(len(f), bool)
    for row, point in enumerate(f):
        if kept[row]:
            beaten = (point <= f).all(axis=1)
            kept &= ~beaten | ((point == f).all(axis=1) if keep_equal else np.arange(len(f)) == row)
    return kept
