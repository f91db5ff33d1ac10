"""Operations on which JAX silently gives another answer than Python and NumPy.

Each hazard says which equations of a traced program could meet it, and how to spoil an equation's
result exactly where it does. If spoiling changes an objective or a constraint, the hazard is real:
an index that is out of range only in the unused branch of a `where` changes nothing.
`checkify` reports those too, so it would warn of programs that are right.
"""

import ast
import dataclasses
from collections.abc import Callable, Iterable, Sequence
from typing import Any

import jax
import jax.numpy as jnp
import numpy as np
from jax import lax
from jax.extend import source_info_util

from moejax.diagnostics import ranges
from moejax.diagnostics.ranges import Range

_GROWING = {
    *("add", "sub", "mul", "integer_pow", "square", "dot_general", "convert_element_type"),
    *("reduce_sum", "reduce_prod", "cumsum", "cumprod", "shift_left"),
}
_SMALL_STEP = 2**16  # a counter that moves by less takes too long to wrap


@dataclasses.dataclass(frozen=True)
class Hazard:
    message: str
    suspects: Callable[[Any, Sequence[Range]], bool]  # an equation, given its inputs' ranges
    spoiled: Callable[..., jax.Array]  # its result, given the equation and its inputs


def hazards_for(trees: Iterable[tuple[str, ast.AST]]) -> list[Hazard]:
    """Those to look for in code with these trees. Of two with one cause, the first names it."""
    # A traced update looks the same whether it has mode="drop", no mode, or is a library's own.
    lines = {
        f"{file}:{line}"
        for file, tree in trees
        for node in ast.walk(tree)
        if isinstance(node, ast.Call) and _is_update_without_mode(node)
        for line in range(node.lineno, (node.end_lineno or node.lineno) + 1)
    }

    def may_write_outside(equation: Any, given: Sequence[Range]) -> bool:
        if not _may_write_outside(equation, given):
            return False
        place = source_info_util.summarize(equation.source_info)  # file:line:column (function)
        return place.rpartition(" (")[0].rpartition(":")[0] in lines

    return [
        _POWER,
        _OVERFLOW,
        _DIVISION,
        _READING,
        Hazard(_DROPPED, may_write_outside, _written_outside),
    ]


def _is_update_without_mode(call: ast.Call) -> bool:
    match call.func:
        case ast.Attribute(value=ast.Subscript(value=ast.Attribute(attr="at"))):
            return all(keyword.arg != "mode" for keyword in call.keywords)
    return False


def _result(equation: Any, *inputs: Any) -> jax.Array:
    return equation.primitive.bind(*inputs, **equation.params)


def _changed(wrong: jax.Array, values: jax.Array) -> jax.Array:
    """Not NaN, which would survive a product with a mask of 0."""
    other = ~values if values.dtype == bool else values + 1001 + abs(values) // 2
    return jnp.where(jnp.broadcast_to(wrong, values.shape), other, values)


def _is_signed(variable: Any) -> bool:
    """Narrow and unsigned integers wrap in NumPy too, and are chosen for it."""
    return getattr(variable.aval, "dtype", None) in (np.int32, np.int64)


def _may_overflow(equation: Any, given: Sequence[Range]) -> bool:
    name, result = equation.primitive.name, equation.outvars[0]
    if name not in _GROWING or not _is_signed(result):
        return False
    if name == "convert_element_type" and equation.invars[0].aval.dtype.kind != "f":
        return False
    small = any(max(-low, high) < _SMALL_STEP for low, high in given)
    if name in ("add", "sub") and small and ranges.ANY in given:
        return False
    low, high = ranges.of_result(equation, given)
    return max(-low - 1, high) > np.iinfo(result.aval.dtype).max


def _saturated(equation: Any, *inputs: Any) -> jax.Array:
    wrapped, floats = _result(equation, *inputs), [jnp.asarray(each, float) for each in inputs]
    match equation.primitive.name:
        case "convert_element_type":
            return _changed(abs(floats[0]) > float(jnp.iinfo(wrapped.dtype).max), wrapped)
        case "shift_left":
            true = floats[0] * 2 ** floats[1]
        case _:
            typed = {"preferred_element_type", "out_dtype"}
            settings = {k: None if k in typed else v for k, v in equation.params.items()}
            true = equation.primitive.bind(*floats, **settings)
    ends = jnp.iinfo(wrapped.dtype)
    # The low bits are right even so, and a hash that keeps only those is no fault.
    end = jnp.where(true > 0, ends.max & ~0xFFFFFF, ends.min).astype(wrapped.dtype)
    return jnp.where(abs(true - wrapped) > ends.max / 2, end | (wrapped & 0xFFFFFF), wrapped)


def _may_be_a_negative_power(equation: Any, given: Sequence[Range]) -> bool:
    # JAX multiplies an integer power out, and shifts the exponent to read its lowest six bits.
    if equation.primitive.name != "shift_right_logical" or not _is_signed(equation.outvars[0]):
        return False
    return given[1] == (1, 1) and (given[0][0] < 0 or given[0][1] > 63)


def _other_exponent(equation: Any, exponent: jax.Array, one: jax.Array) -> jax.Array:
    return jnp.where((exponent < 0) | (exponent > 63), 0, _result(equation, exponent, one))


def _may_divide_by_zero(equation: Any, given: Sequence[Range]) -> bool:
    divides = equation.primitive.name in ("div", "rem") and _is_signed(equation.outvars[0])
    return divides and given[1][0] <= 0 <= given[1][1]


def _may_read_outside(equation: Any, given: Sequence[Range]) -> bool:
    name, settings = equation.primitive.name, equation.params
    if name == "dynamic_slice":  # an index gives a slice of 1; longer ones are meant to be clamped
        axes = zip(given[1:], equation.invars[0].aval.shape, settings["slice_sizes"], strict=False)
        return any(size == 1 and (low < 0 or high >= length) for (low, high), length, size in axes)
    if name != "gather":
        return False
    # Other modes are the user's choice, or give a NaN, which is a failed evaluation.
    unchosen = settings["fill_value"] in (np.iinfo(np.int32).min, np.iinfo(np.int64).min)
    if settings["mode"] != lax.GatherScatterMode.PROMISE_IN_BOUNDS and not unchosen:
        return False
    return _may_leave(equation, given[1], settings["dimension_numbers"].start_index_map)


def _may_leave(equation: Any, index: Range, axes: Sequence[int]) -> bool:
    return index[0] < 0 or any(index[1] >= equation.invars[0].aval.shape[axis] for axis in axes)


def _read_outside(equation: Any, array: jax.Array, *indices: jax.Array) -> jax.Array:
    if equation.primitive.name == "gather":
        filling = equation.params | {"mode": lax.GatherScatterMode.FILL_OR_DROP, "fill_value": 1}
        outside = equation.primitive.bind(jnp.zeros(array.shape), *indices, **filling) > 0
    else:
        axes = zip(indices, array.shape, equation.params["slice_sizes"], strict=True)
        outside = jnp.array([(i < 0) | (i >= n) for i, n, size in axes if size == 1]).any()
    return _changed(outside, _result(equation, array, *indices))


def _may_write_outside(equation: Any, given: Sequence[Range]) -> bool:
    settings = equation.params
    if not equation.primitive.name.startswith("scatter"):
        return False
    axes = settings["dimension_numbers"].scatter_dims_to_operand_dims
    return settings["mode"] != lax.GatherScatterMode.CLIP and _may_leave(equation, given[1], axes)


def _written_outside(equation: Any, array: jax.Array, indices: jax.Array, new: Any) -> jax.Array:
    axes = equation.params["dimension_numbers"].scatter_dims_to_operand_dims
    lengths = jnp.broadcast_to(np.array([array.shape[axis] for axis in axes]), indices.shape)
    outside = ((indices < 0) | (indices >= lengths)).any()
    return _changed(outside, _result(equation, array, indices, new))


_POWER = Hazard(
    "An integer is raised to a negative integer power, or to one past 63, which JAX gets wrong. "
    "Make the base a float, as in 10.0 ** k.",
    _may_be_a_negative_power,
    _other_exponent,
)
_OVERFLOW = Hazard(
    "Integer arithmetic overflows, and JAX wraps it around: int32 ends at 2,147,483,647. Compute "
    "in floats, as in 1.0 * a * b, or use a BlackBox, which gets Python's integers.",
    _may_overflow,
    _saturated,
)
_DIVISION = Hazard(
    "An integer division by zero gives an arbitrary number in JAX. Keep the divisor from 0.",
    _may_divide_by_zero,
    lambda equation, a, b: _changed(b == 0, _result(equation, a, b)),
)
_READING = Hazard(
    "An index is out of bounds, and JAX reads another entry where NumPy would raise an error. "
    "Indices start at 0, and an Integer variable includes its upper bound.",
    _may_read_outside,
    _read_outside,
)
_DROPPED = (
    "The index of an update with .at[] is out of bounds, and JAX drops the update where NumPy "
    'would raise an error. If that is meant, say mode="drop".'
)
