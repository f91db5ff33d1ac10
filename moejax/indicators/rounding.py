"""How far the rounding of the objectives can move an indicator."""

import numpy as np

_ROUNDINGS = 2  # times the precision: each objective is the result of several operations
_FEWEST_DIGITS = 6  # significant ones, as C and MATLAB print by default
_SAMPLED = 1000


def written_precision(values: np.ndarray) -> float:
    """The relative precision of another program's numbers, as far as their digits show it.

    Whole numbers, and decimals as short as 0.25, are more likely exact than rounded.
    """
    values = values[values % 1 != 0]
    values = values[:: 1 + len(values) // _SAMPLED]

    def fit_in(digits: int) -> bool:
        return all(float(f"{value:.{digits}g}") == value for value in values.tolist())

    digits = next(filter(fit_in, range(_FEWEST_DIGITS - 1, 18)))
    if digits < _FEWEST_DIGITS:
        return float(np.finfo(float).eps)
    with np.errstate(over="ignore"):  # float32 is written with up to 9 digits
        is_single = digits <= 9 or (values.astype(np.float32) == values).all()
    return max(10.0 ** (1 - digits) / 2, float(np.finfo(np.float32 if is_single else float).eps))


def rounding_error(
    name: str, precision: float, points: int, scale: np.ndarray, score: np.ndarray
) -> np.ndarray:
    """For each score of a set of so many points, a difference that means nothing.

    Args:
        name: The indicator's own name.
        precision: The relative precision of the objectives.
        scale: Minimised points (points, n_obj) of the usual size, such as the reference set.
    """
    error = _ROUNDINGS * precision * np.abs(scale).max(axis=0)
    low, high = scale.min(axis=0), scale.max(axis=0)
    if name.startswith("hv"):
        span = high - (low if name in ("hv", "hv_ideal") else np.minimum(low, 0))
        # Each face of the dominated region moves by its objective's error.
        faces = np.clip(score, 0, 1) ** (1 - 1 / len(span))
        return faces * (error / np.where(span > 0, span, np.inf)).sum()
    distance = np.hypot.reduce(error)
    if name in ("delta", "uniformity"):  # ratios of the steps between neighbours
        distance /= np.hypot.reduce(high - low) / points or np.inf
    return np.full(np.shape(score), distance)
