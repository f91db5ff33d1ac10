"""Bounds on the values in a traced program, from those of its inputs, without running it.

They are coarse: one range for a whole array, and none past an operation that is not listed here.
Their use is to clear ordinary indexing and counting cheaply, so that it needs no probe.
"""

import math
from collections.abc import Sequence
from typing import Any

import numpy as np

from moejax.core import checks

Range = tuple[float, float]
ANY: Range = (-math.inf, math.inf)

# Each entry of their result is an entry of their first argument, or of any argument.
_OF_THE_FIRST = {
    *("slice", "squeeze", "reshape", "broadcast_in_dim", "transpose", "rev", "copy", "split"),
    *("dynamic_slice", "gather", "reduce_max", "reduce_min", "sort", "unstack", "tile"),
}
_OF_ANY = {"concatenate", "stack", "max", "min"}


def of_values(values: Any) -> Range:
    if checks.is_traced(values) or checks.is_key(values):
        return ANY
    array = np.asarray(values)
    if not array.size or array.dtype.kind not in "biuf" or not np.isfinite(array).all():
        return ANY
    return float(array.min()), float(array.max())


def of_result(equation: Any, given: Sequence[Range]) -> Range:
    """The range of an equation's first result if nothing overflowed, given those of its inputs."""
    name, result = equation.primitive.name, equation.outvars[0].aval
    low, high = given[0] if given else ANY
    if name == "lt" and (high < given[1][0] or low >= given[1][1]):
        return (1, 1) if high < given[1][0] else (0, 0)
    if getattr(result, "dtype", None) == np.bool_:
        return 0, 1
    if name in _OF_THE_FIRST:
        return low, high
    if name in _OF_ANY:
        return _hull(given)
    if name == "select_n":
        return given[1 + int(low)] if low == high else _hull(given[1:])
    if name == "iota":
        return 0, result.shape[equation.params["dimension"]] - 1
    if name in ("argmin", "argmax"):
        return 0, equation.invars[0].aval.shape[equation.params["axes"][0]] - 1
    if not all(math.isfinite(end) for each in given for end in each):
        return ANY
    if name == "convert_element_type" and result.dtype.kind == "f":
        return low, high
    if name in ("convert_element_type", "round", "floor", "ceil"):
        return math.floor(low), math.ceil(high)
    return _of_arithmetic(name, equation, given)


def _of_arithmetic(name: str, equation: Any, given: Sequence[Range]) -> Range:
    if not given or max(abs(end) for each in given for end in each) > 1e30:
        return ANY
    low, high = given[0]
    match name:
        case "add":
            return low + given[1][0], high + given[1][1]
        case "sub":
            return low - given[1][1], high - given[1][0]
        case "neg":
            return -high, -low
        case "abs":
            return 0, max(-low, high)
        case "mul":
            return _product(given[0], given[1])
        case "integer_pow" if 0 <= equation.params["y"] <= 8:
            largest = max(-low, high, 1) ** equation.params["y"]
            return -largest * (low < 0), largest
        case "reduce_sum" | "cumsum":
            return _product(given[0], (0, equation.invars[0].aval.size))
        case "dot_general":
            return _product(_product(given[0], given[1]), (0, equation.invars[0].aval.size))
    return ANY


def _product(first: Range, second: Range) -> Range:
    corners = [a * b for a in first for b in second]
    return min(corners), max(corners)


def _hull(ranges: Sequence[Range]) -> Range:
    return min(low for low, _ in ranges), max(high for _, high in ranges)
